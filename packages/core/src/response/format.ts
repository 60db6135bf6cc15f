import { heartbeatOf, SCALAR, type Offer } from '@fastify-conneg/model/internal'
import { jsonOffer } from '../plan/formats.js'
import type { Exchange } from '../request/exchange.js'
import { formatRefusalOf } from '../request/refusals.js'
import { isBodiless, isFinished, isObjectStream, isResponse, type Sent } from './content.js'
import type { Outlet } from './outlet.js'

/** The offer in which data or rows go out, or `undefined` if the type that the app has set leaves them to Fastify. */
export function offerFor(
  { exchange, reply, ownSerializer, given }: Outlet,
  value: unknown,
): Offer | undefined {
  const { plan } = exchange
  const status = reply.statusCode
  const type = reply.getHeader('content-type')
  if (type === undefined || isBodiless(status)) return negotiate(exchange, status)
  const offer = plan.offerForType(String(type))
  if (isObjectStream(value)) return offer && writesLists(offer) ? offer : undefined
  if (!offer || ownSerializer) return undefined
  // Failing to write a second response under the first one's type would change the status of that.
  if (given?.kind === 'data' && !offer.converter) return negotiate(exchange, status)
  if (given && isFinished(given.value) && !offer.converter?.writesProblems) return undefined
  return value === null && !offer.parsed.essence.includes('json') ? undefined : offer
}

function writesLists({ converter }: Offer): boolean {
  return converter !== undefined && (converter.stream !== undefined || !(SCALAR in converter))
}

/** Throws the 406 that a route has put off, unless what it sends has a type of its own, as a file or an event stream has. */
export function refuseLate({ exchange, reply }: Outlet, { kind, value }: Sent): void {
  if (!exchange.plan.refusesLate || exchange.choice.offer || exchange.failure) return
  const isFile = isResponse(value) || (kind === 'finished' && exchange.plan.isOfPlugin)
  const hasOwnType = isFile || reply.hasHeader('content-type')
  const refusal = kind !== 'empty' && reply.statusCode < 300 && !hasOwnType && formatRefusalOf(exchange)
  if (refusal) throw refusal
}

function negotiate(exchange: Exchange, status: number): Offer {
  const { plan, failure } = exchange
  exchange.varyOn(plan.vary)
  if (isBodiless(status)) return jsonOffer
  // A route that declares nothing has no hook in which to refuse.
  if (exchange.choice.refusal === 'limit' && status < 300 && !failure) throw formatRefusalOf(exchange)!
  const offer = exchange.dataOffer
  if (status < 400 || offer.converter?.writesProblems) return offer
  // The body of an error has a shape of its own, which a table, a feed or a route's page cannot take.
  const cannotTakeIt = heartbeatOf(offer.converter) || !(offer.converter ?? offer.browsersOnly)
  return failure || cannotTakeIt ? jsonOffer : offer
}

/** Whether the JSON is left to Fastify, as it is on a route that declares no `produces` and shapes nothing. */
export function isFastifyJson({ exchange, reply }: Outlet, offer: Offer): boolean {
  const status = reply.statusCode
  const { outputs, declaresProduces } = exchange.plan
  if (!offer.native || !outputs.untouched) return false
  return status === 204 || (!declaresProduces && !isBodiless(status))
}
