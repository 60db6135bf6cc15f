import type { Converter } from '@fastify-conneg/model'
import { bodyRules, checkOptions, connegError } from '@fastify-conneg/model/internal'
import accepts from '@fastify/accepts'
import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { routeExtensions } from './choose/extension-router.js'
import { CORE, Core, EXCHANGE } from './core.js'
import { keepNextTickFast } from './next-tick.js'
import { installOpenApi } from './openapi/install.js'
import { coreRules, negotiationRules, type CoreOptions, type Negotiation } from './options.js'
import { printNegotiation } from './plan/print.js'
import { watchRoutes } from './plan/watch.js'
import { interceptReplies } from './write/send.js'

// On loading, since it is of no use once the slow way has been taken.
keepNextTickFast()

async function register(app: FastifyInstance, options: CoreOptions): Promise<void> {
  if (CORE in app) {
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      'fastify-conneg is already registered in this scope or above it. Give a scope its own settings with setNegotiation().',
    )
  }
  const core = new Core(app)
  core.configure(app, checkOptions(options, coreRules, 'fastify-conneg'))
  noteUnseenRoutes(core)

  decorate(core)
  interceptReplies(core)
  watchRoutes(core)
  if (options.strategies?.includes('extension'))
    routeExtensions(app, () => core.routes.map((route) => core.planOf(route)))
  installOpenApi(core)
  provideAccepts(app)
}

function decorate(core: Core): void {
  const { app } = core
  app.decorate(CORE, core)
  app.decorate('printNegotiation', () => printNegotiation(core))
  app.decorate('addConverter', function (this: FastifyInstance, converter: Converter) {
    core.configure(
      this,
      checkOptions({ converters: [converter] }, { converters: bodyRules.converters }, 'addConverter'),
    )
    return this
  })
  app.decorate('setNegotiation', function (this: FastifyInstance, negotiation: Negotiation) {
    core.configure(this, checkOptions(negotiation, negotiationRules, 'setNegotiation'))

    return this
  })
  app.decorateRequest(EXCHANGE, undefined)
  app.decorateRequest('negotiated', {
    getter(this: FastifyRequest) {
      const exchange = core.exchangeOf(this)
      // Whatever the handler sends may now depend on the choice.
      exchange.varyOn(exchange.plan.vary)
      return exchange.offer.negotiated
    },
  })
}

/** Adds @fastify/accepts unless the app has. It waits until the app is ready, as the app may yet register its own. */
function provideAccepts(app: FastifyInstance): void {
  app.addHook('onReady', (done) => {
    if (app.hasRequestDecorator('accepts')) done()
    else accepts(app, { decorateReply: false }, done)
  })
}

function noteUnseenRoutes(core: Core): void {
  const lines = core.app.printRoutes({ commonPrefix: false }).split('\n')
  const all = lines.filter((line) => /\([A-Z]/.test(line))
  core.hasUnseenRoutes = all.length > 0
  // The catch-alls of CORS and static plugins have nothing to declare.
  const routes = all.filter((line) => !/\* \([A-Z, ]+\)$/.test(line))
  if (routes.length === 0) return
  core.warn(
    'Routes were declared before fastify-conneg had loaded, so their "produces", "consumes" and other options of the suite are ignored. ' +
      `If they are in its scope, put "await app.register(conneg)" before them:\n${routes.join('\n')}`,
  )
}

/**
 * Plans routes and chooses formats. The other plugins of the suite build on it.
 *
 * @example
 * await app.register(core, { strategies: ['parameter', 'accept'] })
 */
export const core: FastifyPluginAsync<CoreOptions> = fastifyPlugin(register, {
  name: '@fastify-conneg/core',
  fastify: '5.x',
})
