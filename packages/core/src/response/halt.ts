import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'

/**
 * Stops a body that Fastify is piping, and gives a function that lets it go on. The news of its failure waits too, or
 * Fastify would answer that as a second error.
 */
export function halt(body: Readable, { raw }: FastifyReply): () => void {
  const emit = body.emit.bind(body)
  const news: [event: string, ...values: unknown[]][] = []
  body.unpipe?.(raw)
  body.emit = (event: string, ...values: unknown[]) =>
    event === 'error' || event === 'close' ? news.push([event, ...values]) > 0 : emit(event, ...values)
  return () => {
    body.emit = emit
    for (const each of news) emit(...each)
    if (!body.destroyed && !raw.destroyed && !raw.writableEnded) body.pipe(raw)
  }
}
