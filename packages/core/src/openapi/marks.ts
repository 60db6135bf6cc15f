import { isObject } from '@fastify-conneg/model/internal'
import type { Route } from '../plan/route.js'
import type { ApiDocument, Operation } from './document.js'
import type { LocalDefinitions } from './local-definitions.js'

// @fastify/swagger copies a route schema's `x-` keywords to the operation.
const MARK = 'x-conneg-route'

/** Ends the path of a handler that shares its method and URL with an earlier one. */
export const SIBLING = /\/conneg-sibling-\d+$/

/** An operation of a document, with the route from which it was made, if any. */
export interface Entry {
  path: string
  method: string
  operation: Operation
  route: Route | undefined
}

/**
 * Calls `action` while each route's schema names the route. A later sibling also gets a URL of its own for that time,
 * or it would overwrite the first. Fastify has compiled the routes by now, and never sees either change.
 */
export function withMarks(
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
      [MARK]: String(index),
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
  const { options, family, methods } = route
  const earlier = family.slice(0, family.indexOf(route))
  const isLater = earlier.some((other) => other.methods.some((method) => methods.includes(method)))
  return isLater ? `${options.url}/conneg-sibling-${index}` : options.url
}

/** The document's operations, without their marks. Where a transform has dropped the mark, the path tells the route. */
export function takeMarks(document: ApiDocument, routes: readonly Route[]): Entry[] {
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
        routes[Number(operation[MARK])] ?? byPath.get(`${method} ${path.replace(/\{[^{}]*\}/g, '{}')}`)
      delete operation[MARK]
      return { path, method, operation, route }
    }),
  )
}

export function operationsOf(item: Record<string, unknown>): Record<string, Operation> {
  const members = Object.entries({ ...item, ...(item.additionalOperations as object | undefined) })
  const operations = members.filter(([, member]) => isObject(member) && isObject(member.responses))
  return Object.fromEntries(operations) as Record<string, Operation>
}
