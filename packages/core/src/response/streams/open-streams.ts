import { errorMonitor } from 'node:events'
import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers'
import { orElse, toError, toMaybePromise, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply } from 'fastify'
import { isFinishedBody, isNodeStream, isResponse, iteratorOf, type Rows } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'
import { closeStream } from './close-stream.js'
import { abortHttp2OnError, hasClientLeft, onResponseClosed } from './connection.js'
import { abortOnInvalidChunk, failOnInvalidChunk } from './invalid-chunks.js'
import { pauseBody } from './pause-body.js'

/** One pass over rows. */
export interface RowCursor {
  /** Rejects once the rows are closed. */
  next(): MaybePromise<IteratorResult<unknown>>
  close(): void
}

/** Tracks the streams and iterators of one response. Each is closed once, at the latest when the response is over. */
export class OpenStreams {
  readonly #tracked = new Set<unknown>()
  /** The function that closes each source that is still open. */
  readonly #cleanups = new Map<unknown, () => unknown>()
  #isResponseOver = false
  #pipedBody: Readable | undefined
  /** The latest pause of the piped body. Only the latest pause may resume it. */
  #latestPause: { resume: () => void } | undefined

  constructor(private readonly adapter: ReplyAdapter) {
    const { reply } = adapter
    const closeAll = () => {
      this.#isResponseOver = true
      for (const source of this.#cleanups.keys()) this.#close(source)
    }
    // Fastify drains the stream of a 204 or a HEAD. Wait one turn of the event loop, so that a short one can end
    // itself.
    onResponseClosed(reply, () => setImmediate(closeAll))
    reply.raw.on('pipe', (body) => ([this.#pipedBody, this.#latestPause] = [body, undefined]))
    adapter.onTimeout((error) => this.#reportLateFailure(error))
  }

  /** Tracks a stream, a `Response` or rows. */
  track(source: unknown): void {
    if (this.#tracked.has(source)) return
    this.#tracked.add(source)
    this.#catchErrors(source)
    this.#cleanups.set(source, () => closeUnread(source, this.adapter.reply))
    if (this.#isResponseOver) this.#close(source)
  }

  /** Tracks a stream that the suite has created for Fastify to pipe. */
  trackBody(body: Readable): void {
    this.track(body)
    abortHttp2OnError(this.adapter.reply)
    // An error monitor runs before the listeners that destroy the connection. After those, the client would seem to
    // have left.
    body.once(errorMonitor, (error: unknown) => this.#reportLateFailure(toError(error)))
  }

  /**
   * Pauses the body that is being piped, and returns a function that resumes it. A web stream cannot be paused, so
   * its response is aborted if the headers have been sent.
   */
  pausePipedBody(): (() => void) | undefined {
    const { raw } = this.adapter.reply
    if (!this.#pipedBody) return void (raw.headersSent && raw.destroy(prematureClose()))
    const resume = this.#latestPause?.resume ?? pauseBody(this.#pipedBody, this.adapter.reply)
    const pause = (this.#latestPause = { resume })
    this.#cleanups.set(resume, resume)
    // By the next turn, the error's response has ended, unless an error handler has chosen to send none.
    return () => setImmediate(() => this.#latestPause === pause && !raw.writableEnded && this.#close(resume))
  }

  /** Starts to read rows that are already tracked. */
  open(rows: Rows): RowCursor {
    const iterator = this.#isResponseOver ? undefined : iteratorOf(rows)
    // Close a stream directly, because its iterator's `return()` would wait for the pending read.
    const source = iterator && !isNodeStream(rows) ? iterator : rows
    if (source !== rows) {
      this.#cleanups.delete(rows)
      this.#cleanups.set(source, () => iterator!.return?.())
    }
    return {
      next: () => (this.#cleanups.has(source) ? iterator!.next() : Promise.reject(prematureClose())),
      close: () => this.#close(source),
    }
  }

  /**
   * Logs a failure that comes after the headers were sent. No error handler or `onError` hook is called for it, and
   * Fastify logs only a warning.
   */
  #reportLateFailure(error: Error): void {
    const { reply, exchange } = this.adapter
    if (!reply.raw.headersSent || reply.raw.writableEnded || hasClientLeft(reply)) return
    exchange.recordFailure(error)
    reply.log.error(
      { req: reply.request, res: reply, err: error },
      `the response was cut off: ${error.message}`,
    )
  }

  /** Keeps a stream's errors from crashing the process. The stream's reader still finds the error later. */
  #catchErrors(source: unknown): void {
    if (isNodeStream(source)) {
      source.on('error', () => undefined)
      if (source.readableObjectMode) failOnInvalidChunk(source, this.adapter.reply)
    } else if (isFinishedBody(source)) abortOnInvalidChunk(this.adapter.reply)
  }

  #close(source: unknown): void {
    const close = this.#cleanups.get(source)
    this.#cleanups.delete(source)
    void orElse(
      () => toMaybePromise(close?.()),
      (error) => this.adapter.reply.log.warn({ err: error }, 'the source of a response failed to close'),
    )
  }
}

function closeUnread(source: unknown, reply: FastifyReply): unknown {
  if (isNodeStream(source)) return source.readableEnded === false && closeStream(source, reply)
  const body = isResponse(source) ? source.body : source
  if (body instanceof ReadableStream) return body.locked || body.cancel()
  return body !== null && !isFinishedBody(body) && iteratorOf(body as Rows).return?.()
}

function prematureClose(): Error {
  return Object.assign(new Error('Premature close'), { code: 'ERR_STREAM_PREMATURE_CLOSE', statusCode: 499 })
}
