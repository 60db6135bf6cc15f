import { normalizeLineEnds } from '../../parsing/cursor.js'
import { FORBIDDEN_CHARACTER, resolveReferences } from '../../parsing/references.js'

export const LESS_THAN = 0x3c
export const EXCLAMATION_MARK = 0x21

// Flags for the bytes that need special handling in a text.
const NON_ASCII = 1
const MAY_BE_FORBIDDEN = 2
const REFERENCE = 4
const CARRIAGE_RETURN = 8
const BRACKET = 16
/** A tab, line feed or `<`. These need special handling only in an attribute's value. */
const SPECIAL_IN_ATTRIBUTE = 32

const BYTE_FLAGS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte)
  // U+FFFE and U+FFFF start with 0xEF, and valid UTF-8 has no surrogates.
  if (byte >= 0x80) return byte === 0xef ? NON_ASCII | MAY_BE_FORBIDDEN : NON_ASCII
  if (FORBIDDEN_CHARACTER.test(character)) return MAY_BE_FORBIDDEN
  if ('\t\n<'.includes(character)) return SPECIAL_IN_ATTRIBUTE
  return { '&': REFERENCE, '\r': CARRIAGE_RETURN, ']': BRACKET }[character] ?? 0
})

const FALLBACK_SIGNAL = new Error('The document is for the plain reader.')
const fallbackSignal = () => FALLBACK_SIGNAL

/** Aborts the generated reader, so that the generic reader reads the whole document again. */
export function fallBack(): never {
  throw FALLBACK_SIGNAL
}

/**
 * The lowest layer of the generated reader. It tracks the position in a document's bytes, which must be valid UTF-8,
 * and reads texts, comments and attribute values.
 */
export class TextReader {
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
    return this.byte(this.at + 1) === EXCLAMATION_MARK ? this.#withCdataSections(text) : text
  }

  #characterData(): string {
    const { bytes, end, at: start } = this
    let flags = 0
    let at = start
    for (; at < end; at++) {
      const byte = bytes[at]!
      if (byte === LESS_THAN) break
      flags |= BYTE_FLAGS[byte]!
    }
    this.at = at
    return (flags & ~SPECIAL_IN_ATTRIBUTE) === 0
      ? this.latin1.slice(start, at)
      : this.#resolved(start, at, flags)
  }

  #resolved(start: number, end: number, flags: number): string {
    const raw = this.#decoded(start, end, flags)
    if (flags & BRACKET && raw.includes(']]>')) fallBack()
    return flags & REFERENCE ? resolveReferences(raw, fallbackSignal) : raw
  }

  #withCdataSections(first: string): string {
    let text = first
    while (this.latin1.startsWith('<![CDATA[', this.at))
      text += this.#readUpTo(']]>', this.at + '<![CDATA['.length) + this.#characterData()
    return text
  }

  /** Moves past the comment that starts here. */
  skipComment(): void {
    if (!this.latin1.startsWith('<!--', this.at)) fallBack()
    this.#readUpTo('--', this.at + '<!--'.length)
    if (this.latin1[this.at++] !== '>') fallBack()
  }

  #readUpTo(closing: string, start: number): string {
    const end = this.latin1.indexOf(closing, start)
    if (end < 0) fallBack()
    this.at = end + closing.length
    return this.#decoded(start, end, NON_ASCII | MAY_BE_FORBIDDEN | CARRIAGE_RETURN)
  }

  /** Reads the value of an attribute, whose opening quotation mark is at `opening`. */
  protected attributeValue(opening: number): string {
    const { bytes, end } = this
    const mark = this.byte(opening)
    if (mark !== 0x22 && mark !== 0x27) fallBack()
    let flags = 0
    let at = opening + 1
    for (; at < end && bytes[at] !== mark; at++) flags |= BYTE_FLAGS[bytes[at]!]!
    this.at = at + 1
    if (flags === 0) return this.latin1.slice(opening + 1, at)
    const raw = this.#decoded(opening + 1, at, flags)
    if (raw.includes('<')) fallBack()
    return resolveReferences(
      flags & (SPECIAL_IN_ATTRIBUTE | CARRIAGE_RETURN) ? raw.replace(/[\t\n]/g, ' ') : raw,
      fallbackSignal,
    )
  }

  #decoded(start: number, end: number, flags: number): string {
    const raw = flags & NON_ASCII ? this.bytes.toString('utf8', start, end) : this.latin1.slice(start, end)
    if (flags & MAY_BE_FORBIDDEN && FORBIDDEN_CHARACTER.test(raw)) fallBack()
    return flags & CARRIAGE_RETURN ? normalizeLineEnds(raw) : raw
  }
}
