import { finished, PassThrough, pipeline, type Readable } from 'node:stream'
import { toError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { Attempt } from './attempt.js'
import { isNodeStream } from './content.js'
import type { Holdings } from './holdings.js'
import type { Outlet } from './outlet.js'
import type { Target } from './roles.js'
import { writeRows } from './rows.js'

/**
 * Whether an object stream is under a type that the app has set. It may well hold text, which Fastify pipes at once, and no
 * hook needs its first item to learn the type. A HEAD has no body to wait in, and waits for the headers of its GET.
 */
export function isPipedAtOnce({ reply }: Outlet, { page }: Target): boolean {
  return !page && reply.hasHeader('content-type') && reply.request.method !== 'HEAD'
}

/** Gives the body at once, and tells rows from text while it is being piped. */
export function pipeRows(attempt: Attempt, rows: Readable, target: Target, holdings: Holdings): Readable {
  const body = new PassThrough()
  writeRows(attempt, rows, target, holdings, (isText) => firstRow(rows, isText, body))
    .then((written) => {
      updateHead(attempt.outlet.reply)
      if (!isNodeStream(written)) return void body.end(written)
      holdings.take(written)
      pipeline(written, body, () => undefined)
    })
    .catch((error: unknown) => body.destroy(toError(error)))
  holdings.takeBody(body)
  return body
}

/**
 * Gives the first of the rows. Text goes to `body` instead, and awaits no promise on its way: with Fastify alone, a short
 * text has ended the response before the async hook that sent it returns, and that stops the request.
 */
function firstRow(
  rows: Readable,
  isText: (first: IteratorResult<unknown>) => boolean,
  body: PassThrough,
): Promise<IteratorResult<unknown>> {
  return new Promise((resolve) => {
    const take = (first: IteratorResult<unknown>) => {
      rows.off('data', onData).off('end', onEnd)
      if (!isText(first)) {
        // The writer now reads the stream, and learns of its failure. A listener for 'readable' keeps it from flowing.
        unwatch()
        rows.on('readable', () => undefined)
        resolve(first)
      } else if (first.done) body.end()
      else rows.pipe(body).write(first.value)
    }
    const onData = (value: unknown) => take({ done: false, value })
    const onEnd = () => take({ done: true, value: undefined })
    const unwatch = finished(rows, { writable: false }, (error) => error && body.destroy(error))
    rows.on('data', onData).on('end', onEnd).resume()
  })
}

/** Fastify has copied the headers to the raw response as it began to pipe, before the writer set its own. */
function updateHead(reply: FastifyReply): void {
  const { raw } = reply
  if (raw.headersSent || !raw.hasHeader('content-type')) return
  for (const [name, value] of Object.entries(reply.getHeaders()))
    if (value !== undefined) raw.setHeader(name, value)
}
