import { patternOf } from './model.js'
import type { ScalarShape, Shape } from './shape.js'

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
const OF_OBJECTS = { minProperties: atLeast }
const patterns = new WeakMap<Shape, RegExp>()

function pastLimit({ keywords }: Shape, limits: Record<string, Limit>, size: number): string | undefined {
  for (const keyword in limits) {
    const limit = keywords[keyword]
    if (typeof limit === 'number' && !limits[keyword]!(size, limit)) return keyword
  }
  return undefined
}

/** The keyword of the first bound or pattern of a shape that a value breaks. It does not look inside the value. */
export function brokenBound(shape: Shape, value: unknown): string | undefined {
  if (typeof value === 'number') return pastLimit(shape, OF_NUMBERS, value)
  if (typeof value === 'string') return shape.kind === 'scalar' ? brokenByText(shape, value) : undefined
  if (Array.isArray(value)) return pastLimit(shape, OF_LISTS, value.length)
  return shape.kind === 'object'
    ? pastLimit(shape, OF_OBJECTS, Object.keys(value as object).length)
    : undefined
}

function brokenByText(shape: ScalarShape, value: string): string | undefined {
  const { pattern, minLength, maxLength } = shape.keywords
  const length = (minLength ?? maxLength) === undefined ? undefined : [...value].length
  const past = length === undefined ? undefined : pastLimit(shape, OF_STRINGS, length)
  // A `maxLength` keeps a long text from a slow pattern.
  if (past !== undefined || typeof pattern !== 'string') return past
  if (!patterns.has(shape)) patterns.set(shape, patternOf(pattern, 'input'))
  return patterns.get(shape)!.test(value) ? undefined : 'pattern'
}
