import type { Negotiated } from '../contracts.js'
import { connegError } from '../errors.js'
import { isKnownCharset, isUtf8Charset } from '../media/charset.js'
import { isRange } from '../media/media-type.js'
import { isNative, type Format } from './converter-set.js'

/** One media type in which a route can answer. */
export interface Offer extends Format {
  name: string
  negotiated: Negotiated
  charset: string
  /** The `Content-Type` for a string body. A body of bytes is sent with `mediaType`. */
  textContentType: string
  /** True if Fastify's own serializer writes it. */
  native: boolean
  /** True if the offer is only for browsers. It is then never listed, and never chosen for other clients. */
  browsersOnly?: boolean
}

/** Creates the offer for a type in `produces`. Throws for a range, an exclusion or an unknown charset. */
export function createOffer(format: Format): Offer {
  const { mediaType, parsed } = format
  if (isRange(parsed)) {
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `"produces" lists the range "${mediaType}". List the media types that the route writes.`,
    )
  }
  if (mediaType.startsWith('!'))
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `"produces" lists the exclusion "${mediaType}". List the media types that the route writes.`,
    )
  const declared = parsed.parameters.charset
  if (declared !== undefined && !isKnownCharset(declared)) {
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `The charset of "${mediaType}" is not known. Use utf-8, or a name such as windows-1252.`,
    )
  }
  return createUncheckedOffer(format)
}

/**
 * Creates the offer for any content type that a response has. The body may already be bytes, so an unknown charset is
 * an error only when a text is encoded.
 */
export function createUncheckedOffer(format: Format): Offer {
  const { mediaType, parsed, converter } = format
  const declared = parsed.parameters.charset
  const name = format.name ?? converter?.name ?? parsed.subtype
  // Fastify writes JSON in UTF-8 whatever the content type says, so an unknown charset is ignored for JSON.
  const isUtf8 =
    declared === undefined ||
    isUtf8Charset(declared) ||
    (parsed.essence.includes('json') && !isKnownCharset(declared))
  const charset = isUtf8 ? 'utf-8' : declared
  return {
    name,
    mediaType,
    parsed,
    converter,
    charset,
    negotiated: Object.freeze({ name, mediaType }),
    textContentType:
      declared === undefined ? `${withoutEmptyParameter(mediaType)}; charset=utf-8` : mediaType,
    native: isNative(converter) && charset === 'utf-8',
  }
}

function withoutEmptyParameter(mediaType: string): string {
  const trimmed = mediaType.trimEnd()
  return trimmed.endsWith(';') ? withoutEmptyParameter(trimmed.slice(0, -1)) : trimmed
}
