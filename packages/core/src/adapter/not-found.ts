import type { FastifyError } from 'fastify'
import type { Plan } from '../plan/plan.js'
import { formatHeaders } from '../request/refusals.js'
import { send, turnAway } from '../response/way.js'
import { isFastifyNotFound } from './looks.js'
import { allowedMethods, noRoute } from './methods.js'
import type { ReplyOutlet } from './reply-outlet.js'
import type { Requests } from './requests.js'

const ABOUT_THE_BODY = /^FST_(?:ERR_CTP|CONNEG_(?:INVALID_ENCODING|UNSUPPORTED_CHARSET))/

/** Sends for a request without a route. A 404 becomes a 405 or an answer to OPTIONS where other methods have the URL. */
export function sendWithoutRoute(outlet: ReplyOutlet, payload: unknown, requests: Requests): void {
  const { exchange, reply, progress } = outlet
  const { request, failure } = exchange
  exchange.replan(requests.planFor(request))
  const isVersioned = ({ route }: Plan) => 'version' in (route.constraints ?? {})
  if (requests.plansAt(request.method, request.url).some(isVersioned)) exchange.varyOn('Accept-Version')
  const allowedHere = () => allowedMethods(request, requests.routes)
  if (payload instanceof Error) {
    // Fastify reads the body of a request that has no route, but the 404 or 405 comes before what is wrong with that.
    const { code, statusCode } = payload as Partial<FastifyError>
    // An app's own parser for JSON passes on the error of `JSON.parse`, as Fastify 5.0's does.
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
