import { isObject } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'

type Send = (this: FastifyReply, payload: unknown) => unknown

/** Ends a dry run. It is no `Error`, as a stack trace would take longer than the run. */
class Stop {
  constructor(readonly at?: string) {}
}

const ANY_ERROR = new Error('dry run')

/**
 * Fastify has no getter for much of a reply's state, such as whether a payload was thrown or which error handler is next.
 * So its `send` is called on a stand-in for the reply, and stopped at the first public member that it uses.
 * Gives that member's name. Only the first `writes` changes that `send` makes reach the reply.
 */
function dryRun(reply: FastifyReply, send: Send, payload: unknown, writes = 0): string | undefined {
  let left = writes
  /* eslint-disable @typescript-eslint/only-throw-error */
  const standIn = new Proxy(reply, {
    get(_, name): unknown {
      if (name === 'sent') return false
      if (typeof name === 'string') throw new Stop(name)
      const value: unknown = Reflect.get(reply, name)
      return writes === 0 && isObject(value) ? Object.create(value) : value
    },
    set(_, name, value) {
      if (left-- > 0) Reflect.set(reply, name, value)
      if (left === 0) throw new Stop()
      return true
    },
  })
  /* eslint-enable @typescript-eslint/only-throw-error */
  try {
    send.call(standIn, payload)
  } catch (outcome) {
    if (outcome instanceof Stop) return outcome.at
  }
  return undefined
}

/** Fastify passes a thrown string or object to `send` like any other. For what was not thrown, it first asks for the type. */
export function isSendingThrown(reply: FastifyReply, send: Send): boolean {
  const stop = dryRun(reply, send, null)
  return stop === 'request' || stop === 'raw'
}

/** Has Fastify take the next payload as one that was not thrown. */
export function forgetThrown(reply: FastifyReply, send: Send): void {
  dryRun(reply, send, null, 1)
}

/** Whether an error would now get Fastify's default body. A hook or an error handler would first be given the request. */
export function isAtDefaultBody(reply: FastifyReply, send: Send): boolean {
  return dryRun(reply, send, ANY_ERROR) === 'raw'
}

/** Has Fastify count the next stop on its path for errors as taken, so that a further failure goes to the one after. */
export function skipNextStop(reply: FastifyReply, send: Send): void {
  dryRun(reply, send, ANY_ERROR, Infinity)
}

/** Whether a body goes through hooks. Without any, `send` goes straight to the response. */
export function hasSendHooks(reply: FastifyReply, send: Send): boolean {
  return dryRun(reply, send, undefined) !== 'raw'
}

/** Whether the `onError` hooks are running. That is the first thing that `send` looks up, since it throws then. */
export function runsErrorHooks(reply: FastifyReply, send: Send): boolean {
  let first: unknown
  const get = (_: unknown, name: PropertyKey) => {
    first = Reflect.get(reply, name)
    // eslint-disable-next-line @typescript-eslint/only-throw-error
    throw new Stop()
  }
  dryRun(new Proxy<FastifyReply>(reply, { get }), send, null)
  return first === true
}
