import { once } from 'node:events'
import { connect, type Socket } from 'node:net'

export interface Call {
  method?: string
  path: string
  /** With several values, the requests use them in turn. */
  accept: string | readonly string[]
  contentType?: string
  body?: string
  /** Fewer connections than the default, for a slow call. */
  connections?: number
  /** Longer rounds than the default, for a slow call. In a short round, one delayed ACK would dominate the result. */
  milliseconds?: number
}

/** Sends requests until a deadline, and at least one. Returns how many it sent. */
type Client = (deadline: number) => Promise<number>

const CONNECTIONS = 32
const LAST_CHUNK = '\r\n0\r\n\r\n'

/**
 * Repeats one call on keep-alive connections to loopback, with one request in flight on each. All responses to a call
 * have the same length or end with the last chunk, so they are counted without parsing. This keeps the load generator
 * less busy than the server.
 */
export class LoadGenerator {
  readonly #requests: Buffer[]
  readonly #sockets: Socket[] = []
  #clients: Promise<Client[]> | undefined
  readonly #connections: number
  #next = 0

  constructor(
    private readonly port: number,
    { method = 'GET', path, accept, contentType, body, connections = CONNECTIONS }: Call,
  ) {
    this.#connections = connections
    const content =
      body === undefined
        ? '\r\n'
        : `Content-Type: ${contentType}\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`
    this.#requests = [accept]
      .flat()
      .map((each) =>
        Buffer.from(`${method} ${path} HTTP/1.1\r\nHost: localhost\r\nAccept: ${each}\r\n${content}`),
      )
  }

  /** Returns the responses per second. */
  async run(milliseconds: number): Promise<number> {
    const clients = await (this.#clients ??= Promise.all(
      Array.from({ length: this.#connections }, () => this.#open()),
    ))
    // One request on each connection wakes the server and warms the caches of its core.
    await Promise.all(clients.map((client) => client(0)))
    const start = performance.now()
    stayAwake(start + milliseconds)
    const counts = await Promise.all(clients.map((client) => client(start + milliseconds)))
    return (counts.reduce((sum, count) => sum + count) * 1000) / (performance.now() - start)
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy()
  }

  async #open(): Promise<Client> {
    const buffer = Buffer.allocUnsafe(65_536)
    let responseLength = 0
    let received = 0
    let tail = ''
    let onResponse = () => {}
    const callback = (length: number) => {
      if (received === 0 && buffer[9] !== 0x32)
        throw new Error(`The server answered ${buffer.toString('latin1', 0, Math.min(length, 600))}`)
      responseLength ||= lengthOfResponse(buffer.toString('latin1', 0, length))
      received += length
      if (received > responseLength) throw new Error('The responses differ in length.')
      if (responseLength === Infinity)
        tail = (tail + buffer.toString('latin1', Math.max(0, length - 7), length)).slice(-7)
      if (received === responseLength || tail === LAST_CHUNK) onResponse()
      return true
    }
    const socket: Socket = connect({
      host: '127.0.0.1',
      port: this.port,
      noDelay: true,
      onread: { buffer, callback },
    })
    this.#sockets.push(socket)
    await once(socket, 'connect')
    const send = () => {
      received = 0
      tail = ''
      socket.write(this.#requests[this.#next++ % this.#requests.length]!)
    }
    return (deadline) =>
      new Promise((resolve) => {
        let count = 0
        onResponse = () => {
          count++
          if (performance.now() < deadline) return send()

          resolve(count)
        }
        send()
      })
  }
}

/**
 * Keeps this process from sleeping. On loopback, the server's write pays the cost of waking a sleeping client, and the
 * slower of two servers would pay it more often.
 */
function stayAwake(deadline: number): void {
  if (performance.now() < deadline) setImmediate(stayAwake, deadline)
}

function lengthOfResponse(start: string): number {
  return start.indexOf('\r\n\r\n') + 4 + Number(/^content-length: (\d+)/im.exec(start)?.[1] ?? Infinity)
}
