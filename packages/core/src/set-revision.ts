import type { FastifyReply } from 'fastify'
import { sendStamp } from './adapter/revisions.js'
import { stampOfStored } from './request/stamp.js'
import { coreOf } from './setup/core.js'

/**
 * Sets the response's `ETag` to a revision that the handler has just stored. The client can send it in its next
 * `If-Match`. A `Date` also sets `Last-Modified`, and `undefined` removes both headers.
 *
 * @example
 * const film = await films.put(request.params.id, request.body)
 * setRevision(reply, film.changedAt)
 */
export function setRevision(
  reply: Pick<FastifyReply, 'sent' | 'getHeader'>,
  revision: string | number | bigint | Date | undefined,
): void {
  // The parameter type is narrow, because a reply under HTTP/2 or a type provider is not a plain `FastifyReply`.
  const whole = reply as FastifyReply
  const exchange = coreOf(whole.server).exchangeOf(whole.request)
  const stamp = stampOfStored(exchange, revision)
  whole.removeHeader('etag').removeHeader('last-modified')
  if (stamp) sendStamp(whole, exchange, stamp)
}
