import { coreOf, decorateComputed } from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { ViewResolver } from './contracts.js'
import { overrideMethod } from './dispatch/method-override.js'
import type { Explorer } from './explorer/explorer.js'
import { LocaleResolver } from './locale.js'
import { checkResolver, checkSettings, type Settings, type ViewsOptions } from './options.js'
import { Renderer } from './render/renderer.js'
import { view } from './render/view.js'
import { templates } from './resolve/templates.js'
import { viewsRole } from './role.js'

declare module 'fastify' {
  interface RouteShorthandOptions {
    /**
     * The view that renders the route's data as HTML. It also renders each other media type of the route for which a
     * resolver has this view.
     */
    view?: string
  }

  interface FastifyInstance {
    /** Adds a view resolver for this scope and its descendants. It is asked before the resolvers of parent scopes. */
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
  const locales = settings.locale && new LocaleResolver(settings.locale)
  const renderer = new Renderer(app, locales, settings.globals, settings.resolvers ? undefined : templates())
  renderer.resolvers.add(app, ...(settings.resolvers ?? []))
  const explorer = await loadExplorer(app, settings.explorer)
  core.useViews(app, viewsRole(renderer, explorer))

  app.decorate('addViewResolver', function (this: FastifyInstance, resolver: ViewResolver) {
    checkResolver(resolver, 'addViewResolver')
    renderer.resolvers.add(this, resolver)
    core.updateRoutes(this)
    return this
  })
  app.decorate('addViewController', function (this: FastifyInstance, url: string, viewName: string) {
    const page = view(viewName)
    return this.get(url, { produces: 'text/html', view: viewName }, () => page)
  })
  if (locales) decorateComputed(app, 'locale', (request) => locales.of(core.exchangeOf(request)))
  explorer?.register(app)
  if (settings.methodOverride) app.addHook('onRequest', overrideMethod)
}

/** Imports the explorer on demand, so that an app loads only the parts that it enables. */
async function loadExplorer(
  app: FastifyInstance,
  option: Settings['explorer'],
): Promise<Explorer | undefined> {
  if (!option) return undefined
  const { Explorer } = await import('./explorer/explorer.js')
  if (option === true || !option.interactive) return new Explorer()
  const { InteractiveExplorer } = await import('./explorer/interactive/interactive.js')
  return new Explorer(new InteractiveExplorer(app))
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
