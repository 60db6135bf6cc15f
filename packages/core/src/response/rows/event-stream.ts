import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import type { RowWriter } from '@fastify-conneg/model'
import { toError } from '@fastify-conneg/model/internal/basics'
import type { Heartbeat } from '@fastify-conneg/model/internal/converters'
import type { FastifyReply } from 'fastify'
import type { RowSource } from './row-stream.js'

interface EventStreamOptions {
  heartbeat: Heartbeat
  /** Whether the first item shows that the source yields text which the app has already formatted. */
  isPreformatted(item: unknown): boolean
}

/** The open streams of each server. The entry is `undefined` once the server is closing. */
const byServer = new WeakMap<object, Map<EventStream, FastifyReply> | undefined>()

/** The body of an event stream. It writes each row as it arrives, and reads on only while the client keeps up. */
export class EventStream extends Readable {
  #items: 'none yet' | 'rows' | 'finished' = 'none yet'
  #timer: NodeJS.Timeout | undefined
  #state: 'idle' | 'asking' | 'over' = 'idle'

  constructor(
    private readonly source: RowSource,
    private readonly writer: RowWriter,
    private readonly options: EventStreamOptions,
  ) {
    super()
  }

  /** Prepares the reply for this body. The headers are sent as soon as Fastify pipes the stream. */
  attachTo(reply: FastifyReply): this {
    // A proxy that compresses would hold events back until it has a block of them.
    if (!reply.hasHeader('cache-control')) reply.header('cache-control', 'no-cache, no-transform')
    // Without this header, nginx holds events back until its buffer is full.
    reply.header('x-accel-buffering', 'no')
    reply.raw.once('pipe', () => reply.raw.flushHeaders())

    const { interval, text } = this.options.heartbeat
    if (interval > 0)
      this.#timer = setInterval(() => this.readableLength > 0 || this.push(text), interval).unref()
    const { server } = reply.server
    if (!byServer.has(server)) byServer.set(server, new Map())
    const open = byServer.get(server)?.set(this, reply)
    if (open) this.once('close', () => open.delete(this))
    else this.finish()
    return this
  }

  /** Ends the body normally, which makes an `EventSource` reconnect. */
  finish(): void {
    if (this.#state === 'over') return
    this.#stop()
    this.push(null)
  }

  override _read(): void {
    if (this.#state !== 'idle') return
    this.#state = 'asking'
    this.#pump().catch((error: unknown) => this.#state === 'over' || this.destroy(toError(error)))
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stop()
    done(error)
  }

  async #pump(): Promise<void> {
    // Start in a later turn of the event loop, so that a fast source and client cannot block other requests.
    await setImmediate()
    for (let budget = this.readableHighWaterMark; budget > 0 && this.#state === 'asking';) {
      const { done, value } = (await this.source.next()) as IteratorResult<unknown, undefined>
      if (done || this.#state !== 'asking') return this.finish()
      const chunk = this.#chunkOf(value)
      budget -= chunk.length + 1
      if (budget <= 0) this.#state = 'idle'
      this.#timer?.refresh()
      this.push(chunk)
    }
  }

  #chunkOf(item: unknown): string | Uint8Array {
    if (this.#items === 'none yet') this.#items = this.options.isPreformatted(item) ? 'finished' : 'rows'
    if (this.#items === 'rows') return this.writer.row(item)
    // A heartbeat comment could land in the middle of one of the app's events.
    this.#stopHeartbeat()
    return item as string | Uint8Array
  }

  #stopHeartbeat(): void {
    clearInterval(this.#timer)
    this.#timer = undefined
  }

  #stop(): void {
    this.#state = 'over'
    this.#stopHeartbeat()
    this.source.close()
  }
}

/** Ends a server's event streams. Otherwise, closing the server would wait for them forever. */
export async function endEventStreams(server: object): Promise<void> {
  const open = [...(byServer.get(server) ?? [])]
  byServer.set(server, undefined)
  if (open.length === 0) return
  for (const [stream] of open) stream.finish()
  await setImmediate()
  // A client that has stopped reading would never receive the end.
  for (const [, { raw }] of open) if (!raw.writableEnded || raw.writableLength > 0) raw.destroy()
}
