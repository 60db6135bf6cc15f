import type { ServerResponse } from 'node:http'

/**
 * Has `request.signal` abort when the response is over, as nothing else can stop a generator that waits. The server's own
 * follows the request: it aborts too early or never where there is a body, and not at all when the app ends the stream.
 */
export function tieSignalToResponse(request: object, reply: object): void {
  const { routeOptions } = request as { routeOptions?: { handlerTimeout?: number } }
  // There the server's signal also tells of the timeout.
  if (routeOptions?.handlerTimeout) return
  const { raw } = reply as { raw: ServerResponse }
  const controller = new AbortController()
  Object.defineProperty(request, 'signal', { value: controller.signal, configurable: true })
  if (raw.destroyed) controller.abort()
  else raw.once('close', () => controller.abort())
}
