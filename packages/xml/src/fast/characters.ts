import { withLineFeeds } from '../cursor.js'
import { FORBIDDEN_CHARACTER, resolveReferences } from '../references.js'

export const LESS_THAN = 0x3c
export const EXCLAMATION_MARK = 0x21

// Flags for the bytes that need special handling in a text.
const BEYOND_ASCII = 1
const MAY_BE_FORBIDDEN = 2
const REFERENCE = 4
const RETURN = 8
const BRACKET = 16
/** A tab, line feed or `<`. These need special handling only in an attribute's value. */
const IN_VALUES = 32

const DEMANDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte)
  // U+FFFE and U+FFFF start with 0xEF, and valid UTF-8 has no surrogates.
  if (byte >= 0x80) return byte === 0xef ? BEYOND_ASCII | MAY_BE_FORBIDDEN : BEYOND_ASCII
  if (FORBIDDEN_CHARACTER.test(character)) return MAY_BE_FORBIDDEN
  if ('\t\n<'.includes(character)) return IN_VALUES
  return { '&': REFERENCE, '\r': RETURN, ']': BRACKET }[character] ?? 0
})

const UNEXPECTED = new Error('The document is for the plain reader.')
const unexpected = () => UNEXPECTED

/** Aborts the generated reader, so that the generic reader reads the whole document again. */
export function handOver(): never {
  throw UNEXPECTED
}

/**
 * The lowest layer of the generated reader. It tracks the position in a document's bytes, which must be valid UTF-8,
 * and reads texts, comments and attribute values.
 */
export class Characters {
  at = 0
  readonly end: number
  readonly view: DataView
  /** The document with one character for each byte, so that an ASCII text can be sliced from it without decoding. */
  readonly latin1: string

  constructor(readonly bytes: Buffer) {
    this.end = bytes.length
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.latin1 = bytes.toString('latin1')
  }

  /** The byte at an index, or 0 past the end. */
  byte(index: number): number {
    return index < this.end ? this.bytes[index]! : 0
  }

  /** Returns the index of the first byte from `start` on that is not white space. */
  afterSpace(start: number): number {
    const { bytes, end } = this
    let at = start
    for (; at < end; at++) {
      const byte = bytes[at]!
      if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x09 && byte !== 0x0d)) break
    }
    return at
  }

  /** Reads character data and CDATA sections, up to any other markup. */
  text(): string {
    const text = this.#characterData()
    return this.byte(this.at + 1) === EXCLAMATION_MARK ? this.#withSections(text) : text
  }

  #characterData(): string {
    const { bytes, end, at: start } = this
    let demands = 0
    let at = start
    for (; at < end; at++) {
      const byte = bytes[at]!
      if (byte === LESS_THAN) break
      demands |= DEMANDS[byte]!
    }
    this.at = at
    return (demands & ~IN_VALUES) === 0 ? this.latin1.slice(start, at) : this.#resolved(start, at, demands)
  }

  #resolved(start: number, end: number, demands: number): string {
    const raw = this.#decoded(start, end, demands)
    if (demands & BRACKET && raw.includes(']]>')) handOver()
    return demands & REFERENCE ? resolveReferences(raw, unexpected) : raw
  }

  #withSections(first: string): string {
    let text = first
    while (this.latin1.startsWith('<![CDATA[', this.at))
      text += this.#upTo(']]>', this.at + '<![CDATA['.length) + this.#characterData()
    return text
  }

  /** Moves past the comment that starts here. */
  skipComment(): void {
    if (!this.latin1.startsWith('<!--', this.at)) handOver()
    this.#upTo('--', this.at + '<!--'.length)
    if (this.latin1[this.at++] !== '>') handOver()
  }

  #upTo(closing: string, start: number): string {
    const end = this.latin1.indexOf(closing, start)
    if (end < 0) handOver()
    this.at = end + closing.length
    return this.#decoded(start, end, BEYOND_ASCII | MAY_BE_FORBIDDEN | RETURN)
  }

  /** Reads the value of an attribute, whose opening quotation mark is at `opening`. */
  protected value(opening: number): string {
    const { bytes, end } = this
    const mark = this.byte(opening)
    if (mark !== 0x22 && mark !== 0x27) handOver()
    let demands = 0
    let at = opening + 1
    for (; at < end && bytes[at] !== mark; at++) demands |= DEMANDS[bytes[at]!]!
    this.at = at + 1
    if (demands === 0) return this.latin1.slice(opening + 1, at)
    const raw = this.#decoded(opening + 1, at, demands)
    if (raw.includes('<')) handOver()
    return resolveReferences(demands & (IN_VALUES | RETURN) ? raw.replace(/[\t\n]/g, ' ') : raw, unexpected)
  }

  #decoded(start: number, end: number, demands: number): string {
    const raw =
      demands & BEYOND_ASCII ? this.bytes.toString('utf8', start, end) : this.latin1.slice(start, end)
    if (demands & MAY_BE_FORBIDDEN && FORBIDDEN_CHARACTER.test(raw)) handOver()
    return demands & RETURN ? withLineFeeds(raw) : raw
  }
}
