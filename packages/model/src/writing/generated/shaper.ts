import type { CodeBuilder } from '../../code-builder.js'
import type { Serializer, ValueRules } from '../../contracts.js'
import { isDecimal, isDecimalText } from '../../data/decimals.js'
import { variantsOf } from '../../schema/navigate.js'
import type { Property, Shape } from '../../schema/shape.js'
import { recordBranches, xmlDependsOnBranch } from '../../shaping/branches.js'
import { plainDefaultOf, type PropertyOrder } from '../../shaping/compile-to-plain.js'
import { FastifyRules } from '../../shaping/fastify-rules.js'
import { selectData } from '../../shaping/field-selection.js'
import { containsSpecialValues } from '../../shaping/find-special-values.js'
import { locateWriteError } from '../../shaping/locate-error.js'
import { unprojected } from '../../shaping/projection.js'
import { applySerializers, replaceInside, replaceValue, withoutNulls } from '../../shaping/replace-values.js'
import { takesSpecialValue, takesSpecialValueAnywhere } from '../../shaping/special-values.js'
import type { FieldMask } from './field-mask.js'

export interface ShaperOptions {
  rules: ValueRules
  order?: PropertyOrder
  serializers?: readonly Serializer[]
  omitNulls?: boolean
  /** True if the format's names can show which branch of a union a value took. */
  recordsBranches?: boolean
}

type Convert = (value: unknown, mask?: FieldMask) => unknown

/**
 * Provides the steps that convert a handler's value to plain data, for one shape at a time. Generated code handles the
 * expected values itself, and calls these steps for all others. To "replace" a value means to apply a serializer or to
 * convert a special value.
 */
export class Shaper {
  readonly rules: ValueRules
  readonly order: PropertyOrder
  readonly omitNulls: boolean
  readonly #serializers: readonly Serializer[]
  readonly #recordsBranches: boolean

  constructor({
    rules,
    order = 'schema',
    serializers = [],
    omitNulls = false,
    recordsBranches = false,
  }: ShaperOptions) {
    this.rules = rules
    this.order = order
    this.omitNulls = omitNulls
    this.#serializers = serializers
    this.#recordsBranches = recordsBranches
  }

  /** True if a value that no schema describes is left as it is. */
  get keepsUntyped(): boolean {
    return !this.omitNulls && this.#serializers.length === 0
  }

  /** Whether anything in a value of this shape may have to be replaced. */
  replacesInside(shape: Shape): boolean {
    return this.#serializers.length > 0 || takesSpecialValueAnywhere(unprojected(shape))
  }

  /**
   * Returns a function that replaces a value itself, but nothing inside it. Returns `undefined` if the shape never
   * needs that.
   */
  replacer(shape: Shape): Convert | undefined {
    const [shapes, serializers] = [[unprojected(shape)], this.#serializers]
    const isOpen = variantsOf(shape).some(({ kind }) => kind === 'any')
    return serializers.length > 0 || isOpen || takesSpecialValue(shape)
      ? (value) => replaceValue(value, shapes, serializers)
      : undefined
  }

  /** Code that tests whether the variable `value` is one that `replacer` may change. */
  replacerTest(shape: Shape, program: CodeBuilder): string {
    return variantsOf(shape).some(isDecimal)
      ? `typeof value !== 'string' || !${program.constant(isDecimalText)}(value)`
      : `typeof value === 'object' || typeof value === 'bigint'`
  }

  /**
   * Returns a function that replaces the values inside a value. Hidden properties are included, since they may decide
   * a union's branch.
   */
  innerReplacer(shape: Shape): Convert {
    const [original, serializers] = [unprojected(shape), this.#serializers]
    return (value) =>
      serializers.length > 0 || containsSpecialValues(value, original)
        ? replaceInside(value, [original], serializers)
        : value
  }

  /** Returns a function that converts a fully replaced value to plain data. */
  converter(shape: Shape): Convert {
    const finish = this.#finisher(shape)
    let plain: Convert | undefined
    return (value, mask) => finish(value, (plain ??= this.#plain(shape))(value), mask)
  }

  /** Returns a function that returns a property's default as plain data. */
  defaultGetter(property: Property): (mask?: FieldMask) => unknown {
    const [finish, data] = [this.#finisher(property.shape), plainDefaultOf(property)]
    return (mask) => finish(property.default, data, mask)
  }

  /** Adds the location of the invalid value to an error that was thrown during writing. */
  locateError(error: unknown, value: unknown, shape: Shape): unknown {
    if (!(this.rules instanceof FastifyRules)) return error
    try {
      const source = this.replacesInside(shape)
        ? applySerializers(value, [unprojected(shape)], this.#serializers)
        : value
      return locateWriteError(error, source, shape, this.rules)
    } catch {
      // Replacing has failed again, so the handler's original value is searched.
      return locateWriteError(error, value, shape, this.rules)
    }
  }

  /** Whether `value` converts to exactly `data` under a shape. */
  convertsTo(shape: Shape, value: unknown, data: unknown): boolean {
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

  #finisher(shape: Shape): (value: unknown, plain: unknown, mask: FieldMask | undefined) => unknown {
    const original = unprojected(shape)
    const rules = this.rules instanceof FastifyRules ? this.rules : undefined
    return (value, plain, mask) => {
      const selected = mask ? selectData(plain, mask.selection) : plain
      const data = this.omitNulls ? withoutNulls(selected) : selected
      if (this.#recordsBranches && xmlDependsOnBranch(original)) recordBranches(value, data, original, rules)
      return data
    }
  }
}
