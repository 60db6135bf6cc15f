import type { Shape } from '@fastify-conneg/model'
import { acceptsDecimal, isDecimal, isDecimalText } from '@fastify-conneg/model/internal/data'
import { dateKindOf, type TextSource } from '@fastify-conneg/model/internal/reading'
import { acceptsOnlyStrings, variantsOf } from '@fastify-conneg/model/internal/schema'
import { typedScalarOf } from '../../datatypes/simple-type.js'
import { isOnlyNull } from '../../mapping/names.js'
import { fromNodeText, ignoresOuterSpace } from '../../mapping/values.js'
import type { ContentReader, Input } from './input.js'
import { EXCLAMATION_MARK, LESS_THAN } from './text-reader.js'

// Shortcuts for reading scalars. Each handles only the unambiguous notations, and leaves the others to
// `fromNodeText`.

export type Convert = (text: string, source: TextSource) => unknown

const ZERO = 0x30
const MINUS = 0x2d
const POINT = 0x2e
/**
 * Up to this many digits, the digits and the power of ten are both exact. Their quotient then rounds like `Number`.
 */
const MAX_EXACT_DIGITS = 15
const POWERS_OF_TEN = Array.from({ length: MAX_EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`))
const SIMPLE_NUMBERS: Record<string, RegExp | undefined> = {
  integer: /^-?\d{1,15}$/,
  number: /^-?\d{1,15}(?:\.\d+)?$/,
}
const SIMPLE_DATES: Record<string, RegExp | undefined> = {
  date: /^\d{4}-\d\d-\d\d$/,
  'date-time': /^\d{4}-\d\d-\d\dT(?!24)\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)$/,
}

const unchanged: Convert = (text) => text

/** Returns the only non-null type of a shape, unless the shape has an `enum` or `const`. */
function soleType(shape: Shape): string | undefined {
  const [sole, ...others] = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  return sole?.kind === 'scalar' && others.length === 0 && !sole.values ? sole.types.join() : undefined
}

/** Returns the function that converts texts to values of this shape. */
export function converterOf(shape: Shape): Convert {
  const generic: Convert = (text, source) => fromNodeText(text, shape, source)
  if (isDecimal(shape) && acceptsOnlyStrings(shape))
    return (text, source) => (isDecimalText(text) ? text : generic(text, source))
  if (acceptsDecimal(shape) || typedScalarOf(shape)) return generic
  const type = soleType(shape)
  const dateKind = dateKindOf(shape)
  if (type === undefined) return dateKind ? generic : withEnumShortcut(shape, generic)
  const number = SIMPLE_NUMBERS[type]
  if (number) return (text, source) => (number.test(text) ? Number(text) : generic(text, source))
  if (type !== 'string' || ignoresOuterSpace(shape)) return generic
  if (!dateKind) return unchanged
  const date = SIMPLE_DATES[dateKind.format]
  const isValid = (text: string) => dateKind.pattern?.test(text) ?? true
  return date ? (text, source) => (date.test(text) && isValid(text) ? text : generic(text, source)) : generic
}

/** Adds a shortcut for the values of an `enum` or `const`, if the shape accepts only strings. */
function withEnumShortcut(shape: Shape, generic: Convert): Convert {
  const variants = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
  if (!variants.every(acceptsOnlyStrings) || ignoresOuterSpace(shape)) return generic
  const listed = new Set(variants.flatMap((variant) => (variant.kind === 'scalar' && variant.values) || []))
  return (text, source) => (listed.has(text) ? text : generic(text, source))
}

/** Returns the reader for an element that contains only the text of a value. */
export function scalarReader(shape: Shape): ContentReader {
  const convert = converterOf(shape)
  if (convert === unchanged) return readString
  const generic: ContentReader = (input) => convert(readString(input), input.source)
  const type = typedScalarOf(shape) ? undefined : soleType(shape)
  if (type === 'boolean') return (input, depth) => readBoolean(input) ?? generic(input, depth)
  if (type === 'integer') return (input, depth) => readDecimal(input, false) ?? generic(input, depth)
  if (type === 'number') return (input, depth) => readDecimal(input, true) ?? generic(input, depth)
  return generic
}

export function readString(input: Input): string {
  return input.isSelfClosing ? '' : input.text()
}

/** Moves to the index `at` and returns true if the element's text ends there. */
function endsAt(input: Input, at: number): boolean {
  const ends = !input.isSelfClosing && input.byte(at) === LESS_THAN && input.byte(at + 1) !== EXCLAMATION_MARK
  if (ends) input.at = at
  return ends
}

function readBoolean(input: Input): boolean | undefined {
  const { at } = input
  if (input.hasTextAt('true', at)) return endsAt(input, at + 'true'.length) ? true : undefined
  return input.hasTextAt('false', at) && endsAt(input, at + 'false'.length) ? false : undefined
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
  if (count === 0 || count > MAX_EXACT_DIGITS || !endsAt(input, at)) return undefined
  const size = point < 0 ? digits : digits / POWERS_OF_TEN[at - point - 1]!
  return isNegative ? -size : size
}
