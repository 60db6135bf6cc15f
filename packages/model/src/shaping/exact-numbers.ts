import { areDecimals, isDecimal, normalizeDecimal } from '../data/decimals.js'
import { parseExactInteger } from '../data/json-text.js'
import { formatDecimal } from '../data/numbers.js'
import { connegError } from '../errors.js'
import { fits, reachableFrom } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'

// Fastify's serializer writes a small decimal with an exponent. It also rounds a large integer that a database driver
// returns as a string. These functions keep the digits exact.

const INTEGER_TEXT = /^-?[1-9]\d{0,3999}$|^0$/
const MAX_EXPONENT = 9999

const decimalCache = new WeakMap<Shape, boolean>()

/** Whether a shape has a decimal, at any depth. */
export function hasDecimals(root: Shape): boolean {
  if (!decimalCache.has(root)) decimalCache.set(root, [...reachableFrom(root)].some(isDecimal))
  return decimalCache.get(root)!
}

/** Whether the variants accept integers but not strings. A string of digits then means an integer. */
export function treatsDigitsAsInteger(variants: readonly Variant[]): boolean {
  const accepts = (type: 'integer' | 'string') =>
    variants.some((each) => each.kind === 'scalar' && each.types.includes(type))
  return accepts('integer') && !accepts('string') && variants.every(({ kind }) => kind !== 'any')
}

/** Parses a string of digits without rounding. Returns `undefined` for any other string. */
export function parseIntegerText(text: string): number | bigint | undefined {
  return INTEGER_TEXT.test(text) ? parseExactInteger(text) : undefined
}

/**
 * Converts a handler's value to the decimal or integer that its schema asks for. Any other value is returned
 * unchanged.
 */
export function toExactNumber(value: unknown, variants: readonly Variant[]): unknown {
  if (typeof value === 'string') {
    if (treatsDigitsAsInteger(variants)) return parseIntegerText(value) ?? value
    const shouldNormalize =
      areDecimals(variants) && !variants.some((each) => !isDecimal(each) && fits(each, value))
    return shouldNormalize ? (normalizeDecimal(value, MAX_EXPONENT) ?? value) : value
  }
  if (!variants.some(isDecimal)) return value
  // Without an argument, the `toFixed` of a `Number` rounds to a whole number.
  const given = value instanceof Number ? value.valueOf() : value
  if (typeof given === 'number' || typeof given === 'bigint')
    return variants.some((each) => fits(each, given)) ? given : toDecimalText(given)
  const { toFixed } = (given ?? {}) as { toFixed?: unknown }
  if (typeof toFixed !== 'function') return given
  const text = String(toFixed.call(given))
  return normalizeDecimal(text, MAX_EXPONENT) ?? throwInvalidDecimal(text)
}

function toDecimalText(number: number | bigint): string {
  if (typeof number === 'bigint') return String(number)
  return Number.isFinite(number) ? formatDecimal(number) : throwInvalidDecimal(String(number))
}

export function throwInvalidDecimal(text: string): never {
  throw connegError('FST_CONNEG_CANNOT_WRITE', `The value ${text} cannot be written as a decimal.`)
}
