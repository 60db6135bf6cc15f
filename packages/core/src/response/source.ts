import type { Readable } from 'node:stream'
import { isFinished, isNodeStream } from './content.js'
import type { Outlet } from './outlet.js'

/**
 * The state of the stream or rows that an attempt sends. The app's code keeps running after `send`, to produce their
 * content. That code reports a failure as it would with Fastify alone: it sets a status, or sends an error or another
 * response.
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
    // The caller may add listeners right after `send`. Either of these two queues can be the first to run after that.
    const settle = () => (this.#pause(), (this.#isKept = false))
    process.nextTick(settle)
    queueMicrotask(settle)
  }

  /** False for an iterable, which Fastify alone would have serialized at once. */
  get isStream(): boolean {
    return isFinished(this.value)
  }

  get isSuccess(): boolean {
    return this.#status < 400
  }

  /** True if the stream was sent with a success status, and an error status has been set since. */
  get hasRefused(): boolean {
    return this.isSuccess && this.outlet.reply.statusCode >= 400
  }

  /**
   * Whether a later `send` reports that the stream has failed, and therefore replaces or aborts it. A second
   * successful response does not.
   */
  givesWayTo(payload: unknown): boolean {
    const { statusCode } = this.outlet.reply
    return payload instanceof Error || (statusCode >= 300 && statusCode !== this.#status)
  }

  /** Undoes the `reply.code()` call that came with a second successful response. */
  keepStatus(): void {
    this.outlet.reply.raw.statusCode = this.#status
  }

  /** Keeps a stream from losing data during a wait, unless the awaited code has begun to read it. */
  keepUnread(): void {
    const { value } = this
    if (!isNodeStream(value) || this.#readers !== readersOf(value)) return
    this.#isKept = true
    this.#pause()
    // Destroy the stream with the error. An error that is only emitted would be invisible to the later reader.
    value.once('error', (error) => value.destroy?.(error))
  }

  /** A 'data' listener that the app has added, for example to count bytes, would otherwise drain the stream. */
  #pause(): void {
    if (this.#isKept && readersOf(this.value) > 0) (this.value as Readable).pause()
  }
}

function readersOf(value: unknown): number {
  return isNodeStream(value) ? value.listenerCount('data') : 0
}
