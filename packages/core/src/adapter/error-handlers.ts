import { toError } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Route } from '../plan/route.js'
import { closeIfUnread, isEarlyRefusal } from '../request/unread.js'
import type { Roles } from '../response/roles.js'
import { answerError } from '../response/way.js'
import { isAppErrorHandler } from './looks.js'
import type { ReplyOutlet } from './reply-outlet.js'
import type { Requests } from './requests.js'

type ErrorHandler = (error: never, request: FastifyRequest, reply: FastifyReply) => unknown

/** The error handlers that a route would have without the suite. */
interface Handlers {
  /** The route's own `errorHandler` option. */
  own: ErrorHandler | undefined
  /** The scope's error handler, which may be Fastify's default. */
  nearest: ErrorHandler
  /** How many error handlers the app has set in the route's scope and its ancestors. */
  ofScopes: number
}

/**
 * Runs the exception handlers before the app's error handlers. Fastify allows one error handler per scope, and that
 * belongs to the app. The suite therefore uses each route's `errorHandler` option.
 */
export class ErrorHandlers {
  readonly #handlers = new WeakMap<Route, Handlers>()

  constructor(
    app: FastifyInstance,
    private readonly requests: Requests,
    private readonly roles: Roles,
  ) {
    app.addHook('onError', (request, reply, error, done) => {
      const outlet = requests.outletOf(reply)
      if (isEarlyRefusal(error) && outlet.exchange.plan.negotiates) closeIfUnread(request, reply)
      outlet.enterErrorPath().begin(error, 'a body')
      const goOn = () => {
        try {
          outlet.callErrorHooks(done)
        } catch (failure) {
          // Fastify's hook runner would drop this error, and handle the first error again.
          reply.send(toError(failure))
        }
      }
      const { attempt } = outlet.progress
      if (attempt) attempt.beforeErrorHandlers(goOn)
      else goOn()
    })
  }

  /** Runs after every `onRoute` hook, just before Fastify reads the route's error handler. */
  settle(route: Route): void {
    const { options, scope } = route
    const own =
      options.errorHandler === this.#errorHandler ? this.#handlers.get(route)?.own : options.errorHandler
    const ofScopes = countHandlers(scope)
    const hasOwn = this.roles.exceptions.nearest(scope) !== undefined
    route.errorHandlers = { count: ofScopes + Number(hasOwn || own !== undefined), hasOwn }
    if (!hasOwn) return
    this.#handlers.set(route, { own, nearest: scope.errorHandler, ofScopes })
    options.errorHandler = this.#errorHandler
  }

  appHandles(route: Route): boolean {
    const { own, ofScopes = 0 } = this.#handlers.get(route) ?? {}
    return own !== undefined || ofScopes > 0
  }

  readonly #errorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply): unknown => {
    const outlet = this.requests.outletOf(reply)
    const { route } = outlet.exchange.plan
    const handlers = this.#handlers.get(route)!
    outlet.enterErrorPath().begin(error, 'a body').noteHooksAreOver()
    if (handlers.own) return handlers.own(error as never, request, reply)

    let passLater: (() => void) | undefined
    let isPassed = outlet.ended
    const next = handlers.ofScopes > 0 ? 'app' : 'default'
    if (!isPassed)
      answerError(outlet.progress, error, next, () => (passLater ? passLater() : (isPassed = true)))
    if (isPassed) return passOn(outlet, error, handlers)
    if (!outlet.holdsReply) return undefined
    return new Promise((resolve, reject) => {
      // The promise settles when the response ends. If it resolved earlier, Fastify would send an empty response.
      passLater = () => {
        const result = passOn(outlet, error, handlers)
        if (result !== undefined) resolve(result)
      }
      reply.then(() => resolve(undefined), reject)
    })
  }
}

/** Passes an error to the next handler. Returns the value that the suite's error handler must return. */
function passOn(outlet: ReplyOutlet, error: unknown, { nearest, ofScopes }: Handlers): unknown {
  const { reply } = outlet
  const errors = outlet.enterErrorPath()
  // Fastify would call it too, although nothing more can be sent.
  if (outlet.ended) return nearest(error as never, reply.request, reply)
  if (ofScopes > 0 && error instanceof Error) return void reply.send(error)
  // Only a rejection can pass on a value that is not an `Error`. Fastify then publishes the value on its diagnostics
  // channel again. To avoid that, the last handler is called directly.
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
  if (ofScopes > 1) return Promise.reject(error)
  errors.noteCall(ofScopes === 0 ? 'default' : 'app')
  let result: unknown
  try {
    result = nearest(error as never, reply.request, reply)
  } catch (thrown) {
    return void reply.send(thrown)
  }
  if (!(result instanceof Promise)) return result
  return result.catch((thrown: unknown) => {
    if (reply.sent || !errors.awaitsCalled) throw thrown
    errors.answerPassed(thrown)
    return reply
  })
}

/** Counts through the public `errorHandler` getter, which misses a handler that was overridden in the same scope. */
function countHandlers(scope: FastifyInstance): number {
  const handlers = new Set<ErrorHandler>()
  for (let each = scope; 'errorHandler' in each; each = Object.getPrototypeOf(each) as FastifyInstance)
    if (isAppErrorHandler(each.errorHandler)) handlers.add(each.errorHandler)
  return handlers.size
}
