import { coreOf, pathOf, type Exchange, type RoutePlan } from '@fastify-conneg/core/internal'
import { isObject, rowsProperty } from '@fastify-conneg/model/internal/schema'
import type { Links } from '../data.js'
import { parameterNames, pathParts, type Endpoint } from './routes.js'

const MAX_ROWS = 200

/** A GET route whose last segment is a parameter, and the path that comes before that segment. */
interface RecordRoute {
  endpoint: Endpoint
  name: string
  base: string
}

/**
 * Links the rows of a list to the route that returns one record. That route has the list's URL plus one parameter. If
 * there is none, it is the only route with a single parameter whose response has the same schema as the rows.
 */
export function recordLinks(
  { plan, request }: Exchange,
  data: unknown,
  endpoints: readonly Endpoint[],
): Links['records'] {
  const { rows, rowSchema } = rowsOf(plan, data)
  if (rows.length === 0) return undefined
  const candidates = endpoints.flatMap((endpoint) => recordRouteOf(endpoint) ?? [])
  const listUrl = urlPattern(plan.route.url).replace(/\/?$/, '/')
  const childRoute = candidates.find(({ base }) => base === listUrl)
  const sameSchemaRoutes = candidates.filter(
    ({ endpoint }) =>
      parameterNames(endpoint.url).length === 1 &&
      endpoint.plans.some((each) => isSameSchema(successSchemaOf(each)?.schema, rowSchema)),
  )
  const route = childRoute ?? (sameSchemaRoutes.length === 1 ? sameSchemaRoutes[0] : undefined)
  if (!route) return undefined

  // A browser would read a path that starts with two slashes as another host.
  const base = childRoute
    ? pathOf(request.url)
        .replace(/\/?$/, '/')
        .replace(/^[/\\]+/, '/')
    : route.base
  const { requests } = coreOf(plan.route.scope)
  const links = new Map<unknown, { key: string; url: string }>()
  for (const row of rows.slice(0, MAX_ROWS).filter(isObject)) {
    const key = Object.hasOwn(row, route.name) || !/(?:Id|ID|_id)$/.test(route.name) ? route.name : 'id'
    const segment = segmentFor(row[key])
    // A value such as "export" may lead to another route.
    if (segment && requests.plansAt('GET', base + segment).includes(route.endpoint.plans[0]))
      links.set(row, { key, url: base + segment })
  }
  return links
}

function recordRouteOf(endpoint: Endpoint): RecordRoute | undefined {
  const name = parameterNames(endpoint.url).at(-1)
  const url = urlPattern(endpoint.url)
  const isRecord = endpoint.method === 'GET' && name !== undefined && name !== '*' && url.endsWith('/\0')
  return isRecord ? { endpoint, name, base: url.slice(0, -1) } : undefined
}

/** Replaces each parameter in a route's URL with NUL, so that URLs can be compared without the parameter names. */
function urlPattern(url: string): string {
  return pathParts(url)
    .map((part) => (typeof part === 'string' ? part : '\0'))
    .join('')
}

function successSchemaOf({ responseSchemas: outputs }: RoutePlan) {
  return outputs.all.find(
    ({ status, describesFinishedBody: documentsText }) => status.startsWith('2') && !documentsText,
  )?.modelled
}

/** Finds the rows: the data itself, the list that `x-rows` names, or the only list of objects in an envelope. */
function rowsOf(plan: RoutePlan, data: unknown): { rows: unknown[]; rowSchema?: unknown } {
  const success = successSchemaOf(plan)
  const member = (schema: unknown, name: string) => (isObject(schema) ? schema[name] : undefined)
  if (Array.isArray(data)) return { rows: data, rowSchema: member(success?.schema, 'items') }
  if (!isObject(data)) return { rows: [] }
  const lists = Object.keys(data).filter((key) => Array.isArray(data[key]) && isObject(data[key][0]))
  const name =
    (success && rowsProperty(success.model.shape)?.name) ?? (lists.length === 1 ? lists[0] : undefined)
  if (name === undefined || !lists.includes(name)) return { rows: [] }
  return {
    rows: data[name] as unknown[],
    rowSchema: member(member(member(success?.schema, 'properties'), name), 'items'),
  }
}

function isSameSchema(schema: unknown, other: unknown): boolean {
  if (!isObject(schema) || !isObject(other)) return false
  return (
    schema === other ||
    (typeof schema.$ref === 'string' && !schema.$ref.startsWith('#') && schema.$ref === other.$ref)
  )
}

function segmentFor(value: unknown): string | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return encodeURIComponent(String(value))
  // A browser would resolve "." and "..", and a lone surrogate cannot be encoded.
  return typeof value !== 'string' || /^\.{0,2}$|\p{Surrogate}/u.test(value)
    ? undefined
    : encodeURIComponent(value)
}
