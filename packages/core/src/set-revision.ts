import type { FastifyReply } from 'fastify'
import { setValidatorHeaders } from './adapter/reply/revision-hooks.js'
import { cacheValidatorsOfStored } from './request/conditional/cache-validators.js'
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
  const fullReply = reply as FastifyReply
  const exchange = coreOf(fullReply.server).exchangeOf(fullReply.request)
  const validators = cacheValidatorsOfStored(exchange, revision)
  fullReply.removeHeader('etag').removeHeader('last-modified')
  if (validators) setValidatorHeaders(fullReply, exchange, validators)
}
