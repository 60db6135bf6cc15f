import type { FastifyReply } from 'fastify'
import { sendStamp } from './adapter/revisions.js'
import { stampOfStored } from './request/stamp.js'
import { coreOf } from './setup/core.js'

/**
 * Gives the response the `ETag` of a revision that the handler has just stored, for the client's next `If-Match`.
 * A `Date` also sets `Last-Modified`. `undefined` removes both.
 *
 * @example
 * const film = await films.put(request.params.id, request.body)
 * setRevision(reply, film.changedAt)
 */
export function setRevision(
  reply: Pick<FastifyReply, 'sent' | 'getHeader'>,
  revision: string | number | bigint | Date | undefined,
): void {
  // The parameter is narrow, since the reply of an HTTP/2 server or a type provider is no plain `FastifyReply`.
  const whole = reply as FastifyReply
  const exchange = coreOf(whole.server).exchangeOf(whole.request)
  const stamp = stampOfStored(exchange, revision)
  whole.removeHeader('etag').removeHeader('last-modified')
  if (stamp) sendStamp(whole, exchange, stamp)
}
