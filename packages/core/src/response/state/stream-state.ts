import type { Readable } from 'node:stream'
import { isFinishedBody, isNodeStream } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'

/**
 * The state of the stream or rows that an attempt sends. The app's code keeps running after `send`, to produce their
 * content. That code reports a failure as it would with Fastify alone: it sets a status, or sends an error or another
 * response.
 */
export class StreamState {
  readonly #status: number
  readonly #readerCount: number
  #isKeptUnread = false

  constructor(
    private readonly value: unknown,
    private readonly adapter: ReplyAdapter,
  ) {
    this.#status = adapter.reply.statusCode
    this.#readerCount = countReaders(value)
    if (!isNodeStream(value)) return
    // The caller may add listeners right after `send`. Either of these two queues can be the first to run after that.
    const settle = () => (this.#pause(), (this.#isKeptUnread = false))
    process.nextTick(settle)
    queueMicrotask(settle)
  }

  /** False for an iterable, which Fastify alone would have serialized at once. */
  get isStream(): boolean {
    return isFinishedBody(this.value)
  }

  get isSuccess(): boolean {
    return this.#status < 400
  }

  /** True if the stream was sent with a success status, and an error status has been set since. */
  get hasSetErrorStatus(): boolean {
    return this.isSuccess && this.adapter.reply.statusCode >= 400
  }

  /**
   * Whether a later `send` reports that the stream has failed, and therefore replaces or aborts it. A second
   * successful response does not.
   */
  isReplacedBy(payload: unknown): boolean {
    const { statusCode } = this.adapter.reply
    return payload instanceof Error || (statusCode >= 300 && statusCode !== this.#status)
  }

  /** Undoes the `reply.code()` call that came with a second successful response. */
  restoreStatus(): void {
    this.adapter.reply.raw.statusCode = this.#status
  }

  /** Keeps a stream from losing data during a wait, unless the awaited code has begun to read it. */
  keepUnread(): void {
    const { value } = this
    if (!isNodeStream(value) || this.#readerCount !== countReaders(value)) return
    this.#isKeptUnread = true
    this.#pause()
    // Destroy the stream with the error. An error that is only emitted would be invisible to the later reader.
    value.once('error', (error) => value.destroy?.(error))
  }

  /** A 'data' listener that the app has added, for example to count bytes, would otherwise drain the stream. */
  #pause(): void {
    if (this.#isKeptUnread && countReaders(this.value) > 0) (this.value as Readable).pause()
  }
}

function countReaders(value: unknown): number {
  return isNodeStream(value) ? value.listenerCount('data') : 0
}
