import {
  coreOf,
  labelOf,
  routeOfConfig,
  routerOptionsOf,
  ScopedList,
  type Core,
  type Plan,
} from '@fastify-conneg/core/internal'
import type {
  FastifyInstance,
  FastifyPluginAsync,
  FastifyReply,
  FastifyRequest,
  RouteHandlerMethod,
} from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { Chain } from './chain.js'
import { checkInterceptors, type Interceptor } from './interceptor.js'
import type { MatrixVariables } from './matrix.js'
import { Run } from './run.js'

const RUN = Symbol('fastify-conneg.interceptors')

declare module 'fastify' {
  interface RouteShorthandOptions {
    /** Run after the app's and the scope's of the same `order`. */
    interceptors?: readonly Interceptor[]
  }

  interface FastifyInstance {
    /** Adds an interceptor for this scope and its descendants. */
    addInterceptor(interceptor: Interceptor): this
  }

  interface FastifyRequest {
    /** The path's matrix variables, on routes with the `matrixVariables()` interceptor. */
    matrix: MatrixVariables
  }
}

type Intercepted = FastifyRequest & { [RUN]?: Run }

export interface InterceptorsOptions {
  interceptors?: readonly Interceptor[]
}

async function register(app: FastifyInstance, options: InterceptorsOptions): Promise<void> {
  const core = coreOf(app)
  const router = routerOptionsOf(app)
  const declared = new ScopedList<Interceptor>(core.scopes)
  const chains = new WeakMap<Plan, Chain>()

  function chainOf(plan: Plan): Chain {
    let chain = chains.get(plan)
    if (!chain) {
      const { route } = plan
      chains.set(
        plan,
        (chain = new Chain(
          [...declared.levels(route.scope).flat(), ...(route.options.interceptors ?? [])],
          route,
          router,
        )),
      )
    }
    return chain
  }

  const enable = hookInstaller(core, chainOf)
  function add(scope: FastifyInstance, list: unknown, where: string): void {
    const checked = checkInterceptors(list, where)
    declared.add(scope, ...checked)
    if (checked.length > 0) enable(scope)
  }

  app.decorate('addInterceptor', function (this: FastifyInstance, interceptor: Interceptor) {
    add(this, [interceptor], 'addInterceptor')
    return this
  })
  app.addHook('onRoute', function (route) {
    if (
      checkInterceptors(route.interceptors ?? [], `Route ${labelOf(routeOfConfig(route.config)!)}`).length > 0
    )
      enable(this)
    route.handler = announcing(route.handler)
  })
  core.extensions.push({ interceptorsOf: (plan) => chainOf(plan).all.map(({ name }) => name ?? '(unnamed)') })
  add(app, options.interceptors ?? [], 'fastify-conneg')
}

/** Gives the function that adds the hooks to a scope. An app without interceptors gets none. */
function hookInstaller(core: Core, chainOf: (plan: Plan) => Chain): (scope: FastifyInstance) => void {
  const enabled = new WeakSet<FastifyInstance>()

  // `preParsing` is the first step after all of the app's `onRequest` hooks, and the last before the body is read.
  function preParsing(
    request: Intercepted,
    reply: FastifyReply,
    _payload: unknown,
    done: (error?: Error | null) => void,
  ): void {
    if (request[RUN]) return done()
    const exchange = core.exchangeOf(request)
    const interceptors = chainOf(exchange.plan).for(request)
    if (interceptors.length === 0) return done()
    ;(request[RUN] = new Run(interceptors, exchange, reply)).before(done)
  }

  return (scope) => {
    if (core.scopes.pathTo(scope).some((level) => enabled.has(level))) return
    enabled.add(scope)
    scope.addHook('preParsing', preParsing)
    if (!core.hasUnseenRoutes) return
    scope.addHook('preHandler', (request: Intercepted, _reply, done) => {
      if (!core.exchangeOf(request).plan.route.seen) request[RUN]?.startHandler()
      done()
    })
  }
}

/** The handler, telling the request's interceptors when it starts and whether it throws. */
function announcing(handler: RouteHandlerMethod): RouteHandlerMethod {
  function announced(this: FastifyInstance, request: Intercepted, reply: FastifyReply) {
    const run = request[RUN]
    if (!run) return handler.call(this, request, reply)
    run.startHandler()
    try {
      const result = handler.call(this, request, reply)
      if (result instanceof Promise) result.catch(run.handlerFailed)
      return result
    } catch (error) {
      run.handlerFailed()
      throw error
    }
  }
  return Object.defineProperty(announced, 'name', { value: handler.name })
}

/**
 * Runs interceptors around handlers.
 *
 * @example
 * await app.register(core)
 * await app.register(interceptors, { interceptors: [matrixVariables()] })
 */
export const interceptors: FastifyPluginAsync<InterceptorsOptions> = fastifyPlugin(register, {
  name: '@fastify-conneg/interceptors',
  fastify: '5.x',
})
