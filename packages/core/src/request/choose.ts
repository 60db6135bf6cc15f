import { parseMediaType, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import type { Strategy } from '../plan/contracts.js'
import type { Choice, OfferList, Policy } from '../plan/offers.js'
import { extensionOf } from './extensions.js'
import { watchHeaders, type Varies } from './vary.js'

/** Chooses the response format. It tries the strategies in order until one finds a preference in the request. */
export function choose<T extends Offer>(
  offers: OfferList<T>,
  request: FastifyRequest,
  policy: Policy,
  varies?: Varies,
): Choice<T> {
  for (const strategy of policy.strategies) {
    const choice = ask(strategy, offers, request, policy, varies)
    if (choice) return choice
  }
  return offers.first
}

function ask<T extends Offer>(
  strategy: Strategy,
  offers: OfferList<T>,
  request: FastifyRequest,
  policy: Policy,
  varies?: Varies,
): Choice<T> | null {
  switch (strategy) {
    case 'accept': {
      const { accept } = request.headers
      return accept === undefined ? null : offers.byAccept(accept)
    }
    case 'extension':
      return named(offers, extensionOf(request.raw), 'the extension')
    case 'parameter': {
      const [value] = [(request.query as Record<string, unknown> | undefined)?.[policy.parameter]].flat()
      const choice = named(offers, value, `the "${policy.parameter}" parameter`)
      return policy.ownsParameter && !choice?.offer ? null : choice
    }
    case 'content-type': {
      const sent = parseMediaType(request.headers['content-type'] ?? '')
      const offer = sent && (offers.find(request.headers['content-type']!) ?? offers.find(sent.essence))
      return offer ? { offer, reason: "it is the request's own Content-Type" } : null
    }
    default:
      return named(offers, watchHeaders(request, varies, strategy), 'a strategy function')
  }
}

function named<T extends Offer>(offers: OfferList<T>, wanted: unknown, source: string): Choice<T> | null {
  if (typeof wanted !== 'string' || wanted === '' || wanted === '*/*') return null
  const offer = offers.find(wanted)
  return offer
    ? { offer, reason: `${source} names it` }
    : { offer, reason: `${source} names a format that is not on offer`, refusal: 'unoffered' }
}
