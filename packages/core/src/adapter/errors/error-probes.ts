import type { FastifyBaseLogger, FastifyReply } from 'fastify'

// Two probes: calls of Fastify's `send` that write nothing. They are needed where the suite's own error handler is
// not involved. docs/architecture.md describes what happens if Fastify's behaviour changes.

type Send = (this: FastifyReply, payload?: unknown) => unknown

/**
 * An error whose `message` throws while the probe runs, so that no body can be built from it. Afterwards it is an
 * ordinary 500 error.
 */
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
 * Makes Fastify use up its default error body without sending it. Returns true if an error handler still came before
 * the default body.
 *
 * Without this, Fastify throws "cb is not a function" and crashes the process if another body is sent in place of the
 * default one and an `onSend` hook then rejects. Once the default body is used up, Fastify answers such a failure
 * itself.
 */
export function useUpDefaultBody(reply: FastifyReply, send: Send): boolean {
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

/**
 * Whether the `onError` hooks are running. `reply.sent` must be true. Fastify's `send` then drops its payload, except
 * during those hooks, when it throws.
 */
export function isRunningErrorHooks(reply: FastifyReply, send: Send): boolean {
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
