import { coreOf, routeLabel } from '@fastify-conneg/core/internal'
import { checkOptions, connegError, isFunction } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { checkHandlers, type ExceptionHandler } from './handler.js'
import type { OnProblem } from './on-problem.js'
import { ExceptionResolver } from './resolver.js'

declare module 'fastify' {
  interface RouteShorthandOptions {
    /** The route's exception handlers. They are tried before those of the scope and the app. */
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
        /** Sends the message and stack of a 5xx error to the client. Use it only in development. */
        expose?: boolean
        /** Returns the members to send, for every problem in every format. It cannot change the status. */
        onProblem?: OnProblem
      }
}

async function register(
  app: FastifyInstance,
  { exceptions: options = {} }: ExceptionsOptions,
): Promise<void> {
  const core = coreOf(app)
  if (options === false) return refuseHandlers(app)
  core.warnOfUnknown(options, 'exceptions', ['handlers', 'expose', 'onProblem'])
  const { onProblem } = checkOptions(options, { onProblem: [isFunction, 'a function'] }, 'exceptions')
  const handlers = core.scopedList<ExceptionHandler>()
  handlers.add(app, ...checkHandlers(core, options.handlers ?? [], 'exceptions.handlers'))
  core.useExceptions(
    app,
    new ExceptionResolver(handlers, { expose: options.expose === true, onProblem }, (message) =>
      core.warn(message),
    ),
  )
  app.decorate('addExceptionHandler', function (this: FastifyInstance, handler: ExceptionHandler) {
    handlers.add(this, ...checkHandlers(core, [handler], 'addExceptionHandler'))
    core.updateRoutes(this)
    return this
  } as FastifyInstance['addExceptionHandler'])
  app.addHook(
    'onRoute',
    (route) => void checkHandlers(core, route.exceptionHandlers ?? [], `Route ${routeLabel(route)}`),
  )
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
    if (options.exceptionHandlers?.length) throw refusal(`Route ${routeLabel(options)}`)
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
