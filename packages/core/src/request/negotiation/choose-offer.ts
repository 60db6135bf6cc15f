import type { Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import type { FastifyRequest } from 'fastify'
import type { Choice, NegotiationPolicy, OfferList } from '../../plan/offers.js'
import type { Strategy } from '../../plan/option-types.js'
import { extensionOf } from './url-extension.js'
import { varyOnReadHeaders, type VaryRecorder } from './vary.js'

/** Chooses the response format. It tries the strategies in order until one finds a preference in the request. */
export function chooseOffer<T extends Offer>(
  offers: OfferList<T>,
  request: FastifyRequest,
  policy: NegotiationPolicy,
  recorder?: VaryRecorder,
): Choice<T> {
  for (const strategy of policy.strategies) {
    const choice = applyStrategy(strategy, offers, request, policy, recorder)
    if (choice) return choice
  }
  return offers.first
}

function applyStrategy<T extends Offer>(
  strategy: Strategy,
  offers: OfferList<T>,
  request: FastifyRequest,
  policy: NegotiationPolicy,
  recorder?: VaryRecorder,
): Choice<T> | null {
  switch (strategy) {
    case 'accept': {
      const { accept } = request.headers
      return accept === undefined ? null : offers.byAccept(accept)
    }
    case 'extension':
      return chooseByName(offers, extensionOf(request.raw), 'the extension')
    case 'parameter': {
      const [value] = [(request.query as Record<string, unknown> | undefined)?.[policy.parameter]].flat()
      const choice = chooseByName(offers, value, `the "${policy.parameter}" parameter`)
      return policy.ownsParameter && !choice?.offer ? null : choice
    }
    case 'content-type': {
      const sent = parseMediaType(request.headers['content-type'] ?? '')
      const offer = sent && (offers.find(request.headers['content-type']!) ?? offers.find(sent.essence))
      return offer ? { offer, reason: "it is the request's own Content-Type" } : null
    }
    default:
      return chooseByName(offers, varyOnReadHeaders(request, recorder, strategy), 'a strategy function')
  }
}

function chooseByName<T extends Offer>(
  offers: OfferList<T>,
  wanted: unknown,
  source: string,
): Choice<T> | null {
  if (typeof wanted !== 'string' || wanted === '' || wanted === '*/*') return null
  const offer = offers.find(wanted)
  return offer
    ? { offer, reason: `${source} names it` }
    : { offer, reason: `${source} names a format that is not on offer`, refusal: 'unoffered' }
}
