import { Readable } from 'node:stream'

/** Records a request's body stream while it is read, so that the body can be sent again after a redirect. */
export class ReplayableBody {
  readonly #reads: Promise<IteratorResult<unknown>>[] = []
  readonly #next: () => Promise<IteratorResult<unknown>>
  readonly close: () => void

  private constructor(source: Readable | ReadableStream<unknown>) {
    if (source instanceof Readable) {
      const chunks = source[Symbol.asyncIterator]()
      // The iterator reports errors, but only listens from its first read. This listener prevents an uncaught error
      // before that.
      source.on('error', () => undefined)
      this.#next = () => chunks.next()
      this.close = () => void source.destroy()
    } else {
      const reader = source.getReader()
      this.#next = () => reader.read() as Promise<IteratorResult<unknown>>
      this.close = () => void reader.cancel().catch(() => undefined)
    }
  }

  /** Returns `undefined` for a body that is not a stream, because such a body can be sent again as it is. */
  static of(body: unknown): ReplayableBody | undefined {
    if (!(body instanceof Readable || body instanceof ReadableStream)) return undefined
    const isUsed = body instanceof Readable ? body.readableEnded : body.locked
    if (isUsed) throw new TypeError("the body's stream has been read already")
    return new ReplayableBody(body)
  }

  /**
   * Returns a new stream from the start of the body. An earlier stream may still be reading, so all streams share each
   * read.
   */
  replay(): ReadableStream<Uint8Array> {
    let position = 0
    return new ReadableStream({
      pull: async (controller) => {
        const read = await (this.#reads[position++] ??= this.#next())
        const chunk: unknown = read.value
        if (read.done) controller.close()
        else controller.enqueue(chunk instanceof Uint8Array ? chunk : Buffer.from(chunk as string))
      },
    })
  }
}
