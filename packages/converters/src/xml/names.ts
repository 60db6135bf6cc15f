// XML 1.0 fifth edition §2.3, without the colon that namespaces reserve.
const START =
  'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}'
const REST = `\\u0300-\\u036F${START}\\-.0-9\\u00B7\\u203F-\\u2040`

/** The source of a pattern, for the `u` flag, that matches a name without a colon. */
export const NAME = `[${START}][${REST}]*`

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/'
export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance'

const WHOLE_NAME = new RegExp(`^${NAME}$`, 'u')

export function isName(text: unknown): text is string {
  return typeof text === 'string' && WHOLE_NAME.test(text)
}

// Parsers in wide use still follow the fourth edition, whose names are roughly the letters and digits of Unicode 2.0.
// A key is written bare only in the scripts on which both editions agree.
const SAFE_START =
  'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u0131\\u0391-\\u03A1\\u03A3-\\u03CE\\u0410-\\u044F\\u3041-\\u3094\\u30A1-\\u30FA\\u4E00-\\u9FA5\\uAC00-\\uD7A3'
const NEEDS_ESCAPE = new RegExp(
  `^[^${SAFE_START}]|[^${SAFE_START}\\-.0-9]|_(?=x(?:[0-9A-Fa-f]{4}|[0-9A-Fa-f]{8}|)(?:_|[^${SAFE_START}\\-.0-9]))|^x(?=mlns$)`,
  'gu',
)
const ESCAPE = /_x([0-9A-Fa-f]{4}|000[0-9A-Fa-f]{5}|0010[0-9A-Fa-f]{4})_/g
const EMPTY_KEY = '_x_'

export function escapeCharacter(character: string): string {
  const code = character.codePointAt(0)!
  return `_x${code
    .toString(16)
    .toUpperCase()
    .padStart(code > 0xffff ? 8 : 4, '0')}_`
}

/** Any key as an XML name, with `_xHHHH_` for each character that a name cannot hold (ISO/IEC 9075-14). */
export function encodeName(key: string): string {
  return key === '' ? EMPTY_KEY : key.replace(NEEDS_ESCAPE, escapeCharacter)
}

export function decodeName(name: string): string {
  if (!name.includes('_x')) return name
  return name === EMPTY_KEY
    ? ''
    : name.replace(ESCAPE, (_escape, hex: string) => String.fromCodePoint(parseInt(hex, 16)))
}
