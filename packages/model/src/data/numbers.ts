import { connegError, quote } from '../errors.js'

export const NUMBER_TEXT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/

/** Formats a finite number with the same digits as JSON, but without an exponent. */
export function formatDecimal(number: number): string {
  const size = Math.abs(number)
  return size < 1e21 && (size >= 1e-6 || size === 0) ? `${number}` : expandExponent(number)
}

function expandExponent(number: number): string {
  const [mantissa = '', exponent] = Math.abs(number).toExponential().split('e')
  const [digits, power] = [mantissa.replace('.', ''), Number(exponent)]
  return (
    (number < 0 ? '-' : '') +
    (power < 0 ? `0.${'0'.repeat(-power - 1)}${digits}` : digits.padEnd(power + 1, '0'))
  )
}

/** The digits of a number's text, without its point, exponent and the zeros at either end. */
function significantDigits(text: string): string {
  const digits = text.toLowerCase().split('e')[0]!.replace(/\D/g, '')
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return digits.slice(0, end).replace(/^0+/, '')
}

/**
 * Whether a number's text can be parsed safely. The number must be finite and, above 2^53, must format to the same
 * digits again.
 */
export function isExactNumberText(text: string): boolean {
  const number = Number(text)
  if (!Number.isFinite(number) || Math.abs(number) <= Number.MAX_SAFE_INTEGER) return Number.isFinite(number)
  const digits = significantDigits(text)
  const has = (candidate: string) => significantDigits(candidate) === digits
  // Programs often print a float with 17 digits and an exponent.
  if (/e/i.test(text))
    return has(String(number)) || (digits.length <= 21 && has(number.toPrecision(digits.length)))
  // Without an exponent, the trailing zeros must be exact too.
  return has(String(number)) && (Math.abs(number) < 1e21 || has(String(BigInt(number))))
}

/** Parses a number's text. Throws instead of rounding an integer or returning infinity. */
export function parseExactNumber(text: string, place: () => string): number {
  const number = Number(text)
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER || isExactNumberText(text)) return number
  throw connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(text)} ${place()} is too large to be read exactly. Numbers past 2^53 need a string in the schema.`,
  )
}
