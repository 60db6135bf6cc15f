import type { ValueRules } from '../contracts.js'
import { parseExactInteger, parseJson } from '../data/json-text.js'
import { toPlainData } from '../data/plain-data.js'
import { originOf } from '../schema/model.js'
import { isObject, reachableFrom, variantsOf } from '../schema/navigate.js'
import type { SchemaNode } from '../schema/references.js'
import type { Shape, UnionShape } from '../schema/shape.js'
import { selectorByTags } from '../schema/xml/tagged-union.js'
import { branchSummariesOf, matchesSummary } from './branch-summaries.js'
import {
  compileToPlainData,
  mismatchMessage,
  type FallbackRules,
  type PropertyOrder,
} from './compile-to-plain.js'
import { parseIntegerText, throwInvalidDecimal } from './exact-numbers.js'
import { containsSpecialValues } from './find-special-values.js'
import { hidesAnything, mayHide, unprojected } from './projection.js'
import { withToJsonApplied } from './replace-values.js'

type Convert = (value: unknown) => unknown
type CompileSerializer = (schema: SchemaNode) => (value: unknown) => string

/**
 * Converts values as Fastify's serializer would. For unusual values, and to choose a union's branch, it calls that
 * serializer itself. The serializer's version and the app's `serializerOpts` therefore apply to every format.
 */
export class FastifyRules implements ValueRules, FallbackRules {
  readonly #plain = { schema: new WeakMap<Shape, Convert>(), 'required first': new WeakMap<Shape, Convert>() }
  readonly #coercions = new Map<string, Convert>()
  readonly #selectors = new WeakMap<object, (value: unknown) => number>()

  /**
   * `filtersLongLists` is false if Fastify may write a long list without its schema, which `largeArrayMechanism` can
   * enable.
   */
  constructor(
    private readonly compileSerializer: CompileSerializer,
    private readonly filtersLongLists = true,
  ) {}

  /**
   * Whether these rules produce exactly Fastify's JSON for a shape. There are two differences: Fastify escapes nothing
   * under `format: 'unsafe'`, and it rejects a tuple item that these rules would coerce.
   */
  matchesFastifyText(root: Shape): boolean {
    const differs = (shape: Shape) =>
      shape.keywords.format === 'unsafe' || (shape.kind === 'array' && shape.tuple.length > 0)
    return this.filtersLongLists && ![...reachableFrom(root)].some(differs)
  }

  plain(shape: Shape, order: PropertyOrder = 'schema'): Convert {
    if (shape.kind === 'any' || shape.kind === 'scalar') return this.coerce(shape)
    let convert = this.#plain[order].get(shape)
    if (!convert)
      this.#plain[order].set(shape, (convert = onFirstCall(() => compileToPlainData(shape, this, order))))
    return convert
  }

  branch(shape: UnionShape): ((value: unknown) => number) | undefined {
    return this.needsHiddenRemoved(shape) ? undefined : this.select(shape)
  }

  needsHiddenRemoved(shape: UnionShape): boolean {
    return hasSeveralStructures(shape) && hidesAnything(shape)
  }

  /**
   * Returns the function that converts a value to plain data for a scalar or untyped shape. For example, a `Date`
   * becomes a string.
   */
  coerce(shape: Shape): Convert {
    const { format, nullable, const: constant, type } = shape.keywords
    // Without `type`, Fastify writes the values of an `enum` as they come.
    const types = shape.kind === 'scalar' && (type !== undefined || !shape.values) ? shape.types : undefined
    const schema: SchemaNode = {
      type: Array.isArray(type) && types ? type : types && (types[0] ?? 'null'),
      format,
      nullable,
      const: constant,
    }
    const key = JSON.stringify(schema)
    let coerce = this.#coercions.get(key)
    if (!coerce) this.#coercions.set(key, (coerce = this.#createCoercion(JSON.parse(key) as SchemaNode)))
    return coerce
  }

  #createCoercion(schema: SchemaNode): Convert {
    const serialize = onFirstCall(() => this.compileSerializer(schema))
    const viaFastify: Convert = (value) => parseJson(serialize(value))
    if (schema.const !== undefined) return viaFastify
    if (schema.type === undefined)
      return (value) => toPlainData(value) ?? (value === null ? null : viaFastify(value))

    const types = [schema.type].flat()
    const takesNull = schema.nullable === true || types.includes('null')
    const takesText = types.includes('string')
    const takesInteger = types.includes('integer') || types.includes('number')
    const takesDate =
      takesText && schema.format !== 'date' && schema.format !== 'time' && schema.format !== 'unsafe'
    return (value) => {
      if (typeof value === 'string' ? takesText : value === null && takesNull) return value
      // Fastify would write the empty string.
      if (value === null && takesText && schema.format === 'decimal') return throwInvalidDecimal('null')
      if (typeof value === 'bigint' && takesInteger) return parseExactInteger(String(value))
      if (typeof value === 'string' && types.includes('integer'))
        return parseIntegerText(value) ?? viaFastify(value)
      return value instanceof Date && takesDate && schema.type === 'string'
        ? value.toISOString()
        : viaFastify(value)
    }
  }

  select(shape: UnionShape): (value: unknown) => number {
    let select = this.#selectors.get(shape.keywords)
    if (!select) this.#selectors.set(shape.keywords, (select = this.#createSelector(shape)))
    return select
  }

  #createSelector(shape: UnionShape): (value: unknown) => number {
    const { tests = [], references } = originOf(shape)!
    const validators = tests.map((test) =>
      onFirstCall(() =>
        this.compileSerializer(references.bundle({ if: test, then: { const: 1 }, else: { const: 0 } })),
      ),
    )
    const summaries = branchSummariesOf(shape)
    const byTags = selectorByTags(shape)
    const find = (value: unknown) => {
      if (byTags) return byTags(value)
      for (let index = 0; index < tests.length; index++)
        if (matchesSummary(summaries[index]!, value) ?? validators[index]!(value) === '1') return index
      return -1
    }
    const original = unprojected(shape)
    // Fastify chooses before it calls `toJSON`, and a wrong branch could show what the right one hides.
    const mustConvertFirst = mayHide(original) && hasSeveralStructures(original)
    return (given) => {
      const value = mustConvertFirst || given instanceof Map ? withToJsonApplied(given, original) : given
      let index = find(value)
      if (index < 0) index = find(toValidatable(value))
      if (index < 0 && containsSpecialValues(value, original))
        index = find(toValidatable(withToJsonApplied(value, original)))
      if (index < 0) throw new TypeError(mismatchMessage(shape))
      return index
    }
  }
}

function hasSeveralStructures(union: Shape): boolean {
  return variantsOf(union).filter(({ kind }) => kind !== 'scalar').length > 1
}

/** In Ajv, a bigint matches no type, and a `Map` has no properties. */
function toValidatable(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value)
  if (Array.isArray(value)) return value.map(toValidatable)
  if (!isObject(value) || 'toJSON' in value) return value
  const entries = value instanceof Map ? [...(value as Map<string, unknown>)] : Object.entries(value)
  return Object.fromEntries(entries.map(([key, member]) => [key, toValidatable(member)]))
}

function onFirstCall<Result>(create: () => (value: unknown) => Result): (value: unknown) => Result {
  let created: ((value: unknown) => Result) | undefined
  return (value) => (created ??= create())(value)
}
