import { checkOptions } from '@fastify-conneg/model/internal/basics'
import { addParsers } from '../adapter/body-parsers.js'
import { ValidatorCompilers } from '../adapter/compilers/validator-compilers.js'
import { isCatchAll, isGeneratedHead, printedRoutes } from '../adapter/fastify-heuristics.js'
import { SiblingRoutes } from '../adapter/routing/siblings.js'
import { wrapHandler } from '../adapter/wrap-handler.js'
import { declaredConsumes, declaredProduces, takeFormatsFromConfig } from '../plan/declarations.js'
import { routeRules } from '../plan/options.js'
import { refreshRoute, routeLabel, type Route } from '../plan/route.js'
import type { Core } from './core.js'
import { routeOptionWarnings } from './known-options.js'
import { prepareRoutes } from './prepare-routes.js'

/** Records each route as it is declared, and plans them all when the app is ready. */
export function watchRoutes(core: Core): void {
  const { app, planner, requests, hooks, errorHandlers } = core
  const validators = new ValidatorCompilers(app, () => core.ajvExtension)
  const siblings = new SiblingRoutes(app, (route) => planner.planOf(route))
  let batch: Route[] = []
  if (warnOfEarlyRoutes(core)) {
    hooks.addForEarlyRoutes(app)
    validators.wrapFactory(app)
  }

  function declares(route: Route): boolean {
    const { produces, consumes } = planner.settingsOf(route.scope)
    return (declaredProduces(route) ?? declaredConsumes(route) ?? produces ?? consumes) !== undefined
  }

  /**
   * Runs after the `onRoute` hooks of all other plugins. Those plugins therefore see the route as the app declared
   * it, and their hooks run before the suite's.
   */
  function setUpRoute(route: Route): void {
    core.setUpRoutes.add(route)
    refreshRoute(route)
    core.roles.interceptors.nearest(route.scope)?.setUpRoute(route)
    for (const member of route.sameUrlRoutes) if (core.setUpRoutes.has(member)) hooks.addTo(member)
    validators.setUpRoute(route)
    core.serializers.setUpRoute(route)
    errorHandlers.setUpRoute(route)
  }

  app.addHook('onRoute', function (options) {
    takeFormatsFromConfig(options)
    checkOptions(options, routeRules, `Route ${routeLabel(options)}`)
    const route = requests.record(this, options)
    options.handler = wrapHandler(options.handler, requests)
    if (!isGeneratedHead(route)) routeOptionWarnings(options).forEach((message) => core.warn(message))
    siblings.add(route, declares)
    if (isGeneratedHead(route)) return void batch.push(route)
    const routes = (batch = [route])
    const setUpAll = (error: Error | null, done: (error: Error | null) => void) => {
      routes.forEach(setUpRoute)
      done(error)
    }
    this.after(setUpAll as (error: Error | null) => void)
  })

  app.addHook('onReady', async () => {
    for (const scope of new Set([app, ...core.routes.map((route) => route.scope)]))
      addParsers(scope, requests)
    await prepareRoutes(core)
  })
}

/** Warns about routes that the app declared before `core` had loaded. Returns true if there are any. */
function warnOfEarlyRoutes(core: Core): boolean {
  const all = printedRoutes(core.app)
  const routes = all.filter((line) => !isCatchAll(line))
  if (routes.length > 0) {
    core.warn(
      'Routes were declared before fastify-conneg had loaded, so their own options of the suite are ignored: "produces", "consumes", and also "interceptors" that guard them. ' +
        `If they are in its scope, put "await app.register(conneg)" before them:\n${routes.join('\n')}`,
    )
  }
  return all.length > 0
}
