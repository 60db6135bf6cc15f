import { quote } from '../errors.js'
import { respellDecimal, takesDecimal } from '../formats/decimals.js'
import { DECIMAL, exactNumber } from '../formats/numbers.js'
import { fits, variantsOf } from '../schema/navigate.js'
import type { ScalarShape, Shape } from '../schema/shape.js'
import { dateKindOf, dateOrText, type Source } from './date-values.js'

const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
  ['1', true],
  ['0', false],
])

/**
 * Converts a text to the type that its schema declares. A text that is not of that type is returned unchanged, for the
 * validator to reject. For types other than string, an empty text becomes null if that is allowed, and `undefined`
 * otherwise. Throws for a number that is too large to be exact.
 */
export function fromText(text: string, shape: Shape, source: Source): unknown {
  if (shape.kind === 'scalar' && shape.types.length === 1) {
    const type = shape.types[0]!
    if (type === 'string') return fromString(text, shape, source)

    const trimmed = text.charCodeAt(0) > 0x20 && text.charCodeAt(text.length - 1) > 0x20 ? text : text.trim()
    if (trimmed === '') return shape.nullable ? null : undefined
    return parseAs(type, trimmed, source.place) ?? text
  }
  const variants = variantsOf(shape)
  const scalars = variants.filter((variant) => variant.kind === 'scalar')
  const takesText = variants.some((variant) => fits(variant, text))
  if (!takesText && text.trim() === '') return shape.nullable ? null : undefined
  // Try canonical forms first: "0" is the canonical form of a number, but only an alternative form of false.
  for (const isStrict of takesText ? [true] : [true, false]) {
    for (const scalar of scalars) {
      const value = asOneOf(scalar, text, isStrict, source.place)
      if (value !== undefined) return typeof value === 'string' ? fromString(value, shape, source) : value
    }
  }
  return text
}

/** Normalizes a string if its schema expects a date or a decimal. Any other string is returned unchanged. */
export function fromString(text: string, shape: Shape, source: Source): unknown {
  const kind = dateKindOf(shape)
  if (!kind) return takesDecimal(shape) ? decimalOrText(text, shape) : text
  return shape.nullable && text.trim() === '' ? null : dateOrText(text, kind, source)
}

function decimalOrText(text: string, shape: Shape): string | null {
  const trimmed = text.trim()
  return trimmed === '' && shape.nullable ? null : (respellDecimal(trimmed) ?? text)
}

/**
 * Parses a text as the first of the shape's types that accepts it. With `isStrict`, the text must be the value's
 * canonical form.
 */
function asOneOf(shape: ScalarShape, text: string, isStrict: boolean, place: () => string): unknown {
  for (const type of shape.types) {
    if (isStrict && type !== 'string' && !BOOLEANS.has(text) && String(Number(text)) !== text) continue
    const value = type === 'string' ? text : parseAs(type, text.trim(), place)
    if (value !== undefined && fits(shape, value) && (!isStrict || String(value) === text)) return value
  }
  return undefined
}

function parseAs(type: string, text: string, place: () => string): number | boolean | bigint | undefined {
  if (type === 'boolean') return BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase())
  if (type === 'bigint') return /^[+-]?\d{1,4000}$/.test(text) ? BigInt(text) : undefined
  return DECIMAL.test(text) ? exactNumber(text, place) : undefined
}

/** Creates the `TextSource` for a text whose location is known only as a path of keys. */
export function sourceAt(keys: readonly string[], source: Omit<Source, 'place'>): Source {
  return { ...source, place: () => (keys.length > 0 ? `at ${quote(keys.join('.'))}` : 'that is the body') }
}
