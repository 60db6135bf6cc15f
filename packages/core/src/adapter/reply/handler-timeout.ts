import type { FastifyReply } from 'fastify'

// Node's timers count whole milliseconds, and Fastify starts its clock a moment after its timer.
const MARGIN_MS = 3

/**
 * Returns a function that checks whether the route's `handlerTimeout` is due, or `undefined` if no timeout is
 * pending.
 */
export function timeoutCheckFor(reply: FastifyReply): (() => boolean) | undefined {
  const { request } = reply
  const { handlerTimeout } = request.routeOptions
  const isLate = () => reply.elapsedTime >= handlerTimeout - MARGIN_MS
  if (!handlerTimeout || isLate()) return undefined
  return () => {
    const { signal } = request
    // If the signal was aborted for any other reason, Fastify has cancelled its timer.
    return isLate() && (!signal.aborted || isTimeout(signal.reason))
  }
}

/** Calls back when the route's `handlerTimeout` expires, before Fastify answers or destroys the response. */
export function onTimeout({ request }: FastifyReply, listener: (error: Error) => void): void {
  if (!request.routeOptions.handlerTimeout) return
  const { signal } = request
  signal.addEventListener('abort', () => isTimeout(signal.reason) && listener(signal.reason as Error))
}

export function isTimeout(error: unknown): boolean {
  return (error as { code?: unknown } | null | undefined)?.code === 'FST_ERR_HANDLER_TIMEOUT'
}
