import { toError } from '@fastify-conneg/model/internal'
import type { FastifyBaseLogger } from 'fastify'
import { isDroppedRejection } from './looks.js'
import type { ReplyOutlet } from './reply-outlet.js'

function holdsStream(outlet: ReplyOutlet): boolean {
  return outlet.progress.attempt?.source?.isStream === true && outlet.holdsReply && !outlet.ended
}

/** While a stream holds the reply, sends what its handler rejects with, which Fastify would only log. */
export function sendRejections(outlet: ReplyOutlet): void {
  if (!holdsStream(outlet)) return
  const { reply } = outlet
  const { log } = reply
  const error = (...entry: Parameters<FastifyBaseLogger['error']>) =>
    isDroppedRejection(entry) && holdsStream(outlet)
      ? void reply.send(toError(entry[0].err))
      : log.error(...entry)
  const get = (_: unknown, name: PropertyKey): unknown => {
    const member: unknown = Reflect.get(log, name)
    return name === 'error' ? error : typeof member === 'function' ? member.bind(log) : member
  }
  reply.log = new Proxy<FastifyBaseLogger>(log, { get })
}
