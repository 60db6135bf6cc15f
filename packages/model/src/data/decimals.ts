import { variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'

/** The form of a `format: 'decimal'` string in data: digits, with an optional minus sign and fraction. */
export const DECIMAL_FORMAT = /^-?\d+(?:\.\d+)?$/

const NUMBER_PARTS = /^(?:(-)|\+?)(\d*)(?:\.(\d*))?(?:[eE]([-+]?\d{1,4}))?$/
/** A larger exponent would let a few characters of a body expand to many. */
const MAX_EXPONENT = 40

/** Whether a shape is `{ type: 'string', format: 'decimal' }`. It is false for a union. */
export function isDecimal(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.keywords.format === 'decimal' && shape.types.includes('string')
}

/**
 * Whether every string that a shape accepts is a decimal, apart from `const` and `enum` values. It is true for a
 * nullable decimal.
 */
export function acceptsDecimal(shape: Shape): boolean {
  return shape.kind === 'union' ? areDecimals(variantsOf(shape)) : isDecimal(shape)
}

/** Like `acceptsDecimal`, for the variants of one value. */
export function areDecimals(variants: readonly Shape[]): boolean {
  return variants.some(isDecimal) && variants.every((each) => isDecimal(each) || !acceptsAnyString(each))
}

function acceptsAnyString(shape: Shape): boolean {
  return shape.kind === 'any' || (shape.kind === 'scalar' && shape.types.includes('string') && !shape.values)
}

/** Tests for `DECIMAL_FORMAT`, faster than the regular expression does. */
export function isDecimalText(text: string): boolean {
  let digits = 0
  let hasPoint = false
  for (let at = text.charCodeAt(0) === 0x2d ? 1 : 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code >= 0x30 && code <= 0x39) digits++
    else if (code !== 0x2e || hasPoint || digits === 0) return false
    else {
      hasPoint = true
      digits = 0
    }
  }
  return digits > 0
}

/**
 * Rewrites a number such as `+.5` or `1.50E+3` in `DECIMAL_FORMAT`, without rounding. Returns `undefined` for any
 * other text.
 */
export function normalizeDecimal(text: string, maxExponent = MAX_EXPONENT): string | undefined {
  if (isDecimalText(text)) return text
  const [, minus = '', whole = '', fraction = '', exponent] = NUMBER_PARTS.exec(text) ?? []
  const shift = Number(exponent ?? 0)
  if (whole + fraction === '' || Math.abs(shift) > maxExponent) return undefined
  const point = Math.max(whole.length + shift, 0)
  const digits = ('0'.repeat(point - whole.length - shift) + whole + fraction).padEnd(point, '0')
  const [before, after] = [digits.slice(0, point).replace(/^0+/, ''), digits.slice(point)]
  return `${minus}${before || '0'}${after && `.${after}`}`
}

/** Counts the digits of a number's text from the first non-zero digit to the last. */
export function significantDigitCount(text: string): number {
  const digits = text.replace(/e.*|\D/gi, '')
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return end === 0 ? 0 : end - digits.search(/[1-9]/)
}
