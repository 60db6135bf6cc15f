import { coreOf, type Extension, type Plan } from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { ViewResolver } from './contracts.js'
import { overrideMethod } from './dispatch/method-override.js'
import { exploreProblem, installExplorer } from './explorer/explorer.js'
import { Locales } from './locale.js'
import { checkResolver, checkSettings, demand, type ViewsOptions } from './options.js'
import { htmlOffer, isHtml, Renderer } from './render/renderer.js'
import { view } from './render/view.js'
import { missingEngine, rendererOf } from './resolve/engine.js'
import { checkViewName, Templates } from './resolve/templates.js'

declare module 'fastify' {
  interface RouteShorthandOptions {
    /** The view that renders the route's data: as HTML, and as each type in `produces` that no converter writes. */
    view?: string
  }

  interface FastifyInstance {
    /** Adds a view resolver for this scope and its descendants. It is asked before those of the scopes above. */
    addViewResolver(resolver: ViewResolver): this
    /** Adds a GET route that only renders a view. */
    addViewController(url: string, viewName: string): this
  }

  interface FastifyRequest {
    /** One of `views.locale.supported`. It exists only with that option. */
    readonly locale: string
  }
}

async function register(app: FastifyInstance, { views: settings = {} }: ViewsOptions): Promise<void> {
  const core = coreOf(app)
  checkSettings(settings)
  const locales = settings.locale && new Locales(settings.locale)
  const renderer = new Renderer(core, locales, settings.globals)
  renderer.resolvers.add(app, ...(settings.resolvers ?? []))
  core.extensions.push(extensionFor(renderer))

  app.decorate('addViewResolver', function (this: FastifyInstance, resolver: ViewResolver) {
    checkResolver(resolver, 'addViewResolver')
    renderer.resolvers.add(this, resolver)
    core.changed(this)
    return this
  })
  app.decorate('addViewController', function (this: FastifyInstance, url: string, viewName: string) {
    const page = view(viewName)
    return this.get(url, { produces: 'text/html', view: viewName }, () => page)
  })
  if (locales) {
    app.decorateRequest('locale', {
      getter(this: FastifyRequest) {
        return locales.of(core.exchangeOf(this))
      },
    })
  }
  if (settings.explorer) installExplorer(core)
  core.changed(app)
  if (settings.methodOverride) app.addHook('onRequest', overrideMethod)
}

function extensionFor(renderer: Renderer): Extension {
  const parameter = renderer.locales?.parameter
  return {
    offers: ({ options }, offers) => (options.view === undefined || offers.some(isHtml) ? [] : [htmlOffer]),
    parameters: () => (parameter ? [parameter] : []),
    writesLate: ({ scope }) => renderer.chainOf(scope).length > 0,
    prepare: (plan) => checkRoute(plan, renderer),
    write(exchange, reply, data, offer) {
      const name = exchange.plan.route.options.view
      return name === undefined ? undefined : renderer.renderNamed(exchange, reply, { name, data }, offer)
    },
    errorPage: async (exchange, reply, problem) =>
      (await renderer.renderErrorPage(exchange, reply, problem)) ?? exploreProblem(exchange, reply, problem),
  }
}

function checkRoute({ route, negotiates }: Plan, renderer: Renderer): void {
  const name = route.options.view
  if (name === undefined) return
  demand(typeof name === 'string' && name !== '', `"view" must be a view's name`)
  demand(negotiates, '"view" has no effect with "negotiate: false". Remove one of the two')
  const chain = renderer.chainOf(route.scope)
  demand(chain.length > 0, '"view" needs a resolver. Add one, such as templates(), to "views.resolvers"')
  if (!chain.every((resolver) => resolver instanceof Templates)) return
  checkViewName(name)
  if (!rendererOf(route.scope)) throw missingEngine()
}

/**
 * Adds views, locales, method override and the explorer.
 *
 * @example
 * await app.register(core)
 * await app.register(views, { views: { resolvers: [templates()] } })
 */
export const views: FastifyPluginAsync<ViewsOptions> = fastifyPlugin(register, {
  name: '@fastify-conneg/views',
  fastify: '5.x',
})
