import type { FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify'
import { adapterIfAny, type RequestRegistry } from './request-registry.js'

/**
 * Wraps a route's handler. The wrapper records what the handler throws, because Fastify passes a thrown value to
 * `send` like any other. It also skips the handler if the suite has held the reply for a hook's response.
 */
export function wrapHandler(handler: RouteHandlerMethod, requests: RequestRegistry): RouteHandlerMethod {
  // With a proxy, later `onRoute` hooks still see the handler's name and properties.
  return new Proxy(handler, {
    apply(target, scope, parameters: [FastifyRequest, FastifyReply]): unknown {
      const [request, reply] = parameters
      if (adapterIfAny(reply)?.state.hasHeldReply) return reply
      requests.exchangeOf(request).hasReachedHandler = true
      try {
        const result: unknown = Reflect.apply(target, scope, parameters)
        // Only a native promise is watched. A thenable such as a query builder may run again for each `then`.
        if (result instanceof Promise && result.constructor === Promise)
          result.then(undefined, (error: unknown) => requests.adapterOf(reply).recordThrown(error))
        return result
      } catch (error) {
        if (requests.adapterOf(reply).recordThrown(error)) throw error
        // If this were rethrown, Fastify would mistake the pending response for the thrown value.
        return void reply.log.warn({ err: error }, 'the handler threw after it had sent its response')
      }
    },
  })
}
