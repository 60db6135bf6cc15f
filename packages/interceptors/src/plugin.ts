import { coreOf, routeLabel } from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { checkInterceptors, type Interceptor } from './interceptor.js'
import type { MatrixVariables } from './matrix.js'
import { InterceptorRegistry } from './registry.js'

declare module 'fastify' {
  interface RouteShorthandOptions {
    /** The route's interceptors. They run after those of the app and the scope that have the same `order`. */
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

declare module '@fastify-conneg/core/internal' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  interface InferredRouteOptions<Caught, Request> {
    /** The route's interceptors. They run after those of the app and the scope that have the same `order`. */
    interceptors?: readonly Interceptor<Request>[]
  }
}

export interface InterceptorsOptions {
  interceptors?: readonly Interceptor[]
}

async function register(app: FastifyInstance, options: InterceptorsOptions): Promise<void> {
  const core = coreOf(app)
  const registry = InterceptorRegistry.of(core)
  core.useInterceptors(app, registry)
  app.decorate('addInterceptor', function (this: FastifyInstance, interceptor: Interceptor) {
    registry.add(this, checkInterceptors(core, [interceptor], 'addInterceptor'))
    return this
  })
  app.addHook('onRoute', (route) => {
    checkInterceptors(core, route.interceptors ?? [], `Route ${routeLabel(route)}`)
  })
  registry.add(app, checkInterceptors(core, options.interceptors ?? [], 'fastify-conneg'))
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
