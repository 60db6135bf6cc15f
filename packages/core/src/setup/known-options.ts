import { suggestName } from '@fastify-conneg/model/internal/basics'
import type { RouteOptions } from 'fastify'
import { coreRules, routeRules } from '../plan/options.js'
import { routeLabel } from '../plan/route.js'

/**
 * The preset passes the same options to every plugin. Each plugin therefore accepts the options of the others, and
 * those that Fastify reads.
 */
export const PLUGIN_OPTIONS = [
  ...Object.keys(coreRules),
  ...['builtInConverters', 'views', 'interceptors', 'exceptions', 'prefix', 'logLevel', 'logSerializers'],
]

const ROUTE_OPTIONS = [...Object.keys(routeRules), 'view', 'interceptors', 'exceptionHandlers']

const suggestions = new Map<string, string | undefined>()

/**
 * Returns a warning for each route option that looks like a typo of one of the suite's. Other unknown options are
 * ignored, because they may belong to other plugins.
 */
export function routeOptionWarnings(options: RouteOptions): string[] {
  return Object.keys(options).flatMap((name) => {
    if (!suggestions.has(name))
      suggestions.set(name, ROUTE_OPTIONS.includes(name) ? undefined : suggestName(name, ROUTE_OPTIONS))
    const likely = suggestions.get(name)
    return likely
      ? `Route ${routeLabel(options)}: the suite ignores "${name}". Did you mean "${likely}"?`
      : []
  })
}
