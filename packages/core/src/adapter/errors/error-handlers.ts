import { toError } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Route } from '../../plan/route.js'
import { closeIfUnread, isEarlyRefusal } from '../../request/reading/unread-body.js'
import { answerError } from '../../response/pipeline.js'
import type { Roles } from '../../response/roles.js'
import { isAppErrorHandler } from '../fastify-heuristics.js'
import type { FastifyReplyAdapter } from '../reply/fastify-reply-adapter.js'
import type { RequestRegistry } from '../request-registry.js'

type ErrorHandler = (error: never, request: FastifyRequest, reply: FastifyReply) => unknown

/** The error handlers that a route would have without the suite. */
interface AppErrorHandlers {
  /** The route's own `errorHandler` option. */
  routeHandler: ErrorHandler | undefined
  /** The scope's error handler, which may be Fastify's default. */
  scopeHandler: ErrorHandler
  /** How many error handlers the app has set in the route's scope and its ancestors. */
  scopeHandlerCount: number
}

/**
 * Runs the exception handlers before the app's error handlers. Fastify allows one error handler per scope, and that
 * belongs to the app. The suite therefore uses each route's `errorHandler` option.
 */
export class ErrorHandlers {
  readonly #handlers = new WeakMap<Route, AppErrorHandlers>()

  constructor(
    app: FastifyInstance,
    private readonly requests: RequestRegistry,
    private readonly roles: Roles,
  ) {
    app.addHook('onError', (request, reply, error, done) => {
      const adapter = requests.adapterOf(reply)
      if (isEarlyRefusal(error) && adapter.exchange.plan.negotiates) closeIfUnread(request, reply)
      adapter.enterErrorPath().begin(error, 'a body')
      const proceed = () => {
        try {
          adapter.callErrorHooks(done)
        } catch (failure) {
          // Fastify's hook runner would drop this error, and handle the first error again.
          reply.send(toError(failure))
        }
      }
      const { attempt } = adapter.state
      if (attempt) attempt.beforeErrorHandlers(proceed)
      else proceed()
    })
  }

  /** Runs after every `onRoute` hook, just before Fastify reads the route's error handler. */
  setUpRoute(route: Route): void {
    const { options, scope } = route
    const routeHandler =
      options.errorHandler === this.#errorHandler
        ? this.#handlers.get(route)?.routeHandler
        : options.errorHandler
    const scopeHandlerCount = countHandlers(scope)
    const startsWithSuite = this.roles.exceptions.nearest(scope) !== undefined
    route.errorHandlers = {
      count: scopeHandlerCount + Number(startsWithSuite || routeHandler !== undefined),
      startsWithSuite,
    }
    if (!startsWithSuite) return
    this.#handlers.set(route, { routeHandler, scopeHandler: scope.errorHandler, scopeHandlerCount })
    options.errorHandler = this.#errorHandler
  }

  hasAppHandler(route: Route): boolean {
    const { routeHandler, scopeHandlerCount = 0 } = this.#handlers.get(route) ?? {}
    return routeHandler !== undefined || scopeHandlerCount > 0
  }

  readonly #errorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply): unknown => {
    const adapter = this.requests.adapterOf(reply)
    const { route } = adapter.exchange.plan
    const handlers = this.#handlers.get(route)!
    adapter.enterErrorPath().begin(error, 'a body').recordHooksFinished()
    if (handlers.routeHandler) return handlers.routeHandler(error as never, request, reply)

    let passLater: (() => void) | undefined
    let isPassed = adapter.ended
    const next = handlers.scopeHandlerCount > 0 ? 'app' : 'default'
    if (!isPassed)
      answerError(adapter.state, error, next, () => (passLater ? passLater() : (isPassed = true)))
    if (isPassed) return passToNextHandler(adapter, error, handlers)
    if (!adapter.holdsReply) return undefined
    return new Promise((resolve, reject) => {
      // The promise settles when the response ends. If it resolved earlier, Fastify would send an empty response.
      passLater = () => {
        const result = passToNextHandler(adapter, error, handlers)
        if (result !== undefined) resolve(result)
      }
      reply.then(() => resolve(undefined), reject)
    })
  }
}

/** Passes an error to the next handler. Returns the value that the suite's error handler must return. */
function passToNextHandler(
  adapter: FastifyReplyAdapter,
  error: unknown,
  { scopeHandler, scopeHandlerCount }: AppErrorHandlers,
): unknown {
  const { reply } = adapter
  const errorPath = adapter.enterErrorPath()
  // Fastify would call it too, although nothing more can be sent.
  if (adapter.ended) return scopeHandler(error as never, reply.request, reply)
  if (scopeHandlerCount > 0 && error instanceof Error) return void reply.send(error)
  // Only a rejection can pass on a value that is not an `Error`. Fastify then publishes the value on its diagnostics
  // channel again. To avoid that, the last handler is called directly.
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
  if (scopeHandlerCount > 1) return Promise.reject(error)
  errorPath.recordDirectCall(scopeHandlerCount === 0 ? 'default' : 'app')
  let result: unknown
  try {
    result = scopeHandler(error as never, reply.request, reply)
  } catch (thrown) {
    return void reply.send(thrown)
  }
  if (!(result instanceof Promise)) return result
  return result.catch((thrown: unknown) => {
    if (reply.sent || !errorPath.awaitsDirectCall) throw thrown
    errorPath.answerPassedError(thrown)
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
