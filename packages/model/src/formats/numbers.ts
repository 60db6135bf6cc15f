import { connegError, quote } from '../errors.js'

export const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/

/** A finite number with the digits that JSON gives it, and without an exponent. */
export function decimalText(number: number): string {
  const size = Math.abs(number)
  return size < 1e21 && (size >= 1e-6 || size === 0) ? `${number}` : writtenOut(number)
}

function writtenOut(number: number): string {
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

/** Whether the number that a decimal text spells is finite, and keeps each digit of the text if it is past 2^53. */
export function isExact(text: string): boolean {
  const number = Number(text)
  if (!Number.isFinite(number) || Math.abs(number) <= Number.MAX_SAFE_INTEGER) return Number.isFinite(number)
  const digits = significantDigits(text)
  // Programs print a float's 17 digits with an exponent. Written out, the zeros at the end count as well.
  const printed = /e/i.test(text) && digits.length <= 21 ? [number.toPrecision(digits.length)] : []
  const shortest = /e/i.test(text) || Math.abs(number) < 1e21 ? [String(number)] : []
  return [...shortest, String(BigInt(number)), ...printed].some((each) => significantDigits(each) === digits)
}

/** The number that a decimal text spells. Throws rather than round an integer, or give infinity. */
export function exactNumber(text: string, place: () => string): number {
  const number = Number(text)
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER || isExact(text)) return number
  throw connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(text)} ${place()} is too large to be read exactly. Numbers past 2^53 need a string in the schema.`,
  )
}
