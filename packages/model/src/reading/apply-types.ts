import type { Limits } from '../contracts.js'
import { parseExactNumber } from '../data/numbers.js'
import { isIndexKey, ObjectBuilder } from '../data/objects.js'
import { connegError } from '../errors.js'
import { convertConditionalTexts } from '../schema/conditions/texts.js'
import { allVariants, hidesKey, itemShapes, memberShapes, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import {
  CONTAINER_COST,
  costOfMember,
  costOfText,
  INDEX_KEYS_COST,
  overBudgetError,
  type Budget,
} from './budget.js'
import type { TextSource } from './date-values.js'
import { forbiddenKeyError, isForbiddenKey, tooDeepError } from './guards.js'
import { fromText, textSourceAt } from './scalars.js'

type TypingContext = TextSource['context'] & { limits: Limits }

/**
 * Implements `context.typed`. It converts a parser's result to plain data with the types of `shape`, and enforces the
 * limits.
 */
export function applySchemaTypes(
  value: unknown,
  shape: Shape,
  context: TypingContext,
  budget: Budget,
): unknown {
  const data = new ValueConverter(context, budget).convert(value, variantsOf(shape), false)
  return convertConditionalTexts(data, shape, (text, own, keys) =>
    fromText(text, own, textSourceAt(keys, { context })),
  )
}

class ValueConverter {
  readonly #keys: string[] = []
  /**
   * A parser returns the same object again for an alias. Each occurrence gets its own copy, which is charged as
   * expanded nodes.
   */
  readonly #seen = new Set<object>()
  readonly #source: TextSource

  constructor(
    private readonly context: TypingContext,
    private readonly budget: Budget,
  ) {
    this.#source = { context, place: () => textSourceAt(this.#keys, { context }).place() }
  }

  /**
   * Empty `shapes` mean that the schema does not describe the value. A result of `undefined` is omitted from an
   * object.
   */
  convert(given: unknown, shapes: readonly Variant[], isRepeat: boolean): unknown {
    const value = this.#toPlain(given)
    if (isRepeat && !this.budget.chargeExpandedNodes(1)) throw overBudgetError(this.#source.place())
    if (typeof value === 'string') {
      // A parser may return one string for many values, so every occurrence is charged.
      this.#charge(costOfText(value))
      return this.#convertText(value, shapes)
    }
    if (typeof value === 'number' || typeof value === 'bigint') return this.#convertNumber(value, shapes)
    if (typeof value === 'function' || typeof value === 'symbol') return undefined
    if (typeof value !== 'object' || value === null) return value

    const { limits } = this.context
    if (this.#keys.length >= limits.depth) throw tooDeepError(limits, this.#source.place())
    const repeats = isRepeat || this.#seen.has(value)
    this.#seen.add(value)
    return Array.isArray(value) || value instanceof Set
      ? this.#convertList([...(value as Iterable<unknown>)], shapes, repeats)
      : this.#convertObject(value instanceof Map ? [...value] : Object.entries(value), shapes, repeats)
  }

  #toPlain(value: unknown): unknown {
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
    if (value instanceof Date && Number.isNaN(value.getTime()))
      throw this.#invalidValueError('date', 'does not exist')
    const { toJSON } = (value ?? {}) as { toJSON?: unknown }
    return typeof value === 'object' && typeof toJSON === 'function' ? toJSON.call(value) : value
  }

  #convertText(text: string, shapes: readonly Variant[]): unknown {
    if (shapes.length === 0) return text
    // In a format that has only strings, an empty string is the only way to write an empty list or object.
    if (text === '' && shapes.every(({ kind }) => kind === 'array')) return []
    if (text === '' && shapes.every(({ kind }) => kind === 'object')) return {}
    const nullable = shapes.some((shape) => shape.nullable)
    const shape: Shape =
      shapes.length === 1 ? shapes[0]! : { kind: 'union', branches: shapes, nullable, keywords: {} }
    return fromText(text, shape, this.#source)
  }

  #convertNumber(number: number | bigint, shapes: readonly Variant[]): unknown {
    const accepts = (type: 'bigint' | 'string') =>
      shapes.some((shape) => shape.kind === 'scalar' && shape.types.includes(type))
    if (typeof number === 'number') {
      if (!Number.isFinite(number)) throw this.#invalidValueError('number', 'is not finite')
      return accepts('bigint') && Number.isSafeInteger(number) ? BigInt(number) : number
    }
    if (accepts('bigint')) return number
    const staysText = accepts('string') && !Number.isSafeInteger(Number(number))
    return staysText ? String(number) : parseExactNumber(String(number), this.#source.place)
  }

  #convertList(items: readonly unknown[], shapes: readonly Variant[], isRepeat: boolean): unknown[] {
    this.#charge(CONTAINER_COST + items.length / 2)
    return items.map((item, index) => {
      const value = this.#convertChild(String(index), item, itemShapes(shapes, index), isRepeat)
      // A list must keep its length, so an empty string stays for the validator to reject.
      return value !== undefined ? value : typeof item === 'string' ? item : null
    })
  }

  #convertObject(entries: readonly [unknown, unknown][], all: readonly Variant[], isRepeat: boolean): object {
    this.#charge(CONTAINER_COST + entries.length * costOfMember(entries.length))
    const shapes = all.length > 1 ? matchingBranches(all, new Map(entries)) : all
    const result = new ObjectBuilder()
    for (const [given, member] of entries) {
      if (Object(given) === given) throw this.#invalidValueError('map', 'has a key that is no text or number')
      const key = String(given)
      if (result.has(key)) throw this.#invalidValueError('map', 'has two keys with the same text')
      if (key === '__proto__') throw forbiddenKeyError(key, this.#place(key))
      if (shapes.length > 0 && shapes.every((shape) => shape.kind === 'object' && hidesKey(shape, key)))
        continue
      if (isIndexKey(key) && !result.hasIndexKeys) this.#charge(INDEX_KEYS_COST)
      const value = this.#convertChild(key, member, memberShapes(shapes, key), isRepeat)
      if (isForbiddenKey(key, value)) throw forbiddenKeyError(key, this.#place(key))
      if (value !== undefined) result.set(key, value)
    }
    return result.build()
  }

  #convertChild(key: string, value: unknown, shapes: readonly Shape[], isRepeat: boolean): unknown {
    this.#keys.push(key)
    const result = this.convert(value, allVariants(shapes), isRepeat)
    this.#keys.pop()
    return result
  }

  #place(key: string): string {
    return textSourceAt([...this.#keys, key], this.#source).place()
  }

  #charge(values: number): void {
    if (!this.budget.charge(values)) throw overBudgetError(this.#source.place())
  }

  #invalidValueError(what: string, reason: string): Error {
    return connegError('FST_CONNEG_INVALID_VALUE', `The ${what} ${this.#source.place()} ${reason}.`)
  }
}

/** Returns the branches of a union whose constants match an object's members, either directly or as strings. */
function matchingBranches(
  shapes: readonly Variant[],
  members: ReadonlyMap<unknown, unknown>,
): readonly Variant[] {
  const allows = (shape: Variant) =>
    shape.kind !== 'object' ||
    [...shape.properties.values()].every(({ name, shape: member }) => {
      const given = members.get(name)
      if (member.kind !== 'scalar' || !member.values || given === undefined) return true
      return member.values.some((value) => value === given || String(value) === given)
    })
  const matching = shapes.filter(allows)
  return matching.length > 0 ? matching : shapes
}
