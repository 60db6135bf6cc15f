import type { ServerResponse } from 'node:http'
import type { Http2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import { setImmediate } from 'node:timers'
import { asLater, orElse } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { closeStream } from './close-stream.js'
import { isFinished, isNodeStream, isResponse, iteratorOf, type Rows } from './content.js'
import { cutOffOnStrayChunk, failOnStrayChunk } from './stray-chunks.js'

/** The streams and iterators that a response has been given. Each is closed once, at the latest when the response is over. */
export class Holdings {
  readonly #closers = new Map<unknown, (() => unknown) | undefined>()
  #over = false

  constructor(readonly reply: FastifyReply) {
    const closeAll = () => {
      this.#over = true
      for (const source of this.#closers.keys()) this.close(source)
    }
    // Fastify drains the stream of a 204 or a HEAD, and a short one gets a turn of the event loop to end by itself.
    whenOver(reply, () => setImmediate(closeAll))
  }

  /** Takes a stream, a `Response` or rows. `close` stands in for the usual way to close it. */
  take(source: unknown, close?: () => unknown): void {
    const known = this.#closers.has(source)
    if (known && (!close || !this.#closers.get(source))) return
    if (!known) this.#guard(source)
    this.#closers.set(source, close ?? (() => closeUnread(source, this.reply)))
    if (this.#over) this.close(source)
  }

  /** Keeps a stream from ending the process. Whoever reads it learns of an error from its state. */
  #guard(source: unknown): void {
    if (isNodeStream(source)) {
      source.on('error', () => undefined)
      if (source.readableObjectMode) failOnStrayChunk(source, this.reply)
    } else if (isFinished(source)) cutOffOnStrayChunk(this.reply)
  }

  close(source: unknown): void {
    const close = this.#closers.get(source)
    this.#closers.set(source, undefined)
    void orElse(
      () => asLater(close?.()),
      (error) => this.reply.log.warn({ err: error }, 'the source of a response failed to close'),
    )
  }
}

function closeUnread(source: unknown, reply: FastifyReply): unknown {
  if (isNodeStream(source)) return source.readableEnded === false && closeStream(source, reply)
  const body = isResponse(source) ? source.body : source
  if (body instanceof ReadableStream) return body.locked || body.cancel()
  return body !== null && !isFinished(body) && iteratorOf(body as Rows).return?.()
}

/** Fastify cuts a response off without an error when its stream fails, which HTTP/2 sends as a clean end. */
export function failVisibly({ raw }: FastifyReply): void {
  if ('stream' in raw)
    raw.once('pipe', (stream) =>
      stream.prependListener('error', (error) => raw.headersSent && raw.destroy(error)),
    )
}

const queues = new WeakMap<Socket, Set<ServerResponse>>()

/** Calls back once, when a response has ended or its client has left. */
export function whenOver({ raw, request }: FastifyReply, listener: () => void): void {
  const socket = request.raw.socket as Socket | null
  if (raw.destroyed || socket?.destroyed) return listener()
  raw.once('close', listener)
  // Over HTTP/2, the response to a HEAD hears nothing of its client until it has ended.
  if ('stream' in raw && request.method === 'HEAD')
    (raw.stream as Http2Stream).once('close', () => raw.writableEnded || raw.emit('close'))
  if (socket && raw.socket === null) closeWith(socket, raw)
}

/** Node does not tell a response that waits behind another (RFC 9112 §9.3.2) when their connection closes. */
function closeWith(socket: Socket, response: ServerResponse): void {
  let queue = queues.get(socket)
  if (!queue) {
    queues.set(socket, (queue = new Set()))
    socket.once('close', () => queues.get(socket)!.forEach((each) => each.emit('close')))
  }
  if (!queue.has(response)) response.once('socket', () => queue.delete(response))
  queue.add(response)
}
