import { compilePattern } from './model.js'
import { isObject } from './navigate.js'
import type { Shape } from './shape.js'

type BoundTest = (size: number, limit: number) => boolean

const atLeast: BoundTest = (size, limit) => size >= limit
const atMost: BoundTest = (size, limit) => size <= limit
const NUMBER_BOUNDS: Record<string, BoundTest> = {
  minimum: atLeast,
  maximum: atMost,
  exclusiveMinimum: (size, limit) => size > limit,
  exclusiveMaximum: (size, limit) => size < limit,
  // Validators differ in how they round fractions.
  multipleOf: (size, limit) => !Number.isInteger(limit) || size % limit === 0,
}
const STRING_BOUNDS = { minLength: atLeast, maxLength: atMost }
const LIST_BOUNDS = { minItems: atLeast, maxItems: atMost }
const OBJECT_BOUNDS = { minProperties: atLeast, maxProperties: atMost }

type Keywords = Shape['keywords']

const patterns = new WeakMap<Keywords, RegExp>()

function violatedLimit(
  keywords: Keywords,
  limits: Record<string, BoundTest>,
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
export function violatedBound({ kind, keywords }: Shape, value: unknown): string | undefined {
  if (typeof value === 'string' ? kind !== 'scalar' : isObject(value) && kind !== 'object') return undefined
  const violated = violatedKeyword(keywords, value)
  // The validator may remove properties before it counts them.
  return violated === 'maxProperties' ? undefined : violated
}

/** Like `violatedBound`, for the keywords of one schema. */
export function violatedKeyword(keywords: Keywords, value: unknown): string | undefined {
  if (typeof value === 'number') return violatedLimit(keywords, NUMBER_BOUNDS, () => value)
  if (typeof value === 'string') return violatedStringKeyword(keywords, value)
  if (Array.isArray(value)) return violatedLimit(keywords, LIST_BOUNDS, () => value.length)
  return isObject(value) ? violatedLimit(keywords, OBJECT_BOUNDS, () => Object.keys(value).length) : undefined
}

function violatedStringKeyword(keywords: Keywords, value: string): string | undefined {
  const { pattern } = keywords
  const violated = violatedLimit(keywords, STRING_BOUNDS, () => [...value].length)
  // The length is checked first, so that `maxLength` protects a slow pattern from a long text.
  if (violated !== undefined || typeof pattern !== 'string') return violated
  if (!patterns.has(keywords)) patterns.set(keywords, compilePattern(pattern, 'input'))
  return patterns.get(keywords)!.test(value) ? undefined : 'pattern'
}
