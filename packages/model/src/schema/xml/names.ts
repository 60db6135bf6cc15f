// Widely used parsers still follow the fourth edition of XML 1.0, whose names are roughly the letters and digits of
// Unicode 2.0. A key is left unescaped only in the scripts that the fourth and fifth editions both allow.
const SAFE_START =
  'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u0131\\u0391-\\u03A1\\u03A3-\\u03CE\\u0410-\\u044F\\u3041-\\u3094\\u30A1-\\u30FA\\u4E00-\\u9FA5\\uAC00-\\uD7A3'
const NEEDS_ESCAPE = new RegExp(
  `^[^${SAFE_START}]|[^${SAFE_START}\\-.0-9]|_(?=x(?:[0-9A-Fa-f]{4}|[0-9A-Fa-f]{8}|)(?:_|[^${SAFE_START}\\-.0-9]))|^x(?=mlns$)`,
  'gu',
)
const ESCAPE = /_x([0-9A-Fa-f]{4}|000[0-9A-Fa-f]{5}|0010[0-9A-Fa-f]{4})_/g
const EMPTY_KEY = '_x_'
const SIMPLE_NAME = /^[A-Za-z][A-Za-z\d]*$/
export function escapeNameCharacter(character: string): string {
  const code = character.codePointAt(0)!
  return `_x${code
    .toString(16)
    .toUpperCase()
    .padStart(code > 0xffff ? 8 : 4, '0')}_`
}

/** Converts any key to an XML name, with `_xHHHH_` for each character that a name cannot hold (ISO/IEC 9075-14). */
export function encodeXmlName(key: string): string {
  if (SIMPLE_NAME.test(key) && key !== 'xmlns') return key
  return key === '' ? EMPTY_KEY : key.replace(NEEDS_ESCAPE, escapeNameCharacter)
}

export function decodeXmlName(name: string): string {
  if (!name.includes('_x')) return name
  return name === EMPTY_KEY
    ? ''
    : name.replace(ESCAPE, (_escape, hex: string) => String.fromCodePoint(parseInt(hex, 16)))
}
