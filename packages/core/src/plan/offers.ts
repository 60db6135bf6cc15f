import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal/converters'
import {
  cacheByHeader,
  hasPreference,
  isBrowser,
  parseAccept,
  parseMediaType,
  rankOffers,
  splitAccept,
} from '@fastify-conneg/model/internal/media'
import type { Settings } from './options.js'

/** The result of negotiating the response format. */
export interface Choice<T extends Offer = Offer> {
  offer: T | undefined
  /** The reason for the result, for the debug log and the message of a 406. */
  reason: string
  /**
   * Set if even a route without `produces` must refuse: the client named a format that is not offered, or `Accept` is
   * over the limit.
   */
  refusal?: 'unoffered' | 'limit'
}

/** A list of offers. It caches the choice for each `Accept` header. */
export class OfferList<T extends Offer = Offer> {
  /** The offers that any client can ask for: `all` without those that are only for browsers. */
  readonly listed: readonly T[]
  readonly first: Choice<T>
  /** True if one of them is an event stream. */
  readonly hasEventStream: boolean
  /** Chooses by an `Accept` header. Returns `null` if the header states no preference. */
  readonly byAccept = cacheByHeader((header) => this.#chooseByAccept(header))

  constructor(
    readonly all: readonly T[],
    private readonly settings: Pick<Settings, 'browsers' | 'limits'>,
  ) {
    this.listed = all.filter((offer) => !offer.browsersOnly)
    this.hasEventStream = all.some(({ converter }) => heartbeatOf(converter))
    this.first = {
      offer: this.listed[0],
      reason: 'the request states no preference, and this is the first offer',
    }
  }

  /** The offer for a format's name or a media type. */
  find(wanted: string): T | undefined {
    const mediaType = parseMediaType(wanted)
    if (mediaType) return rankOffers([{ mediaType, weight: 1 }], this.listed)[0]
    const name = wanted.toLowerCase()
    return this.listed.find((offer) => offer.name.toLowerCase() === name)
  }

  #chooseByAccept(header: string): Choice<T> | null {
    const entries = splitAccept(header)
    if (entries.length > this.settings.limits.acceptRanges)
      return { offer: undefined, reason: 'Accept is too long', refusal: 'limit' }
    const ranges = parseAccept(entries)
    if (!hasPreference(ranges)) return null

    const browser = isBrowser(ranges)
    const accepted = rankOffers(ranges, browser ? this.all : this.listed)
    if (accepted.length === 0)
      return { offer: undefined, reason: 'Accept matches no offer, or refuses each with q=0' }
    if (!browser || this.settings.browsers === 'literal')
      return { offer: accepted[0], reason: 'Accept ranks it first' }
    const page = accepted.find(({ parsed }) => parsed.essence === 'text/html')
    return page
      ? { offer: page, reason: 'Accept comes from a browser, and HTML is on offer' }
      : {
          offer: this.all.find((offer) => accepted.includes(offer)),
          reason: 'Accept comes from a browser, and this is the first offer that it takes',
        }
  }
}

/** The settings that say how a route finds a request's preferred format. */
export interface NegotiationPolicy extends Pick<Settings, 'strategies' | 'parameter'> {
  /** True if the route's query schema declares `parameter`. Its values may then mean something other than a format. */
  ownsParameter: boolean
}

/** Lets routes with the same offers share one `OfferList`, and with it one cache of `Accept` headers. */
export class OfferListCache {
  readonly #lists = new Map<string, OfferList[]>()

  of(offers: readonly Offer[], settings: Settings): OfferList {
    const key = [
      settings.browsers,
      settings.limits.acceptRanges,
      ...offers.map((offer) => `${offer.mediaType} ${offer.browsersOnly}`),
    ].join()
    const lists = this.#lists.get(key) ?? []
    let list = lists.find(({ all }) =>
      all.every(({ converter }, index) => converter === offers[index]!.converter),
    )
    if (!list) this.#lists.set(key, [...lists, (list = new OfferList(offers, settings))])
    return list
  }
}
