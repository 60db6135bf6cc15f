import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import {
  brokenBound,
  fits,
  isObject,
  itemShape,
  memberShape,
  variantsOf,
} from '@fastify-conneg/model/internal'

/** A schema keyword that a value violates, and the path to the violation inside the value. */
export interface Breach {
  keyword: string
  path: readonly string[]
}

const broken = (keyword: string | undefined) => (keyword === undefined ? undefined : { keyword, path: [] })

function brokenByScalar(shape: ScalarShape, value: unknown): string | undefined {
  if (value instanceof Date) return undefined
  if (!fits(shape, value)) return shape.values ? (shape.values.length > 1 ? 'enum' : 'const') : 'type'
  return brokenBound(shape, value)
}

/**
 * Checks the values of one document against single branches of a union. The app's validator cannot do this, because
 * it sees only the data and accepts any branch that fits. Rules that only the validator knows, such as `format`, are
 * assumed to hold.
 */
export class Breaches {
  /** A cache, because every union around a value may check that value again for each of its branches. */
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
    const own = broken(brokenBound(shape, value))
    return own ?? this.#inMembers(value, (key) => itemShape(shape, Number(key)))
  }

  #inObject(shape: ObjectShape, value: unknown): Breach | undefined {
    if (!isObject(value)) return broken('type')
    for (const { name, required, default: fallback } of shape.properties.values())
      if (required && fallback === undefined && !Object.hasOwn(value, name))
        return { keyword: 'required', path: [name] }
    const own = broken(brokenBound(shape, value))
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
