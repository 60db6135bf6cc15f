import { isFinished, isNodeStream } from './content.js'
import type { Outlet } from './outlet.js'

/**
 * The stream or rows of an attempt. They go on running code of the app's after `send`, or are fed by it, and that code
 * reports their failure as it would with Fastify alone: by a status, an error or a refusal that it sends.
 */
export class Source {
  readonly #status: number
  readonly #readers: number

  constructor(
    private readonly value: unknown,
    private readonly outlet: Outlet,
  ) {
    this.#status = outlet.reply.statusCode
    this.#readers = readersOf(value)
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
    if (this.outlet.wasThrown()) return this.isStream
    return payload instanceof Error || (statusCode >= 300 && statusCode !== this.#status)
  }

  /** Undoes the `reply.code()` that came with a second success. */
  keepStatus(): void {
    this.outlet.reply.raw.statusCode = this.#status
  }

  /** A listener of the sender's, as one that counts bytes, would let a stream run out while it waits. */
  keepUnread(): void {
    const { value } = this
    if (isNodeStream(value) && this.#readers > 0 && this.#readers === readersOf(value)) value.pause()
  }
}

function readersOf(value: unknown): number {
  return isNodeStream(value) ? value.listenerCount('data') : 0
}
