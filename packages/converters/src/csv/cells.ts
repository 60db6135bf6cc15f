import type { ScalarShape, Shape } from '@fastify-conneg/model'
import { fits, variantsOf } from '@fastify-conneg/model/internal'
import { readFragment } from '../json/fragment.js'
import { dateKindOf } from '../reading/date-values.js'
import { fromText } from '../reading/scalars.js'
import { dateSpeller } from './dates.js'
import { unguardFormula } from './formulas.js'
import { CLEAN_NUMBER, numberSpeller } from './numbers.js'
import type { Row } from './scanner.js'
import type { Sheet } from './sheet.js'

/** Gives `undefined` for a cell that turns out to be empty. A text of the wrong type stays, for the validator to refuse. */
export type CellReader = (text: string, row: Row) => unknown

// With the words that spreadsheets save in German, French, Spanish, Italian, Portuguese and Dutch.
const BOOLEANS = new Map([
  ...'true t yes y on 1 wahr vrai verdadero vero verdadeiro waar'
    .split(' ')
    .map((word) => [word, true] as const),
  ...'false f no n off 0 falsch faux falso onwaar'.split(' ').map((word) => [word, false] as const),
])

const MAY_SEPARATE = /[,;|\r\n]/

/** Makes the reader for a column's cells, which stand `depth` levels inside the body. */
export function cellReader(sheet: Sheet, index: number, shape: Shape, depth: number): CellReader {
  const variants = variantsOf(shape)
  const readScalar = scalarReader(sheet, index, shape)
  const takesArray = variants.some(({ kind }) => kind === 'array')
  if (!takesArray && !variants.some(({ kind }) => kind === 'object')) return readScalar

  const takesScalar = variants.some((variant) => variant.kind === 'any' || hasTypes(variant))
  const items = variants.flatMap((variant) => (variant.kind === 'array' && variant.items) || [])
  const readItem =
    items.length === 1 && items[0]!.kind === 'scalar' ? scalarReader(sheet, index, items[0]!) : undefined
  const readJson = (text: string, row: Row) =>
    readFragment(text, sheet.context, depth, () => sheet.locate(row, index))
  return (text, row) => {
    const isJson = /^\s*[[{]/.test(text)
    if (takesScalar) {
      const value = isJson && isWellFormed(text) ? readJson(text, row) : undefined
      return value !== undefined && fits(shape, value, 0) ? value : readScalar(text, row)
    }
    if (isJson) return readJson(text, row)
    if (text.trim() === '') return undefined
    if (readItem && !MAY_SEPARATE.test(text)) return [readItem(text, row)]
    // Left to the validator, "a, b" would become a list of one item.
    const example = takesArray ? 'a list in JSON, such as ["a","b"]' : 'an object in JSON, such as {"a":1}'
    throw sheet.refuse('FST_CONNEG_INVALID_VALUE', row, index, `must be ${example}`)
  }
}

function hasTypes(shape: Shape): shape is ScalarShape {
  return shape.kind === 'scalar' && shape.types.length > 0
}

function isWellFormed(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

function scalarReader(sheet: Sheet, index: number, shape: Shape): CellReader {
  const variants = variantsOf(shape)
  if (variants.some(({ kind }) => kind === 'any')) return unguardFormula
  const scalars = variants.filter(hasTypes)
  const types = new Set(scalars.flatMap((scalar) => scalar.types))
  const typed: CellReader = (text, row) =>
    fromText(text, shape, { context: sheet.context, place: () => sheet.locate(row, index).place })
  if (types.size === 1 && types.has('string')) return textReader(sheet, index, shape, scalars)

  const isNumeric = types.has('number') || types.has('integer') || types.has('bigint')
  const spellNumber = isNumeric ? numberSpeller(sheet, index, !types.has('number')) : undefined
  const isPlainNumber = isNumeric && !types.has('string') && !types.has('bigint')
  return (cell, row) => {
    if (isPlainNumber && CLEAN_NUMBER.test(cell)) return Number(cell)
    const text = unguardFormula(cell)
    if (types.has('string') && fits(shape, text)) return typed(text, row)
    const trimmed = text.trim()
    if (trimmed === '') return undefined
    const number = spellNumber?.(trimmed, row)
    if (number !== undefined) return typed(number, row)
    const boolean = types.has('boolean') ? BOOLEANS.get(trimmed.toLowerCase()) : undefined
    return boolean ?? text
  }
}

function textReader(sheet: Sheet, index: number, shape: Shape, scalars: ScalarShape[]): CellReader {
  const kind = dateKindOf(shape)
  if (kind) {
    const spellDate = dateSpeller(sheet, index, kind)
    return (text, row) =>
      text !== '' && text.trim() === '' ? undefined : spellDate(unguardFormula(text), row)
  }
  if (!scalars.every(({ values }) => values)) return unguardFormula

  const values = scalars.flatMap((scalar) => scalar.values!).filter((value) => typeof value === 'string')
  return (cell) => {
    const text = unguardFormula(cell)
    if (values.includes(text)) return text
    const loose = text.trim().toLowerCase()
    const alike = values.filter((value) => value.toLowerCase() === loose)
    return alike.length === 1 ? alike[0] : loose === '' ? undefined : text
  }
}
