import {
  chooseOffer,
  jsonOffer,
  OfferList,
  type Exchange,
  type RoutePlan,
} from '@fastify-conneg/core/internal'
import type { Converter } from '@fastify-conneg/model'
import { createOffer, type Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'

/** A media type that a client may ask for. `sentAs` is the offer in which the problem is then sent. */
export interface ProblemOffer extends Offer {
  sentAs: Offer
}

function offerOf(mediaType: string, converter: Converter | undefined): Offer {
  return createOffer({ mediaType, parsed: parseMediaType(mediaType)!, converter })
}

export const pageOffer = { ...offerOf('text/html', undefined), name: 'html' }

function listProblemOffers({ converters, offers }: RoutePlan): ProblemOffer[] {
  const problemWriter = (name: string) =>
    converters.named(name)?.writesProblems ? converters.named(name) : undefined
  const json = offerOf('application/problem+json', problemWriter('json') ?? jsonOffer.converter)
  const xml = problemWriter('xml') && offerOf('application/problem+xml', problemWriter('xml'))
  const offersSentAs = (sentAs: Offer, ...others: string[]) =>
    [sentAs.mediaType, ...others].map((mediaType) => ({ ...offerOf(mediaType, sentAs.converter), sentAs }))
  const own = offers.listed.flatMap((offer) => {
    const syntax = /(?:^|\+)(json|xml)$/.exec(offer.parsed.subtype)?.[1]
    const sentAs =
      syntax === 'json' ? json : syntax === 'xml' ? xml : offer.converter?.writesProblems ? offer : undefined
    return sentAs ? [{ ...offer, sentAs }] : []
  })
  return [
    ...offersSentAs(json, 'application/json'),
    ...(xml ? offersSentAs(xml, 'application/xml', 'text/xml') : []),
    ...own,
  ]
}

const problemOfferCache = new WeakMap<
  RoutePlan,
  { data: OfferList<ProblemOffer>; withPage: OfferList<ProblemOffer> }
>()

export function problemOffers(plan: RoutePlan) {
  if (!problemOfferCache.has(plan)) {
    const offers = listProblemOffers(plan)
    problemOfferCache.set(plan, {
      data: new OfferList(offers, plan.settings),
      withPage: new OfferList([...offers, { ...pageOffer, sentAs: pageOffer }], plan.settings),
    })
  }
  return problemOfferCache.get(plan)!
}

/**
 * Chooses the offer that the client prefers. It never throws, because the error must be answered even if negotiation
 * fails.
 */
export function chooseForError<T extends Offer>(offers: OfferList<T>, exchange: Exchange): T | undefined {
  const { plan, request } = exchange
  exchange.varyOn(plan.vary)
  try {
    const { offer, refusal } = chooseOffer(offers, request, plan.policy, exchange)
    if (offer || refusal !== 'unoffered') return offer
    // The format that was requested by name is not available for errors. `Accept` may still name one that is.
    return chooseOffer(offers, request, {
      ...plan.policy,
      strategies: plan.policy.strategies.filter((strategy) => strategy === 'accept'),
    }).offer
  } catch {
    return undefined
  }
}

/** Chooses the offer for a problem. The result can be `pageOffer` only if `includePage` is true. */
export function chooseProblemOffer(exchange: Exchange, includePage: boolean): Offer {
  const { data, withPage } = problemOffers(exchange.plan)
  return (chooseForError(includePage ? withPage : data, exchange) ?? data.listed[0]!).sentAs
}

const scopeOfferCache = new WeakMap<RoutePlan, OfferList>()

/** The formats in the scope's `produces` that can write any data, followed by the default formats. */
function scopeOffers(plan: RoutePlan): OfferList {
  if (!scopeOfferCache.has(plan)) {
    const formats = [plan.settings.produces ?? []]
      .flat()
      .flatMap((entry) => plan.converters.expand(entry, 'write'))
    const named = formats.filter(({ converter }) => converter?.writesProblems).map(createOffer)
    const defaults = plan.route.methods.length === 0 ? plan.offers.listed : [jsonOffer]
    scopeOfferCache.set(plan, new OfferList([...named, ...defaults], plan.settings))
  }
  return scopeOfferCache.get(plan)!
}

/**
 * Chooses an offer from the scope's `produces` for an exception handler's data. It applies if there is no route, or if
 * the route's format cannot write an error.
 */
export function chooseScopeOffer(exchange: Exchange, status: number): Offer | undefined {
  const { plan } = exchange
  if (!plan.negotiates || plan.settings.produces === undefined) return undefined
  const routeHasOne = () => status < 400 || exchange.choice.offer?.converter?.writesProblems === true
  if (plan.route.methods.length > 0 && routeHasOne()) return undefined
  const offers = scopeOffers(plan)
  return chooseForError(offers, exchange) ?? offers.listed[0]
}
