import { labelOf, routeOfConfig, type Core, type Exchange, type Route } from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { toError } from './describe.js'
import { checkHandlers } from './handler.js'
import { problemOffers } from './offers.js'
import { offersOf, type Incident, type Resolver } from './resolver.js'

function hasErrorHandler(scope: FastifyInstance): boolean {
  return scope.errorHandler.name !== 'defaultErrorHandler'
}

/**
 * Fastify allows one error handler in a scope, and that place is the app's. So each route gets one of its own, which asks
 * the exception handlers. Where the app has a handler, what that passes on to Fastify's default is rewritten on its way out.
 */
export function catchErrors(core: Core, resolver: Resolver): void {
  const handledByApp = new WeakSet<Route>()
  const watched = new WeakSet<FastifyInstance>()
  /** The error that has been passed on to the app's handler, or `null` once one is being answered. */
  const asked = new WeakMap<Exchange, Error | null>()

  /** Nothing is known of the handlers of a route that was declared too early. */
  function appMayHandle({ plan: { route }, request }: Exchange): boolean {
    return route.seen ? handledByApp.has(route) : !request.is404 || hasErrorHandler(request.server)
  }

  /** Gives false if `mayPass` allows it and no exception handler has answered. */
  async function resolve(incident: Incident, mayPass: boolean): Promise<boolean> {
    const { exchange, error } = incident
    // The handlers are not asked about the same error twice, nor about one that answering it has raised.
    const earlier = asked.get(exchange)
    asked.set(exchange, null)
    exchange.passedOn = undefined
    if (earlier !== null && earlier !== error && (await resolver.askHandlers(incident))) return true
    if (mayPass) asked.set(exchange, error)
    else await resolver.answer(incident)
    return !mayPass
  }

  function answerNow(incident: Incident): void {
    incident.exchange.busy = incident.exchange.failed = true
    resolve(incident, false).catch((failure: Error) => incident.reply.raw.destroy(failure))
  }

  async function errorHandler(thrown: unknown, request: FastifyRequest, reply: FastifyReply) {
    const exchange = core.exchangeOf(request)
    if (await resolve({ exchange, reply, error: toError(thrown), logged: false }, appMayHandle(exchange)))
      return reply
    throw thrown
  }

  function onSend(
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: (error?: Error | null, body?: unknown) => void,
  ) {
    const exchange = core.exchangeOf(request)
    const error = exchange.passedOn
    if (!error) return done()
    const answer = (each: Error, logged: boolean) =>
      void resolve({ exchange, reply, error: each, logged }, false).catch(done)
    exchange.sink = (body) => {
      if (body instanceof Error) return answer(body, false)
      exchange.sink = exchange.passedOn = undefined
      done(null, body ?? null)
    }
    reply.removeHeader('content-type').removeHeader('content-length').removeHeader('etag')
    answer(error, true)
  }

  function watch(scope: FastifyInstance): void {
    if (!core.scopes.pathTo(scope).some((level) => watched.has(level))) scope.addHook('onSend', onSend)
    watched.add(scope)
  }

  if (core.hasUnseenRoutes) watch(core.app)
  core.app.addHook('onRoute', (options) => {
    checkHandlers(options.exceptionHandlers ?? [], `Route ${labelOf(routeOfConfig(options.config)!)}`)
    options.errorHandler ??= errorHandler
  })

  core.extensions.push({
    settle(route) {
      if (route.options.errorHandler === errorHandler && !hasErrorHandler(route.scope)) return
      handledByApp.add(route)
      watch(hasErrorHandler(core.app) ? core.app : route.scope)
    },
    prepare(plan) {
      for (const handler of resolver.levelsOf(plan).flat()) offersOf(handler, plan)
    },
    problemOffers: (plan) =>
      handledByApp.has(plan.route)
        ? []
        : [...new Set(problemOffers(plan).data.listed.map(({ sentAs }) => sentAs))],
    notFound: (exchange, reply, error) => answerNow({ exchange, reply, error, logged: true }),
    passedOn(exchange, reply, error) {
      if (appMayHandle(exchange)) return false
      answerNow({ exchange, reply, error, logged: !exchange.plan.route.seen })
      return true
    },
  })
}
