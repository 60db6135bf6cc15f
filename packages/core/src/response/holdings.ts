import { errorMonitor } from 'node:events'
import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers'
import { asLater, orElse, toError, type Later } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { closeStream } from './close-stream.js'
import { failVisibly, hasLeft, whenOver } from './connection.js'
import { isFinished, isNodeStream, isResponse, iteratorOf, type Rows } from './content.js'
import { halt } from './halt.js'
import type { Outlet } from './outlet.js'
import { cutOffOnStrayChunk, failOnStrayChunk } from './stray-chunks.js'

/** One pass over rows. */
export interface Cursor {
  /** Rejects once the rows are closed. */
  next(): Later<IteratorResult<unknown>>
  close(): void
}

/** Tracks the streams and iterators of one response. Each is closed once, at the latest when the response is over. */
export class Holdings {
  readonly #taken = new Set<unknown>()
  /** The function that closes each source that is still open. */
  readonly #closers = new Map<unknown, () => unknown>()
  #over = false
  #piped: Readable | undefined
  /** The latest pause of the piped body. Only the latest pause may resume it. */
  #halt: { goOn: () => void } | undefined

  constructor(private readonly outlet: Outlet) {
    const { reply } = outlet
    const closeAll = () => {
      this.#over = true
      for (const source of this.#closers.keys()) this.#close(source)
    }
    // Fastify drains the stream of a 204 or a HEAD. Wait one turn of the event loop, so that a short one can end
    // itself.
    whenOver(reply, () => setImmediate(closeAll))
    reply.raw.on('pipe', (body) => ([this.#piped, this.#halt] = [body, undefined]))
    outlet.onTimeout((error) => this.#reportLateFailure(error))
  }

  /** Tracks a stream, a `Response` or rows. */
  take(source: unknown): void {
    if (this.#taken.has(source)) return
    this.#taken.add(source)
    this.#guard(source)
    this.#closers.set(source, () => closeUnread(source, this.outlet.reply))
    if (this.#over) this.#close(source)
  }

  /** Tracks a stream that the suite has created for Fastify to pipe. */
  takeBody(body: Readable): void {
    this.take(body)
    failVisibly(this.outlet.reply)
    // An error monitor runs before the listeners that destroy the connection. After those, the client would seem to
    // have left.
    body.once(errorMonitor, (error: unknown) => this.#reportLateFailure(toError(error)))
  }

  /**
   * Pauses the body that is being piped, and returns a function that resumes it. A web stream cannot be paused, so
   * its response is aborted if the headers have been sent.
   */
  holdBack(): (() => void) | undefined {
    const { raw } = this.outlet.reply
    if (!this.#piped) return void (raw.headersSent && raw.destroy(prematureClose()))
    const goOn = this.#halt?.goOn ?? halt(this.#piped, this.outlet.reply)
    const own = (this.#halt = { goOn })
    this.#closers.set(goOn, goOn)
    // By the next turn, the error's response has ended, unless an error handler has chosen to send none.
    return () => setImmediate(() => this.#halt === own && !raw.writableEnded && this.#close(goOn))
  }

  /** Starts to read rows that are already tracked. */
  open(rows: Rows): Cursor {
    const iterator = this.#over ? undefined : iteratorOf(rows)
    // Close a stream directly, because its iterator's `return()` would wait for the pending read.
    const source = iterator && !isNodeStream(rows) ? iterator : rows
    if (source !== rows) {
      this.#closers.delete(rows)
      this.#closers.set(source, () => iterator!.return?.())
    }
    return {
      next: () => (this.#closers.has(source) ? iterator!.next() : Promise.reject(prematureClose())),
      close: () => this.#close(source),
    }
  }

  /**
   * Logs a failure that comes after the headers were sent. No error handler or `onError` hook is called for it, and
   * Fastify logs only a warning.
   */
  #reportLateFailure(error: Error): void {
    const { reply, exchange } = this.outlet
    if (!reply.raw.headersSent || reply.raw.writableEnded || hasLeft(reply)) return
    exchange.fail(error)
    reply.log.error(
      { req: reply.request, res: reply, err: error },
      `the response was cut off: ${error.message}`,
    )
  }

  /** Keeps a stream's errors from crashing the process. The stream's reader still finds the error later. */
  #guard(source: unknown): void {
    if (isNodeStream(source)) {
      source.on('error', () => undefined)
      if (source.readableObjectMode) failOnStrayChunk(source, this.outlet.reply)
    } else if (isFinished(source)) cutOffOnStrayChunk(this.outlet.reply)
  }

  #close(source: unknown): void {
    const close = this.#closers.get(source)
    this.#closers.delete(source)
    void orElse(
      () => asLater(close?.()),
      (error) => this.outlet.reply.log.warn({ err: error }, 'the source of a response failed to close'),
    )
  }
}

function closeUnread(source: unknown, reply: FastifyReply): unknown {
  if (isNodeStream(source)) return source.readableEnded === false && closeStream(source, reply)
  const body = isResponse(source) ? source.body : source
  if (body instanceof ReadableStream) return body.locked || body.cancel()
  return body !== null && !isFinished(body) && iteratorOf(body as Rows).return?.()
}

function prematureClose(): Error {
  return Object.assign(new Error('Premature close'), { code: 'ERR_STREAM_PREMATURE_CLOSE', statusCode: 499 })
}
