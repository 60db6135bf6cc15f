import type { Property, Shape } from '@fastify-conneg/model'
import { acceptsDecimal } from '@fastify-conneg/model/internal/data'
import { dateKindOf, fromText, type TextSource } from '@fastify-conneg/model/internal/reading'
import { fits, variantsOf } from '@fastify-conneg/model/internal/schema'
import { parseAmount, type LocaleConventions } from '@fastify-conneg/tables/internal'

/**
 * Converts the text of one input to the schema's type. Returns `undefined` for an empty input that should be omitted.
 */
export function fromInput(text: string, shape: Shape, required: boolean, source: TextSource): unknown {
  if (text === '' && !variantsOf(shape).some(acceptsEmptyString)) {
    if (shape.nullable) return null
    // As in HTML, an optional input that is left empty is not validated.
    if (!required) return undefined
  }
  if ((text === 'on' || text === 'off') && !fits(shape, text) && fits(shape, text === 'on'))
    return text === 'on'
  return fromText(text, shape, source)
}

function acceptsEmptyString(shape: Shape): boolean {
  const { format, minLength, pattern } = shape.keywords
  return (
    fits(shape, '') &&
    format === undefined &&
    !dateKindOf(shape) &&
    !minLength &&
    (typeof pattern !== 'string' || new RegExp(pattern, 'u').test(''))
  )
}

export function isCheckbox(shape: Shape): boolean {
  return fits(shape, true) && variantsOf(shape).every(isOnlyBoolean)
}

function isOnlyBoolean(shape: Shape): boolean {
  return shape.kind === 'scalar' && shape.types.every((type) => type === 'boolean')
}

/**
 * The value for a required property that was not sent. A browser sends nothing for an unchecked checkbox or an empty
 * selection.
 */
export function valueWhenAbsent({ shape, required, default: fallback }: Property): false | [] | undefined {
  if (!required || fallback !== undefined) return undefined
  if (isCheckbox(shape)) return false
  return variantsOf(shape).some(({ kind }) => kind === 'array') ? [] : undefined
}

/**
 * Rewrites a localized number in JSON's format, or translates a date's month to English. The locale decides whether an
 * ambiguous `.` or `,` is the decimal mark.
 */
export function delocalize(text: string, shape: Shape, conventions: LocaleConventions): string {
  if (dateKindOf(shape)) return conventions.translateDate(text)
  const { decimalMark } = conventions
  const isNumeric = (each: Shape) =>
    each.kind === 'scalar' && each.types.some((type) => type === 'number' || type === 'integer')
  const wantsNumber = acceptsDecimal(shape) || (variantsOf(shape).some(isNumeric) && !fits(shape, text))
  const amount = wantsNumber ? parseAmount(text.trim()) : undefined
  return amount && !amount.currency ? (amount[decimalMark] ?? amount['.'] ?? amount[',']!) : text
}
