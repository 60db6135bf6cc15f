import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'

/**
 * Pauses a body that Fastify is piping, and returns a function that resumes it. The body's 'error' and 'close' events
 * are delayed too, because Fastify would answer them as a second error.
 */
export function pauseBody(body: Readable, { raw }: FastifyReply): () => void {
  const emit = body.emit.bind(body)
  const delayedEvents: [event: string, ...values: unknown[]][] = []
  body.unpipe?.(raw)
  body.emit = (event: string, ...values: unknown[]) =>
    event === 'error' || event === 'close'
      ? delayedEvents.push([event, ...values]) > 0
      : emit(event, ...values)
  return () => {
    body.emit = emit
    for (const each of delayedEvents) emit(...each)
    if (!body.destroyed && !raw.destroyed && !raw.writableEnded) body.pipe(raw)
  }
}
