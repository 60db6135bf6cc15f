import type { Converter } from '@fastify-conneg/model'
import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import { whenLoaded } from '@fastify-conneg/model/internal/converters'
import { generatedFormatOf } from '@fastify-conneg/model/internal/writing'
import { findEncoders, usesZod } from '../adapter/compilers/zod.js'
import { isGeneratedHead } from '../adapter/fastify-heuristics.js'
import { checkReachable } from '../adapter/routing/siblings.js'
import { FormatCheck } from '../plan/format-check.js'
import { DEFAULT_OFFERS } from '../plan/formats.js'
import { routeLabel, type Route } from '../plan/route.js'
import type { RoutePlan } from '../plan/route-plan.js'
import { checkSchemas } from './check-schemas.js'
import type { Core } from './core.js'
import { otherParserWarnings } from './other-parsers.js'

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
      const warn = (message: string) => core.warn(`Route ${routeLabel(route.options)}: ${message}`)
      plan.warnings.forEach(warn)
      checkSchemas(plan, planner.schemas, warn)
      otherParserWarnings(plan).forEach(warn)
      checkReachable(plan)
      prepareConverters(plan).forEach(warn)
      if (usesZod(plan)) await findEncoders(plan)
      roles.views.nearest(route.scope)?.check(plan)
      roles.exceptions.nearest(route.scope)?.check(plan)
      roles.interceptors.nearest(route.scope)?.check(plan)
    } catch (error) {
      throw withRouteInMessage(route, error)
    }
  }
}

function load(converter: Converter | undefined): MaybePromise<void> {
  return whenLoaded(converter!, () => undefined)
}

/** Puts the route's method and URL before the error's message. */
function withRouteInMessage(route: Route, error: unknown): unknown {
  if (error instanceof Error) error.message = `Route ${routeLabel(route.options)}: ${error.message}`
  return error
}

/**
 * Checks a route's declared formats, compiles their writers, and returns the warnings. Default formats were checked
 * during planning. Their writers are compiled on first use, because no client may ever ask for them.
 */
function prepareConverters(plan: RoutePlan): string[] {
  const check = new FormatCheck(plan)
  if (plan.declaresProduces)
    for (const offer of plan.offers.all)
      for (const projected of check.checkWriting(offer))
        if (!generatedFormatOf(offer.converter!, 'write')) projected.compiledWriter(offer.converter!)
  if (plan.consumes.declared) for (const format of plan.consumes.formats) check.checkReading(format)
  return check.warnings
}
