import { chooseOffer, type Exchange } from '@fastify-conneg/core/internal'
import { createOffer, type Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'

/** Creates an offer that has no converter, because a view writes it. */
export function viewOffer(mediaType: string): Offer {
  return createOffer({ mediaType, parsed: parseMediaType(mediaType)!, converter: undefined })
}

export const htmlOffer = viewOffer('text/html')
const xhtmlOffer = viewOffer('application/xhtml+xml')

export function isHtml({ parsed }: Offer): boolean {
  return parsed.essence === 'text/html'
}

export function isPageType(mediaType: string): boolean {
  const essence = parseMediaType(mediaType)?.essence
  return essence === htmlOffer.mediaType || essence === xhtmlOffer.mediaType
}

/** Yields the page types to try: HTML, and then XHTML if the client accepts it. */
export function* pageOffers(exchange: Exchange, html = htmlOffer): Generator<Offer> {
  yield html
  const { plan, request } = exchange
  exchange.varyOn('Accept')
  const choice = plan.offerListOf([xhtmlOffer]).byAccept(request.headers.accept ?? '*/*')
  if (choice === null || choice.offer) yield xhtmlOffer
}

/**
 * Yields the route's other types that the client accepts, best first. Types that only a view can write, such as PDF,
 * come before types that have a converter.
 */
export function* otherOffers(exchange: Exchange, tried: Offer): Generator<Offer> {
  const { plan, request } = exchange
  const others = plan.offers.listed.filter((offer) => !isHtml(offer) && offer.mediaType !== tried.mediaType)
  for (let remaining of [others.filter((each) => !each.converter), others.filter((each) => each.converter)]) {
    while (remaining.length > 0) {
      const { offer } = chooseOffer(plan.offerListOf(remaining), request, plan.policy, exchange)
      if (!offer) break
      yield offer
      remaining = remaining.filter(({ mediaType }) => mediaType !== offer.mediaType)
    }
  }
}
