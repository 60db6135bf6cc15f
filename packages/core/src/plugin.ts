import type { Converter } from '@fastify-conneg/model'
import { bodyRules, checkOptions, connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { provideAccepts } from './adapter/accepts.js'
import { decorateComputed } from './adapter/computed-decorator.js'
import { decorateReplies } from './adapter/reply/decorate-replies.js'
import { routeExtensions } from './adapter/routing/extension-router.js'
import { installOpenApi } from './openapi/install.js'
import { coreRules, negotiationRules, type CoreOptions, type Negotiation } from './plan/options.js'
import { endEventStreams } from './response/rows/event-stream.js'
import { Core, CORE } from './setup/core.js'
import { keepNextTickFast } from './setup/next-tick.js'
import { printNegotiation } from './setup/print-negotiation.js'
import { watchRoutes } from './setup/watch-routes.js'

// This runs when the module loads, because it cannot help once `process.nextTick` has become slow.
keepNextTickFast()

async function register(app: FastifyInstance, options: CoreOptions): Promise<void> {
  if (CORE in app) {
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      'fastify-conneg is already registered in this scope or above it. Give a scope its own settings with setNegotiation().',
    )
  }
  const core = new Core(app)
  core.warnOfUnknown(options, 'fastify-conneg')
  core.configure(app, checkOptions(options, coreRules, 'fastify-conneg'))

  decorate(core)
  decorateReplies(app, core.requests)
  watchRoutes(core)
  if (options.strategies?.includes('extension'))
    routeExtensions(app, () => core.routes.map((route) => core.planner.planOf(route)))
  app.addHook('preClose', () => endEventStreams(app.server))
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
    core.warnOfUnknown(negotiation, 'setNegotiation', Object.keys(negotiationRules))
    core.configure(this, checkOptions(negotiation, negotiationRules, 'setNegotiation'))

    return this
  })
  decorateComputed(app, 'negotiated', (request) => core.exchangeOf(request).exposeFormat())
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
