import { pathOf } from '@fastify-conneg/core/internal'
import type { FastifyRequest } from 'fastify'
import type { Interceptor } from './interceptor.js'
import { decodeSegment } from './paths.js'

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
  return { name: 'matrixVariables', ...options, before: extract }
}

function extract(request: FastifyRequest): void {
  const variables = new Map<string, string[]>()
  const params = request.params as Record<string, string>
  // The URL as it was sent tells a separator from an escaped ";", "=" or ",", which the parameters no longer do.
  const segments = pathOf(request.url)
    .split('/')
    .filter((segment) => segment.includes(';'))
  for (const segment of segments) {
    const [, ...pairs] = segment.split(';')
    for (const pair of pairs.filter(Boolean)) {
      const [name = '', ...value] = pair.split('=')
      const values = variables.get(decodeSegment(name)) ?? []
      variables.set(decodeSegment(name), values)
      values.push(...value.join('=').split(',').map(decodeSegment))
    }
    removeFromParams(params, decodeSegment(segment), decodeSegment(segment.slice(segment.indexOf(';'))))
  }
  request.matrix = Object.create(null) as MatrixVariables
  for (const [name, values] of variables)
    if (name !== '__proto__') request.matrix[name] = values.length === 1 ? values[0] : values
}

function removeFromParams(params: Record<string, string>, segment: string, suffix: string): void {
  const name = Object.keys(params).find(
    (key) => key !== '*' && params[key]!.endsWith(suffix) && segment.endsWith(params[key]!),
  )
  if (name !== undefined) params[name] = params[name]!.slice(0, -suffix.length)
  else if (params['*'] !== undefined) params['*'] = `${params['*']}/`.replace(`${suffix}/`, '/').slice(0, -1)
}
