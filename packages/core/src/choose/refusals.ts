import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import type { Exchange } from '../exchange.js'
import type { Plan } from '../plan/plan.js'
import { hasBody, unsupportedMediaType } from './consumes.js'

/** The 415 or 406 that a request has earned, in that order. */
export function refusalOf(exchange: Exchange): Error | undefined {
  const { plan, request } = exchange
  if (!plan.negotiates) return undefined
  if (plan.checksBody && !consumes(plan, request)) {
    const formats = plan.siblingsFor(request.method).flatMap((sibling) => sibling.consumes.formats)
    request.log.debug(
      { contentType: request.headers['content-type'], consumes: formats.map(({ mediaType }) => mediaType) },
      'body refused: the route does not consume its type',
    )
    return unsupportedMediaType(request, formats)
  }

  const { offer, refusal, reason } = exchange.choice
  const refused = !offer && (refusal !== undefined || plan.declaresProduces)
  const { level } = request.log
  if (level === 'debug' || level === 'trace') {
    const outcome = refused
      ? 'every offer refused'
      : `${exchange.offer.mediaType} ${offer ? 'chosen' : 'used as the fallback'}`
    request.log.debug(
      { accept: request.headers.accept, offers: plan.offers.listed.map(({ mediaType }) => mediaType) },
      `${outcome}: ${reason}`,
    )
  }
  if (!refused) return undefined
  if (refusal === 'limit') {
    return connegError(
      'FST_CONNEG_LIMIT_EXCEEDED',
      `Accept lists more than ${plan.settings.limits.acceptRanges} ranges (limits.acceptRanges).`,
    )
  }
  const offers = plan
    .siblingsFor(request.method)
    .flatMap((sibling) => (consumes(sibling, request) ? sibling.offers.listed : []))
  return notAcceptable(reason, offers)
}

export function notAcceptable(reason: string, offers: readonly { name: string; mediaType: string }[]): Error {
  const available = [...new Set(offers.map(({ mediaType }) => mediaType))]
  const names = [...new Set(offers.map(({ name }) => name))]
  const message = `Not acceptable: ${reason}. Available: ${available.join(', ')} (by name: ${names.join(', ')}).`
  return connegError('FST_CONNEG_NOT_ACCEPTABLE', message, { extensions: { available } })
}

function consumes(plan: Plan, request: FastifyRequest): boolean {
  return !hasBody(request) || plan.consumes.intake(request.headers['content-type']).fit >= 0
}
