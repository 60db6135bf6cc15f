import {
  connegError,
  isByNameOnly,
  decodeText,
  parseMediaType,
  problemSchema,
  quote,
  type MediaType,
} from '@fastify-conneg/model/internal'
import type { Codec } from './codec.js'
import { findMismatch } from './mismatch.js'
import { ResponseProblem } from './response-problem.js'
import type { Received } from './transfer.js'
import type { ClientResponse } from './types.js'

/** What the request has asked for. */
interface Expected {
  label: string
  accept: string | null
  /** The entries of the `accept` option. */
  named: readonly string[]
  schema: unknown
}

/** Gives a response with its body read, or throws the problem that an error status stands for. */
export async function readResponse(
  { response, bytes }: Received,
  codec: Codec,
  expected: Expected,
): Promise<ClientResponse> {
  const { status, headers, url } = response
  const { label, schema } = expected
  const contentType = headers.get('content-type')
  if (status > 599)
    throw connegError('FST_CONNEG_INVALID_RESPONSE', `${label} answered ${status}, which is no HTTP status.`)
  if (status >= 400)
    throw new ResponseProblem({ status, headers, url, body: await readError(bytes, contentType, codec) })
  if (!bytes) return { status, headers, url, body: undefined }

  const body = await readBody(bytes, contentType, codec, expected)
  const mismatch = findMismatch(body, codec.shapeOf(schema))
  if (mismatch) {
    throw connegError(
      'FST_CONNEG_INVALID_RESPONSE',
      `${label} answered ${status} with a body that does not fit the schema: ${mismatch}.`,
    )
  }
  return { status, headers, url, body }
}

async function readBody(
  bytes: Buffer,
  contentType: string | null,
  codec: Codec,
  { label, accept, named, schema }: Expected,
): Promise<unknown> {
  const mediaType = parseMediaType(contentType ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  try {
    if (converter && (!isByNameOnly(converter) || named.includes(converter.name)))
      return await codec.read(converter, bytes, mediaType, schema)
    if (mediaType && isAskedFor(mediaType, accept))
      return mediaType.type === 'text' ? decodeText(bytes, mediaType.parameters.charset) : bytes
  } catch (cause) {
    // No bytes are a list without rows in some formats, and no body in the others.
    if (bytes.length === 0) return undefined
    throw connegError(
      'FST_CONNEG_INVALID_RESPONSE',
      `${label} answered with ${mediaType!.essence} that cannot be read: ${(cause as Error).message}`,
      { cause },
    )
  }
  if (bytes.length === 0) return undefined
  throw connegError(
    'FST_CONNEG_UNKNOWN_RESPONSE_TYPE',
    contentType === null
      ? `${label} answered with a body that has no Content-Type.`
      : `${label} answered with ${quote(contentType)}, which no converter reads. Add a converter, or name the type in "accept" to get the body as it is.`,
  )
}

/** Whether `Accept` names a type, alone or as in `image/*`. The range of all types names none. */
function isAskedFor({ type, essence }: MediaType, accept: string | null): boolean {
  return (accept ?? '')
    .split(',')
    .map(parseMediaType)
    .some(
      (range) => range && [essence, `${type}/*`].includes(range.essence) && Number(range.parameters.q) !== 0,
    )
}

/** The body of an error as data, else as text, else as bytes: nothing in it may hide the status. */
async function readError(
  bytes: Buffer | undefined,
  contentType: string | null,
  codec: Codec,
): Promise<unknown> {
  if (!bytes?.length) return undefined
  const mediaType = parseMediaType(contentType ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  const schema = mediaType?.essence === 'application/problem+xml' ? problemSchema : undefined
  const data = converter && (await codec.read(converter, bytes, mediaType, schema).catch(() => undefined))
  try {
    return data ?? decodeText(bytes, mediaType?.parameters.charset)
  } catch {
    return bytes
  }
}
