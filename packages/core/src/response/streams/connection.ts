import type { ServerResponse } from 'node:http'
import type { Http2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import { setImmediate } from 'node:timers'
import type { FastifyReply } from 'fastify'

/**
 * Makes the failure of a piped stream visible to an HTTP/2 client. Fastify destroys the response without an error,
 * which HTTP/2 sends as a normal end.
 */
export function abortHttp2OnError({ raw }: FastifyReply): void {
  if ('stream' in raw)
    raw.once('pipe', (stream) =>
      stream.prependListener('error', (error) => raw.headersSent && raw.destroy(error)),
    )
}

/** Whether the client has gone before the response has ended. */
export function hasClientLeft(reply: FastifyReply): boolean {
  return !reply.raw.writableEnded && (isDestroyed(reply) || reply.request.raw.aborted)
}

function isDestroyed({ raw, request }: FastifyReply): boolean {
  return raw.destroyed || (request.raw.socket as Socket | null)?.destroyed === true
}

const queues = new WeakMap<Socket, Set<ServerResponse>>()

/** Calls back once, when a response has ended or its client has left. */
export function onResponseClosed(reply: FastifyReply, listener: () => void): void {
  const { raw, request } = reply
  const socket = request.raw.socket as Socket | null
  if ('stream' in raw) closeWithHttp2Stream(raw.stream as Http2Stream, reply)
  else if (socket && raw.socket === null && !raw.destroyed) closeWithSocket(socket, raw)
  if (isDestroyed(reply)) listener()
  else raw.once('close', listener)
}

function closeWithHttp2Stream(stream: Http2Stream, { raw, request }: FastifyReply): void {
  // After a reset without an error code, Node waits forever for a pending write.
  stream.once('aborted', () => setImmediate(() => stream.destroy()))
  // The response to a HEAD request emits no 'close' before it has ended, even if the client has left.
  if (request.method === 'HEAD') stream.once('close', () => raw.writableEnded || raw.emit('close'))
}

/**
 * Emits 'close' on a pipelined response (RFC 9112 §9.3.2) when its connection closes. Node does not do that for a
 * response that is queued behind another.
 */
function closeWithSocket(socket: Socket, response: ServerResponse): void {
  if (socket.closed) return void setImmediate(() => response.emit('close'))
  let queue = queues.get(socket)
  if (!queue) {
    queues.set(socket, (queue = new Set()))
    socket.once('close', () => queues.get(socket)!.forEach((each) => each.emit('close')))
  }
  if (!queue.has(response)) response.once('socket', () => queue.delete(response))
  queue.add(response)
}
