import { encodeText, heartbeatOf, variantsOf, type Offer, type Variant } from '@fastify-conneg/model/internal'
import { isResponse } from './content.js'
import { Filter } from './filter.js'
import type { Outlet, Parcel } from './outlet.js'

const TEXTUAL = /^text\/|json|xml/

/** The offer that labels a finished body, if the handler has set no type. It is never one under which text would become markup unasked. */
export function offerForFinished({ exchange, reply }: Outlet): Offer | undefined {
  const { sole, unwritten } = exchange.plan.labels
  const { disclosed } = exchange
  if (sole.length === 0 && unwritten.length === 0 && !disclosed) return undefined
  // An error handler serves many routes, and its text may quote the request.
  if (exchange.failure || reply.hasHeader('content-type')) return undefined
  const { offer } = exchange.choice
  if (sole.length > 0) return sole.find((each) => each === offer) ?? sole[0]
  return disclosed && !disclosed.browsersOnly ? disclosed : unwritten.find((each) => each === offer)
}

/** Whether a value is a string that the route writes as data: one under a string's schema, where it has several formats or gives events. */
export function isTextData(outlet: Outlet, value: unknown): boolean {
  const { exchange, reply } = outlet
  const { labels, offers } = exchange.plan
  if (typeof value !== 'string' || !(labels.several || offers.hasLive)) return false
  if (exchange.failure || reply.hasHeader('content-type')) return false
  const mayConvert = writesEvents(exchange.offer) || (labels.several && !offerForFinished(outlet))
  return mayConvert && describesText(new Filter(outlet, exchange.offer))
}

/** Whether an offer is an event stream by the format's name. One that is named by its type may be the app's to write. */
export function writesEvents({ converter, name }: Offer): boolean {
  return heartbeatOf(converter) !== undefined && name === converter!.name
}

/** Whether the response schema is that of a string as data. */
export function describesText({ output, shape }: Filter): boolean {
  const takesString = (variant: Variant) =>
    variant.kind === 'scalar' && variant.types.includes('string') && variant.keywords.format !== 'binary'
  return output?.key === undefined && variantsOf(shape).some(takesString)
}

/** Labels a string, buffer, byte stream or `Response`. */
export function packFinished(outlet: Outlet, body: unknown): Parcel {
  const offer = isResponse(body) ? undefined : offerForFinished(outlet)
  const isText = typeof body === 'string'
  // The words of a refusal are no PDF or image.
  const isExcuse = isText && outlet.reply.statusCode >= 400 && !TEXTUAL.test(offer?.mediaType ?? '')
  if (!offer || (isExcuse && !offer.converter)) return { kind: 'untouched', value: body }
  outlet.reply.type(isText ? offer.textType : offer.mediaType)
  return {
    kind: 'written',
    value: isText && offer.charset !== 'utf-8' ? encodeText(body, offer.charset) : body,
  }
}
