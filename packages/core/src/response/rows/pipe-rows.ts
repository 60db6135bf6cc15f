import { finished, PassThrough, pipeline, type Readable } from 'node:stream'
import { toError } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply } from 'fastify'
import { isNodeStream } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'
import type { WriteTarget } from '../roles.js'
import type { SendAttempt } from '../state/send-attempt.js'
import type { OpenStreams } from '../streams/open-streams.js'
import { writeRows } from './write-rows.js'

/**
 * Whether an object stream can be piped before its first item has arrived. That is the case if the app has set
 * `Content-Type`: the stream may well hold text, which Fastify pipes at once, and no hook needs the first item to
 * know the type. A HEAD request has no body, so it waits until it can send the same headers as a GET.
 */
export function canPipeAtOnce({ reply }: ReplyAdapter, { page }: WriteTarget): boolean {
  return !page && reply.hasHeader('content-type') && reply.request.method !== 'HEAD'
}

/** Returns the body at once. Whether the stream holds rows or text is decided while the body is being piped. */
export function pipeRows(
  attempt: SendAttempt,
  rows: Readable,
  target: WriteTarget,
  openStreams: OpenStreams,
): Readable {
  const body = new PassThrough()
  writeRows(attempt, rows, target, openStreams, (isText) => firstRow(rows, isText, body))
    .then((written) => {
      updateRawHeaders(attempt.adapter.reply)
      if (!isNodeStream(written)) return void body.end(written)
      openStreams.track(written)
      pipeline(written, body, () => undefined)
    })
    .catch((error: unknown) => body.destroy(toError(error)))
  openStreams.trackBody(body)
  return body
}

/**
 * Resolves with the first row. If the stream holds text, it is piped to `body` instead, without awaiting any promise.
 * The reason: with Fastify alone, a short text ends the response before the async hook that sent it returns, and that
 * stops the request.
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
        // From here on, the writer reads the stream and handles its errors. A 'readable' listener keeps it from
        // flowing.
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

/**
 * Fastify copied the headers to the raw response when it began to pipe. This adds those that the writer has set
 * since.
 */
function updateRawHeaders(reply: FastifyReply): void {
  const { raw } = reply
  if (raw.headersSent || !raw.hasHeader('content-type')) return
  for (const [name, value] of Object.entries(reply.getHeaders()))
    if (value !== undefined) raw.setHeader(name, value)
}
