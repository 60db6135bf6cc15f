import { parseExactInteger, parseJson } from './json-text.js'
import { ObjectBuilder } from './objects.js'

/** Values that nest deeper than this are checked for circular references. */
const CYCLE_CHECK_DEPTH = 64

/**
 * Converts a value without a schema to plain data, as `JSON.stringify` would. It calls `toJSON`, so a `Date` becomes
 * its ISO string. Unlike in `JSON.stringify`, a `Map` becomes an object and a `bigint` an integer. Returns `undefined`
 * where `JSON.stringify` writes nothing.
 */
export function toPlainData(
  input: unknown,
  key: string | number = '',
  depth = 0,
  path?: Set<unknown>,
): unknown {
  if (typeof input === 'string' || typeof input === 'boolean' || input === null) return input
  const { toJSON } = (typeof input === 'number' ? EMPTY_OBJECT : (input ?? EMPTY_OBJECT)) as {
    toJSON?: unknown
  }
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(input, String(key)) : input
  if (typeof value !== 'object' || value === null) return toPlainScalar(value)
  if (depth < CYCLE_CHECK_DEPTH) return copyAsPlainData(value, depth + 1, path)
  const ancestors = path ?? new Set()
  if (ancestors.has(value)) throw new TypeError('Converting circular structure to JSON')
  const copy = copyAsPlainData(value, depth + 1, ancestors.add(value))
  ancestors.delete(value)
  return copy
}

const EMPTY_OBJECT = Object.create(null) as object

function toPlainScalar(value: unknown): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null
  if (typeof value === 'bigint') return parseExactInteger(String(value))
  return typeof value === 'function' || typeof value === 'symbol' ? undefined : value
}

function copyAsPlainData(value: object, depth: number, path: Set<unknown> | undefined): unknown {
  if (Array.isArray(value)) {
    const items: unknown[] = []
    for (let index = 0; index < value.length; index++)
      items.push(toPlainData(value[index], index, depth, path) ?? null)
    return items
  }
  let source = value as Record<string, unknown>
  if (Object.getPrototypeOf(value) !== Object.prototype) {
    if (isBoxed(value)) return toPlainScalar(value.valueOf())
    if (value instanceof Map) source = Object.fromEntries(value) as typeof source
    else if (isRawJson(value)) return parseJson(JSON.stringify(value))
  }
  const result = new ObjectBuilder()
  for (const key of Object.keys(source)) {
    const member = toPlainData(source[key], key, depth, path)
    if (member !== undefined) result.set(key, member)
  }
  return result.build()
}

function isBoxed(value: object): boolean {
  return [String, Number, Boolean, BigInt].some((type) => value instanceof type)
}

function isRawJson(value: object): boolean {
  return (JSON as { isRawJSON?: (value: unknown) => boolean }).isRawJSON?.(value) ?? false
}

/** Whether `JSON.stringify` might lose a `Map` in a value, or throw for a `bigint`. It does not call `toJSON`. */
export function mayHoldMapOrBigInt(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint'
  if (depth > CYCLE_CHECK_DEPTH) return true
  if (Array.isArray(value)) {
    for (const item of value) if (typeof item !== 'string' && mayHoldMapOrBigInt(item, depth + 1)) return true
    return false
  }
  const members = value as Record<string, unknown>
  // The result of any `toJSON` other than a date's is unknown.
  if (typeof members.toJSON === 'function') return !(value instanceof Date)
  for (const key in members) {
    const member = members[key]
    if (typeof member === 'object' ? mayHoldMapOrBigInt(member, depth + 1) : typeof member === 'bigint')
      return true
  }
  return value instanceof Map
}

/** Whether `JSON.stringify` returns a string for a value, and loses nothing of it. */
export function stringifiesLosslessly(value: unknown): boolean {
  return (
    value !== undefined &&
    typeof value !== 'function' &&
    typeof value !== 'symbol' &&
    !mayHoldMapOrBigInt(value)
  )
}

/** Whether a value is already plain data. Checking is much faster than copying. */
export function isPlainData(value: unknown, depth = 0): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0)
  if (typeof value !== 'object' || value === null)
    return typeof value === 'string' || typeof value === 'boolean' || value === null
  if (depth > CYCLE_CHECK_DEPTH || typeof (value as { toJSON?: unknown }).toJSON === 'function') return false
  if (Array.isArray(value)) {
    for (const item of value) if (typeof item !== 'string' && !isPlainData(item, depth + 1)) return false
    return true
  }
  for (const key in value) {
    const member = (value as Record<string, unknown>)[key]
    if (typeof member !== 'string' && !isPlainData(member, depth + 1)) return false
  }
  return Object.getPrototypeOf(value) === Object.prototype
}
