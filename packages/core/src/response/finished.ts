import { encodeText, heartbeatOf, variantsOf, type Offer, type Variant } from '@fastify-conneg/model/internal'
import { isResponse } from './content.js'
import { Filter } from './filter.js'
import type { Outlet, Parcel } from './outlet.js'

const TEXTUAL = /^text\/|json|xml/

/**
 * The offer whose media type a finished body gets if the handler has set no `Content-Type`. Text never gets a markup
 * type unless the app has asked for that type.
 */
export function offerForFinished({ exchange, reply }: Outlet): Offer | undefined {
  const { sole, unwritten } = exchange.plan.labels
  const { disclosed } = exchange
  if (sole.length === 0 && unwritten.length === 0 && !disclosed) return undefined
  // An error handler is shared by many routes, and its text may quote the request.
  if (exchange.failure || reply.hasHeader('content-type')) return undefined
  const { offer } = exchange.choice
  if (sole.length > 0) return sole.find((each) => each === offer) ?? sole[0]
  return disclosed && !disclosed.browsersOnly ? disclosed : unwritten.find((each) => each === offer)
}

/**
 * Whether a string is written as data rather than sent as a finished body. That needs a string schema, and a route
 * that produces several formats or server-sent events.
 */
export function isTextData(outlet: Outlet, value: unknown): boolean {
  const { exchange, reply } = outlet
  const { labels, offers } = exchange.plan
  if (typeof value !== 'string' || !(labels.several || offers.hasLive)) return false
  if (exchange.failure || reply.hasHeader('content-type')) return false
  const mayConvert = writesEvents(exchange.offer) || (labels.several && !offerForFinished(outlet))
  return mayConvert && describesText(new Filter(outlet, exchange.offer))
}

/**
 * Whether an offer is an event stream that `produces` lists by its format name. If it is listed by its media type,
 * the app may be writing the events itself.
 */
export function writesEvents({ converter, name }: Offer): boolean {
  return heartbeatOf(converter) !== undefined && name === converter!.name
}

/** Whether the response schema describes a string as data, rather than as a finished body. */
export function describesText({ output, shape }: Filter): boolean {
  const takesString = (variant: Variant) =>
    variant.kind === 'scalar' && variant.types.includes('string') && variant.keywords.format !== 'binary'
  return output?.key === undefined && variantsOf(shape).some(takesString)
}

/** Sets `Content-Type` for a string, buffer, byte stream or `Response`, and returns it as a payload. */
export function packFinished(outlet: Outlet, body: unknown): Parcel {
  const offer = isResponse(body) ? undefined : offerForFinished(outlet)
  const isText = typeof body === 'string'
  // The text of an error response must not get the type of a PDF or an image.
  const isExcuse = isText && outlet.reply.statusCode >= 400 && !TEXTUAL.test(offer?.mediaType ?? '')
  if (!offer || (isExcuse && !offer.converter)) return { kind: 'untouched', value: body }
  outlet.reply.type(isText ? offer.textType : offer.mediaType)
  return {
    kind: 'written',
    value: isText && offer.charset !== 'utf-8' ? encodeText(body, offer.charset) : body,
  }
}
