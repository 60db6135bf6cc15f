import {
  createOffer,
  fastifyJson,
  type ConverterSet,
  type Offer,
} from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { Consumes } from './consumes.js'

export const DEFAULT_OFFERS = ['json', 'xml']

/** The fallback offer, for when none of a route's own offers can be used. */
export const jsonOffer = createOffer({
  mediaType: 'application/json',
  parsed: parseMediaType('application/json')!,
  converter: fastifyJson,
})

/** Caches a result for each list and set of converters, because most routes declare the same few lists. */
function memoize<List, Result>(compute: (list: List, converters: ConverterSet) => Result): typeof compute {
  const results = new WeakMap<ConverterSet, Map<string, Result>>()
  return (list, converters) => {
    const known = results.get(converters) ?? new Map<string, Result>()
    results.set(converters, known)
    const key = JSON.stringify(list ?? null)
    if (!known.has(key)) known.set(key, compute(list, converters))
    return known.get(key)!
  }
}

export const consumesFor = memoize(
  (entries: readonly string[], converters) => new Consumes(entries, converters),
)

export const offersFor = memoize((produces: readonly string[] | undefined, converters): readonly Offer[] => {
  const writers = converters.all.filter((converter) => converter.write).map(({ name }) => name)
  const defaults = DEFAULT_OFFERS.filter((name) => writers.includes(name))
  const entries = produces ?? (defaults.length > 0 ? defaults : writers.slice(0, 1))
  const offers = entries.flatMap((entry) => converters.expand(entry, 'write')).map(createOffer)
  return offers.length > 0 ? offers : [jsonOffer]
})
