import type { ServerResponse } from 'node:http'
import type { Http2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'

/** Fastify cuts a response off without an error when its stream fails, which HTTP/2 sends as a clean end. */
export function failVisibly({ raw }: FastifyReply): void {
  if ('stream' in raw)
    raw.once('pipe', (stream) =>
      stream.prependListener('error', (error) => raw.headersSent && raw.destroy(error)),
    )
}

/** Whether the client has gone before the response has ended. */
export function hasLeft(reply: FastifyReply): boolean {
  return !reply.raw.writableEnded && (isCutOff(reply) || reply.request.raw.aborted)
}

function isCutOff({ raw, request }: FastifyReply): boolean {
  return raw.destroyed || (request.raw.socket as Socket | null)?.destroyed === true
}

const queues = new WeakMap<Socket, Set<ServerResponse>>()

/** Calls back once, when a response has ended or its client has left. */
export function whenOver(reply: FastifyReply, listener: () => void): void {
  const { raw, request } = reply
  const socket = request.raw.socket as Socket | null
  if ('stream' in raw) closeWithStream(raw.stream as Http2Stream, reply)
  else if (socket && raw.socket === null && !raw.destroyed) closeWith(socket, raw)
  if (isCutOff(reply)) listener()
  else raw.once('close', listener)
}

function closeWithStream(stream: Http2Stream, { raw, request }: FastifyReply): void {
  // After a reset without an error, Node waits for ever for a write that is under way.
  stream.once('aborted', () => setImmediate(() => stream.destroy()))
  // The response to a HEAD hears nothing of its client until it has ended.
  if (request.method === 'HEAD') stream.once('close', () => raw.writableEnded || raw.emit('close'))
}

/** Node does not tell a response that waits behind another (RFC 9112 §9.3.2) when their connection closes. */
function closeWith(socket: Socket, response: ServerResponse): void {
  if (socket.closed) return void setImmediate(() => response.emit('close'))
  let queue = queues.get(socket)
  if (!queue) {
    queues.set(socket, (queue = new Set()))
    socket.once('close', () => queues.get(socket)!.forEach((each) => each.emit('close')))
  }
  if (!queue.has(response)) response.once('socket', () => queue.delete(response))
  queue.add(response)
}
