import { randomUUID } from 'node:crypto'
import { checkIndenting } from '../formats/growth.js'

// Node 20's JSON has no way to pass digits through, so a large integer travels as a marked string.
const MARK = randomUUID()
const MAY_HOLD_LARGE_INTEGER = /(?:^|[:,[])\s*-?\d{16}/
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, 'g')

/** An integer as plain data: a number if that prints the same digits, else a bigint. */
export function exactInteger(digits: string): number | bigint {
  const number = Number(digits)
  return String(number) === digits ? number : BigInt(digits)
}

/** `JSON.parse` that rounds no integer. */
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
