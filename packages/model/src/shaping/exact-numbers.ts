import { connegError } from '../errors.js'
import { areDecimals, isDecimal, respellDecimal } from '../formats/decimals.js'
import { decimalText } from '../formats/numbers.js'
import { fits, reachableFrom } from '../schema/navigate.js'
import type { Shape, Variant } from '../schema/shape.js'
import { exactInteger } from './json-text.js'

// Fastify's serializer writes a small decimal with an exponent. It also rounds a large integer that a database driver
// returns as a string. These functions keep the digits exact.

const DIGITS = /^-?[1-9]\d{0,3999}$|^0$/
const LARGEST_EXPONENT = 9999

const withDecimals = new WeakMap<Shape, boolean>()

/** Whether a shape has a decimal, at any depth. */
export function hasDecimals(root: Shape): boolean {
  if (!withDecimals.has(root)) withDecimals.set(root, [...reachableFrom(root)].some(isDecimal))
  return withDecimals.get(root)!
}

/** Whether the variants accept integers but not strings. A string of digits then means an integer. */
export function takesDigits(variants: readonly Variant[]): boolean {
  const takes = (type: 'integer' | 'string') =>
    variants.some((each) => each.kind === 'scalar' && each.types.includes(type))
  return takes('integer') && !takes('string') && variants.every(({ kind }) => kind !== 'any')
}

/** Parses a string of digits without rounding. Returns `undefined` for any other string. */
export function integerOf(text: string): number | bigint | undefined {
  return DIGITS.test(text) ? exactInteger(text) : undefined
}

/**
 * Converts a handler's value to the decimal or integer that its schema asks for. Any other value is returned
 * unchanged.
 */
export function asExactNumber(value: unknown, variants: readonly Variant[]): unknown {
  if (typeof value === 'string') {
    if (takesDigits(variants)) return integerOf(value) ?? value
    const isRespelled =
      areDecimals(variants) && !variants.some((each) => !isDecimal(each) && fits(each, value))
    return isRespelled ? (respellDecimal(value, LARGEST_EXPONENT) ?? value) : value
  }
  if (!variants.some(isDecimal)) return value
  // Without an argument, the `toFixed` of a `Number` rounds to a whole number.
  const given = value instanceof Number ? value.valueOf() : value
  if (typeof given === 'number' || typeof given === 'bigint')
    return variants.some((each) => fits(each, given)) ? given : textOf(given)
  const { toFixed } = (given ?? {}) as { toFixed?: unknown }
  if (typeof toFixed !== 'function') return given
  const text = String(toFixed.call(given))
  return respellDecimal(text, LARGEST_EXPONENT) ?? notDecimal(text)
}

function textOf(number: number | bigint): string {
  if (typeof number === 'bigint') return String(number)
  return Number.isFinite(number) ? decimalText(number) : notDecimal(String(number))
}

export function notDecimal(text: string): never {
  throw connegError('FST_CONNEG_CANNOT_WRITE', `The value ${text} cannot be written as a decimal.`)
}
