import type { FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify'
import { outletIfAny, type Requests } from './requests.js'

/**
 * Wraps a route's handler. The wrapper records what the handler throws, because Fastify passes a thrown value to
 * `send` like any other. It also skips the handler if the suite has held the reply for a hook's response.
 */
export function watchHandler(handler: RouteHandlerMethod, requests: Requests): RouteHandlerMethod {
  // With a proxy, later `onRoute` hooks still see the handler's name and properties.
  return new Proxy(handler, {
    apply(target, scope, parameters: [FastifyRequest, FastifyReply]): unknown {
      const [request, reply] = parameters
      if (outletIfAny(reply)?.progress.hasHeld) return reply
      requests.exchangeOf(request).hasReachedHandler = true
      try {
        const result: unknown = Reflect.apply(target, scope, parameters)
        // Only a native promise is watched. A thenable such as a query builder may run again for each `then`.
        if (result instanceof Promise && result.constructor === Promise)
          result.then(undefined, (error: unknown) => requests.outletOf(reply).noteThrown(error))
        return result
      } catch (error) {
        if (requests.outletOf(reply).noteThrown(error)) throw error
        // If this were rethrown, Fastify would mistake the pending response for the thrown value.
        return void reply.log.warn({ err: error }, 'the handler threw after it had sent its response')
      }
    },
  })
}
