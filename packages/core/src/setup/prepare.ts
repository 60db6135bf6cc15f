import type { Converter } from '@fastify-conneg/model'
import { generatingOf, whenLoaded, type Later } from '@fastify-conneg/model/internal'
import { isGeneratedHead } from '../adapter/looks.js'
import { checkReachable } from '../adapter/siblings.js'
import { findEncoders, usesZod } from '../adapter/zod.js'
import { FormatCheck } from '../plan/format-check.js'
import { DEFAULT_OFFERS } from '../plan/formats.js'
import type { Plan } from '../plan/plan.js'
import { labelOf, type Route } from '../plan/route.js'
import { checkSchemas } from './check-schemas.js'
import type { Core } from './core.js'
import { warningsOfOtherParsers } from './other-parsers.js'

/**
 * Plans every route, loads the libraries that the routes need, and compiles their writers. An error stops the
 * start-up.
 */
export async function prepareRoutes(core: Core): Promise<void> {
  const { planner, roles } = core
  for (const route of core.routes) {
    // A HEAD route that Fastify generated is covered by the checks of its GET route. It is planned on first use.
    if (isGeneratedHead(route)) continue
    try {
      // The default converters are loaded first, because planning checks the route's schemas with them.
      const converters = planner.convertersOf(route.scope, route.options.converters)
      for (const name of DEFAULT_OFFERS) if (converters.named(name)?.load) await load(converters.named(name))
      const plan = planner.planOf(route)
      const formats = plan.negotiates ? [...plan.offers.all, ...plan.consumes.formats] : []
      for (const { converter } of formats) if (converter?.load) await load(converter)
      const warn = (message: string) => core.warn(`Route ${labelOf(route.options)}: ${message}`)
      plan.warnings.forEach(warn)
      checkSchemas(plan, planner.schemas, warn)
      warningsOfOtherParsers(plan).forEach(warn)
      checkReachable(plan)
      prepareConverters(plan).forEach(warn)
      if (usesZod(plan)) await findEncoders(plan)
      roles.views.nearest(route.scope)?.check(plan)
      roles.exceptions.nearest(route.scope)?.check(plan)
      roles.interceptors.nearest(route.scope)?.check(plan)
    } catch (error) {
      throw naming(route, error)
    }
  }
}

function load(converter: Converter | undefined): Later<void> {
  return whenLoaded(converter!, () => undefined)
}

/** Puts the route's method and URL before the error's message. */
function naming(route: Route, error: unknown): unknown {
  if (error instanceof Error) error.message = `Route ${labelOf(route.options)}: ${error.message}`
  return error
}

/**
 * Checks a route's declared formats, compiles their writers, and returns the warnings. Default formats were checked
 * during planning. Their writers are compiled on first use, because no client may ever ask for them.
 */
function prepareConverters(plan: Plan): string[] {
  const check = new FormatCheck(plan)
  if (plan.declaresProduces)
    for (const offer of plan.offers.all)
      for (const view of check.checkWriting(offer))
        if (!generatingOf(offer.converter!, 'write')) view.compiledWriter(offer.converter!)
  if (plan.consumes.declared) for (const format of plan.consumes.formats) check.checkReading(format)
  return check.warnings
}
