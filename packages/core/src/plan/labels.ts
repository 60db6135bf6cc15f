import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal'

/** The offers whose types a finished body can take. */
export interface Labels {
  /** Those of the route's own `produces`, if that has one entry. A finished body always takes one of them. */
  sole: readonly Offer[]
  /** Those that no converter writes, and event streams, which apps also write by themselves. A finished body takes one where the client has chosen it. */
  unwritten: readonly Offer[]
  /** True if the route's own `produces` has several entries. */
  several: boolean
}

/** `named` are the offers that a `produces` option gives, and `own` its entries if it is the route's. */
export function labelsFor(named: readonly Offer[], own: readonly string[] | undefined): Labels {
  // A scope cannot know that the text of each route below it is safe to show as markup.
  const mayLabel = ({ parsed }: Offer) => own !== undefined || !/html|xml/.test(parsed.subtype)
  return {
    sole: own?.length === 1 ? named : [],
    unwritten: named.filter((offer) => (!offer.converter || heartbeatOf(offer.converter)) && mayLabel(offer)),
    several: named.length > 0 && own !== undefined && own.length > 1,
  }
}
