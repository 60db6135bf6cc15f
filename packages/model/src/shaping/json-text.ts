import { randomUUID } from 'node:crypto'
import { checkIndenting } from '../formats/growth.js'

// `JSON` in Node 20 cannot read or write raw digits, so a large integer passes through it as a string with this
// prefix.
const MARK = randomUUID()
const MAY_HOLD_LARGE_INTEGER = /(?:^|[:,[])\s*-?\d{16}/
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, 'g')

/** Returns a number if that number prints the same digits, and a bigint otherwise. */
export function exactInteger(digits: string): number | bigint {
  const number = Number(digits)
  return String(number) === digits ? number : BigInt(digits)
}

/** Like `JSON.parse`, but it never rounds an integer. */
export function parseJson(text: string): unknown {
  if (!MAY_HOLD_LARGE_INTEGER.test(text)) return JSON.parse(text)
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?[1-9]\d{15,}$/.test(token) ? `"${MARK}${token}"` : token,
  )
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? exactInteger(value.slice(MARK.length)) : value,
  )
}

/** `JSON.stringify` for plain data, which may hold bigints. */
export function stringifyJson(data: unknown, indent?: number): string {
  if (indent) checkIndenting(data)
  try {
    return JSON.stringify(data, undefined, indent)
  } catch {
    const mark = (_key: string, value: unknown) => (typeof value === 'bigint' ? `${MARK}${value}` : value)
    return JSON.stringify(data, mark, indent).replace(MARKED, '$1')
  }
}
