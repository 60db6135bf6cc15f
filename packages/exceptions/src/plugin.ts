import {
  connegError,
  coreOf,
  labelOf,
  routeOfConfig,
  type Core,
  type Exchange,
} from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { toError } from './describe.js'
import { checkHandlers, type ExceptionHandler } from './handler.js'
import { problemOffers } from './offers.js'
import { offersOf, Resolver, type Incident } from './resolver.js'

declare module 'fastify' {
  interface RouteShorthandOptions {
    /** Asked before the scope's and the app's. */
    exceptionHandlers?: readonly ExceptionHandler[]
  }

  interface FastifyInstance {
    /** Adds an exception handler for this scope and its descendants. */
    addExceptionHandler<E extends Error>(handler: ExceptionHandler<E>): this
  }
}

export interface ExceptionsOptions {
  /** `false` keeps Fastify's error bodies. */
  exceptions?:
    | false
    | {
        handlers?: readonly ExceptionHandler[]
        /** Shows the message and stack of a 5xx to the client. For development. */
        expose?: boolean
      }
}

async function register(
  app: FastifyInstance,
  { exceptions: options = {} }: ExceptionsOptions,
): Promise<void> {
  const core = coreOf(app)
  if (options === false) return refuseHandlers(app)
  const resolver = new Resolver(core, options.expose === true)
  resolver.handlers.add(app, ...checkHandlers(options.handlers ?? [], 'exceptions.handlers'))
  app.decorate('addExceptionHandler', function (this: FastifyInstance, handler: ExceptionHandler) {
    resolver.handlers.add(this, ...checkHandlers([handler], 'addExceptionHandler'))
    return this
  } as FastifyInstance['addExceptionHandler'])
  catchErrors(app, core, resolver)
}

/**
 * Fastify allows one error handler in a scope, and that place is the app's. So each route gets one of its own, which
 * asks the exception handlers. Whatever reaches Fastify's default all the same is rewritten on its way out.
 */
function catchErrors(app: FastifyInstance, core: Core, resolver: Resolver): void {
  const asked = new WeakMap<Exchange, unknown>()

  async function resolve(incident: Incident, passOn: boolean): Promise<boolean> {
    const { exchange, error } = incident
    // The handlers are not asked about the same error twice, nor about one that answering it has raised.
    const fresh = !asked.has(exchange) || (asked.get(exchange) !== error && asked.get(exchange) !== undefined)
    asked.set(exchange, undefined)
    exchange.passedOn = undefined
    if (fresh && (await resolver.askHandlers(incident))) return true
    if (passOn) asked.set(exchange, error)
    else await resolver.answer(incident)
    return !passOn
  }

  async function errorHandler(thrown: unknown, request: FastifyRequest, reply: FastifyReply) {
    const appHasHandler = hasOwnErrorHandler(request.server)
    if (
      await resolve(
        { exchange: core.exchangeOf(request), reply, error: toError(thrown), logged: false },
        appHasHandler,
      )
    )
      return reply
    throw thrown
  }

  app.addHook('onRoute', (options) => {
    checkHandlers(options.exceptionHandlers ?? [], `Route ${labelOf(routeOfConfig(options.config)!)}`)
    options.errorHandler ??= errorHandler
  })

  app.addHook('onSend', (request, reply, _payload, done) => {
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
  })

  core.extensions.push({
    prepare(plan) {
      for (const handler of resolver.levelsOf(plan).flat()) offersOf(handler, plan)
    },
    problemOffers(plan) {
      const { options, scope } = plan.route
      if (options.errorHandler !== errorHandler || hasOwnErrorHandler(scope)) return []
      return [...new Set(problemOffers(plan).data.listed.map(({ sentAs }) => sentAs))]
    },
    notFound(exchange, reply, error) {
      exchange.busy = exchange.failed = true
      resolve({ exchange, reply, error, logged: true }, false).catch((failure: unknown) =>
        reply.send(failure),
      )
    },
  })
}

function hasOwnErrorHandler(scope: FastifyInstance): boolean {
  return scope.errorHandler.name !== 'defaultErrorHandler'
}

function refuseHandlers(app: FastifyInstance): void {
  const refusal = (where: string) =>
    connegError(
      'FST_CONNEG_BAD_OPTION',
      `${where}: exception handlers do not run with "exceptions: false". Remove one of the two.`,
    )
  app.decorate('addExceptionHandler', () => {
    throw refusal('addExceptionHandler')
  })
  app.addHook('onRoute', (options) => {
    if (options.exceptionHandlers?.length) throw refusal(`Route ${labelOf(routeOfConfig(options.config)!)}`)
  })
}

/**
 * Adds exception handlers, and answers every other error with an RFC 9457 problem.
 *
 * @example
 * await app.register(core)
 * await app.register(exceptions, { exceptions: { handlers: [{ type: RangeError, status: 400 }] } })
 */
export const exceptions: FastifyPluginAsync<ExceptionsOptions> = fastifyPlugin(register, {
  name: '@fastify-conneg/exceptions',
  fastify: '5.x',
})
