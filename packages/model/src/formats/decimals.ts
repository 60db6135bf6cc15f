import { variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'

/** The spelling of `format: 'decimal'` in data: digits, with an optional minus and fraction. */
export const DECIMAL_FORMAT = /^-?\d+(?:\.\d+)?$/

const ANY_SPELLING = /^(?:(-)|\+?)(\d*)(?:\.(\d*))?(?:[eE]([-+]?\d{1,4}))?$/
/** A larger exponent would let a few characters of a body expand to many. */
const LARGEST_EXPONENT = 40

/** Whether a shape is `{ type: 'string', format: 'decimal' }`. It is false for a union. */
export function isDecimal(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.keywords.format === 'decimal' && shape.types.includes('string')
}

/** Whether every string that a shape takes is a decimal, apart from those that it lists. A nullable decimal is such a shape. */
export function takesDecimal(shape: Shape): boolean {
  return shape.kind === 'union' ? areDecimals(variantsOf(shape)) : isDecimal(shape)
}

/** The same for the variants of one place. */
export function areDecimals(variants: readonly Shape[]): boolean {
  return variants.some(isDecimal) && variants.every((each) => isDecimal(each) || !takesAnyString(each))
}

function takesAnyString(shape: Shape): boolean {
  return shape.kind === 'any' || (shape.kind === 'scalar' && shape.types.includes('string') && !shape.values)
}

/** Tests for `DECIMAL_FORMAT` in less time than the pattern does. */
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

/** Respells a number such as `+.5` or `1.50E+3` as a decimal, digit by digit. Gives `undefined` for any other text. */
export function respellDecimal(text: string, largestExponent = LARGEST_EXPONENT): string | undefined {
  if (isDecimalText(text)) return text
  const [, minus = '', whole = '', fraction = '', exponent] = ANY_SPELLING.exec(text) ?? []
  const shift = Number(exponent ?? 0)
  if (whole + fraction === '' || Math.abs(shift) > largestExponent) return undefined
  const point = Math.max(whole.length + shift, 0)
  const digits = ('0'.repeat(point - whole.length - shift) + whole + fraction).padEnd(point, '0')
  const [before, after] = [digits.slice(0, point).replace(/^0+/, ''), digits.slice(point)]
  return `${minus}${before || '0'}${after && `.${after}`}`
}

/** How many digits a number's text has from its first to its last that is not zero. */
export function significantDigitCount(text: string): number {
  const digits = text.replace(/e.*|\D/gi, '')
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return end === 0 ? 0 : end - digits.search(/[1-9]/)
}
