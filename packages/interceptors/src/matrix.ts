import { pathOf, routerOptionsOf, type RouterOptions } from '@fastify-conneg/core/internal'
import type { FastifyRequest } from 'fastify'
import type { Interceptor } from './interceptor.js'
import { parsePath, withoutExpressions, type PathSegment } from './paths.js'

/** A variable that is repeated, or lists values with commas, is an array. */
export type MatrixVariables = Record<string, string | string[] | undefined>

/**
 * Takes matrix variables out of a route's parameters and puts them in `request.matrix`.
 *
 * @example
 * // GET /cars/sedan;color=red;year=2012
 * app.get('/cars/:kind', { interceptors: [matrixVariables()] }, (request) => ({
 *   params: request.params, // { kind: 'sedan' }
 *   matrix: request.matrix, // { color: 'red', year: '2012' }
 * }))
 */
export function matrixVariables(
  options: Pick<Interceptor, 'include' | 'exclude' | 'methods' | 'order'> = {},
): Interceptor {
  return { name: 'matrixVariables', ...options, before: extractVariables }
}

function extractVariables(request: FastifyRequest): void {
  const router = routerOptionsOf(request.server)
  const path = parsePath(pathOf(request.url), router)
  const variables = new Map<string, string[]>()
  for (const [name, values] of path.flatMap((segment) => segment.variables)) {
    const known = variables.get(name) ?? []
    variables.set(name, known)
    for (const value of values) known.push(value)
  }
  request.matrix = Object.create(null) as MatrixVariables
  for (const [name, values] of variables)
    if (name !== '__proto__') request.matrix[name] = values.length === 1 ? values[0] : values

  stripParameters(
    request.params as Record<string, string | undefined>,
    request.routeOptions.url!,
    path,
    router,
  )
}

/**
 * Removes each segment's matrix variables from the route parameter that ends that segment. Other parameters are
 * unchanged.
 */
function stripParameters(
  params: Record<string, string | undefined>,
  url: string,
  segments: readonly PathSegment[],
  { ignoreDuplicateSlashes }: RouterOptions,
): void {
  const routeParts = withoutExpressions(url)
    .replaceAll('::', '')
    .split(ignoreDuplicateSlashes ? /(?<!\/)\/+/ : '/')
    .slice(1)
  for (const [index, routePart] of routeParts.entries()) {
    const name = routePart.endsWith('*') ? '*' : /:(\w+)\??$/.exec(routePart)?.[1]
    const value = name && params[name]
    if (!value) continue
    const covered = segments.slice(index, name === '*' ? index + value.split('/').length : index + 1)
    const routed = covered.map((segment) => segment.routed).join('/')
    const bare = covered.map((segment) => segment.withoutVariables).join('/')
    // The parameter may start in the middle of its segment, but it must start before the variables.
    const start = routed.length - value.length
    if (routed.endsWith(value) && bare.startsWith(routed.slice(0, start))) params[name] = bare.slice(start)
  }
}
