import { Readable } from 'node:stream'
import { toError } from '@fastify-conneg/model/internal/basics'
import { isNodeStream, type Rows } from '../classify.js'
import type { OpenStreams, RowCursor } from '../streams/open-streams.js'
import type { Chunker } from './chunkers.js'

/** Iterates over a handler's rows, and can peek at the first one. */
export class RowSource implements AsyncIterableIterator<unknown> {
  readonly #cursor: RowCursor
  #peeked: IteratorResult<unknown> | undefined

  constructor(
    private readonly rows: Rows,
    openStreams: OpenStreams,
  ) {
    this.#cursor = openStreams.open(rows)
  }

  /** Returns the first row without consuming it. `alreadyRead` is that row if other code has read it. */
  async peek(alreadyRead?: Promise<IteratorResult<unknown>>): Promise<IteratorResult<unknown>> {
    if (alreadyRead) return (this.#peeked = await alreadyRead)
    // The app may add listeners to a stream right after `send`. A 'readable' listener keeps it from flowing until
    // then.
    if (isNodeStream(this.rows)) await Promise.resolve(this.rows.on('readable', () => undefined))
    return (this.#peeked = await this.next())
  }

  next(): Promise<IteratorResult<unknown>> {
    const peeked = this.#peeked
    this.#peeked = undefined
    return Promise.resolve(peeked ?? this.#cursor.next())
  }

  close(): void {
    this.#cursor.close()
  }

  [Symbol.asyncIterator](): this {
    return this
  }
}

/**
 * The body of a streamed list, which sends written rows in chunks. A written row never waits for the next one, and no
 * row is read while the client is behind.
 */
export class RowStream extends Readable {
  #wantsMore = false
  #pumping = false
  #flushScheduled = false

  constructor(
    private readonly source: RowSource,
    private readonly chunker: Chunker,
  ) {
    super()
  }

  /** Writes the first row, so that an error in it is thrown before any header is sent. */
  async open(): Promise<this> {
    this.#write(await this.source.next())
    this.#flush()
    return this
  }

  override _read(): void {
    this.#wantsMore = true
    if (this.#pumping) return
    this.#pumping = true
    // Start in a later turn of the event loop, so that a fast source and client cannot block other requests.
    setImmediate(() => void this.#pump().catch((error: unknown) => this.destroy(toError(error))))
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.source.close()
    done(error)
  }

  async #pump(): Promise<void> {
    while (this.#wantsMore && !this.destroyed) {
      if (!this.#write(await this.source.next())) return
      if (this.chunker.isFull) {
        this.#pumping = false
        return this.#flush()
      }
      this.#scheduleFlush()
    }
    this.#pumping = false
  }

  /** Returns false after the last row. */
  #write({ done, value }: IteratorResult<unknown>): boolean {
    if (!done) return (this.chunker.row(value), true)
    this.chunker.end()
    this.#flush()
    this.push(null)
    return false
  }

  #scheduleFlush(): void {
    if (this.#flushScheduled) return
    this.#flushScheduled = true
    setImmediate(() => {
      this.#flushScheduled = false
      try {
        this.#flush()
      } catch (error) {
        this.destroy(toError(error))
      }
    })
  }

  #flush(): void {
    const chunk = this.destroyed ? undefined : this.chunker.take()
    if (!chunk) return
    this.#wantsMore = false
    this.push(chunk)
  }
}
