import type { ServerResponse } from 'node:http'

/**
 * Makes `request.signal` abort when the response ends, because nothing else can stop a waiting generator. Fastify's own
 * signal follows the request instead. If the request has a body, that signal aborts too early or never. It also does
 * not abort when the app ends the stream.
 */
export function tieSignalToResponse(request: object, reply: object): void {
  const { routeOptions } = request as { routeOptions?: { handlerTimeout?: number } }
  // With `handlerTimeout`, Fastify's signal is kept because it also reports the timeout.
  if (routeOptions?.handlerTimeout) return
  const { raw } = reply as { raw: ServerResponse }
  const controller = new AbortController()
  Object.defineProperty(request, 'signal', { value: controller.signal, configurable: true })
  if (raw.destroyed) controller.abort()
  else raw.once('close', () => controller.abort())
}
