import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'

/** A body to read again. `head` is what was already read from the request. `more` is true if there may be more. */
export interface BufferedBody {
  head: Buffer
  more: boolean
}

// An HTTP/2 request has these properties as getters on its class, so `Object.keys` does not list them.
const COPIED_PROPERTIES = [
  ...['socket', 'stream', 'authority', 'scheme', 'rawHeaders', 'trailers', 'rawTrailers'],
  ...['httpVersion', 'httpVersionMajor', 'httpVersionMinor', 'method', 'url'],
]

/**
 * Replaces a request whose body has already been read. It has the same socket, and therefore the same address and
 * certificate.
 */
export class ReplayedRequest extends Readable {
  declare method: string
  declare url: string
  declare originalUrl: string | undefined
  headers: IncomingHttpHeaders
  aborted = false
  /** The URLs that have forwarded to this one. */
  visitedUrls: readonly string[] = []
  readonly #source: IncomingMessage
  #flowing = false

  constructor(
    reply: FastifyReply,
    private readonly content: BufferedBody,
  ) {
    // Fastify treats 'close' as the end of the whole request, so the stream must not close when the body ends.
    super({ autoDestroy: false })
    const source = (this.#source = reply.request.raw)
    this.headers = { ...source.headers }
    for (const name of [...COPIED_PROPERTIES, ...Object.keys(source)])
      if (!(name in this)) Reflect.set(this, name, Reflect.get(source, name))

    const response = reply.raw
    // Each route that handles the response adds its own listeners.
    response.setMaxListeners(response.getMaxListeners() + 10)
    response.once('close', () => {
      this.aborted = !response.writableEnded
      const isTruncated = this.aborted && !this.readableEnded && this.listenerCount('error') > 0
      this.destroy(isTruncated ? Object.assign(new Error('aborted'), { code: 'ECONNRESET' }) : undefined)
    })
  }

  /** This object, cast to the type that Fastify expects. */
  get raw(): IncomingMessage {
    return this as unknown as IncomingMessage
  }

  get complete(): boolean {
    return this.#source.complete
  }

  /** The old name of `socket`, which Express-style middleware still reads. */
  get connection(): unknown {
    return this.#source.socket
  }

  setTimeout(milliseconds: number, callback?: () => void): this {
    this.#source.setTimeout(milliseconds, callback)
    return this
  }

  /** Updates the headers to describe a body of `length` bytes. */
  setLength(length: number): void {
    delete this.headers['transfer-encoding']
    this.headers['content-length'] = String(length)
    if (length === 0) delete this.headers['content-type']
  }

  /** Routes this request again. The route that matches runs all its hooks and sends the response. */
  dispatch(reply: FastifyReply): void {
    reply.hijack()
    reply.server.routing(this.raw, reply.raw)
  }

  override _read(): void {
    const source = this.#source
    if (this.#flowing) return void source.resume()
    this.#flowing = true
    const { head, more } = this.content
    if (head.length > 0) this.push(head)
    if (!more || source.readableEnded) return void this.push(null)
    source.on('data', (chunk) => this.destroyed || this.push(chunk) || source.pause())
    source.once('end', () => this.push(null)).resume()
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    // Discard the rest of the body. Otherwise it would block the next request on the connection.
    if (this.content.more) this.#source.resume()
    done(error)
  }
}
