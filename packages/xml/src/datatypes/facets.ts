import type { XsdSimpleType } from '@fastify-conneg/model/internal/schema'
import { BUILT_IN_TYPES, normalizeSpace, type BuiltInType } from './built-ins.js'
import { patternMatcher } from './pattern-matcher.js'
import { compareDateTimes, compareDurations, parseDateTime, parseDuration } from './times.js'

/** A violated rule, in Ajv's error format. */
export interface Violation {
  keyword: string
  message: string
  params: Record<string, unknown>
}

const BOUNDS = [
  ['minInclusive', 'minimum', '>=', (order: number) => order >= 0],
  ['maxInclusive', 'maximum', '<=', (order: number) => order <= 0],
  ['minExclusive', 'exclusiveMinimum', '>', (order: number) => order > 0],
  ['maxExclusive', 'exclusiveMaximum', '<', (order: number) => order < 0],
] as const

/** The patterns of a generated type, one for each step of restriction. A text must match all of them. */
export interface PatternFacets {
  /** `xsd` is the pattern as written in the XSD. `source` is its translation to JavaScript, without anchors. */
  patterns?: readonly { xsd: string; source: string }[]
}

const patterns = new WeakMap<XsdSimpleType, RegExp>()
const matchers = new WeakMap<object, ReturnType<typeof patternMatcher>>()

/**
 * Returns the first rule of a simple type that a text violates. The text's white space must already be normalized.
 */
export function violationOf(type: XsdSimpleType, given: string): Violation | undefined {
  const builtIn = BUILT_IN_TYPES.get(type.type)!
  if (normalizeSpace(given, builtIn.space) !== given || !builtIn.accepts(given))
    return { keyword: 'x-type', message: `must be a valid xs:${type.type}`, params: { type: type.type } }
  const text = builtIn.family === 'base64' ? normalizeSpace(given, 'collapse') : given
  return (
    lengthViolation(type, builtIn, text) ??
    patternViolation(type, text) ??
    digitsViolation(type, text) ??
    boundsViolation(type, builtIn, text) ??
    enumerationViolation(type, text) ??
    memberTypeViolation(type, text)
  )
}

const listItemsOf = (text: string) => (text === '' ? [] : text.split(' '))

function lengthViolation(type: XsdSimpleType, { family }: BuiltInType, text: string): Violation | undefined {
  const { minLength = 0, maxLength = Infinity } = type
  if ((minLength === 0 && maxLength === Infinity) || family === 'QName') return undefined
  const [length, unit] = type.itemType
    ? [listItemsOf(text).length, 'items']
    : family === 'hex' || family === 'base64'
      ? [Buffer.from(text, family).length, 'bytes']
      : [[...text].length, 'characters']
  if (length >= minLength && length <= maxLength) return undefined
  const [keyword, limit, side] =
    length < minLength ? ['minLength', minLength, 'fewer'] : ['maxLength', maxLength, 'more']
  return { keyword, message: `must NOT have ${side} than ${limit} ${unit}`, params: { limit } }
}

function patternViolation(type: XsdSimpleType & PatternFacets, text: string): Violation | undefined {
  for (const each of type.patterns ?? []) {
    if (!matchers.has(each)) matchers.set(each, patternMatcher(each.source))
    if (!matchers.get(each)!.test(text)) return patternMismatch(each.xsd)
  }
  const { pattern } = type
  if (pattern === undefined) return undefined
  if (!patterns.has(type)) patterns.set(type, new RegExp(pattern, 'u'))
  return patterns.get(type)!.test(text) ? undefined : patternMismatch(pattern)
}

function patternMismatch(pattern: string): Violation {
  return { keyword: 'pattern', message: `must match pattern "${pattern}"`, params: { pattern } }
}

/** Splits a decimal into its sign and its digits, without leading and trailing zeros. */
function splitDecimal(decimal: string): { sign: number; whole: string; fraction: string } {
  const [before = '', after = ''] = decimal.split('.')
  let end = after.length
  while (after[end - 1] === '0') end--
  const [whole, fraction] = [before.replace(/^[+-]?0*/, ''), after.slice(0, end)]
  return { sign: whole + fraction === '' ? 0 : decimal.startsWith('-') ? -1 : 1, whole, fraction }
}

function digitsViolation(
  { totalDigits, fractionDigits }: XsdSimpleType,
  text: string,
): Violation | undefined {
  if (totalDigits === undefined && fractionDigits === undefined) return undefined
  const { whole, fraction } = splitDecimal(text)
  const tooMany = (keyword: string, limit: number, what: string) => ({
    keyword,
    message: `must NOT have more than ${limit} ${what}`,
    params: { limit },
  })
  if (fraction.length > (fractionDigits ?? Infinity))
    return tooMany('fractionDigits', fractionDigits!, 'digits after the point')
  return whole.length + fraction.length > (totalDigits ?? Infinity)
    ? tooMany('totalDigits', totalDigits!, 'digits')
    : undefined
}

function compareDecimals(first: string, second: string): number {
  const [a, b] = [splitDecimal(first), splitDecimal(second)]
  if (a.sign !== b.sign) return a.sign - b.sign
  const [left, right] = [a.whole + a.fraction, b.whole + b.fraction]
  return a.sign * (a.whole.length - b.whole.length || Number(left > right) - Number(left < right))
}

function parseXsdFloat(text: string, type: string): number {
  const value = Number(text.replace('INF', 'Infinity'))
  return type === 'float' ? Math.fround(value) : value
}

/** Orders the values of two valid texts. It is 0 for equal values, and NaN for different ones that have no order. */
function compare({ type }: XsdSimpleType, { family }: BuiltInType, a: string, b: string): number {
  if (a === b) return 0
  switch (family) {
    case 'decimal':
      return compareDecimals(a, b)
    case 'float':
      return parseXsdFloat(a, type) - parseXsdFloat(b, type)
    case 'moment':
      return compareDateTimes(parseDateTime(a, type)!, parseDateTime(b, type)!)
    case 'duration':
      return compareDurations(parseDuration(a)!, parseDuration(b)!)
    case 'hex':
    case 'base64':
      return Buffer.from(a, family).compare(Buffer.from(b, family))
    case 'boolean':
      return /[t1]/.test(a) === /[t1]/.test(b) ? 0 : NaN
    default:
      return NaN
  }
}

function boundsViolation(type: XsdSimpleType, builtIn: BuiltInType, text: string): Violation | undefined {
  for (const [facet, keyword, comparison, holds] of BOUNDS) {
    const limit = type[facet]
    if (limit !== undefined && !holds(compare(type, builtIn, text, limit)))
      return { keyword, message: `must be ${comparison} ${limit}`, params: { comparison, limit } }
  }
  return undefined
}

/**
 * Returns the first member type of a union that accepts the text, and the text as that member normalizes it. A type
 * that is not a union is returned unchanged.
 */
function matchingMember(type: XsdSimpleType, given: string): [XsdSimpleType, string] {
  for (const member of type.memberTypes ?? []) {
    const text = normalizeSpace(given, BUILT_IN_TYPES.get(member.type)!.space)
    if (!violationOf(member, text)) return matchingMember(member, text)
  }
  return [type, given]
}

function isSameValue([type, a]: [XsdSimpleType, string], [other, b]: [XsdSimpleType, string]): boolean {
  if (type.itemType && other.itemType) {
    const itemsOf = (list: XsdSimpleType, text: string) =>
      listItemsOf(text).map((word) => matchingMember(list.itemType!, word))
    const [items, others] = [itemsOf(type, a), itemsOf(other, b)]
    return items.length === others.length && items.every((item, index) => isSameValue(item, others[index]!))
  }
  const builtIn = BUILT_IN_TYPES.get(type.type)!
  const areDecimals = builtIn.family === 'decimal' && BUILT_IN_TYPES.get(other.type)!.family === 'decimal'
  return type.type === other.type || areDecimals ? compare(type, builtIn, a, b) === 0 : a === b
}

function enumerationViolation(type: XsdSimpleType, text: string): Violation | undefined {
  const { enumeration } = type
  if (!enumeration) return undefined
  const value = matchingMember(type, text)
  if (enumeration.some((each) => isSameValue(value, matchingMember(type, each)))) return undefined
  const message = 'must be equal to one of the allowed values'
  return { keyword: 'enum', message, params: { allowedValues: enumeration } }
}

function memberTypeViolation({ memberTypes, itemType }: XsdSimpleType, text: string): Violation | undefined {
  const accepts = (member: XsdSimpleType) =>
    !violationOf(member, normalizeSpace(text, BUILT_IN_TYPES.get(member.type)!.space))
  if (memberTypes && !memberTypes.some(accepts))
    return { keyword: 'memberTypes', message: 'must be of one of the types of its union', params: {} }
  for (const word of itemType ? listItemsOf(text) : []) {
    const violation = violationOf(itemType!, word)
    if (violation) return violation
  }
  return undefined
}
