import { toError } from '@fastify-conneg/model/internal'
import type { FastifyBaseLogger, FastifyReply } from 'fastify'
import { isFed } from '../response/close-stream.js'
import { isNodeStream } from '../response/content.js'
import { isDroppedRejection } from './looks.js'

// A stream that its sender writes to never ends once the sender has failed. So what that sends or throws later is not
// dropped: as with Fastify alone, it takes the stream's place, or cuts it off.

const EMPTY_FUNCTION = /\{\s*\}$/

/** A web stream does not show who feeds it. */
export function isFedByHand(source: unknown): boolean {
  if (!isNodeStream(source)) return source instanceof ReadableStream
  if ('writable' in source) return source.writable === true && !isFed(source)
  return source.readable && EMPTY_FUNCTION.test(String(Reflect.get(source, '_read')))
}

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
