import { likelyName } from '@fastify-conneg/model/internal'
import type { RouteOptions } from 'fastify'
import { coreRules, routeRules } from '../plan/options.js'
import { labelOf } from '../plan/route.js'

/** The preset hands the same options to each plugin, so each lets the others' pass, and those that Fastify reads. */
export const PLUGIN_OPTIONS = [
  ...Object.keys(coreRules),
  ...['builtInConverters', 'views', 'interceptors', 'exceptions', 'prefix', 'logLevel', 'logSerializers'],
]

const ROUTE_OPTIONS = [...Object.keys(routeRules), 'view', 'interceptors', 'exceptionHandlers']

const slips = new Map<string, string | undefined>()

/** A route's options belong to every plugin, so only those that look like a slip for one of the suite's are named. */
export function slipsOnRoute(options: RouteOptions): string[] {
  return Object.keys(options).flatMap((name) => {
    if (!slips.has(name))
      slips.set(name, ROUTE_OPTIONS.includes(name) ? undefined : likelyName(name, ROUTE_OPTIONS))
    const likely = slips.get(name)
    return likely ? `Route ${labelOf(options)}: the suite ignores "${name}". Did you mean "${likely}"?` : []
  })
}
