import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal/converters'
import { SCALAR_ONLY } from '@fastify-conneg/model/internal/writing'
import { jsonOffer } from '../../plan/formats.js'
import type { Exchange } from '../../request/exchange.js'
import { acceptErrorOf } from '../../request/negotiation/refusals.js'
import { isBodilessStatus, isFinishedBody, isObjectStream, isResponse, type SentValue } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'

/**
 * Chooses the offer in which data or rows are written. Returns `undefined` if Fastify must handle them itself,
 * because of a `Content-Type` that the app has set.
 */
export function offerFor(
  { exchange, reply, customSerializer, delivered }: ReplyAdapter,
  value: unknown,
): Offer | undefined {
  const { plan } = exchange
  const status = reply.statusCode
  const type = reply.getHeader('content-type')
  if (type === undefined || isBodilessStatus(status)) return negotiate(exchange, status)
  const offer = plan.offerForType(String(type))
  if (isObjectStream(value)) return offer && writesLists(offer) ? offer : undefined
  if (!offer || customSerializer) return undefined
  // This is a second response, and no converter writes the first one's type. Failing would change the first's status.
  if (delivered?.kind === 'data' && !offer.converter) return negotiate(exchange, status)
  if (delivered && isFinishedBody(delivered.value) && !offer.converter?.writesProblems) return undefined
  return value === null && !offer.parsed.essence.includes('json') ? undefined : offer
}

function writesLists({ converter }: Offer): boolean {
  return converter !== undefined && (converter.stream !== undefined || !(SCALAR_ONLY in converter))
}

/**
 * Throws the 406 that a route has deferred until after its handler. A response with its own type, such as a file or
 * an event stream, is let through.
 */
export function throwDeferredRefusal({ exchange, reply }: ReplyAdapter, { kind, value }: SentValue): void {
  if (!exchange.plan.defersRefusal || exchange.choice.offer || exchange.failure) return
  const isFile = isResponse(value) || (kind === 'finished' && exchange.plan.isPluginRoute)
  const hasOwnType = isFile || reply.hasHeader('content-type')
  const refusal = kind !== 'empty' && reply.statusCode < 300 && !hasOwnType && acceptErrorOf(exchange)
  if (refusal) throw refusal
}

function negotiate(exchange: Exchange, status: number): Offer {
  const { plan, failure } = exchange
  exchange.varyOn(plan.vary)
  if (isBodilessStatus(status)) return jsonOffer
  // A route that declares nothing has no earlier hook in which to reject the request.
  if (exchange.choice.refusal === 'limit' && status < 300 && !failure) throw acceptErrorOf(exchange)!
  const offer = exchange.dataOffer
  if (status < 400 || offer.converter?.writesProblems) return offer
  // An error body has its own shape, which does not fit a table, a feed or the route's page.
  const cannotHoldError = heartbeatOf(offer.converter) || !(offer.converter ?? offer.browsersOnly)
  return failure || cannotHoldError ? jsonOffer : offer
}

/**
 * Whether Fastify's own serializer writes the JSON. It does on a route that declares no `produces` and shapes
 * nothing.
 */
export function isFastifyJson({ exchange, reply }: ReplyAdapter, offer: Offer): boolean {
  const status = reply.statusCode
  const { responseSchemas, declaresProduces } = exchange.plan
  if (!offer.native || !responseSchemas.canUseFastifyJson) return false
  return status === 204 || (!declaresProduces && !isBodilessStatus(status))
}
