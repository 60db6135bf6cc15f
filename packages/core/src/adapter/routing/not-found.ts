import type { FastifyError } from 'fastify'
import type { RoutePlan } from '../../plan/route-plan.js'
import { bodyTypeHeaders } from '../../request/negotiation/refusals.js'
import { discard, send } from '../../response/pipeline.js'
import { isFastifyNotFound } from '../fastify-heuristics.js'
import type { FastifyReplyAdapter } from '../reply/fastify-reply-adapter.js'
import type { RequestRegistry } from '../request-registry.js'
import { allowedMethods, noRouteError } from './allowed-methods.js'

const BODY_ERROR_CODES = /^FST_(?:ERR_CTP|CONNEG_(?:INVALID_ENCODING|UNSUPPORTED_CHARSET))/

/**
 * Handles `reply.send()` for a request that has no route. If other methods have a route for the URL, a 404 becomes a
 * 405, or a 204 for an OPTIONS request.
 */
export function sendWithoutRoute(
  adapter: FastifyReplyAdapter,
  payload: unknown,
  requests: RequestRegistry,
): void {
  const { exchange, reply, state } = adapter
  const { request, failure } = exchange
  exchange.switchPlan(requests.planFor(request))
  const isVersioned = ({ route }: RoutePlan) => 'version' in (route.constraints ?? {})
  if (requests.plansAt(request.method, request.url).some(isVersioned)) exchange.varyOn('Accept-Version')
  const allowedHere = () => allowedMethods(request, requests.routes)
  if (payload instanceof Error) {
    // Fastify parses the body even if there is no route. The 404 or 405 takes precedence over an error in that body.
    const { code, statusCode } = payload as Partial<FastifyError>
    // A custom JSON parser passes on the error from `JSON.parse`, as the parser of Fastify 5.0 does.
    const isBodyError =
      BODY_ERROR_CODES.test(String(code)) || (payload instanceof SyntaxError && statusCode === 400)
    return send(state, isBodyError ? noRouteError(request, allowedHere()) : payload)
  }

  const allowed = reply.statusCode === 404 && !failure ? allowedHere() : []
  if (allowed.length > 0) {
    discard(state, payload)
    if (request.method !== 'OPTIONS') return void reply.code(405).send(noRouteError(request, allowed))
    reply.code(204).header('allow', allowed.join(', '))
    for (const method of allowed)
      reply.headers(
        bodyTypeHeaders(
          method,
          requests.plansAt(method, request.url).flatMap(({ consumes }) => consumes.formats),
        ),
      )
    return send(state, undefined)
  }

  if (failure || !isFastifyNotFound(request, payload) || !state.roles.exceptions.nearest(request.server))
    return send(state, payload)
  adapter.enterErrorPath().answerNotFound(noRouteError(request, []), payload)
}
