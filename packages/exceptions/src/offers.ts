import { choose, jsonOffer, OfferList, type Exchange, type Plan } from '@fastify-conneg/core/internal'
import type { Converter } from '@fastify-conneg/model'
import { createOffer, parseMediaType, type Offer } from '@fastify-conneg/model/internal'

/** A media type that a client may ask for, with the offer in which a problem then goes out. */
export interface ProblemOffer extends Offer {
  sentAs: Offer
}

function offerOf(mediaType: string, converter: Converter | undefined): Offer {
  return createOffer({ mediaType, parsed: parseMediaType(mediaType)!, converter })
}

export const page = { ...offerOf('text/html', undefined), name: 'html' }

function listProblemOffers({ converters, offers }: Plan): ProblemOffer[] {
  const able = (name: string) => (converters.named(name)?.writesProblems ? converters.named(name) : undefined)
  const json = offerOf('application/problem+json', able('json') ?? jsonOffer.converter)
  const xml = able('xml') && offerOf('application/problem+xml', able('xml'))
  const asked = (sentAs: Offer, ...others: string[]) =>
    [sentAs.mediaType, ...others].map((mediaType) => ({ ...offerOf(mediaType, sentAs.converter), sentAs }))
  const own = offers.listed.flatMap((offer) => {
    const syntax = /(?:^|\+)(json|xml)$/.exec(offer.parsed.subtype)?.[1]
    const sentAs =
      syntax === 'json' ? json : syntax === 'xml' ? xml : offer.converter?.writesProblems ? offer : undefined
    return sentAs ? [{ ...offer, sentAs }] : []
  })
  return [
    ...asked(json, 'application/json'),
    ...(xml ? asked(xml, 'application/xml', 'text/xml') : []),
    ...own,
  ]
}

const lists = new WeakMap<Plan, { data: OfferList<ProblemOffer>; withPage: OfferList<ProblemOffer> }>()

export function problemOffers(plan: Plan) {
  if (!lists.has(plan)) {
    const offers = listProblemOffers(plan)
    lists.set(plan, {
      data: new OfferList(offers, plan.settings),
      withPage: new OfferList([...offers, { ...page, sentAs: page }], plan.settings),
    })
  }
  return lists.get(plan)!
}

/** The client's choice among some offers. An error is answered whatever goes wrong with that. */
export function chooseForError<T extends Offer>(offers: OfferList<T>, exchange: Exchange): T | undefined {
  const { plan, request } = exchange
  exchange.varyOn(plan.vary)
  try {
    const { offer, refusal } = choose(offers, request, plan.policy, exchange)
    if (offer || refusal !== 'unoffered') return offer
    // A format that was asked for by name cannot hold the error, but `Accept` may still say what the client reads.
    return choose(offers, request, {
      ...plan.policy,
      strategies: plan.policy.strategies.filter((strategy) => strategy === 'accept'),
    }).offer
  } catch {
    return undefined
  }
}

/** The offer for a problem. It is `page` only if `pages` is true. */
export function chooseProblemOffer(exchange: Exchange, pages: boolean): Offer {
  const { data, withPage } = problemOffers(exchange.plan)
  return (chooseForError(pages ? withPage : data, exchange) ?? data.listed[0]!).sentAs
}
