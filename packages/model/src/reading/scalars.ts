import { acceptsDecimal, normalizeDecimal } from '../data/decimals.js'
import { NUMBER_TEXT, parseExactNumber } from '../data/numbers.js'
import { quote } from '../errors.js'
import { fits, variantsOf } from '../schema/navigate.js'
import type { ScalarShape, Shape } from '../schema/shape.js'
import { dateKindOf, readDateOrText, type TextSource } from './date-values.js'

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
export function fromText(text: string, shape: Shape, source: TextSource): unknown {
  if (shape.kind === 'scalar' && shape.types.length === 1) {
    const type = shape.types[0]!
    if (type === 'string') return normalizeString(text, shape, source)

    const trimmed = text.charCodeAt(0) > 0x20 && text.charCodeAt(text.length - 1) > 0x20 ? text : text.trim()
    if (trimmed === '') return shape.nullable ? null : undefined
    return parseAs(type, trimmed, source.place) ?? text
  }
  const variants = variantsOf(shape)
  const scalars = variants.filter((variant) => variant.kind === 'scalar')
  const acceptsText = variants.some((variant) => fits(variant, text))
  if (!acceptsText && text.trim() === '') return shape.nullable ? null : undefined
  // Try canonical forms first: "0" is the canonical form of a number, but only an alternative form of false.
  for (const isStrict of acceptsText ? [true] : [true, false]) {
    for (const scalar of scalars) {
      const value = parseAsFirstType(scalar, text, isStrict, source.place)
      if (value !== undefined)
        return typeof value === 'string' ? normalizeString(value, shape, source) : value
    }
  }
  return text
}

/** Normalizes a string if its schema expects a date or a decimal. Any other string is returned unchanged. */
export function normalizeString(text: string, shape: Shape, source: TextSource): unknown {
  const kind = dateKindOf(shape)
  if (!kind) return acceptsDecimal(shape) ? decimalOrText(text, shape) : text
  return shape.nullable && text.trim() === '' ? null : readDateOrText(text, kind, source)
}

function decimalOrText(text: string, shape: Shape): string | null {
  const trimmed = text.trim()
  return trimmed === '' && shape.nullable ? null : (normalizeDecimal(trimmed) ?? text)
}

/**
 * Parses a text as the first of the shape's types that accepts it. With `isStrict`, the text must be the value's
 * canonical form.
 */
function parseAsFirstType(shape: ScalarShape, text: string, isStrict: boolean, place: () => string): unknown {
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
  return NUMBER_TEXT.test(text) ? parseExactNumber(text, place) : undefined
}

/** Creates the `TextSource` for a text whose location is known only as a path of keys. */
export function textSourceAt(keys: readonly string[], source: Omit<TextSource, 'place'>): TextSource {
  return { ...source, place: () => (keys.length > 0 ? `at ${quote(keys.join('.'))}` : 'that is the body') }
}
