import { constants, type Http2ServerRequest } from 'node:http2'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { announcesBody } from '../negotiation/refusals.js'

/** How long a client may send nothing while the rest of its body is being discarded. */
const IDLE_MS = 1000

/**
 * Closes the connection if a refused body stays unread. Many clients read no response until they have sent
 * everything, so incoming bytes are first discarded, up to the route's `bodyLimit`. If the body ends within that
 * limit, the connection stays open.
 */
export function closeIfUnread(request: FastifyRequest, reply: FastifyReply): void {
  const { raw } = request
  const { bodyLimit } = request.routeOptions
  // `inject` has no connection, and no `complete`.
  if (raw.complete !== false || !announcesBody(request)) return
  if (
    raw.httpVersionMajor === 1 &&
    Number(request.headers['content-length']) > bodyLimit &&
    !reply.raw.headersSent
  )
    return void reply.header('connection', 'close')

  const { socket } = raw
  const { stream } = raw as Partial<Pick<Http2ServerRequest, 'stream'>>
  const close = () => (stream ? stream.close(constants.NGHTTP2_NO_ERROR) : socket.destroy())
  // This listener must run before Node's own, which would discard the body without counting its bytes.
  ;(stream ?? reply.raw).prependOnceListener('finish', () => {
    if (raw.complete || raw.destroyed) return
    const timer = setTimeout(() => raw.complete || close(), IDLE_MS).unref()
    let dropped = 0
    raw.once('close', () => clearTimeout(timer))
    raw
      .unpipe()
      .on('data', (chunk: Buffer) => ((dropped += chunk.length) > bodyLimit ? close() : timer.refresh()))
    raw.resume()
  })
}

/** Whether the suite may have raised this error to refuse a request before reading its body. */
export function isEarlyRefusal(error: unknown): boolean {
  const { code } = Object(error) as { code?: unknown }
  return code === 'FST_ERR_CTP_INVALID_MEDIA_TYPE' || String(code).startsWith('FST_CONNEG_')
}
