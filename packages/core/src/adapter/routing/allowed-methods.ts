import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyRequest } from 'fastify'
import type { Route } from '../../plan/route.js'
import { decodeIfValid, pathOf } from '../../request/path.js'

type FoundRoute = { params: Record<string, string | undefined> } | null

/**
 * The methods that have a route for a request's URL. The list is empty if the request's own method has one, because
 * the 404 then came from that route's handler or constraints.
 */
export function allowedMethods(request: FastifyRequest, routes: readonly Route[]): string[] {
  const { server, url, method: ownMethod } = request
  const path = pathOf(url)
  const sent = {
    host: request.headers.host ?? request.headers[':authority'],
    version: request.headers['accept-version'],
  }
  const has = (method: string, constraints: object) => {
    const found = server.findRoute({ method, url, constraints } as Parameters<
      typeof server.findRoute
    >[0]) as FoundRoute
    const rest = found?.params['*']
    if (rest === undefined) return found !== null
    // A URL does not exist just because it matches a catch-all, or the wildcard route for CORS preflights under a
    // prefix.
    return method !== 'OPTIONS' && rest.replace(/^\//, '') !== decodeIfValid(path).replace(/^\//, '')
  }
  const constrained = routes.filter((route) => route.constraints && route.methods.includes(ownMethod))
  if (
    ownMethod !== 'OPTIONS' &&
    [sent, ...constrained.map((route) => route.constraints!)].some((each) => has(ownMethod, each))
  )
    return []

  const methods = server.supportedMethods.filter((method) => method !== 'OPTIONS' && has(method, sent))
  if (methods.length === 0 && (ownMethod === 'OPTIONS' || !has('OPTIONS', sent))) return []
  return [...methods.sort((a, b) => position(a) - position(b)), 'OPTIONS']
}

const USUAL_ORDER = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']
const position = (method: string) =>
  USUAL_ORDER.includes(method) ? USUAL_ORDER.indexOf(method) : USUAL_ORDER.length

/** Creates a 405 error if other methods have a route, and otherwise a 404 error. */
export function noRouteError(request: FastifyRequest, allowed: readonly string[]): ConnegError {
  const path = quote(pathOf(request.originalUrl))
  if (allowed.length === 0)
    return connegError('FST_CONNEG_NOT_FOUND', `Route ${request.method} ${path} not found.`)
  const allow = allowed.join(', ')
  return connegError(
    'FST_CONNEG_METHOD_NOT_ALLOWED',
    `${path} does not take ${request.method}. Allowed: ${allow}.`,
    { headers: { allow } },
  )
}
