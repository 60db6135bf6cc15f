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

/** The streams and iterators that a response has been given. Each is closed once, at the latest when the response is over. */
export class Holdings {
  readonly #taken = new Set<unknown>()
  /** How to close each that is still open. */
  readonly #closers = new Map<unknown, () => unknown>()
  #over = false
  #piped: Readable | undefined
  /** The latest halt of that body, which alone may undo it. */
  #halt: { goOn: () => void } | undefined

  constructor(private readonly outlet: Outlet) {
    const { reply } = outlet
    const closeAll = () => {
      this.#over = true
      for (const source of this.#closers.keys()) this.#close(source)
    }
    // Fastify drains the stream of a 204 or a HEAD, and a short one gets a turn of the event loop to end by itself.
    whenOver(reply, () => setImmediate(closeAll))
    reply.raw.on('pipe', (body) => ([this.#piped, this.#halt] = [body, undefined]))
    outlet.onTimeout((error) => this.#reportLateFailure(error))
  }

  /** Takes a stream, a `Response` or rows. */
  take(source: unknown): void {
    if (this.#taken.has(source)) return
    this.#taken.add(source)
    this.#guard(source)
    this.#closers.set(source, () => closeUnread(source, this.outlet.reply))
    if (this.#over) this.#close(source)
  }

  /** Takes a stream that the suite has made for Fastify to pipe. */
  takeBody(body: Readable): void {
    this.take(body)
    failVisibly(this.outlet.reply)
    // A monitor runs before the listeners that destroy the connection, after which the client would seem to have left.
    body.once(errorMonitor, (error: unknown) => this.#reportLateFailure(toError(error)))
  }

  /** Stops the body that is being piped, and gives a function that lets it go on. A web stream can only be cut off. */
  holdBack(): (() => void) | undefined {
    const { raw } = this.outlet.reply
    if (!this.#piped) return void (raw.headersSent && raw.destroy(prematureClose()))
    const goOn = this.#halt?.goOn ?? halt(this.#piped, this.outlet.reply)
    const own = (this.#halt = { goOn })
    this.#closers.set(goOn, goOn)
    // By the next turn an answer has ended the response, unless an error handler has chosen to give none.
    return () => setImmediate(() => this.#halt === own && !raw.writableEnded && this.#close(goOn))
  }

  /** Starts to read rows that were taken. */
  open(rows: Rows): Cursor {
    const iterator = this.#over ? undefined : iteratorOf(rows)
    // A stream is closed itself, as its iterator would wait for the pending read.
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

  /** After the headers, no error handler or `onError` hook learns of a failure, and Fastify logs only a warning. */
  #reportLateFailure(error: Error): void {
    const { reply, exchange } = this.outlet
    if (!reply.raw.headersSent || reply.raw.writableEnded || hasLeft(reply)) return
    exchange.fail(error)
    reply.log.error(
      { req: reply.request, res: reply, err: error },
      `the response was cut off: ${error.message}`,
    )
  }

  /** Keeps a stream from ending the process. Whoever reads it learns of an error from its state. */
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
