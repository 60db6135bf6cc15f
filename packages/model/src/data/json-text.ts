import { randomUUID } from 'node:crypto'
import { checkIndentation } from '../writing/overhead-limit.js'

// `JSON` in Node 20 cannot read or write raw digits, so a large integer passes through it as a string with this
// prefix.
const BIGINT_PREFIX = randomUUID()
const MAY_HOLD_LARGE_INTEGER = /(?:^|[:,[])\s*-?\d{16}/
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
const PREFIXED_BIGINT = new RegExp(`"${BIGINT_PREFIX}(-?\\d+)"`, 'g')

/** Returns a number if that number prints the same digits, and a bigint otherwise. */
export function parseExactInteger(digits: string): number | bigint {
  const number = Number(digits)
  return String(number) === digits ? number : BigInt(digits)
}

/** Like `JSON.parse`, but it never rounds an integer. */
export function parseJson(text: string): unknown {
  if (!MAY_HOLD_LARGE_INTEGER.test(text)) return JSON.parse(text)
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?[1-9]\d{15,}$/.test(token) ? `"${BIGINT_PREFIX}${token}"` : token,
  )
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(BIGINT_PREFIX)
      ? parseExactInteger(value.slice(BIGINT_PREFIX.length))
      : value,
  )
}

/** `JSON.stringify` for plain data, which may hold bigints. */
export function stringifyJson(data: unknown, indent?: number): string {
  if (indent) checkIndentation(data)
  try {
    return JSON.stringify(data, undefined, indent)
  } catch {
    const mark = (_key: string, value: unknown) =>
      typeof value === 'bigint' ? `${BIGINT_PREFIX}${value}` : value
    return JSON.stringify(data, mark, indent).replace(PREFIXED_BIGINT, '$1')
  }
}
