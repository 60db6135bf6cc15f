import type { FastifyBaseLogger, FastifyReply } from 'fastify'

// Two calls of Fastify's `send` that write nothing. They serve where the suite has no error handler of its own in the way.
// docs/architecture.md says what happens if Fastify comes to treat them otherwise.

type Send = (this: FastifyReply, payload?: unknown) => unknown

/** An error of which nobody can make a body while the probe runs. Code that gets to it later finds an ordinary 500. */
export class UnreadableError extends Error {
  /** True once an error handler has passed it on. */
  wasPassedOn = false
  isProbing = true

  override get message(): string {
    if (this.isProbing) throw this
    return 'Internal Server Error'
  }
}

/**
 * Has Fastify spend its default error body, without sending it. If another body is sent in its place and an `onSend` hook
 * then rejects, Fastify throws "cb is not a function" and ends the process. Once that body is spent, it answers by itself.
 * Gives true if an error handler still stood before the default body.
 */
export function spendDefaultBody(reply: FastifyReply, send: Send): boolean {
  const { statusCode } = reply
  const type = reply.getHeader('content-type')
  const error = new UnreadableError()
  try {
    reply.removeHeader('content-type')
    withoutLog(reply, () => send.call(reply, error))
  } catch (thrown) {
    if (thrown !== error) throw thrown
  } finally {
    error.isProbing = false
    reply.raw.statusCode = statusCode
    if (type === undefined) reply.removeHeader('content-type')
    else reply.type(String(type))
  }
  return error.wasPassedOn
}

/** Whether the `onError` hooks are running. `reply.sent` must be true: `send` then drops its payload, but throws during those hooks. */
export function runsErrorHooks(reply: FastifyReply, send: Send): boolean {
  try {
    withoutLog(reply, () => send.call(reply))
    return false
  } catch {
    return true
  }
}

const ignore = () => undefined

function withoutLog(reply: FastifyReply, action: () => unknown): void {
  const { log } = reply
  const silent = { error: { value: ignore }, warn: { value: ignore } }
  reply.log = Object.create(log, silent) as FastifyBaseLogger
  try {
    action()
  } finally {
    reply.log = log
  }
}
