import type { Readable } from 'node:stream'
import { isFinished, isNodeStream } from './content.js'
import type { Outlet } from './outlet.js'

/**
 * The stream or rows of an attempt. They go on running code of the app's after `send`, or are fed by it, and that code
 * reports their failure as it would with Fastify alone: by a status, an error or a refusal that it sends.
 */
export class Source {
  readonly #status: number
  readonly #readers: number
  #isKept = false

  constructor(
    private readonly value: unknown,
    private readonly outlet: Outlet,
  ) {
    this.#status = outlet.reply.statusCode
    this.#readers = readersOf(value)
    if (!isNodeStream(value)) return
    // The sender may add listeners right after `send`. Either queue can be the first to run after that.
    const settle = () => (this.#pause(), (this.#isKept = false))
    process.nextTick(settle)
    queueMicrotask(settle)
  }

  /** False for an iterable, which Fastify would have answered for at once. */
  get isStream(): boolean {
    return isFinished(this.value)
  }

  get isSuccess(): boolean {
    return this.#status < 400
  }

  /** True if it was sent as a success, and the status has become an error's. */
  get hasRefused(): boolean {
    return this.isSuccess && this.outlet.reply.statusCode >= 400
  }

  /** Whether a later `send` reports its failure, and so takes its place or cuts it off. A second success does not. */
  givesWayTo(payload: unknown): boolean {
    const { statusCode } = this.outlet.reply
    return payload instanceof Error || (statusCode >= 300 && statusCode !== this.#status)
  }

  /** Undoes the `reply.code()` that came with a second success. */
  keepStatus(): void {
    this.outlet.reply.raw.statusCode = this.#status
  }

  /** Keeps a stream as it is during a wait, unless the code that is awaited has begun to read it. */
  keepUnread(): void {
    const { value } = this
    if (!isNodeStream(value) || this.#readers !== readersOf(value)) return
    this.#isKept = true
    this.#pause()
    // An error that is only emitted would leave no trace for the later reader.
    value.once('error', (error) => value.destroy?.(error))
  }

  /** A listener of the sender's, as one that counts bytes, would let the stream run out. */
  #pause(): void {
    if (this.#isKept && readersOf(this.value) > 0) (this.value as Readable).pause()
  }
}

function readersOf(value: unknown): number {
  return isNodeStream(value) ? value.listenerCount('data') : 0
}
