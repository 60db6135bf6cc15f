import type { OutputBuffer } from './output-buffer.js'

// Each `put…` function stores a value's text at `at`, and returns the position after it.

export type PutScalar<Value> = (out: OutputBuffer, at: number, value: Value) => number

/** Above this length, a call into Node is faster than a loop. */
const MAX_SHORT_LENGTH = 128
const ZERO = 0x30

/**
 * The escape for each ASCII character that needs one. An empty string means that the character cannot be escaped on
 * its own, and the whole text must be formatted.
 */
interface Escapes {
  texts: readonly (string | undefined)[]
  /** 1 for each character that has an entry in `texts`. It is faster to test. */
  marks: Uint8Array
}

function escapesOf(escape: (character: string) => string | undefined): Escapes {
  const texts = Array.from({ length: 128 }, (_, code) => escape(String.fromCharCode(code)))
  return { texts, marks: Uint8Array.from(texts, (text) => Number(text !== undefined)) }
}

const MAX_BYTES_PER_CHARACTER = 6

/** Returns -1 if the text has a code unit from U+D800 up, or a character whose escape is empty. */
function copyShort(out: OutputBuffer, at: number, text: string, escapes: Escapes): number {
  out.reserve(at, MAX_BYTES_PER_CHARACTER * MAX_SHORT_LENGTH)
  const { bytes } = out
  const { marks } = escapes
  const { length } = text
  // Most texts are ASCII without escapes, and a separate loop for that case is faster.
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index)
    if (code >= 0x80 || marks[code] !== 0) return copyRest(bytes, at + index, text, index, escapes)
    bytes[at + index] = code
  }
  return at + length
}

function copyRest(
  bytes: Buffer,
  start: number,
  text: string,
  from: number,
  { marks, texts }: Escapes,
): number {
  const { length } = text
  let at = start
  for (let index = from; index < length; index++) {
    const code = text.charCodeAt(index)
    if (code < 0x80) {
      if (marks[code] === 0) bytes[at++] = code
      else if (texts[code] === '') return -1
      else at = putAscii(bytes, at, texts[code]!)
    } else if (code < 0x800) {
      bytes[at++] = 0xc0 | (code >> 6)
      bytes[at++] = 0x80 | (code & 0x3f)
    } else if (code < 0xd800) {
      bytes[at++] = 0xe0 | (code >> 12)
      bytes[at++] = 0x80 | ((code >> 6) & 0x3f)
      bytes[at++] = 0x80 | (code & 0x3f)
    } else {
      return -1
    }
  }
  return at
}

function putAscii(bytes: Buffer, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index)
  return at + text.length
}

const NO_ESCAPES = escapesOf(() => undefined)

export function putText(out: OutputBuffer, at: number, text: string): number {
  const end = text.length > MAX_SHORT_LENGTH ? -1 : copyShort(out, at, text, NO_ESCAPES)
  if (end >= 0) return end
  out.reserve(at, text.length > 65_536 ? Buffer.byteLength(text) : 3 * text.length)
  return at + out.bytes.write(text, at)
}

/**
 * Creates a function that stores strings as `format` would return them, while calling `format` as rarely as possible.
 * Below U+D800, `format` may change a string only because of certain ASCII characters, whatever their position.
 */
export function createTextPut(format: (text: string) => string): PutScalar<string> {
  const escapes = escapesOf((character) => {
    const inPlace = /^a(\p{ASCII}{1,6})b$/u.exec(format(`a${character}b`))?.[1]
    return inPlace === character ? undefined : (inPlace ?? '')
  })
  return (out, at, text) => {
    const end = text.length > MAX_SHORT_LENGTH ? -1 : copyShort(out, at, text, escapes)
    return end >= 0 ? end : putText(out, at, format(text))
  }
}

const QUOTE = 0x22
const DOUBLED_QUOTES = escapesOf((character) => (character === '"' ? '""' : undefined))

/**
 * Creates a function that stores strings, in quotes if they contain one of the ASCII characters in `special`. A quote
 * inside is doubled. `format` must do the same, and is called for long strings and rare characters.
 */
export function createQuotingPut(special: string, format: (text: string) => string): PutScalar<string> {
  const unquoted = escapesOf((character) => (special.includes(character) ? '' : undefined))
  const { marks } = unquoted
  const putRest = (out: OutputBuffer, start: number, text: string, copied: number): number => {
    const { bytes } = out
    const unquotedEnd = copyRest(bytes, start + copied, text, copied, unquoted)
    if (unquotedEnd >= 0) return unquotedEnd
    for (let at = start + copied; at > start; at--) bytes[at] = bytes[at - 1]!
    bytes[start] = QUOTE
    const end = copyRest(bytes, start + copied + 1, text, copied, DOUBLED_QUOTES)
    if (end < 0) return putText(out, start, format(text))
    bytes[end] = QUOTE
    return end + 1
  }
  return (out, at, text) => {
    const { length } = text
    if (length > MAX_SHORT_LENGTH) return putText(out, at, format(text))
    out.reserve(at, MAX_BYTES_PER_CHARACTER * MAX_SHORT_LENGTH)
    const { bytes } = out
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index)
      if (code >= 0x80 || marks[code] !== 0) return putRest(out, at, text, index)
      bytes[at + index] = code
    }
    return at + length
  }
}

/** Stores `count` digits of a whole number under 2^31, with zeros in front. */
export function putDigits(bytes: Buffer, at: number, number: number, count: number): number {
  let rest = number | 0
  for (let index = at + count - 1; index >= at; index--) {
    const next = (rest / 10) | 0
    bytes[index] = ZERO + rest - next * 10
    rest = next
  }
  return at + count
}

function putInteger(bytes: Buffer, at: number, number: number): number {
  let count = 1
  for (let bound = 10; bound <= number; bound *= 10) count++
  return putDigits(bytes, at, number, count)
}

/**
 * Creates a function that stores finite numbers. Numbers with at most nine digits and two decimals are the same in
 * every format, and are stored directly. `format` is called for all others.
 */
export function createNumberPut(format: (number: number) => string): PutScalar<number> {
  return (out, start, number) => {
    const size = Math.abs(number)
    const whole = size | 0
    const cents = Math.round((size - whole) * 100)
    // If a decimal of up to 15 digits equals the number, it is the shortest form, which `String` would also return.
    if (!(size < 1e9 && (whole * 100 + cents) / 100 === size)) return putText(out, start, format(number))
    out.reserve(start, 16)
    const { bytes } = out
    let at = start
    if (number < 0) bytes[at++] = 0x2d
    at = putInteger(bytes, at, whole)
    if (cents === 0) return at
    bytes[at] = 0x2e
    at = putDigits(bytes, at + 1, cents, 2)
    return bytes[at - 1] === ZERO ? at - 1 : at
  }
}
