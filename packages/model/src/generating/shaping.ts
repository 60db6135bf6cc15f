import type { Serializer, ValueRules } from '../contracts.js'
import { isDecimal, isDecimalText } from '../formats/decimals.js'
import { variantsOf } from '../schema/navigate.js'
import type { Property, Shape } from '../schema/shape.js'
import { noteBranches, showsBranches } from '../shaping/branches.js'
import { takesBuiltIn, takesBuiltIns } from '../shaping/built-ins.js'
import { holdsBuiltIns } from '../shaping/find-built-ins.js'
import { FastifyRules } from '../shaping/fastify-rules.js'
import { selectData } from '../shaping/fields.js'
import { placeMismatch } from '../shaping/mismatch.js'
import { defaultOf, type Order } from '../shaping/plain.js'
import type { Program } from '../shaping/program.js'
import { unprojected } from '../shaping/projection.js'
import { applySerializers, replaced, replacedInside, withoutNulls } from '../shaping/rewrite.js'
import type { Mask } from './mask.js'

export interface ShapingOptions {
  rules: ValueRules
  order?: Order
  serializers?: readonly Serializer[]
  omitNulls?: boolean
  /** True if the format's names can show which branch of a union a value took. */
  namesBranches?: boolean
}

type Convert = (value: unknown, mask?: Mask) => unknown

/**
 * What turns a handler's value into data, step by step and for one place of a shape. Generated code does the usual
 * cases itself, and calls on these for the rest.
 */
export class Shaping {
  readonly rules: ValueRules
  readonly order: Order
  readonly omitNulls: boolean
  readonly #serializers: readonly Serializer[]
  readonly #namesBranches: boolean

  constructor({
    rules,
    order = 'schema',
    serializers = [],
    omitNulls = false,
    namesBranches = false,
  }: ShapingOptions) {
    this.rules = rules
    this.order = order
    this.omitNulls = omitNulls
    this.#serializers = serializers
    this.#namesBranches = namesBranches
  }

  /** True if a value that no schema describes is left as it is. */
  get keepsUntyped(): boolean {
    return !this.omitNulls && this.#serializers.length === 0
  }

  /** Whether anything in a value of this shape may have to be replaced. */
  replacesInside(shape: Shape): boolean {
    return this.#serializers.length > 0 || takesBuiltIns(unprojected(shape))
  }

  /** Replaces a value itself, but nothing inside it. It is `undefined` where none is ever replaced. */
  replacer(shape: Shape): Convert | undefined {
    const [shapes, serializers] = [[unprojected(shape)], this.#serializers]
    const isOpen = variantsOf(shape).some(({ kind }) => kind === 'any')
    return serializers.length > 0 || isOpen || takesBuiltIn(shape)
      ? (value) => replaced(value, shapes, serializers)
      : undefined
  }

  /** Code that tests whether the variable `value` is one that `replacer` may change. */
  replacerTest(shape: Shape, program: Program): string {
    return variantsOf(shape).some(isDecimal)
      ? `typeof value !== 'string' || !${program.constant(isDecimalText)}(value)`
      : `typeof value === 'object' || typeof value === 'bigint'`
  }

  /** Replaces all that is inside a value, hidden properties too, since they may decide a union's branch. */
  innerReplacer(shape: Shape): Convert {
    const [whole, serializers] = [unprojected(shape), this.#serializers]
    return (value) =>
      serializers.length > 0 || holdsBuiltIns(value, whole)
        ? replacedInside(value, [whole], serializers)
        : value
  }

  /** Gives the data for a value in which all is replaced. */
  converter(shape: Shape): Convert {
    const finish = this.#finisher(shape)
    let plain: Convert | undefined
    return (value, mask) => finish(value, (plain ??= this.#plain(shape))(value), mask)
  }

  /** Gives the data for a property that has no value. */
  fallback(property: Property): (mask?: Mask) => unknown {
    const [finish, data] = [this.#finisher(property.shape), defaultOf(property)]
    return (mask) => finish(property.default, data, mask)
  }

  /** The error that writing a value has thrown, with the place at which the value does not fit. */
  placed(error: unknown, value: unknown, shape: Shape): unknown {
    if (!(this.rules instanceof FastifyRules)) return error
    try {
      const source = this.replacesInside(shape)
        ? applySerializers(value, [unprojected(shape)], this.#serializers)
        : value
      return placeMismatch(error, source, shape, this.rules)
    } catch {
      // Replacing a value has failed again, so the place is in the handler's own value.
      return placeMismatch(error, value, shape, this.rules)
    }
  }

  /** Whether this value gives that data. */
  gives(shape: Shape, value: unknown, data: unknown): boolean {
    try {
      return this.#plain(shape)(value) === data
    } catch {
      return false
    }
  }

  #plain(shape: Shape): (value: unknown) => unknown {
    const { rules } = this
    return rules instanceof FastifyRules ? rules.plain(shape, this.order) : rules.plain(shape)
  }

  #finisher(shape: Shape): (value: unknown, plain: unknown, mask: Mask | undefined) => unknown {
    const whole = unprojected(shape)
    const rules = this.rules instanceof FastifyRules ? this.rules : undefined
    return (value, plain, mask) => {
      const selected = mask ? selectData(plain, mask.selection) : plain
      const data = this.omitNulls ? withoutNulls(selected) : selected
      if (this.#namesBranches && showsBranches(whole)) noteBranches(value, data, whole, rules)
      return data
    }
  }
}
