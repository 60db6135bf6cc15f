import { isDeepStrictEqual } from 'node:util'
import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import { itemShape, variantsOf, violatedBound } from '@fastify-conneg/model/internal/schema'

/** After this many values, only required properties are added to a sample. */
const OPTIONAL_VALUE_LIMIT = 60
const MAX_VALUES = 2000
const OPTIONAL_DEPTH = 4
const MAX_LENGTH = 200
/** How many times to try for a new item in a list with `uniqueItems`. */
const UNIQUE_TRIES = 4

const SAMPLE_BY_FORMAT = new Map([
  ['date', '2025-01-31'],
  ['date-time', '2025-01-31T12:00:00Z'],
  ['time', '12:00:00Z'],
  ['duration', 'P1D'],
  ['decimal', '1.50'],
  ['email', 'name@example.com'],
  ['hostname', 'example.com'],
  ['ipv4', '192.0.2.1'],
  ['ipv6', '2001:db8::1'],
  ['uri', 'https://example.com/'],
  ['url', 'https://example.com/'],
  ['uuid', '00000000-0000-4000-8000-000000000000'],
  ['byte', 'dGV4dA=='],
])

/** Returns candidate strings to test against a `pattern`. */
function patternCandidates(seed: number): string[] {
  const letter = String.fromCharCode(65 + (seed % 26))
  return [String((seed + 1) % 10), letter, letter.toLowerCase()].flatMap((character) =>
    Array.from({ length: 16 }, (_, index) => character.repeat(index + 1)),
  )
}

/**
 * Returns a value that is likely to be valid for a shape, as a starting point for a request body. Returns `undefined`
 * if it finds none.
 */
export function sampleFor(shape: Shape): unknown {
  return new Sampler().value(shape, true, 0)
}

class Sampler {
  #count = 0
  /** The shapes that contain the current one. A recursive schema stops when a shape repeats. */
  readonly #ancestors = new Set<Shape>()

  /** A different `seed` produces a different value, if the shape allows one. */
  value(shape: Shape, required: boolean, seed: number): unknown {
    if (this.#ancestors.has(shape) || ++this.#count > MAX_VALUES) return undefined
    const { examples, example, default: defaultValue } = shape.keywords
    const given = [...(Array.isArray(examples) ? (examples as unknown[]) : []), example, defaultValue].filter(
      (each) => each !== undefined,
    )
    if (seed < given.length) return given[seed]
    this.#ancestors.add(shape)
    const value = this.#make(shape, required && given.length === 0, seed)
    this.#ancestors.delete(shape)
    return value === undefined ? given[0] : value
  }

  #make(shape: Shape, required: boolean, seed: number): unknown {
    switch (shape.kind) {
      case 'any':
        return required ? (seed === 0 ? {} : seed) : undefined
      case 'scalar':
        return scalarFor(shape, required, seed)
      case 'array':
        return this.#list(shape, required, seed)
      case 'object':
        return this.#object(shape, seed)
      case 'union':
        for (const variant of rotated(variantsOf(shape), seed)) {
          const value = this.value(variant, required, seed)
          if (value != null) return value
        }
        return required && shape.nullable ? null : undefined
    }
  }

  #list(shape: ArrayShape, required: boolean, seed: number): unknown {
    const {
      minItems = 0,
      maxItems = Infinity,
      uniqueItems,
    } = shape.keywords as { minItems?: number; maxItems?: number; uniqueItems?: boolean }
    const items: unknown[] = []
    while (items.length < Math.min(Math.max(minItems, shape.tuple.length, 1), maxItems)) {
      const item = itemShape(shape, items.length)
      const value =
        item && (uniqueItems ? this.#newItem(item, required, seed, items) : this.value(item, required, seed))
      if (value === undefined) break
      items.push(value)
    }
    return items.length > 0 || required ? items : undefined
  }

  /** Returns a value that differs from all `items`, or `undefined` if it finds none. */
  #newItem(shape: Shape, required: boolean, seed: number, items: readonly unknown[]): unknown {
    for (let tries = 0; tries < UNIQUE_TRIES; tries++) {
      const value = this.value(shape, required, seed + items.length + tries)
      if (!items.some((item) => isDeepStrictEqual(item, value))) return value
    }
    return undefined
  }

  #object({ properties }: ObjectShape, seed: number): unknown {
    const entries: [string, unknown][] = []
    for (const { name, shape, required } of properties.values()) {
      const hasRoom = this.#count < OPTIONAL_VALUE_LIMIT && this.#ancestors.size <= OPTIONAL_DEPTH
      if (!required && (!hasRoom || shape.keywords.readOnly === true)) continue
      const value = this.value(shape, required, seed)
      if (value !== undefined) entries.push([name, value])
      else if (required) return undefined
    }
    return Object.fromEntries(entries)
  }
}

function rotated<T>(list: readonly T[], steps: number): T[] {
  return list.map((_, index) => list[(index + steps) % list.length]!)
}

/** Tries a few candidates. An optional value is left out if no candidate is within its bounds. */
function scalarFor(shape: ScalarShape, required: boolean, seed: number): unknown {
  if (shape.values) return rotated(shape.values, seed).find((value) => value !== null) ?? null
  const [type] = shape.types
  if (type === undefined) return required ? null : undefined
  if (type === 'boolean') return seed % 2 === 0
  const candidates: unknown[] =
    type === 'string' ? stringCandidates(shape, seed) : numberCandidates(shape, type !== 'number', seed)
  return (
    candidates.find((candidate) => !violatedBound(shape, candidate)) ?? (required ? candidates[0] : undefined)
  )
}

function stringCandidates({ keywords }: ScalarShape, seed: number): string[] {
  const {
    format = '',
    minLength = 0,
    maxLength,
  } = keywords as { format?: string; minLength?: number; maxLength?: number }
  const filler = 'text'.padEnd(Math.min(minLength, MAX_LENGTH), 'x').slice(0, maxLength)
  const formatted = SAMPLE_BY_FORMAT.get(format)
  if (seed === 0) return [formatted ?? filler, ...patternCandidates(seed)]
  const suffix = String(seed + 1)
  const numbered = filler.slice(0, (maxLength ?? Infinity) - suffix.length) + suffix
  return [formatted === undefined ? numbered : varyString(formatted, seed), ...patternCandidates(seed)]
}

/** Returns another string of the same format, by adding a subdomain or increasing the first number. */
function varyString(text: string, seed: number): string {
  if (text.includes('example')) return text.replace('example', `host${seed}.example`)
  return text.replace(/\d+/, (digits) => String(Number(digits) + seed).padStart(digits.length, '0'))
}

function numberCandidates({ keywords }: ScalarShape, isInteger: boolean, seed: number): number[] {
  const {
    minimum,
    maximum,
    exclusiveMinimum,
    exclusiveMaximum,
    multipleOf: step = 1,
  } = keywords as Record<string, number | undefined>
  const [low = 0, high = 0] = [minimum ?? exclusiveMinimum, maximum ?? exclusiveMaximum]
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)]
  const isBounded = (minimum ?? exclusiveMinimum) !== undefined && (maximum ?? exclusiveMaximum) !== undefined
  // If the range contains 1, count up from 1, and wrap around to the lower bound after the upper bound.
  const counted =
    isBounded && first <= 1 && last >= 1 ? first + ((1 - first + seed) % (last - first + 1)) : 1 + seed
  const multiples = [counted, first + seed, first + 1 + seed, last - seed, last - 1 - seed]
  const candidates = [...multiples.map((times) => times * step), low + (high - low) / (2 + seed)]
  const fitting = candidates.filter((candidate) => !isInteger || Number.isInteger(candidate))
  return fitting.length > 0 ? fitting : [1]
}
