import type { Formats } from '@fastify-conneg/model'
import type { ConverterSet } from '@fastify-conneg/model/internal/converters'
import { isRange, parseMediaType } from '@fastify-conneg/model/internal/media'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { RouteOptions } from 'fastify'
import { routeRules } from './options.js'
import type { Route } from './route.js'

// Reads the formats and schemas that a route declares in its options.

/** The schemas of a body or response by media type, or `undefined` if it has one schema for all. */
export function contentOf(schema: unknown): Record<string, unknown> | undefined {
  if (!isObject(schema) || !isObject(schema.content)) return undefined
  return Object.fromEntries(
    Object.entries(schema.content).map(([type, entry]) => [type, isObject(entry) ? entry.schema : undefined]),
  )
}

export function toList(formats: Formats | undefined): readonly string[] | undefined {
  return typeof formats === 'string' ? [formats] : formats
}

const nonEmpty = (list: readonly string[] | undefined) => (list?.length ? list : undefined)

/** Returns the formats that the route itself produces, from its `produces` option or its schema. */
export function declaredProduces({ options, isRecorded }: Route): readonly string[] | undefined {
  if (!isRecorded) return undefined
  if (options.produces) return toList(options.produces)
  const { produces, response } = (options.schema ?? {}) as {
    produces?: Formats
    response?: Record<string, unknown>
  }
  const statuses = Object.keys(response ?? {})
  const successes = statuses.filter((status) => status.startsWith('2'))
  const keys = (successes.length > 0 ? successes : statuses.filter((status) => status === 'default')).flatMap(
    (status) => Object.keys(contentOf(response![status]) ?? {}),
  )
  const types = nonEmpty(toList(produces)) ?? [...new Set(keys)]
  // A range such as `image/*` leaves the type to the handler, so the route has no list on which to base a 406.
  const open = types.map(parseMediaType).some((parsed) => parsed && isRange(parsed))
  return open ? undefined : nonEmpty(types)
}

/** Whether the route has `schema.hide`. Plugins set it to keep their own routes out of OpenAPI. */
export function isHidden({ options }: Route): boolean {
  return (options.schema as { hide?: unknown } | undefined)?.hide === true
}

/**
 * Returns the `produces` that a route inherits from its scope.
 *
 * A route that is hidden from OpenAPI also gets JSON, because the pages of plugins fetch JSON from such routes. JSON
 * is added only if another format already shows all the data. An HTML page does not count as such a format.
 */
export function inheritedProduces(
  route: Route,
  formats: Formats | undefined,
  converters: ConverterSet,
): readonly string[] | undefined {
  const list = toList(formats)
  if (!list || !isHidden(route)) return list
  const offered = list.flatMap((entry) => converters.expand(entry, 'write'))
  const lacksJson = offered.every(({ parsed }) => parsed.essence !== 'application/json')
  return lacksJson && offered.some(({ converter }) => converter?.writesProblems)
    ? [...list, 'application/json']
    : list
}

/**
 * Copies `produces` and `consumes` from a route's `config` to its options. Frameworks that are built on Fastify only
 * let an app set `config`.
 */
export function takeFormatsFromConfig(options: RouteOptions): void {
  for (const name of ['produces', 'consumes'] as const) {
    const formats = (options.config as Record<string, unknown> | undefined)?.[name]
    if (options[name] === undefined && routeRules[name][0](formats)) options[name] = formats as Formats
  }
}

/** Returns the formats that the route itself consumes, from its `consumes` option or its schema. */
export function declaredConsumes({ options, isRecorded }: Route): readonly string[] | undefined {
  if (!isRecorded) return undefined
  const { consumes, body } = (options.schema ?? {}) as { consumes?: Formats; body?: unknown }
  return (
    toList(options.consumes) ?? nonEmpty(toList(consumes)) ?? nonEmpty(Object.keys(contentOf(body) ?? {}))
  )
}

export function querySchemaOf({ options }: Route): unknown {
  const { querystring, query } = (options.schema ?? {}) as Record<string, unknown>
  return querystring ?? query
}

/** The schemas of a request's parts other than its body. */
export function otherSchemasOf(route: Route): unknown[] {
  const { params, headers } = route.options.schema ?? {}
  return [querySchemaOf(route), params, headers].filter((schema) => schema !== undefined)
}
