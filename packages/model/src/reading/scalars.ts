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
 * Gives a text the type that its schema asks for. A text that is not of that type stays a text, for the validator to refuse,
 * and an empty one is null if allowed, else `undefined`. Throws for a number that cannot be held.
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
  // "0" is a number's very spelling, and only another one of false.
  for (const isStrict of takesText ? [true] : [true, false]) {
    for (const scalar of scalars) {
      const value = asOneOf(scalar, text, isStrict, source.place)
      if (value !== undefined) return typeof value === 'string' ? fromString(value, shape, source) : value
    }
  }
  return text
}

/** A string as it is, or the date or decimal that it spells where the schema wants one. */
export function fromString(text: string, shape: Shape, source: Source): unknown {
  const kind = dateKindOf(shape)
  if (!kind) return takesDecimal(shape) ? decimalOrText(text, shape) : text
  return shape.nullable && text.trim() === '' ? null : dateOrText(text, kind, source)
}

function decimalOrText(text: string, shape: Shape): string | null {
  const trimmed = text.trim()
  return trimmed === '' && shape.nullable ? null : (respellDecimal(trimmed) ?? text)
}

/** The value of the first type that takes a text. If `isStrict`, the text must be that value's very spelling. */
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

/** The source of a text that is known only by the keys that lead to it. */
export function sourceAt(keys: readonly string[], source: Omit<Source, 'place'>): Source {
  return { ...source, place: () => (keys.length > 0 ? `at ${quote(keys.join('.'))}` : 'that is the body') }
}
