import type { FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify'
import { outletIfAny, type Requests } from './requests.js'

/**
 * Wraps a route's handler. The wrapper records what the handler throws, since Fastify gives a thrown value to `send` like
 * any other. It also keeps the handler from running once the suite has held the reply for a hook's response.
 */
export function watchHandler(handler: RouteHandlerMethod, requests: Requests): RouteHandlerMethod {
  // A proxy shows the handler's name and members to later `onRoute` hooks.
  return new Proxy(handler, {
    apply(target, scope, parameters: [FastifyRequest, FastifyReply]): unknown {
      const [request, reply] = parameters
      if (outletIfAny(reply)?.progress.hasHeld) return reply
      requests.exchangeOf(request).hasReachedHandler = true
      try {
        const result: unknown = Reflect.apply(target, scope, parameters)
        // Another kind of thenable, such as a query builder, may do its work again for each `then`.
        if (result instanceof Promise && result.constructor === Promise)
          result.then(undefined, (error: unknown) => requests.outletOf(reply).noteThrown(error))
        return result
      } catch (error) {
        if (requests.outletOf(reply).noteThrown(error)) throw error
        // Fastify would take the response that is under way for the thrown value.
        return void reply.log.warn({ err: error }, 'the handler threw after it had sent its response')
      }
    },
  })
}
