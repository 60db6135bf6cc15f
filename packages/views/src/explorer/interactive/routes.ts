import { coreOf, type RoutePlan } from '@fastify-conneg/core/internal'
import type { FastifyInstance } from 'fastify'
import type { Operation } from '../shared/page-data.js'

/** A method and URL, with the plans of the handlers that share them. */
export interface Endpoint {
  /** Identifies the endpoint in a link: `PUT /movies/:id`, followed by any constraints. */
  key: string
  method: string
  url: string
  plans: [RoutePlan, ...RoutePlan[]]
}

// A browser's `fetch` cannot send TRACE. HEAD and OPTIONS are mostly added by Fastify and by CORS plugins.
const UNLISTED_METHODS = ['HEAD', 'OPTIONS', 'TRACE']

/** Returns the routes of a scope and its descendants, except hidden routes. */
export function endpointsOf(app: FastifyInstance): Map<string, Endpoint> {
  const { routes, planner } = coreOf(app)
  const endpoints = new Map<string, Endpoint>()
  for (const route of routes) {
    const methods = route.methods.filter((method) => !UNLISTED_METHODS.includes(method))
    if (methods.length === 0 || !planner.scopes.pathTo(route.scope).includes(app)) continue
    if ((route.options.schema as { hide?: unknown } | undefined)?.hide === true) continue
    const plan = planner.planOf(route)
    for (const method of methods) {
      const key = [method, route.url, ...Object.values(route.constraints ?? {}).map(String)].join(' ')
      const known = endpoints.get(key)
      if (known) known.plans.push(plan)
      else endpoints.set(key, { key, method, url: route.url, plans: [plan] })
    }
  }
  return endpoints
}

/** Returns a text such as `summary`, from the first handler whose schema has it. */
export function schemaText({ plans }: Endpoint, name: string): string | undefined {
  const values = plans.flatMap(
    ({ route }) => (route.options.schema as Record<string, unknown> | undefined)?.[name],
  )
  return values.find((value) => typeof value === 'string')
}

/** Splits a route's URL into literal text and parameters, as Fastify's router reads it. */
export function pathParts(url: string): Operation['path'] {
  const parts: Operation['path'] = []
  const token = /::|:([^/(.?-]*)|\*|[^:*]+/y
  for (let match; (match = token.exec(url));) {
    const [text, name] = match
    parts.push(name !== undefined ? { name } : text === '*' ? { name: '*' } : text === '::' ? ':' : text)
    if (name === undefined) continue
    if (url[token.lastIndex] === '(') token.lastIndex = endOfPattern(url, token.lastIndex)
    if (url[token.lastIndex] === '?') token.lastIndex++
  }
  return parts
}

export function parameterNames(url: string): string[] {
  return pathParts(url).flatMap((part) => (typeof part === 'string' ? [] : part.name))
}

function endOfPattern(url: string, start: number): number {
  for (let at = start, depth = 0; at < url.length; at++) {
    if (url[at] === '\\') at++
    else if (url[at] === '(') depth++
    else if (url[at] === ')' && --depth === 0) return at + 1
  }
  return url.length
}
