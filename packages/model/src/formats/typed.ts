import type { Limits } from '../contracts.js'
import { connegError } from '../errors.js'
import { isIndexKey, ObjectBuilder } from '../objects.js'
import type { Source } from '../reading/date-values.js'
import { forbiddenKey, isForbidden, tooDeep } from '../reading/guards.js'
import { fromText, sourceAt } from '../reading/scalars.js'
import { typeByConditions } from '../schema/conditions.js'
import { allVariants, hidesKey, itemShapes, memberShapes, variantsOf } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import {
  CONTAINER_COST,
  costOfMember,
  costOfText,
  INDEX_KEYS_COST,
  overBudget,
  type Budget,
} from './budget.js'
import { exactNumber } from './numbers.js'

type Context = Source['context'] & { limits: Limits }

/**
 * Implements `context.typed`. It converts a parser's result to plain data with the types of `shape`, and enforces the
 * limits.
 */
export function typed(value: unknown, shape: Shape, context: Context, budget: Budget): unknown {
  const data = new Typing(context, budget).value(value, variantsOf(shape), false)
  return typeByConditions(data, shape, (text, own, keys) => fromText(text, own, sourceAt(keys, { context })))
}

class Typing {
  readonly #keys: string[] = []
  /**
   * A parser returns the same object again for an alias. Each occurrence gets its own copy, which is charged as
   * expanded nodes.
   */
  readonly #seen = new Set<object>()
  readonly #source: Source

  constructor(
    private readonly context: Context,
    private readonly budget: Budget,
  ) {
    this.#source = { context, place: () => sourceAt(this.#keys, { context }).place() }
  }

  /**
   * Empty `shapes` mean that the schema does not describe the value. A result of `undefined` is omitted from an
   * object.
   */
  value(given: unknown, shapes: readonly Variant[], isRepeat: boolean): unknown {
    const value = this.#plain(given)
    if (isRepeat && !this.budget.repeat(1)) throw overBudget(this.#source.place())
    if (typeof value === 'string') {
      // A parser may return one string for many values, so every occurrence is charged.
      this.#charge(costOfText(value))
      return this.#text(value, shapes)
    }
    if (typeof value === 'number' || typeof value === 'bigint') return this.#number(value, shapes)
    if (typeof value === 'function' || typeof value === 'symbol') return undefined
    if (typeof value !== 'object' || value === null) return value

    const { limits } = this.context
    if (this.#keys.length >= limits.depth) throw tooDeep(limits, this.#source.place())
    const repeats = isRepeat || this.#seen.has(value)
    this.#seen.add(value)
    return Array.isArray(value) || value instanceof Set
      ? this.#list([...(value as Iterable<unknown>)], shapes, repeats)
      : this.#object(value instanceof Map ? [...value] : Object.entries(value), shapes, repeats)
  }

  #plain(value: unknown): unknown {
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
    if (value instanceof Date && Number.isNaN(value.getTime())) throw this.#invalid('date', 'does not exist')
    const { toJSON } = (value ?? {}) as { toJSON?: unknown }
    return typeof value === 'object' && typeof toJSON === 'function' ? toJSON.call(value) : value
  }

  #text(text: string, shapes: readonly Variant[]): unknown {
    if (shapes.length === 0) return text
    // In a format that has only strings, an empty string is the only way to write an empty list or object.
    if (text === '' && shapes.every(({ kind }) => kind === 'array')) return []
    if (text === '' && shapes.every(({ kind }) => kind === 'object')) return {}
    const nullable = shapes.some((shape) => shape.nullable)
    const shape: Shape =
      shapes.length === 1 ? shapes[0]! : { kind: 'union', branches: shapes, nullable, keywords: {} }
    return fromText(text, shape, this.#source)
  }

  #number(number: number | bigint, shapes: readonly Variant[]): unknown {
    const takes = (type: 'bigint' | 'string') =>
      shapes.some((shape) => shape.kind === 'scalar' && shape.types.includes(type))
    if (typeof number === 'number') {
      if (!Number.isFinite(number)) throw this.#invalid('number', 'is not finite')
      return takes('bigint') && Number.isSafeInteger(number) ? BigInt(number) : number
    }
    if (takes('bigint')) return number
    const staysText = takes('string') && !Number.isSafeInteger(Number(number))
    return staysText ? String(number) : exactNumber(String(number), this.#source.place)
  }

  #list(items: readonly unknown[], shapes: readonly Variant[], isRepeat: boolean): unknown[] {
    this.#charge(CONTAINER_COST + items.length / 2)
    return items.map((item, index) => {
      const value = this.#inside(String(index), item, itemShapes(shapes, index), isRepeat)
      // A list must keep its length, so an empty string stays for the validator to reject.
      return value !== undefined ? value : typeof item === 'string' ? item : null
    })
  }

  #object(entries: readonly [unknown, unknown][], all: readonly Variant[], isRepeat: boolean): object {
    this.#charge(CONTAINER_COST + entries.length * costOfMember(entries.length))
    const shapes = all.length > 1 ? narrowed(all, new Map(entries)) : all
    const result = new ObjectBuilder()
    for (const [given, member] of entries) {
      if (Object(given) === given) throw this.#invalid('map', 'has a key that is no text or number')
      const key = String(given)
      if (result.has(key)) throw this.#invalid('map', 'has two keys with the same text')
      if (key === '__proto__') throw forbiddenKey(key, this.#place(key))
      if (shapes.length > 0 && shapes.every((shape) => shape.kind === 'object' && hidesKey(shape, key)))
        continue
      if (isIndexKey(key) && !result.hasIndexKeys) this.#charge(INDEX_KEYS_COST)
      const value = this.#inside(key, member, memberShapes(shapes, key), isRepeat)
      if (isForbidden(key, value)) throw forbiddenKey(key, this.#place(key))
      if (value !== undefined) result.set(key, value)
    }
    return result.build()
  }

  #inside(key: string, value: unknown, shapes: readonly Shape[], isRepeat: boolean): unknown {
    this.#keys.push(key)
    const result = this.value(value, allVariants(shapes), isRepeat)
    this.#keys.pop()
    return result
  }

  #place(key: string): string {
    return sourceAt([...this.#keys, key], this.#source).place()
  }

  #charge(values: number): void {
    if (!this.budget.make(values)) throw overBudget(this.#source.place())
  }

  #invalid(what: string, fault: string): Error {
    return connegError('FST_CONNEG_INVALID_VALUE', `The ${what} ${this.#source.place()} ${fault}.`)
  }
}

/** Returns the branches of a union whose constants match an object's members, either directly or as strings. */
function narrowed(shapes: readonly Variant[], members: ReadonlyMap<unknown, unknown>): readonly Variant[] {
  const allows = (shape: Variant) =>
    shape.kind !== 'object' ||
    [...shape.properties.values()].every(({ name, shape: member }) => {
      const given = members.get(name)
      if (member.kind !== 'scalar' || !member.values || given === undefined) return true
      return member.values.some((value) => value === given || String(value) === given)
    })
  const left = shapes.filter(allows)
  return left.length > 0 ? left : shapes
}
