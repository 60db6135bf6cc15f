import { isObject } from '@fastify-conneg/model/internal/schema'
import type { Route } from '../plan/route.js'
import type { ApiDocument, Operation } from './document.js'
import type { LocalDefinitions } from './local-definitions.js'

// Finds the route behind each operation, by marking the routes while @fastify/swagger generates its document.

// @fastify/swagger copies a route schema's `x-` keywords to the operation.
const ROUTE_MARKER = 'x-conneg-route'

/** Matches the temporary path suffix of a handler that shares its method and URL with an earlier one. */
export const SIBLING_SUFFIX = /\/conneg-sibling-\d+$/

/** An operation in a document, with the route that it was generated from, if that is known. */
export interface OperationEntry {
  path: string
  method: string
  operation: Operation
  route: Route | undefined
}

/**
 * Calls `action` while each route's schema holds the route's index. A later sibling also gets a temporary URL,
 * because its operation would otherwise overwrite the first one. Fastify has already compiled the routes, so it sees
 * neither change.
 */
export function withRouteMarkers(
  routes: readonly Route[],
  definitions: LocalDefinitions,
  action: () => unknown,
): unknown {
  const saved = routes.map(({ options }) => ({ options, schema: options.schema, url: options.url }))
  for (const [index, route] of routes.entries()) {
    // A string, since Zod's transform drops a zero.
    const schema = {
      ...route.options.schema,
      ...definitions.prepare(route.options.schema),
      [ROUTE_MARKER]: String(index),
    }
    Object.assign(route.options, { schema, url: markedUrl(route, index) })
  }
  try {
    return action()
  } finally {
    for (const { options, ...members } of saved) Object.assign(options, members)
  }
}

function markedUrl(route: Route, index: number): string {
  const { options, sameUrlRoutes, methods } = route
  const earlier = sameUrlRoutes.slice(0, sameUrlRoutes.indexOf(route))
  const isLater = earlier.some((other) => other.methods.some((method) => methods.includes(method)))
  return isLater ? `${options.url}/conneg-sibling-${index}` : options.url
}

/**
 * Returns the document's operations with their routes, and removes the marks. If a transform has dropped a mark, the
 * route is found by its path.
 */
export function takeRouteMarkers(document: ApiDocument, routes: readonly Route[]): OperationEntry[] {
  const byPath = new Map<string, Route>()
  for (const [index, route] of routes.entries()) {
    if ((route.options.schema as { hide?: boolean } | undefined)?.hide) continue
    const pattern = markedUrl(route, index).replace(/:\w+(?:\([^/]*\))?\??|\*/g, '{}')
    for (const method of route.methods) byPath.set(`${method} ${pattern}`, route)
  }
  return Object.entries(document.paths).flatMap(([path, item]) =>
    Object.entries(operationsOf(item)).map(([field, operation]) => {
      const method = field.toUpperCase()
      const route =
        routes[Number(operation[ROUTE_MARKER])] ??
        byPath.get(`${method} ${path.replace(/\{[^{}]*\}/g, '{}')}`)
      delete operation[ROUTE_MARKER]
      return { path, method, operation, route }
    }),
  )
}

export function operationsOf(item: Record<string, unknown>): Record<string, Operation> {
  const members = Object.entries({ ...item, ...(item.additionalOperations as object | undefined) })
  const operations = members.filter(([, member]) => isObject(member) && isObject(member.responses))
  return Object.fromEntries(operations) as Record<string, Operation>
}
