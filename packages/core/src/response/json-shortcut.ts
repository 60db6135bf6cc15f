import type { FastifyReply } from 'fastify'
import type { Exchange } from '../request/exchange.js'
import { isPlainData } from './classify.js'

/**
 * Skips the pipeline in the most common case: plain data, sent as JSON, on a route that declares nothing. Returns
 * true if Fastify can send the payload unchanged. Call it only if no other part of the suite has touched the reply.
 */
export function tryJsonShortcut(exchange: Exchange, reply: FastifyReply, payload: unknown): boolean {
  const { plan } = exchange
  const isSuccess = reply.raw.statusCode < 204
  if (!plan.leavesJsonToFastify || !isSuccess || !isOnlyData(payload)) return false
  const { offer } = exchange.choice
  if (!offer?.native || offer.mediaType !== 'application/json' || reply.hasHeader('content-type'))
    return false
  exchange.varyOn(plan.vary)
  exchange.finishHeaders(reply)
  return true
}

/** An object with `render` may be a view. */
function isOnlyData(payload: unknown): boolean {
  return payload != null && isPlainData(payload) && (payload as { render?: unknown }).render === undefined
}
