import { connegError, quote, type ConnegError } from '@fastify-conneg/model/internal/basics'
import type { Format } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import type { FastifyRequest } from 'fastify'
import { takesBody } from '../../plan/consumes.js'
import type { RoutePlan } from '../../plan/route-plan.js'
import type { Exchange } from '../exchange.js'

/** Returns the 415 or 406 error for a request, if one applies. A 415 takes priority. */
export function negotiationErrorOf(exchange: Exchange): Error | undefined {
  const { plan, request } = exchange
  if (!plan.negotiates) return undefined
  if (plan.checksContentType && !acceptsBody(plan, request)) {
    const formats = plan.siblingsFor(request.method).flatMap((sibling) => sibling.consumes.formats)
    request.log.debug(
      { contentType: request.headers['content-type'], consumes: formats.map(({ mediaType }) => mediaType) },
      'body refused: the route does not consume its type',
    )
    return unsupportedMediaType(request, formats)
  }

  return plan.defersRefusal && maySendOwnType(exchange) ? undefined : acceptErrorOf(exchange)
}

/**
 * Whether a route that inherits its offers might still send a type that this client accepts. That is possible for a
 * plugin's route, and for a client that asks for an event stream.
 */
function maySendOwnType({ plan, request, choice }: Exchange): boolean {
  if (choice.offer || choice.refusal === 'limit') return false
  return plan.isPluginRoute || (!choice.refusal && /text\/event-stream/i.test(request.headers.accept ?? ''))
}

/** Returns a 406 error if no offer is acceptable, or a 400 error if the `Accept` header is too long. */
export function acceptErrorOf({ plan, request, choice }: Exchange): Error | undefined {
  const { offer, refusal, reason } = choice
  if (offer || (refusal === undefined && !plan.declaresProduces)) return undefined
  if (refusal === 'limit') return acceptTooLong(plan)
  const offers = plan
    .siblingsFor(request.method)
    .flatMap((sibling) => (acceptsBody(sibling, request) ? sibling.offers.listed : []))
  return notAcceptable(reason, offers)
}

function acceptTooLong({ settings }: RoutePlan): Error {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `Accept lists more than ${settings.limits.acceptRanges} ranges (limits.acceptRanges).`,
  )
}

function notAcceptable(reason: string, offers: readonly { name: string; mediaType: string }[]): Error {
  const available = [...new Set(offers.map(({ mediaType }) => mediaType))]
  const names = [...new Set(offers.map(({ name }) => name))]
  const message = `Not acceptable: ${reason}. Available: ${available.join(', ')} (by name: ${names.join(', ')}).`
  return connegError('FST_CONNEG_NOT_ACCEPTABLE', message, { extensions: { available } })
}

function acceptsBody(plan: RoutePlan, request: FastifyRequest): boolean {
  return !hasBody(request) || plan.consumes.match(request.headers['content-type']).score >= 0
}

/** Creates the 415 error, which lists the media types that the route reads (RFC 9110 §15.5.16, RFC 5789 §2.2). */
export function unsupportedMediaType(request: FastifyRequest, formats: readonly Format[]): ConnegError {
  const sent = request.headers['content-type']
  const accept = joinUnique(formats.map(({ mediaType }) => mediaType))
  const problem =
    sent === undefined
      ? 'The body has no Content-Type'
      : `Unsupported Media Type: ${quote(sent)}${parseMediaType(sent) ? '' : ', which is malformed'}`
  return connegError('FST_ERR_CTP_INVALID_MEDIA_TYPE', `${problem}. Send one of: ${accept}.`, {
    headers: { accept, ...bodyTypeHeaders(request.method, formats) },
  })
}

/** Returns the header that lists the body types for a method: `Accept-Patch`, `Accept-Query` or none. */
export function bodyTypeHeaders(method: string, formats: readonly Format[]): Record<string, string> {
  if (formats.length === 0) return {}
  if (method === 'PATCH') return { 'accept-patch': joinUnique(formats.map(({ mediaType }) => mediaType)) }
  // `Accept-Query` is a structured field (RFC 9651) with other rules for parameters, so the parameters are left out.
  return method === 'QUERY' ? { 'accept-query': joinUnique(formats.map(({ parsed }) => parsed.essence)) } : {}
}

function joinUnique(types: readonly string[]): string {
  return [...new Set(types)].join(', ')
}

type RequestHead = Pick<FastifyRequest, 'headers' | 'method' | 'raw'>

/**
 * Whether a request has a body that is likely to be read. It is not certain, because only Fastify knows what
 * `addHttpMethod` has changed.
 */
export function hasBody(request: RequestHead): boolean {
  return takesBody(request.method) && announcesBody(request)
}

export function announcesBody({ headers, raw }: RequestHead): boolean {
  const length = headers['content-length']
  if (length !== undefined) return Number(length) !== 0
  const { stream } = raw as { stream?: { endAfterHeaders?: boolean } }
  return (
    headers['transfer-encoding'] !== undefined ||
    (stream?.endAfterHeaders === false && headers['content-type'] !== undefined)
  )
}
