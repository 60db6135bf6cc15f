import { checkOptions } from '@fastify-conneg/model/internal'
import { Siblings } from '../choose/siblings.js'
import type { Core } from '../core.js'
import { Hooks } from '../hooks.js'
import { routeRules } from '../options.js'
import { AjvKeywords } from '../read/ajv-keywords.js'
import { relaxRequired } from '../read/hidden-input.js'
import { addParsers } from '../read/parsers.js'
import { declaredConsumes, declaredProduces, requestSchemasOf } from './declarations.js'
import { prepareRoutes } from './prepare.js'
import { isGeneratedHead, labelOf, recordRoute, type Route } from './route.js'

/** Records each route as it is declared, and plans them all when the app is ready. */
export function watchRoutes(core: Core): void {
  const { app } = core
  const keywords = new AjvKeywords()
  const siblings = new Siblings(app, (route) => core.planOf(route))
  const undo: ((() => void) | undefined)[] = []
  const hooks = new Hooks(core)
  let batch: Route[] = []
  hooks.addToApp()
  core.onChange = (route) => hooks.addTo(route)
  if (core.hasUnseenRoutes) keywords.allow(app)

  function declares(route: Route): boolean {
    const { produces, consumes } = core.settingsOf(route.scope)
    return (declaredProduces(route) ?? declaredConsumes(route) ?? produces ?? consumes) !== undefined
  }

  /** Runs once every other plugin's `onRoute` hook has, so that the suite's hooks come after theirs. */
  function settle(route: Route): void {
    for (const member of route.family) hooks.addTo(member)
    keywords.allowIfUsed(route.scope, requestSchemasOf(route))
    if (Object.keys(core.settingsOf(route.scope).projections).length > 0) undo.push(relaxRequired(route))
    for (const extension of core.extensions) extension.settle?.(route)
  }

  app.addHook('onRoute', function (options) {
    // A copy, as `relaxRequired` must not change an object that other routes share.
    if (options.schema?.body !== undefined) options.schema = { ...options.schema }
    const route = recordRoute(this, options)
    checkOptions(options, routeRules, `Route ${labelOf(route)}`)
    core.routes.push(route)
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
    for (const restore of undo) restore?.()
    for (const scope of new Set([app, ...core.routes.map((route) => route.scope)])) addParsers(scope, core)
    await prepareRoutes(core)
  })
}
