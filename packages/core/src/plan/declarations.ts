import type { Formats } from '@fastify-conneg/model'
import { isObject, isRange, parseMediaType, type ConverterSet } from '@fastify-conneg/model/internal'
import type { RouteOptions } from 'fastify'
import { routeRules } from './options.js'
import type { Route } from './route.js'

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

/** What a route itself says that it produces, by option or by schema. */
export function declaredProduces({ options, seen }: Route): readonly string[] | undefined {
  if (!seen) return undefined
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
  // A range leaves the type to the handler, so there is no list to refuse by.
  const open = types.map(parseMediaType).some((parsed) => parsed && isRange(parsed))
  return open ? undefined : nonEmpty(types)
}

/** Plugins hide their own routes from OpenAPI. */
export function isHidden({ options }: Route): boolean {
  return (options.schema as { hide?: unknown } | undefined)?.hide === true
}

/**
 * What a route takes from its scope. The pages of plugins fetch JSON from their hidden routes.
 * It is added only beside a format that shows all the data anyway, as a page does not.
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

/** Makes route options of the formats in a route's `config`, which is all that frameworks on Fastify let an app set. */
export function takeFormatsFromConfig(options: RouteOptions): void {
  for (const name of ['produces', 'consumes'] as const) {
    const formats = (options.config as Record<string, unknown> | undefined)?.[name]
    if (options[name] === undefined && routeRules[name][0](formats)) options[name] = formats as Formats
  }
}

/** What a route itself says that it consumes, by option or by schema. */
export function declaredConsumes({ options, seen }: Route): readonly string[] | undefined {
  if (!seen) return undefined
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
