import { toError } from '@fastify-conneg/model/internal'
import type { FastifyBaseLogger, FastifyReply } from 'fastify'
import { isDroppedRejection } from './looks.js'

/** Sends what the handler rejects with, which Fastify only logs while the reply counts as sent. */
export function sendRejection(reply: FastifyReply): void {
  const { log } = reply
  const error = (...entry: Parameters<FastifyBaseLogger['error']>) =>
    isDroppedRejection(entry) ? void reply.send(toError(entry[0].err)) : log.error(...entry)
  const get = (_: unknown, name: PropertyKey): unknown => {
    const member: unknown = Reflect.get(log, name)
    return name === 'error' ? error : typeof member === 'function' ? member.bind(log) : member
  }
  reply.log = new Proxy<FastifyBaseLogger>(log, { get })
}
