import type { Shape } from '@fastify-conneg/model'
import type { Steps } from '@fastify-conneg/model/internal/basics'
import {
  isDecimal,
  isExactNumberText,
  NUMBER_TEXT,
  significantDigitCount,
} from '@fastify-conneg/model/internal/data'
import {
  allVariants,
  fits,
  itemShapes,
  memberShapes,
  variantsOf,
  withoutConditions,
  type Variant,
} from '@fastify-conneg/model/internal/schema'
import { isContainer, keysOf, type Members } from './snapshot.js'

/** A coercion that would change a value into one that the client did not send. */
export interface LossyCoercion {
  path: string[]
  sent: unknown
  coerced: unknown
}

const VALUES_PER_STEP = 1000

type Shapes = readonly Shape[]

/**
 * Reviews the type coercions that a validator has made in a body. It restores a value if the original already matched
 * the schema, or if the coercion loses information.
 */
export class CoercionReview {
  /** The first lossy coercion. `tooLarge` is the first one whose result is beyond the safe integer range. */
  loss: LossyCoercion | undefined
  tooLarge: LossyCoercion | undefined
  readonly #path: string[] = []
  #reviewed = 0
  constructor(
    /** Whether a value of the right type also meets the rest of a scalar's schema. */
    private readonly meetsConstraints: (shape: Variant, value: unknown) => boolean,
    /**
     * The body to use for differences that are not coercions: the one that the client `sent`, or the one that the
     * validator has `coerced`, which has the defaults.
     */
    private readonly keep: 'sent' | 'coerced',
  ) {}

  *review(sent: unknown, coerced: unknown, shapes: Shapes): Steps<unknown> {
    if (Object.is(sent, coerced)) return sent
    const variants = shapes.length === 1 ? variantsOf(shapes[0]!) : allVariants(shapes)
    if (isContainer(sent) && isContainer(coerced) && Array.isArray(sent) === Array.isArray(coerced))
      return yield* this.#reviewMembers(sent, coerced, variants)
    const [from, to] = [onlyScalarOf(sent), onlyScalarOf(coerced)]
    const isRetyped =
      from && to && (typeof from.value !== typeof to.value || Array.isArray(sent) !== Array.isArray(coerced))
    if (!isRetyped) return this.keep === 'sent' ? sent : coerced
    if (allVariants(variants.map(withoutConditions)).some((variant) => this.#fits(variant, sent))) return sent
    const isRounded = variants.some(isDecimal) && mayBeRounded(from.value)
    if (sent !== null && !isRounded && !isLossy(from.value, to.value)) return coerced
    const loss = () => ({ path: [...this.#path], sent: from.value, coerced: to.value })
    this.loss ??= loss()
    if (typeof to.value === 'number' && Math.abs(to.value) > Number.MAX_SAFE_INTEGER) this.tooLarge ??= loss()
    return sent
  }

  *#reviewMembers(sent: Members, coerced: Members, variants: readonly Variant[]): Steps<Members> {
    const result = this.keep === 'sent' ? sent : coerced
    const likely =
      variants.length === 1
        ? []
        : [sent, coerced].map((value) => variants.filter((variant) => fits(variant, value)))
    const candidates = likely.find(({ length }) => length > 0) ?? variants
    const hasTuple = candidates.some((each) => each.kind === 'array' && each.tuple.length > 0)
    const items = Array.isArray(sent) && !hasTuple ? itemShapes(candidates, 0) : undefined
    for (const key of keysOf(sent)) {
      if (!Object.hasOwn(coerced, key) || sent[key] === coerced[key]) continue
      if (++this.#reviewed % VALUES_PER_STEP === 0) yield
      this.#path.push(String(key))
      const inner =
        items ??
        (Array.isArray(sent) ? itemShapes(candidates, Number(key)) : memberShapes(candidates, String(key)))
      result[key] = yield* this.review(sent[key], coerced[key], inner)
      this.#path.pop()
    }
    return result
  }

  /**
   * `any` does not count as a match. The validator has coerced the value, so the schema has a type that the model
   * missed.
   */
  #fits(variant: Variant, value: unknown): boolean {
    if (variant.kind === 'any' || !fits(variant, value)) return false
    return value === null || variant.kind !== 'scalar' || this.meetsConstraints(variant, value)
  }
}

/** Returns a scalar, or the only item of a list that holds one scalar. */
function onlyScalarOf(value: unknown): { value: unknown } | undefined {
  const only: unknown = Array.isArray(value) && value.length === 1 ? value[0] : value
  return typeof only !== 'object' || only === null ? { value: only } : undefined
}

/** A float keeps 15 significant digits. Any further digits may differ from those that the client sent. */
function mayBeRounded(value: unknown): boolean {
  return typeof value === 'number' && significantDigitCount(String(value)) > 15
}

function isLossy(sent: unknown, coerced: unknown): boolean {
  if (sent === null || coerced === null) return sent !== coerced && sent !== ''
  // `JSON.parse` may have rounded such a number, so its digits may differ from those that the client sent.
  if (typeof sent === 'number' && typeof coerced === 'string') return Math.abs(sent) > Number.MAX_SAFE_INTEGER
  if (typeof sent !== 'string' || typeof coerced !== 'number') return false
  return !NUMBER_TEXT.test(sent.trim()) || !isExactNumberText(sent.trim())
}
