import { likelyName } from '@fastify-conneg/model/internal'
import type { RouteOptions } from 'fastify'
import { coreRules, routeRules } from '../plan/options.js'
import { labelOf } from '../plan/route.js'

/**
 * The preset passes the same options to every plugin. Each plugin therefore accepts the options of the others, and
 * those that Fastify reads.
 */
export const PLUGIN_OPTIONS = [
  ...Object.keys(coreRules),
  ...['builtInConverters', 'views', 'interceptors', 'exceptions', 'prefix', 'logLevel', 'logSerializers'],
]

const ROUTE_OPTIONS = [...Object.keys(routeRules), 'view', 'interceptors', 'exceptionHandlers']

const slips = new Map<string, string | undefined>()

/**
 * Returns a warning for each route option that looks like a typo of one of the suite's. Other unknown options are
 * ignored, because they may belong to other plugins.
 */
export function slipsOnRoute(options: RouteOptions): string[] {
  return Object.keys(options).flatMap((name) => {
    if (!slips.has(name))
      slips.set(name, ROUTE_OPTIONS.includes(name) ? undefined : likelyName(name, ROUTE_OPTIONS))
    const likely = slips.get(name)
    return likely ? `Route ${labelOf(options)}: the suite ignores "${name}". Did you mean "${likely}"?` : []
  })
}
