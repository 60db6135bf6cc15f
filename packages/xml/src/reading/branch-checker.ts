import type { ArrayShape, ObjectShape, ScalarShape, Shape } from '@fastify-conneg/model'
import {
  fits,
  isObject,
  itemShape,
  memberShape,
  variantsOf,
  violatedBound,
} from '@fastify-conneg/model/internal/schema'

/** A schema keyword that a value violates, and the path to the violation inside the value. */
export interface BranchViolation {
  keyword: string
  path: readonly string[]
}

const violationFor = (keyword: string | undefined) =>
  keyword === undefined ? undefined : { keyword, path: [] }

function violatedByScalar(shape: ScalarShape, value: unknown): string | undefined {
  if (value instanceof Date) return undefined
  if (!fits(shape, value)) return shape.values ? (shape.values.length > 1 ? 'enum' : 'const') : 'type'
  return violatedBound(shape, value)
}

/**
 * Checks the values of one document against single branches of a union. The app's validator cannot do this, because
 * it sees only the data and accepts any branch that fits. Rules that only the validator knows, such as `format`, are
 * assumed to hold.
 */
export class BranchChecker {
  /** A cache, because every union around a value may check that value again for each of its branches. */
  readonly #cache = new Map<Shape, Map<object, BranchViolation | undefined>>()

  findViolation(shape: Shape, value: unknown): BranchViolation | undefined {
    if (value === null || shape.kind === 'any') return violationFor(shape.nullable ? undefined : 'type')
    if (shape.kind === 'scalar') return violationFor(violatedByScalar(shape, value))
    if (shape.kind === 'union') {
      const found = variantsOf(shape).map((variant) => this.findViolation(variant, value))
      return found.includes(undefined) ? undefined : found[0]
    }
    if (typeof value !== 'object') return violationFor('type')
    const known = this.#cache.get(shape) ?? new Map<object, BranchViolation | undefined>()
    this.#cache.set(shape, known)
    if (!known.has(value))
      known.set(value, shape.kind === 'array' ? this.#inList(shape, value) : this.#inObject(shape, value))
    return known.get(value)
  }

  #inList(shape: ArrayShape, value: unknown): BranchViolation | undefined {
    if (!Array.isArray(value)) return violationFor('type')
    const own = violationFor(violatedBound(shape, value))
    return own ?? this.#inMembers(value, (key) => itemShape(shape, Number(key)))
  }

  #inObject(shape: ObjectShape, value: unknown): BranchViolation | undefined {
    if (!isObject(value)) return violationFor('type')
    for (const { name, required, default: fallback } of shape.properties.values())
      if (required && fallback === undefined && !Object.hasOwn(value, name))
        return { keyword: 'required', path: [name] }
    const own = violationFor(violatedBound(shape, value))
    return own ?? this.#inMembers(value, (key) => memberShape(shape, key))
  }

  #inMembers(value: object, shapeAt: (key: string) => Shape | undefined): BranchViolation | undefined {
    for (const [key, member] of Object.entries(value)) {
      const shape = shapeAt(key)
      const violation = shape && this.findViolation(shape, member)
      if (violation) return { ...violation, path: [key, ...violation.path] }
    }
    return undefined
  }
}
