import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal/converters'

/** The offers from which a finished body (a string, a buffer or a byte stream) can get its `Content-Type`. */
export interface FinishedBodyTypes {
  /**
   * The offers of the route's own `produces`, if that has exactly one entry. A finished body always gets one of these
   * types.
   */
  fixed: readonly Offer[]
  /**
   * The offers that no converter writes, and event streams, which apps also write themselves. A finished body gets
   * one of these types if the client has chosen it.
   */
  writtenByApp: readonly Offer[]
  /** True if the route's own `produces` has several entries. */
  hasSeveralFormats: boolean
}

/**
 * `named` holds the offers from a `produces` option. `own` holds that option's entries, if the route itself declares
 * it.
 */
export function finishedBodyTypesFor(
  named: readonly Offer[],
  own: readonly string[] | undefined,
): FinishedBodyTypes {
  // An inherited HTML or XML type is left out. A scope cannot know that each route's text is safe to show as markup.
  const isSafeType = ({ parsed }: Offer) => own !== undefined || !/html|xml/.test(parsed.subtype)
  return {
    fixed: own?.length === 1 ? named : [],
    writtenByApp: named.filter(
      (offer) => (!offer.converter || heartbeatOf(offer.converter)) && isSafeType(offer),
    ),
    hasSeveralFormats: named.length > 0 && own !== undefined && own.length > 1,
  }
}
