import type { Shape } from '@fastify-conneg/model'
import { dateKindOf, type Source } from '@fastify-conneg/model/converting'
import { isDecimal, isDecimalText, isText, takesDecimal, variantsOf } from '@fastify-conneg/model/internal'
import { typedScalarOf } from '../datatypes/simple-type.js'
import { isOnlyNull } from '../mapping.js'
import { fromNodeText, isCollapsed } from '../values.js'
import { EXCLAMATION_MARK, LESS_THAN } from './characters.js'
import type { Content, Input } from './input.js'

// Shortcuts for reading scalars. Each handles only the unambiguous notations, and leaves the others to
// `fromNodeText`.

export type Convert = (text: string, source: Source) => unknown

const ZERO = 0x30
const MINUS = 0x2d
const POINT = 0x2e
/**
 * Up to this many digits, the digits and the power of ten are both exact. Their quotient then rounds like `Number`.
 */
const MOST_DIGITS = 15
const POWERS_OF_TEN = Array.from({ length: MOST_DIGITS + 1 }, (_, power) => Number(`1e${power}`))
const PLAIN_NUMBERS: Record<string, RegExp | undefined> = {
  integer: /^-?\d{1,15}$/,
  number: /^-?\d{1,15}(?:\.\d+)?$/,
}
const PLAIN_DATES: Record<string, RegExp | undefined> = {
  date: /^\d{4}-\d\d-\d\d$/,
  'date-time': /^\d{4}-\d\d-\d\dT(?!24)\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)$/,
}

const asItIs: Convert = (text) => text

/** Returns the only non-null type of a shape, unless the shape has an `enum` or `const`. */
function soleType(shape: Shape): string | undefined {
  const [sole, ...others] = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  return sole?.kind === 'scalar' && others.length === 0 && !sole.values ? sole.types.join() : undefined
}

/** Returns the function that converts texts to values of this shape. */
export function converterOf(shape: Shape): Convert {
  const general: Convert = (text, source) => fromNodeText(text, shape, source)
  if (isDecimal(shape) && isText(shape))
    return (text, source) => (isDecimalText(text) ? text : general(text, source))
  if (takesDecimal(shape) || typedScalarOf(shape)) return general
  const type = soleType(shape)
  const dateKind = dateKindOf(shape)
  if (type === undefined) return dateKind ? general : knowingListed(shape, general)
  const number = PLAIN_NUMBERS[type]
  if (number) return (text, source) => (number.test(text) ? Number(text) : general(text, source))
  if (type !== 'string' || isCollapsed(shape)) return general
  if (!dateKind) return asItIs
  const date = PLAIN_DATES[dateKind.format]
  const isValid = (text: string) => dateKind.pattern?.test(text) ?? true
  return date ? (text, source) => (date.test(text) && isValid(text) ? text : general(text, source)) : general
}

/** Adds a shortcut for the values of an `enum` or `const`, if the shape accepts only strings. */
function knowingListed(shape: Shape, general: Convert): Convert {
  const variants = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  if (!variants.every(isText) || isCollapsed(shape)) return general
  const listed = new Set(variants.flatMap((variant) => (variant.kind === 'scalar' && variant.values) || []))
  return (text, source) => (listed.has(text) ? text : general(text, source))
}

/** Returns the reader for an element that contains only the text of a value. */
export function scalarContent(shape: Shape): Content {
  const convert = converterOf(shape)
  if (convert === asItIs) return readString
  const general: Content = (input) => convert(readString(input), input.source)
  const type = typedScalarOf(shape) ? undefined : soleType(shape)
  if (type === 'boolean') return (input, depth) => readBoolean(input) ?? general(input, depth)
  if (type === 'integer') return (input, depth) => readDecimal(input, false) ?? general(input, depth)
  if (type === 'number') return (input, depth) => readDecimal(input, true) ?? general(input, depth)
  return general
}

export function readString(input: Input): string {
  return input.isEmpty ? '' : input.text()
}

/** Moves to the index `at` and returns true if the element's text ends there. */
function endsAt(input: Input, at: number): boolean {
  const ends = !input.isEmpty && input.byte(at) === LESS_THAN && input.byte(at + 1) !== EXCLAMATION_MARK
  if (ends) input.at = at
  return ends
}

function readBoolean(input: Input): boolean | undefined {
  const { at } = input
  if (input.holds('true', at)) return endsAt(input, at + 'true'.length) ? true : undefined
  return input.holds('false', at) && endsAt(input, at + 'false'.length) ? false : undefined
}

function readDecimal(input: Input, takesFraction: boolean): number | undefined {
  const { bytes, end } = input
  const isNegative = input.byte(input.at) === MINUS
  const start = isNegative ? input.at + 1 : input.at
  let digits = 0
  let point = -1
  let at = start
  for (; at < end; at++) {
    const byte = bytes[at]!
    if (byte >= ZERO && byte <= ZERO + 9) digits = digits * 10 + (byte - ZERO)
    else if (byte === POINT && point < 0 && takesFraction) point = at
    else break
  }
  const count = point < 0 ? at - start : at - start - 1
  if (count === 0 || count > MOST_DIGITS || !endsAt(input, at)) return undefined
  const size = point < 0 ? digits : digits / POWERS_OF_TEN[at - point - 1]!
  return isNegative ? -size : size
}
