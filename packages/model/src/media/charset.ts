import { isAscii, isUtf8, transcode } from 'node:buffer'
import iconv from 'iconv-lite'
import { connegError, quote } from '../errors.js'

const BYTE_ORDER_MARKS = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
] as const

// iconv-lite also knows transfer encodings, which are not charsets. UTF-7 is excluded because it can hide markup from
// filters.
const NOT_CHARSETS = /^(?:base64|hex|binary|internal|cesu8|utf7(?:imap)?|unicode11utf7)$/

const normalizeCharsetName = (charset: string) => charset.toLowerCase().replace(/:\d{4}$|[^a-z0-9]/g, '')

export function isKnownCharset(charset: string): boolean {
  const name = normalizeCharsetName(charset)
  return !NOT_CHARSETS.test(name) && !(name in Object.prototype) && iconv.encodingExists(name)
}

export function isUtf8Charset(charset: string): boolean {
  return charset === 'utf-8' || normalizeCharsetName(charset) === 'utf8'
}

/** Detects a charset from a byte-order mark, or from the zero bytes that UTF-16 has next to ASCII characters. */
export function detectCharset(bytes: Uint8Array): string | undefined {
  const first = bytes[0] ?? 1
  if (first !== 0 && first < 0xef && bytes[1] !== 0) return undefined
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte))
  if (marked || bytes.length < 4 || bytes.length % 2 !== 0) return marked?.[0]
  if (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return 'utf-16le'
  return !bytes[0] && bytes[1] && !bytes[2] && bytes[3] ? 'utf-16be' : undefined
}

/**
 * Decodes bytes without loss, or throws an error with the position and the cause. `fallback` is tried if the bytes
 * should be UTF-8 but are not.
 */
export function decodeText(bytes: Buffer, declared: string | undefined, fallback?: string): string {
  const marked = detectCharset(bytes)
  const charset = marked ?? declared ?? 'utf-8'
  if (isUtf8Charset(charset)) {
    if (isAscii(bytes)) return bytes.toString('latin1')
    if (isUtf8(bytes)) return fromUtf8(marked ? bytes.subarray(3) : bytes)
    if (fallback !== undefined && !marked && !containsUtf8(bytes, fallback))
      return decodeText(bytes, fallback)
  } else if (!isKnownCharset(charset)) {
    throw connegError(
      'FST_CONNEG_UNSUPPORTED_CHARSET',
      `The charset ${quote(charset)} is not supported. Send the body as UTF-8.`,
    )
  }
  const text = iconv.decode(bytes, charset)
  const invalidIndex = findInvalidIndex(bytes, text, charset)
  if (invalidIndex < 0) return text
  const { line, column } = positionOf(text, invalidIndex)
  throw connegError(
    'FST_CONNEG_INVALID_ENCODING',
    `The body is not valid ${charset.toUpperCase()} at line ${line}, column ${column}. ` +
      (isUtf8Charset(charset) && containsUtf8(bytes, fallback ?? 'latin1')
        ? 'Other parts of it are, so it mixes two charsets. Save all of it as UTF-8.'
        : 'Save it as UTF-8, or name its real charset in Content-Type, for example "; charset=windows-1252".'),
    { extensions: { line, column } },
  )
}

// Node 20 decodes UTF-8 byte by byte, but transcodes it three times as fast. Outside these sizes, the second buffer
// costs more than it saves.
const DECODES_SLOWLY = process.versions.node.startsWith('20.')
const [MIN_TRANSCODED_BYTES, MAX_TRANSCODED_BYTES] = [3000, 60_000]

function fromUtf8(valid: Buffer): string {
  const transcodes =
    DECODES_SLOWLY && valid.length >= MIN_TRANSCODED_BYTES && valid.length <= MAX_TRANSCODED_BYTES
  return transcodes ? transcode(valid, 'utf8', 'utf16le').toString('utf16le') : valid.toString()
}

const NON_ASCII_BYTES = /[\x80-\xFF]+/g
// Latin, Greek and Cyrillic letters. Two bytes in a code page can be valid UTF-8 by chance: "ß“" is a letter of N'Ko.
const COMMON_LETTER = /^[\u00A0-\u017F\u0218-\u021B\u0386-\u045F]$/

/** Whether some of the bytes are certainly UTF-8, and not text in the `other` charset that is valid UTF-8 by chance. */
export function containsUtf8(bytes: Buffer, other: string): boolean {
  // Such chance matches are much more common in a charset with two bytes per character.
  const isWide = iconv.decode(Buffer.from([0xb0, 0xa1, 0x88, 0x9f]), other).length < 4
  for (const [run] of bytes.toString('latin1').matchAll(NON_ASCII_BYTES)) {
    const piece = run.length < (isWide ? 9 : 2) ? undefined : Buffer.from(run, 'latin1')
    if (piece && isUtf8(piece) && (run.length > 2 || COMMON_LETTER.test(piece.toString()))) return true
  }
  return false
}

const LONE_SURROGATE = /\p{Surrogate}/u

function findInvalidIndex(bytes: Buffer, text: string, charset: string): number {
  const name = normalizeCharsetName(charset)
  if (name.startsWith('utf16') || name === 'ucs2')
    return bytes.length % 2 ? text.length : text.search(LONE_SURROGATE)
  const replaced = text.indexOf('\uFFFD')
  if (replaced < 0) return -1
  // Only a Unicode charset can hold an intended U+FFFD. In that case the text encodes to the same bytes again.
  const again = iconv.encode(text, charset)
  const isIntended = /^(?:utf|gb18030)/.test(name) && bytes.subarray(-again.length).equals(again)
  return isIntended ? -1 : replaced
}

/** Returns the line and column of an index in a text, both counted from 1. */
export function positionOf(text: string, index: number): { line: number; column: number } {
  let line = 1
  let lineStart = 0
  for (let at = 0; at < index; at++) {
    const code = text.charCodeAt(at)
    if (code === 0x0a || (code === 0x0d && text.charCodeAt(at + 1) !== 0x0a)) {
      line++
      lineStart = at + 1
    }
  }
  return { line, column: index - lineStart + 1 }
}

const NON_ASCII = /[^\0-\x7f]/gu

/** Replaces each character that `charset` cannot encode with the result of `escape`. */
export function escapeForCharset(
  text: string,
  charset: string,
  escape: (character: string) => string,
): string {
  if (isUtf8Charset(charset)) return text
  if (!isKnownCharset(charset)) {
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `The charset ${quote(charset)} of the response's type is not known. Use utf-8, or a name such as windows-1252.`,
    )
  }
  if (normalizeCharsetName(charset).startsWith('utf')) return text
  const written = new Map<string, string>()
  return text.replace(NON_ASCII, (character) => {
    let result = written.get(character)
    if (result === undefined) {
      const survives =
        iconv.decode(iconv.encode(character, charset), charset, { stripBOM: false }) === character
      written.set(character, (result = survives ? character : escape(character)))
    }
    return result
  })
}

/**
 * Encodes a text, and throws if a character cannot be encoded. Only the first chunk of a stream gets a byte-order
 * mark.
 */
export function encodeText(text: string, charset: string, first = true): Buffer {
  if (isUtf8Charset(charset)) return Buffer.from(text)
  escapeForCharset(text, charset, (character) => {
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      `The character ${quote(character)} cannot be written in ${charset}. Offer UTF-8 instead.`,
    )
  })
  return iconv.encode(text, charset, first ? undefined : { addBOM: false })
}
