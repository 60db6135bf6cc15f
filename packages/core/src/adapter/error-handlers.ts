import { toError } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Route } from '../plan/route.js'
import { closeIfUnread, isEarlyRefusal } from '../request/unread.js'
import type { Roles } from '../response/roles.js'
import { answerError } from '../response/way.js'
import { skipNextStop } from './dry-run.js'
import { isDefaultErrorHandler } from './looks.js'
import type { Requests } from './requests.js'

type ErrorHandler = (error: never, request: FastifyRequest, reply: FastifyReply) => unknown

/**
 * Has exception handlers asked before the app's error handlers. Fastify allows one error handler in a scope, and that
 * place is the app's, so the suite takes that of each route which has none of its own.
 */
export class ErrorHandlers {
  /** The error handler that Fastify would have called first. */
  readonly #first = new WeakMap<Route, ErrorHandler>()

  constructor(
    app: FastifyInstance,
    private readonly requests: Requests,
    private readonly roles: Roles,
  ) {
    app.addHook('onError', (request, reply, error, done) => {
      const outlet = requests.outletOf(reply)
      if (isEarlyRefusal(error) && outlet.exchange.plan.negotiates) closeIfUnread(request, reply)
      outlet.enterErrorPath().note(error)
      const goOn = () => {
        try {
          done()
        } catch (failure) {
          // Fastify's runner of hooks would drop it, and handle the first error once more.
          reply.send(toError(failure))
        }
      }
      const { attempt } = outlet.progress
      if (attempt) attempt.beforeErrorHandlers(goOn)
      else goOn()
    })
  }

  /** Runs after every `onRoute` hook, and just before Fastify settles the route's error handlers. */
  settle(route: Route): void {
    const { options, scope } = route
    if (!this.roles.exceptions.nearest(scope)) return
    const own = options.errorHandler === this.#errorHandler ? undefined : options.errorHandler
    this.#first.set(route, own ?? scope.errorHandler)
    options.errorHandler = own ?? this.#errorHandler
  }

  appHandles(route: Route): boolean {
    const first = this.#first.get(route)
    return first !== undefined && !isDefaultErrorHandler(first)
  }

  readonly #errorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply): unknown => {
    const outlet = this.requests.outletOf(reply)
    const { route } = outlet.exchange.plan
    outlet.enterErrorPath().note(error)
    let passOn: (() => void) | undefined
    let isPassed = outlet.ended
    const next = this.appHandles(route) ? 'app' : 'default'
    if (!isPassed) answerError(outlet.progress, error, next, () => (passOn ? passOn() : (isPassed = true)))

    // Called from here, the next handler gets what was thrown and is treated just as if it had been the first.
    if (isPassed) {
      skipNextStop(reply, this.requests.hostOf(reply).fastify.send)
      return (this.#first.get(route) ?? request.server.errorHandler)(error as never, request, reply)
    }
    if (!outlet.holdsReply) return undefined
    // Only a rejection tells Fastify later on that a value which is no `Error` was thrown.
    return new Promise((resolve, reject) => {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
      passOn = () => (error instanceof Error ? reply.send(error) : reject(error))
      reply.then(() => resolve(undefined), reject)
    })
  }
}
