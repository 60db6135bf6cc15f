import { XML_NAME } from '@fastify-conneg/model/internal/schema'
import { parseDateTime, parseDuration } from './times.js'

// The built-in simple types of XML Schema 1.0 (part 2, §3).

/** The types of one family have the same kind of values, and therefore the same facets. */
export type TypeFamily =
  'text' | 'boolean' | 'decimal' | 'float' | 'moment' | 'duration' | 'hex' | 'base64' | 'QName'

export interface BuiltInType {
  family: TypeFamily
  /**
   * How a reader normalizes white space. `trim` replaces XML Schema's `collapse` where inner space is kept as sent.
   */
  space: 'preserve' | 'replace' | 'collapse' | 'trim'
  /** Whether a normalized text is valid for the type. */
  accepts: (text: string) => boolean
  /** The bounds of an integer type. It is absent for all others. */
  range?: { min?: bigint; max?: bigint }
}

const matching = (source: string) => {
  const pattern = new RegExp(`^(?:${source})$`, 'u')
  return (text: string) => pattern.test(text)
}

/** The contents of the character classes for the start and for the rest of a name, without the colon. */
export const [NAME_START, NAME_REST] = XML_NAME.slice(1, -2).split('][') as [string, string]

const DECIMAL = '[+-]?(?:\\d+(?:\\.\\d*)?|\\.\\d+)'
const BASE64 = /^[A-Za-z\d+/]*(?:[AEIMQUYcgkosw048]=|[AQgw]==)?$/
const isInteger = matching('[+-]?\\d+')
const isNcName = matching(XML_NAME)
const isHex = matching('[\\dA-Fa-f]*')
const anything = () => true

const text = (accepts: BuiltInType['accepts']): BuiltInType => ({
  family: 'text',
  space: 'collapse',
  accepts,
})
const trimmed = (family: TypeFamily, accepts: BuiltInType['accepts']): BuiltInType => ({
  family,
  space: 'trim',
  accepts,
})

function integer(min?: bigint, max?: bigint): BuiltInType {
  // No bound has 30 digits, and `BigInt` is slow for very long numbers, so the digits are truncated.
  const valueOf = (digits: string) => BigInt(digits.replace(/^([+-]?)0+(?=\d)/, '$1').slice(0, 30))
  const isInRange = (value: bigint) =>
    (min === undefined || value >= min) && (max === undefined || value <= max)
  const accepts = (digits: string) => isInteger(digits) && isInRange(valueOf(digits))
  return { ...trimmed('decimal', accepts), range: { min, max } }
}

const signed = (bits: bigint) => integer(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n)
const unsigned = (bits: bigint) => integer(0n, 2n ** bits - 1n)
const float = trimmed('float', matching(`${DECIMAL}(?:[eE][+-]?\\d+)?|-?INF|NaN`))
const qualifiedName = trimmed('QName', matching(`(?:\\{[^]+\\})?${XML_NAME}`))
const DATE_TIME_TYPES = ['dateTime', 'date', 'time', 'gYearMonth', 'gYear', 'gMonthDay', 'gDay', 'gMonth']

function isBase64(spaced: string): boolean {
  const characters = spaced.replace(/[ \t\n\r]/g, '')
  return characters.length % 4 === 0 && BASE64.test(characters)
}

export const BUILT_IN_TYPES: ReadonlyMap<string, BuiltInType> = new Map<string, BuiltInType>([
  ['string', { family: 'text', space: 'preserve', accepts: anything }],
  ['normalizedString', { family: 'text', space: 'replace', accepts: anything }],
  ['token', text(anything)],
  ['language', text(matching('[a-zA-Z]{1,8}(?:-[a-zA-Z\\d]{1,8})*'))],
  ['Name', text(matching(`[${NAME_START}:][${NAME_REST}:]*`))],
  ['NMTOKEN', text(matching(`[${NAME_REST}:]+`))],
  ...['NCName', 'ID', 'IDREF', 'ENTITY'].map((name) => [name, text(isNcName)] as const),
  ['anyURI', trimmed('text', anything)],
  ['QName', qualifiedName],
  ['NOTATION', qualifiedName],
  ['boolean', trimmed('boolean', matching('true|false|1|0'))],
  ['float', float],
  ['double', float],
  ['decimal', trimmed('decimal', matching(DECIMAL))],
  ['integer', integer()],
  ['nonNegativeInteger', integer(0n)],
  ['positiveInteger', integer(1n)],
  ['nonPositiveInteger', integer(undefined, 0n)],
  ['negativeInteger', integer(undefined, -1n)],
  ['long', signed(64n)],
  ['int', signed(32n)],
  ['short', signed(16n)],
  ['byte', signed(8n)],
  ['unsignedLong', unsigned(64n)],
  ['unsignedInt', unsigned(32n)],
  ['unsignedShort', unsigned(16n)],
  ['unsignedByte', unsigned(8n)],
  ['duration', trimmed('duration', (each) => parseDuration(each) !== undefined)],
  ...DATE_TIME_TYPES.map(
    (name) => [name, trimmed('moment', (each) => parseDateTime(each, name) !== undefined)] as const,
  ),
  ['hexBinary', trimmed('hex', (each) => each.length % 2 === 0 && isHex(each))],
  ['base64Binary', trimmed('base64', isBase64)],
])

const isSpace = (code: number) => code === 0x20 || code === 0x0a || code === 0x09 || code === 0x0d

/** Applies a type's white space rule. Unlike `String.trim`, it treats only XML's four characters as white space. */
export function normalizeSpace(given: string, space: BuiltInType['space']): string {
  if (space === 'preserve') return given
  if (space === 'replace') return given.replace(/[\t\n\r]/g, ' ')
  let [start, end] = [0, given.length]
  while (start < end && isSpace(given.charCodeAt(start))) start++
  while (end > start && isSpace(given.charCodeAt(end - 1))) end--
  const inner = given.slice(start, end)
  return space === 'trim' ? inner : inner.replace(/[ \t\n\r]+/g, ' ')
}
