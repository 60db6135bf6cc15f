import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal/converters'
import { encodeText } from '@fastify-conneg/model/internal/media'
import { variantsOf, type Variant } from '@fastify-conneg/model/internal/schema'
import { isResponse } from '../classify.js'
import type { Payload, ReplyAdapter } from '../reply-adapter.js'
import { ResponseFilter } from './response-filter.js'

const TEXTUAL = /^text\/|json|xml/

/**
 * The offer whose media type a finished body gets if the handler has set no `Content-Type`. Text never gets a markup
 * type unless the app has asked for that type.
 */
export function offerForFinishedBody({ exchange, reply }: ReplyAdapter): Offer | undefined {
  const { fixed, writtenByApp } = exchange.plan.finishedBodyTypes
  const { exposedOffer } = exchange
  if (fixed.length === 0 && writtenByApp.length === 0 && !exposedOffer) return undefined
  // An error handler is shared by many routes, and its text may quote the request.
  if (exchange.failure || reply.hasHeader('content-type')) return undefined
  const { offer } = exchange.choice
  if (fixed.length > 0) return fixed.find((each) => each === offer) ?? fixed[0]
  return exposedOffer && !exposedOffer.browsersOnly
    ? exposedOffer
    : writtenByApp.find((each) => each === offer)
}

/**
 * Whether a string is written as data rather than sent as a finished body. That needs a string schema, and a route
 * that produces several formats or server-sent events.
 */
export function isTextData(adapter: ReplyAdapter, value: unknown): boolean {
  const { exchange, reply } = adapter
  const { finishedBodyTypes, offers } = exchange.plan
  if (typeof value !== 'string' || !(finishedBodyTypes.hasSeveralFormats || offers.hasEventStream))
    return false
  if (exchange.failure || reply.hasHeader('content-type')) return false
  const mayConvert =
    writesEvents(exchange.offer) || (finishedBodyTypes.hasSeveralFormats && !offerForFinishedBody(adapter))
  return mayConvert && describesText(new ResponseFilter(adapter, exchange.offer))
}

/**
 * Whether an offer is an event stream that `produces` lists by its format name. If it is listed by its media type,
 * the app may be writing the events itself.
 */
export function writesEvents({ converter, name }: Offer): boolean {
  return heartbeatOf(converter) !== undefined && name === converter!.name
}

/** Whether the response schema describes a string as data, rather than as a finished body. */
export function describesText({ responseSchema, shape }: ResponseFilter): boolean {
  const takesString = (variant: Variant) =>
    variant.kind === 'scalar' && variant.types.includes('string') && variant.keywords.format !== 'binary'
  return responseSchema?.key === undefined && variantsOf(shape).some(takesString)
}

/** Sets `Content-Type` for a string, buffer, byte stream or `Response`, and returns it as a payload. */
export function finishedBodyPayload(adapter: ReplyAdapter, body: unknown): Payload {
  const offer = isResponse(body) ? undefined : offerForFinishedBody(adapter)
  const isText = typeof body === 'string'
  // The text of an error response must not get the type of a PDF or an image.
  const isErrorText = isText && adapter.reply.statusCode >= 400 && !TEXTUAL.test(offer?.mediaType ?? '')
  if (!offer || (isErrorText && !offer.converter)) return { kind: 'untouched', value: body }
  adapter.reply.type(isText ? offer.textContentType : offer.mediaType)
  return {
    kind: 'written',
    value: isText && offer.charset !== 'utf-8' ? encodeText(body, offer.charset) : body,
  }
}
