import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import { fits, isObject, itemShape, memberShape, patternOf, variantsOf } from '@fastify-conneg/model/internal'

/** A rule of a schema that a value breaks, and where in the value. */
export interface Breach {
  keyword: string
  path: readonly string[]
}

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
const broken = (keyword: string | undefined) => (keyword === undefined ? undefined : { keyword, path: [] })

function pastLimit({ keywords }: Shape, limits: Record<string, Limit>, size: number): string | undefined {
  for (const keyword in limits) {
    const limit = keywords[keyword]
    if (typeof limit === 'number' && !limits[keyword]!(size, limit)) return keyword
  }
  return undefined
}

function brokenByScalar(shape: ScalarShape, value: unknown): string | undefined {
  if (value instanceof Date) return undefined
  if (!fits(shape, value)) return shape.values ? (shape.values.length > 1 ? 'enum' : 'const') : 'type'
  if (typeof value === 'number') return pastLimit(shape, OF_NUMBERS, value)
  if (typeof value !== 'string') return undefined
  const { pattern, minLength, maxLength } = shape.keywords
  const length = (minLength ?? maxLength) === undefined ? undefined : [...value].length
  const past = length === undefined ? undefined : pastLimit(shape, OF_STRINGS, length)
  // A `maxLength` keeps a long text from a slow pattern.
  if (past !== undefined || typeof pattern !== 'string') return past
  if (!patterns.has(shape)) patterns.set(shape, patternOf(pattern, 'input'))
  return patterns.get(shape)!.test(value) ? undefined : 'pattern'
}

/**
 * Finds what rules a union's branch out for the values of one document. The validator sees only data, and is content
 * with any branch, so it cannot be asked about one. What it alone knows, such as a `format`, is taken to hold.
 */
export class Breaches {
  /** Each union around a value may ask about it, for each of its branches. */
  readonly #known = new Map<Shape, Map<object, Breach | undefined>>()

  find(shape: Shape, value: unknown): Breach | undefined {
    if (value === null || shape.kind === 'any') return broken(shape.nullable ? undefined : 'type')
    if (shape.kind === 'scalar') return broken(brokenByScalar(shape, value))
    if (shape.kind === 'union') {
      const found = variantsOf(shape).map((variant) => this.find(variant, value))
      return found.includes(undefined) ? undefined : found[0]
    }
    if (typeof value !== 'object') return broken('type')
    const known = this.#known.get(shape) ?? new Map<object, Breach | undefined>()
    this.#known.set(shape, known)
    if (!known.has(value))
      known.set(value, shape.kind === 'array' ? this.#inList(shape, value) : this.#inObject(shape, value))
    return known.get(value)
  }

  #inList(shape: ArrayShape, value: unknown): Breach | undefined {
    if (!Array.isArray(value)) return broken('type')
    const own = broken(pastLimit(shape, OF_LISTS, value.length))
    return own ?? this.#inMembers(value, (key) => itemShape(shape, Number(key)))
  }

  #inObject(shape: ObjectShape, value: unknown): Breach | undefined {
    if (!isObject(value)) return broken('type')
    for (const { name, required, default: fallback } of shape.properties.values())
      if (required && fallback === undefined && !Object.hasOwn(value, name))
        return { keyword: 'required', path: [name] }
    const own = broken(pastLimit(shape, OF_OBJECTS, Object.keys(value).length))
    return own ?? this.#inMembers(value, (key) => memberShape(shape, key))
  }

  #inMembers(value: object, shapeAt: (key: string) => Shape | undefined): Breach | undefined {
    for (const [key, member] of Object.entries(value)) {
      const shape = shapeAt(key)
      const breach = shape && this.find(shape, member)
      if (breach) return { ...breach, path: [key, ...breach.path] }
    }
    return undefined
  }
}
