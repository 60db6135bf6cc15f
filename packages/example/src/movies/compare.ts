import type { MovieInput } from './schemas.js'

/** The fields that anyone can edit. */
const FIELDS = ['title', 'year', 'director', 'minutes', 'genres', 'imdb'] as const

type Values = Partial<Record<(typeof FIELDS)[number], unknown>>

/** Returns the fields in which two versions of a film differ. The order of genres is ignored. */
export function differences(one: Values, other: Values): (typeof FIELDS)[number][] {
  const textOf = (value: unknown) => [value ?? []].flat().map(String).sort().join()
  return FIELDS.filter((name) => textOf(one[name]) !== textOf(other[name]))
}

export function isSame(one: Values, other: Values): boolean {
  return differences(one, other).length === 0
}

/**
 * Applies to the saved film the changes that an edit made to `base`. If `base` is no longer known, all the edited
 * values are used.
 */
export function merge(saved: MovieInput, edited: MovieInput, base: MovieInput = saved): MovieInput {
  return { ...saved, ...Object.fromEntries(differences(base, edited).map((name) => [name, edited[name]])) }
}
