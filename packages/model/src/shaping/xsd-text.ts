import { isObject } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'

// Formats bytes and dates for a schema whose `x-type` is an XML Schema type. A `Date` is formatted in UTC.

const ENCODINGS = new Map<unknown, BufferEncoding>([
  ['base64Binary', 'base64'],
  ['hexBinary', 'hex'],
])
/** The parts of `toISOString()` that each type keeps, as a replacement string for `ISO_PARTS`. */
const DATE_FORMS = new Map<unknown, string>([
  ['date', '$1-$2-$3'],
  ['time', '$4'],
  ['gYearMonth', '$1-$2'],
  ['gYear', '$1'],
  ['gMonthDay', '--$2-$3'],
  ['gMonth', '--$2'],
  ['gDay', '---$3'],
])
const ISO_PARTS = /^(.+)-(\d\d)-(\d\d)T(.+)$/

const xsdTypeOf = ({ kind, keywords: { xml } }: Shape) =>
  kind === 'scalar' && isObject(xml) ? xml['x-type'] : undefined

export const hasXsdTextForm = (shape: Shape) =>
  ENCODINGS.has(xsdTypeOf(shape)) || DATE_FORMS.has(xsdTypeOf(shape))

/** Returns `undefined` unless the value is bytes or a valid `Date`, and one of the shapes has a matching `x-type`. */
export function toXsdText(value: unknown, shapes: readonly Shape[]): string | undefined {
  for (const type of shapes.map(xsdTypeOf)) {
    if (value instanceof Uint8Array && ENCODINGS.has(type))
      return Buffer.from(value).toString(ENCODINGS.get(type))
    if (value instanceof Date && DATE_FORMS.has(type) && !Number.isNaN(value.getTime()))
      return value.toISOString().replace(ISO_PARTS, DATE_FORMS.get(type)!)
  }
  return undefined
}
