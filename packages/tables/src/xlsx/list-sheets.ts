import type { Property, Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { envelopeOf, reachableFrom, rowsProperties } from '@fastify-conneg/model/internal/schema'

/** One of the lists in `'x-rows': ['orders', 'lines']`. */
export interface ListSheet {
  name: string
  property: Property
  /** The shape of the envelope, as if this were its only list. */
  shape: Shape
}

const cache = new WeakMap<Shape, ListSheet[]>()

/** Returns the sheets that a schema names. There are none unless its `x-rows` is an array. */
export function listSheetsOf(shape: Shape): ListSheet[] {
  const envelope = envelopeOf(shape)
  if (!envelope || !Array.isArray(envelope.keywords['x-rows'])) return []
  if (!cache.has(envelope))
    cache.set(
      envelope,
      rowsProperties(envelope).map((property) => ({
        name: property.name,
        property,
        shape: { ...envelope, keywords: { ...envelope.keywords, 'x-rows': property.name } },
      })),
    )
  return cache.get(envelope)!
}

export function isSheetName(name: string): boolean {
  return /^(?!')[^[\]:*?/\\\p{Cc}]+(?<!')$/u.test(name) && name.length <= 31
}

/** Throws if a schema has a sheet name or an `x-cell-format` that a workbook cannot use. */
export function checkSchema(shape: Shape): void {
  const names = new Set<string>()
  for (const { name } of listSheetsOf(shape)) {
    if (!isSheetName(name) || names.has(name.toLowerCase()))
      throw connegError(
        'FST_CONNEG_BAD_SCHEMA',
        `The list ${quote(name)} of "x-rows" cannot name a sheet. A name has up to 31 characters without [ ] : * ? / \\, and must differ from the others in more than case.`,
      )
    names.add(name.toLowerCase())
  }
  for (const { keywords } of reachableFrom(shape)) {
    const format = keywords['x-cell-format']
    if (format !== undefined && !(typeof format === 'string' && /^.{1,200}$/.test(format)))
      throw connegError(
        'FST_CONNEG_BAD_SCHEMA',
        `"x-cell-format" is ${JSON.stringify(format)}, but must be a number format of up to 200 characters, such as "#,##0.00".`,
      )
  }
}
