import { checkOptions } from '@fastify-conneg/model/internal'
import { watchHandler } from '../adapter/handler.js'
import { isCatchAll, isGeneratedHead, routesSoFar } from '../adapter/looks.js'
import { addParsers } from '../adapter/parsers.js'
import { Siblings } from '../adapter/siblings.js'
import { Validators } from '../adapter/validators.js'
import { declaredConsumes, declaredProduces, takeFormatsFromConfig } from '../plan/declarations.js'
import { routeRules } from '../plan/options.js'
import { labelOf, reread, type Route } from '../plan/route.js'
import type { Core } from './core.js'
import { slipsOnRoute } from './known-options.js'
import { prepareRoutes } from './prepare.js'

/** Records each route as it is declared, and plans them all when the app is ready. */
export function watchRoutes(core: Core): void {
  const { app, planner, requests, hooks, errorHandlers } = core
  const validators = new Validators(app, () => core.ajvExtension)
  const siblings = new Siblings(app, (route) => planner.planOf(route))
  let batch: Route[] = []
  if (warnOfUnseenRoutes(core)) {
    hooks.addForUnseen(app)
    validators.prepare(app)
  }

  function declares(route: Route): boolean {
    const { produces, consumes } = planner.settingsOf(route.scope)
    return (declaredProduces(route) ?? declaredConsumes(route) ?? produces ?? consumes) !== undefined
  }

  /**
   * Runs after the `onRoute` hooks of all other plugins. Those plugins therefore see the route as the app declared
   * it, and their hooks run before the suite's.
   */
  function settle(route: Route): void {
    core.settled.add(route)
    reread(route)
    core.roles.interceptors.nearest(route.scope)?.settle(route)
    for (const member of route.family) if (core.settled.has(member)) hooks.addTo(member)
    validators.settle(route)
    core.serializers.settle(route)
    errorHandlers.settle(route)
  }

  app.addHook('onRoute', function (options) {
    takeFormatsFromConfig(options)
    checkOptions(options, routeRules, `Route ${labelOf(options)}`)
    const route = requests.record(this, options)
    options.handler = watchHandler(options.handler, requests)
    if (!isGeneratedHead(route)) slipsOnRoute(options).forEach((message) => core.warn(message))
    siblings.add(route, declares)
    if (isGeneratedHead(route)) return void batch.push(route)
    const routes = (batch = [route])
    const settleAll = (error: Error | null, done: (error: Error | null) => void) => {
      routes.forEach(settle)
      done(error)
    }
    this.after(settleAll as (error: Error | null) => void)
  })

  app.addHook('onReady', async () => {
    for (const scope of new Set([app, ...core.routes.map((route) => route.scope)]))
      addParsers(scope, requests)
    await prepareRoutes(core)
  })
}

/** Warns about routes that the app declared before `core` had loaded. Returns true if there are any. */
function warnOfUnseenRoutes(core: Core): boolean {
  const all = routesSoFar(core.app)
  const routes = all.filter((line) => !isCatchAll(line))
  if (routes.length > 0) {
    core.warn(
      'Routes were declared before fastify-conneg had loaded, so their own options of the suite are ignored: "produces", "consumes", and also "interceptors" that guard them. ' +
        `If they are in its scope, put "await app.register(conneg)" before them:\n${routes.join('\n')}`,
    )
  }
  return all.length > 0
}
