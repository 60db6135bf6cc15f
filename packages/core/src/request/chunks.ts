import type { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import { blameClient, Meter, type Payload } from './meter.js'

/** The number of bytes that are read in one turn of the event loop. */
const PIECE = 32_768

/** Reads a body's bytes on demand, and enforces the route's `bodyLimit`. */
export class Chunks implements AsyncIterable<Buffer> {
  readonly #meter: Meter
  #source: AsyncIterator<Buffer | string, unknown> | undefined
  #isReleased = false

  constructor(
    request: FastifyRequest,
    private readonly payload: Payload,
  ) {
    this.#meter = new Meter(request, payload)
    throwAny(this.#meter.excess())
    // This listener prevents an unhandled error. The stream keeps the error, and throws it when it is read.
    payload.on('error', () => undefined)
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    for (let bytes, unrested = 0; (bytes = await this.#next());) {
      for (let at = 0; at < bytes.length; at += PIECE) {
        const piece = bytes.subarray(at, at + PIECE)
        yield piece
        if ((unrested += piece.length) >= PIECE) unrested = await setImmediate(0)
      }
    }
    throwAny(this.#meter.mismatch())
  }

  /**
   * Reads and discards the rest of the body, because many clients read no response until they have sent everything.
   * Node does that by itself if reading never started.
   */
  release(): void {
    if (this.#isReleased) return
    this.#isReleased = true
    const source = this.#source
    if (!source) return
    const drop = async () => {
      while (this.#count(await source.next()));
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
      return this.#count(await (this.#source ??= iteratorOf(this.payload)).next())
    } catch (error) {
      throw blameClient(error as Error)
    }
  }

  #count({ done, value }: IteratorResult<Buffer | string, unknown>): Buffer | undefined {
    if (done) return undefined
    const bytes = this.#meter.count(value)
    throwAny(this.#meter.excess())
    return bytes
  }
}

/** Never call `return()` on this iterator: that would destroy the request before the response is sent. */
function iteratorOf(payload: Readable): AsyncIterator<Buffer | string, unknown> {
  return payload[Symbol.asyncIterator]() as AsyncIterator<Buffer | string, unknown>
}

function throwAny(refusal: Error | undefined): void {
  if (refusal) throw refusal
}
