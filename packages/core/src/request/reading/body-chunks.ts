import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyRequest } from 'fastify'
import { BodySizeCheck, withClientStatus, type BodyStream } from './body-size.js'

/** The number of bytes that are read in one turn of the event loop. */
const BYTES_PER_TURN = 32_768

/** Reads a body's bytes on demand, and enforces the route's `bodyLimit`. */
export class BodyChunks implements AsyncIterable<Buffer> {
  readonly #sizeCheck: BodySizeCheck
  #iterator: AsyncIterator<Buffer | string, unknown> | undefined
  #isReleased = false

  constructor(
    request: FastifyRequest,
    private readonly stream: BodyStream,
  ) {
    this.#sizeCheck = new BodySizeCheck(request, stream)
    throwIfError(this.#sizeCheck.limitError())
    // This listener prevents an unhandled error. The stream keeps the error, and throws it when it is read.
    stream.on('error', () => undefined)
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    for (let bytes, bytesThisTurn = 0; (bytes = await this.#next());) {
      for (let at = 0; at < bytes.length; at += BYTES_PER_TURN) {
        const piece = bytes.subarray(at, at + BYTES_PER_TURN)
        yield piece
        if ((bytesThisTurn += piece.length) >= BYTES_PER_TURN) bytesThisTurn = await setImmediate(0)
      }
    }
    throwIfError(this.#sizeCheck.incompleteError())
  }

  /**
   * Reads and discards the rest of the body, because many clients read no response until they have sent everything.
   * Node does that by itself if reading never started.
   */
  release(): void {
    if (this.#isReleased) return
    this.#isReleased = true
    const iterator = this.#iterator
    if (!iterator) return
    const drop = async () => {
      while (this.#count(await iterator.next()));
    }
    // Past the limit, the rest stays unread and `closeIfUnread` closes the connection.
    drop().catch(() => undefined)
  }

  async #next(): Promise<Buffer | undefined> {
    if (this.#isReleased)
      throw connegError(
        'FST_CONNEG_CLIENT_CLOSED',
        'The body cannot be read once the response has ended, or the client has left.',
      )
    try {
      return this.#count(await (this.#iterator ??= iteratorOf(this.stream)).next())
    } catch (error) {
      throw withClientStatus(error as Error)
    }
  }

  #count({ done, value }: IteratorResult<Buffer | string, unknown>): Buffer | undefined {
    if (done) return undefined
    const bytes = this.#sizeCheck.count(value)
    throwIfError(this.#sizeCheck.limitError())
    return bytes
  }
}

/** Never call `return()` on this iterator: that would destroy the request before the response is sent. */
function iteratorOf(stream: Readable): AsyncIterator<Buffer | string, unknown> {
  return stream[Symbol.asyncIterator]() as AsyncIterator<Buffer | string, unknown>
}

function throwIfError(error: Error | undefined): void {
  if (error) throw error
}
