import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'

/** A body that is read again: the bytes that have been taken from a request, and whether more is to come from it. */
export interface Content {
  head: Buffer
  more: boolean
}

// An HTTP/2 request has these as getters of its class.
const INHERITED = [
  ...['socket', 'stream', 'authority', 'scheme', 'rawHeaders', 'trailers', 'rawTrailers'],
  ...['httpVersion', 'httpVersionMajor', 'httpVersionMinor', 'method', 'url'],
]

/** Stands in for a request whose body has been read. It has the same socket, and so the same address and certificate. */
export class Replay extends Readable {
  declare method: string
  declare url: string
  declare originalUrl: string | undefined
  headers: IncomingHttpHeaders
  aborted = false
  /** The URLs that have forwarded to this one. */
  trail: readonly string[] = []
  readonly #source: IncomingMessage
  #flowing = false

  constructor(
    reply: FastifyReply,
    private readonly content: Content,
  ) {
    // Fastify takes 'close' for the end of the exchange, so it must not follow the end of the body.
    super({ autoDestroy: false })
    const source = (this.#source = reply.request.raw)
    this.headers = { ...source.headers }
    for (const name of [...INHERITED, ...Object.keys(source)])
      if (!(name in this)) Reflect.set(this, name, Reflect.get(source, name))

    const response = reply.raw
    // Each route that a response passes through adds listeners of its own.
    response.setMaxListeners(response.getMaxListeners() + 10)
    response.once('close', () => {
      this.aborted = !response.writableEnded
      const cutShort = this.aborted && !this.readableEnded && this.listenerCount('error') > 0
      this.destroy(cutShort ? Object.assign(new Error('aborted'), { code: 'ECONNRESET' }) : undefined)
    })
  }

  /** The same object, under the type that Fastify asks for. */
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

  /** Makes the headers say that the body has this many bytes. */
  setLength(length: number): void {
    delete this.headers['transfer-encoding']
    this.headers['content-length'] = String(length)
    if (length === 0) delete this.headers['content-type']
  }

  /** Leaves the response to whichever route this request finds, with all of that route's hooks. */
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
    // What is left of the body would hold up the connection's next request.
    if (this.content.more) this.#source.resume()
    done(error)
  }
}
