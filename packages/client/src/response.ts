import type { Shape } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { isByNameOnly } from '@fastify-conneg/model/internal/converters'
import { decodeText, parseMediaType, type MediaType } from '@fastify-conneg/model/internal/media'
import { readAll, type Chunks, type SizeLimit } from './chunks.js'
import type { Codec } from './codec.js'
import { readError } from './error-body.js'
import { findMismatch } from './mismatch.js'
import { ResponseProblem } from './response-problem.js'
import type { ResponseHead } from './transfer.js'
import type { ClientResponse } from './types.js'

/** What a call expects of its response. */
export interface ResponseExpectations extends SizeLimit {
  accept: string | null
  /** The entries of the `accept` option. */
  acceptedFormats: readonly string[]
  schema: unknown
  errorSchema: unknown
}

/** Returns a response with its parsed body. Throws a `ResponseProblem` for an error status. */
export async function readResponse(
  head: ResponseHead,
  chunks: Chunks,
  codec: Codec,
  expected: ResponseExpectations,
): Promise<ClientResponse> {
  const { status, headers, url } = head
  await checkStatus(head, chunks, codec, expected)
  if (!head.hasBody) return { status, headers, url, body: undefined }
  const body = await readBody(await readAll(chunks, expected), headers.get('content-type'), codec, expected)
  checkSchema(body, [codec.shapeOf(expected.schema)], 'body', head, expected)
  return { status, headers, url, body }
}

/** Throws a `ResponseProblem` if the status is an error. */
export async function checkStatus(
  head: ResponseHead,
  chunks: Chunks,
  codec: Codec,
  expected: ResponseExpectations,
): Promise<void> {
  const { status, headers, url } = head
  if (status < 400) return
  if (status > 599)
    throw connegError(
      'FST_CONNEG_INVALID_RESPONSE',
      `${expected.label} answered ${status}, which is no HTTP status.`,
    )
  const bytes = await readAll(chunks, expected).catch((error: ConnegError | undefined) => {
    // A body that is past the limit or truncated must not hide the status.
    if (error?.code === 'FST_CONNEG_INVALID_RESPONSE' || error?.code === 'FST_CONNEG_INCOMPLETE_RESPONSE')
      return undefined
    throw error as Error
  })
  const body = await readError(bytes, headers.get('content-type'), codec, expected.errorSchema)
  throw new ResponseProblem({ status, headers, url, body })
}

/** Throws unless the data at `location` has one of the shapes. */
export function checkSchema(
  data: unknown,
  shapes: Shape[],
  location: string,
  head: ResponseHead,
  { label }: ResponseExpectations,
): void {
  const mismatch = findMismatch(data, shapes, location)
  if (!mismatch) return
  throw connegError(
    'FST_CONNEG_INVALID_RESPONSE',
    `${label} answered ${head.status} with a body that does not fit the schema: ${mismatch}.`,
  )
}

export function unreadableError(label: string, what: string, cause: Error): Error {
  const message = `${label} answered with ${what} cannot be read: ${cause.message}`
  return connegError('FST_CONNEG_INVALID_RESPONSE', message, { cause })
}

export async function readBody(
  bytes: Buffer,
  contentType: string | null,
  codec: Codec,
  { label, accept, acceptedFormats: named, schema }: ResponseExpectations,
): Promise<unknown> {
  const mediaType = parseMediaType(contentType ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  try {
    if (converter && (!isByNameOnly(converter) || named.includes(converter.name)))
      return await codec.read(converter, bytes, mediaType, schema)
    if (mediaType && isNamedInAccept(mediaType, accept))
      return mediaType.type === 'text' ? decodeText(bytes, mediaType.parameters.charset) : bytes
  } catch (cause) {
    // Some formats read an empty body as an empty list. In the others it means that there is no body.
    if (bytes.length === 0) return undefined
    throw unreadableError(label, `${mediaType!.essence} that`, cause as Error)
  }
  if (bytes.length === 0) return undefined
  throw connegError(
    'FST_CONNEG_UNKNOWN_RESPONSE_TYPE',
    contentType === null
      ? `${label} answered with a body that has no Content-Type.`
      : `${label} answered with ${quote(contentType)}, which no converter reads. Add a converter, or name the type in "accept" to get the body as it is.`,
  )
}

/** Whether `Accept` names a media type, exactly or as in `image/*`. The wildcard for all types does not count. */
function isNamedInAccept({ type, essence }: MediaType, accept: string | null): boolean {
  return (accept ?? '')
    .split(',')
    .map(parseMediaType)
    .some(
      (range) => range && [essence, `${type}/*`].includes(range.essence) && Number(range.parameters.q) !== 0,
    )
}
