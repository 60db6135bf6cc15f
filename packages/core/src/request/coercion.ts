import type { Shape } from '@fastify-conneg/model'
import {
  allVariants,
  DECIMAL,
  fits,
  isExact,
  itemShapes,
  memberShapes,
  variantsOf,
  type Variant,
} from '@fastify-conneg/model/internal'
import { isData, type Members } from './snapshot.js'

/** A value that the validator would have turned into one that nobody sent. */
export interface Loss {
  path: string[]
  sent: unknown
  made: unknown
}

type Shapes = readonly Shape[]

/** Looks over what a coercing validator has made of a body. A value that fitted as it was, or would be lost, is put back. */
export class Coercions {
  readonly losses: Loss[] = []
  readonly #path: string[] = []

  constructor(
    /** Whether a value of the right type also meets the rest of a scalar's schema. */
    private readonly meets: (shape: Variant, value: unknown) => boolean,
    /** The body whose other changes count: the one that was `sent`, or the one that was `made` with its defaults. */
    private readonly keep: 'sent' | 'made',
  ) {}

  review(sent: unknown, made: unknown, shapes: Shapes): unknown {
    if (Object.is(sent, made)) return sent
    const variants = shapes.length === 1 ? variantsOf(shapes[0]!) : allVariants(shapes)
    if (isData(sent) && isData(made) && Array.isArray(sent) === Array.isArray(made))
      return this.#members(sent, made, variants)
    const [from, to] = [onlyScalarOf(sent), onlyScalarOf(made)]
    const isRetyped =
      from && to && (typeof from.value !== typeof to.value || Array.isArray(sent) !== Array.isArray(made))
    if (!isRetyped) return this.keep === 'sent' ? sent : made
    if (variants.some((variant) => this.#fits(variant, sent))) return sent
    if (sent !== null && !isLossy(from.value, to.value)) return made
    this.losses.push({ path: [...this.#path], sent: from.value, made: to.value })
    return sent
  }

  #members(sent: Members, made: Members, variants: readonly Variant[]): Members {
    const result = this.keep === 'sent' ? sent : made
    const likely =
      variants.length === 1
        ? []
        : [sent, made].map((value) => variants.filter((variant) => fits(variant, value)))
    const candidates = likely.find(({ length }) => length > 0) ?? variants
    const hasTuple = candidates.some((each) => each.kind === 'array' && each.tuple.length > 0)
    const items = Array.isArray(sent) && !hasTuple ? itemShapes(candidates, 0) : undefined
    for (const key of Object.keys(sent)) {
      if (!Object.hasOwn(made, key) || sent[key] === made[key]) continue
      this.#path.push(key)
      const inner =
        items ?? (Array.isArray(sent) ? itemShapes(candidates, Number(key)) : memberShapes(candidates, key))
      result[key] = this.review(sent[key], made[key], inner)
      this.#path.pop()
    }
    return result
  }

  /** A place that the model takes for open has a type after all, or nothing would have been coerced. */
  #fits(variant: Variant, value: unknown): boolean {
    if (variant.kind === 'any' || !fits(variant, value)) return false
    return value === null || variant.kind !== 'scalar' || this.meets(variant, value)
  }
}

/** A scalar, or the one that is all of a list. */
function onlyScalarOf(value: unknown): { value: unknown } | undefined {
  const only: unknown = Array.isArray(value) && value.length === 1 ? value[0] : value
  return typeof only !== 'object' || only === null ? { value: only } : undefined
}

function isLossy(sent: unknown, made: unknown): boolean {
  if (sent === null || made === null) return sent !== made && sent !== ''
  // JSON.parse has rounded such a number, so its digits would not be those that were sent.
  if (typeof sent === 'number' && typeof made === 'string') return Math.abs(sent) > Number.MAX_SAFE_INTEGER
  if (typeof sent !== 'string' || typeof made !== 'number') return false
  return !DECIMAL.test(sent.trim()) || !isExact(sent.trim())
}
