import { isUtf8 } from 'node:buffer'
import type { Readable } from 'node:stream'
import type { Body, Shape, WriteContext } from '@fastify-conneg/model'
import type { Format, Offer } from '@fastify-conneg/model/internal/converters'
import { encodeText } from '@fastify-conneg/model/internal/media'
import type { FastifyBaseLogger, FastifyRequest } from 'fastify'
import { takeWhile } from './collect.js'
import { isTextType } from './shared/syntax.js'

const MAX_STREAMED = 256 * 1024

/** The handler's data as one format writes it, or the reason why that failed. */
export type FormatPreview = {
  offer: Offer
  /** The `Accept` header that selects this format, if it differs from the offer's media type. */
  accept?: string
} & (FormatOutput | { failure: string })

export interface FormatOutput {
  contentType: string
  bytes: Buffer
  /** Absent if the format is binary. */
  text: string | undefined
  /** False if the writer returned a stream that was not read to its end. */
  complete: boolean
}

/**
 * Returns one offer for each format. An alias such as `text/xml` is skipped, because it would repeat the same output.
 * HAL's JSON and XML are both kept, because they differ.
 */
export function distinctFormats<T extends Format>(offers: readonly T[]): T[] {
  const isAlias = ({ converter, mediaType }: T, earlier: T) =>
    converter === earlier.converter &&
    [mediaType, earlier.mediaType].every((type) => converter!.mediaTypes.includes(type)) &&
    /xml$/.test(mediaType) === /xml$/.test(earlier.mediaType)
  const written = offers.filter(({ converter }) => converter)
  return written.filter((offer, index) => !written.slice(0, index).some((earlier) => isAlias(offer, earlier)))
}

/** Returns a format's name, or its media type if another format has the same name. */
export function titleOf(offer: Offer, all: readonly Offer[]): string {
  const isShared = all.some((other) => other !== offer && other.name === offer.name)
  const subtype = offer.mediaType.replace(/^application\//, '')
  return isShared && subtype !== offer.name ? subtype : offer.name.toUpperCase()
}

/** Returns a context for writing something other than the handler's data. */
export function contextFor(
  { parsed, charset }: Offer,
  schema: unknown,
  shape: Shape,
  request: FastifyRequest,
): WriteContext {
  return {
    mediaType: parsed.essence,
    parameters: parsed.parameters,
    charset,
    pretty: false,
    schema,
    shape,
    request,
  }
}

export async function previewFormat(
  offer: Offer,
  writeAs: (offer: Offer) => Body | Promise<Body>,
  log: FastifyBaseLogger | undefined,
): Promise<FormatPreview> {
  try {
    const body = await writeAs(offer)
    if (typeof body === 'string') {
      const bytes = Buffer.from(encodeText(body, offer.charset))
      return { offer, contentType: offer.textContentType, bytes, text: body, complete: true }
    }
    const { bytes, complete } =
      body instanceof Uint8Array ? { bytes: Buffer.from(body), complete: true } : await readStreamStart(body)
    return { offer, contentType: offer.mediaType, bytes, text: textOf(bytes, offer, complete), complete }
  } catch (error) {
    const { statusCode = 500, code, message } = Object(error) as Partial<Record<string, string | number>>
    if (Number(statusCode) < 500) return { offer, failure: `${statusCode}: ${message}` }
    // As in a problem response, the cause of a 5xx goes only to the log.
    log?.warn({ err: error }, `the explorer could not write ${offer.mediaType}`)
    const known = String(code).startsWith('FST_') ? ` (${code})` : ''
    return { offer, failure: `${statusCode}${known}. The server's log has the cause.` }
  }
}

async function readStreamStart(stream: Readable): Promise<{ bytes: Buffer; complete: boolean }> {
  let length = 0
  try {
    const { items, complete } = await takeWhile(
      stream[Symbol.asyncIterator]() as AsyncIterator<Uint8Array | string>,
      (chunk) => (length += chunk.length) <= MAX_STREAMED,
    )
    return { bytes: Buffer.concat(items.map((chunk) => Buffer.from(chunk))), complete }
  } finally {
    stream.destroy()
  }
}

function textOf(bytes: Buffer, { mediaType }: Offer, complete: boolean): string | undefined {
  return isTextType(mediaType) && (!complete || isUtf8(bytes)) ? bytes.toString() : undefined
}
