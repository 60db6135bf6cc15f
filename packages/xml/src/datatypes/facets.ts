import type { XsdSimpleType } from '@fastify-conneg/model/internal'
import { BUILT_INS, normalize, type BuiltIn } from './built-ins.js'
import { compareDurations, compareMoments, parseDuration, parseMoment } from './times.js'

/** A broken rule, in the form in which Ajv reports one. */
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

const patterns = new WeakMap<XsdSimpleType, RegExp>()

/** The first rule of a simple type that a text breaks. The text must have its white space as reading leaves it. */
export function violationOf(type: XsdSimpleType, given: string): Violation | undefined {
  const builtIn = BUILT_INS.get(type.type)!
  if (normalize(given, builtIn.space) !== given || !builtIn.accepts(given))
    return { keyword: 'x-type', message: `must be a valid xs:${type.type}`, params: { type: type.type } }
  const text = builtIn.family === 'base64' ? normalize(given, 'collapse') : given
  return (
    wrongLength(type, builtIn, text) ??
    wrongPattern(type, text) ??
    wrongDigits(type, text) ??
    outOfBounds(type, builtIn, text) ??
    notListed(type, builtIn, text) ??
    wrongMember(type, text)
  )
}

const wordsOf = (text: string) => (text === '' ? [] : text.split(' '))

function wrongLength(type: XsdSimpleType, { family }: BuiltIn, text: string): Violation | undefined {
  const { minLength = 0, maxLength = Infinity } = type
  if ((minLength === 0 && maxLength === Infinity) || family === 'QName') return undefined
  const [length, unit] = type.itemType
    ? [wordsOf(text).length, 'items']
    : family === 'hex' || family === 'base64'
      ? [Buffer.from(text, family).length, 'bytes']
      : [[...text].length, 'characters']
  if (length >= minLength && length <= maxLength) return undefined
  const [keyword, limit, side] =
    length < minLength ? ['minLength', minLength, 'fewer'] : ['maxLength', maxLength, 'more']
  return { keyword, message: `must NOT have ${side} than ${limit} ${unit}`, params: { limit } }
}

function wrongPattern(type: XsdSimpleType, text: string): Violation | undefined {
  const { pattern } = type
  if (pattern === undefined) return undefined
  if (!patterns.has(type)) patterns.set(type, new RegExp(pattern, 'u'))
  if (patterns.get(type)!.test(text)) return undefined
  return { keyword: 'pattern', message: `must match pattern "${pattern}"`, params: { pattern } }
}

/** A decimal's sign, and its digits without the zeros that do not change its value. */
function partsOf(decimal: string): { sign: number; whole: string; fraction: string } {
  const [before = '', after = ''] = decimal.split('.')
  let end = after.length
  while (after[end - 1] === '0') end--
  const [whole, fraction] = [before.replace(/^[+-]?0*/, ''), after.slice(0, end)]
  return { sign: whole + fraction === '' ? 0 : decimal.startsWith('-') ? -1 : 1, whole, fraction }
}

function wrongDigits({ totalDigits, fractionDigits }: XsdSimpleType, text: string): Violation | undefined {
  if (totalDigits === undefined && fractionDigits === undefined) return undefined
  const { whole, fraction } = partsOf(text)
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
  const [a, b] = [partsOf(first), partsOf(second)]
  if (a.sign !== b.sign) return a.sign - b.sign
  const [left, right] = [a.whole + a.fraction, b.whole + b.fraction]
  return a.sign * (a.whole.length - b.whole.length || Number(left > right) - Number(left < right))
}

/** Orders the values of two valid texts. It is 0 for equal values, and NaN for different ones that have no order. */
function compare({ type }: XsdSimpleType, { family }: BuiltIn, a: string, b: string): number {
  if (a === b) return 0
  switch (family) {
    case 'decimal':
      return compareDecimals(a, b)
    case 'float':
      return Number(a.replace('INF', 'Infinity')) - Number(b.replace('INF', 'Infinity'))
    case 'moment':
      return compareMoments(parseMoment(a, type)!, parseMoment(b, type)!)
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

function outOfBounds(type: XsdSimpleType, builtIn: BuiltIn, text: string): Violation | undefined {
  for (const [facet, keyword, comparison, holds] of BOUNDS) {
    const limit = type[facet]
    if (limit !== undefined && !holds(compare(type, builtIn, text, limit)))
      return { keyword, message: `must be ${comparison} ${limit}`, params: { comparison, limit } }
  }
  return undefined
}

function notListed(type: XsdSimpleType, builtIn: BuiltIn, text: string): Violation | undefined {
  const { enumeration } = type
  if (!enumeration || enumeration.some((each) => compare(type, builtIn, text, each) === 0)) return undefined
  const message = 'must be equal to one of the allowed values'
  return { keyword: 'enum', message, params: { allowedValues: enumeration } }
}

function wrongMember({ memberTypes, itemType }: XsdSimpleType, text: string): Violation | undefined {
  const takes = (member: XsdSimpleType) =>
    !violationOf(member, normalize(text, BUILT_INS.get(member.type)!.space))
  if (memberTypes && !memberTypes.some(takes))
    return { keyword: 'memberTypes', message: 'must be of one of the types of its union', params: {} }
  for (const word of itemType ? wordsOf(text) : []) {
    const violation = violationOf(itemType!, word)
    if (violation) return violation
  }
  return undefined
}
