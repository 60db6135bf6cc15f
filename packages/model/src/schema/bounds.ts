import { patternOf } from './model.js'
import { isObject } from './navigate.js'
import type { Shape } from './shape.js'

type Limit = (size: number, limit: number) => boolean

const atLeast: Limit = (size, limit) => size >= limit
const atMost: Limit = (size, limit) => size <= limit
const OF_NUMBERS: Record<string, Limit> = {
  minimum: atLeast,
  maximum: atMost,
  exclusiveMinimum: (size, limit) => size > limit,
  exclusiveMaximum: (size, limit) => size < limit,
  // Validators differ in how they round fractions.
  multipleOf: (size, limit) => !Number.isInteger(limit) || size % limit === 0,
}
const OF_STRINGS = { minLength: atLeast, maxLength: atMost }
const OF_LISTS = { minItems: atLeast, maxItems: atMost }
const OF_OBJECTS = { minProperties: atLeast, maxProperties: atMost }

type Keywords = Shape['keywords']

const patterns = new WeakMap<Keywords, RegExp>()

function pastLimit(
  keywords: Keywords,
  limits: Record<string, Limit>,
  size: () => number,
): string | undefined {
  for (const keyword in limits) {
    const limit = keywords[keyword]
    if (typeof limit === 'number' && !limits[keyword]!(size(), limit)) return keyword
  }
  return undefined
}

/**
 * Returns the keyword of the first bound or pattern of a shape that a value violates. Nested values are not checked.
 */
export function brokenBound({ kind, keywords }: Shape, value: unknown): string | undefined {
  if (typeof value === 'string' ? kind !== 'scalar' : isObject(value) && kind !== 'object') return undefined
  const broken = brokenKeyword(keywords, value)
  // The validator may remove properties before it counts them.
  return broken === 'maxProperties' ? undefined : broken
}

/** Like `violatedBound`, for the keywords of one schema. */
export function brokenKeyword(keywords: Keywords, value: unknown): string | undefined {
  if (typeof value === 'number') return pastLimit(keywords, OF_NUMBERS, () => value)
  if (typeof value === 'string') return brokenByText(keywords, value)
  if (Array.isArray(value)) return pastLimit(keywords, OF_LISTS, () => value.length)
  return isObject(value) ? pastLimit(keywords, OF_OBJECTS, () => Object.keys(value).length) : undefined
}

function brokenByText(keywords: Keywords, value: string): string | undefined {
  const { pattern } = keywords
  const past = pastLimit(keywords, OF_STRINGS, () => [...value].length)
  // The length is checked first, so that `maxLength` protects a slow pattern from a long text.
  if (past !== undefined || typeof pattern !== 'string') return past
  if (!patterns.has(keywords)) patterns.set(keywords, patternOf(pattern, 'input'))
  return patterns.get(keywords)!.test(value) ? undefined : 'pattern'
}
