import type { Exchange } from '@fastify-conneg/core/internal'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply, FastifyRequest } from 'fastify'

/** Messages by their kind, such as `{ success: 'Saved.' }`. */
export type Flash = Readonly<Record<string, string | readonly string[]>>

type Messages = Record<string, string[]>

/** What @fastify/flash and a session plugin add to a request. */
interface FlashRequest {
  flash?(kind: string, messages: string[]): unknown
  session?: { get(key: 'flash'): Messages | undefined } | null
}

export function storeFlash(request: FastifyRequest, flash: Flash): void {
  const flashRequest = request as FlashRequest
  if (!flashRequest.flash) {
    throw connegError(
      'FST_CONNEG_MISSING_DEPENDENCY',
      'A flash message needs @fastify/flash. Register a session plugin, such as @fastify/secure-session, and then that.',
    )
  }
  for (const [kind, messages] of Object.entries(flash)) flashRequest.flash(kind, [messages].flat())
}

/** Removes the pending messages from the session and returns them. Returns `undefined` without @fastify/flash. */
export function takeFlash(exchange: Exchange, reply: FastifyReply): Messages | undefined {
  const flashRequest = exchange.request as FlashRequest
  if (!flashRequest.flash) return undefined
  exchange.varyOn('Cookie')
  // `reply.flash()` writes to the session even if there are no messages. That would add Set-Cookie to every page.
  const pending = flashRequest.session?.get('flash') ?? {}
  if (Object.keys(pending).length === 0) return {}
  reply.header('cache-control', 'no-store')
  return exchange.request.method === 'HEAD' ? pending : (reply as unknown as { flash(): Messages }).flash()
}
