import type { FastifyError } from 'fastify'
import type { Plan } from '../plan/plan.js'
import { formatHeaders } from '../request/refusals.js'
import { send, turnAway } from '../response/way.js'
import { isFastifyNotFound } from './looks.js'
import { allowedMethods, noRoute } from './methods.js'
import type { ReplyOutlet } from './reply-outlet.js'
import type { Requests } from './requests.js'

const ABOUT_THE_BODY = /^FST_(?:ERR_CTP|CONNEG_(?:INVALID_ENCODING|UNSUPPORTED_CHARSET))/

/**
 * Handles `reply.send()` for a request that has no route. If other methods have a route for the URL, a 404 becomes a
 * 405, or a 204 for an OPTIONS request.
 */
export function sendWithoutRoute(outlet: ReplyOutlet, payload: unknown, requests: Requests): void {
  const { exchange, reply, progress } = outlet
  const { request, failure } = exchange
  exchange.replan(requests.planFor(request))
  const isVersioned = ({ route }: Plan) => 'version' in (route.constraints ?? {})
  if (requests.plansAt(request.method, request.url).some(isVersioned)) exchange.varyOn('Accept-Version')
  const allowedHere = () => allowedMethods(request, requests.routes)
  if (payload instanceof Error) {
    // Fastify parses the body even if there is no route. The 404 or 405 takes precedence over an error in that body.
    const { code, statusCode } = payload as Partial<FastifyError>
    // A custom JSON parser passes on the error from `JSON.parse`, as the parser of Fastify 5.0 does.
    const aboutBody =
      ABOUT_THE_BODY.test(String(code)) || (payload instanceof SyntaxError && statusCode === 400)
    return send(progress, aboutBody ? noRoute(request, allowedHere()) : payload)
  }

  const allowed = reply.statusCode === 404 && !failure ? allowedHere() : []
  if (allowed.length > 0) {
    turnAway(progress, payload)
    if (request.method !== 'OPTIONS') return void reply.code(405).send(noRoute(request, allowed))
    reply.code(204).header('allow', allowed.join(', '))
    for (const method of allowed)
      reply.headers(
        formatHeaders(
          method,
          requests.plansAt(method, request.url).flatMap(({ consumes }) => consumes.formats),
        ),
      )
    return send(progress, undefined)
  }

  if (failure || !isFastifyNotFound(request, payload) || !progress.roles.exceptions.nearest(request.server))
    return send(progress, payload)
  outlet.enterErrorPath().answerNotFound(noRoute(request, []), payload)
}
