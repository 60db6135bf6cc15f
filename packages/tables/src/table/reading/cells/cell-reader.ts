import type { ScalarShape, Shape } from '@fastify-conneg/model'
import { acceptsDecimal } from '@fastify-conneg/model/internal/data'
import { costOfJson, dateKindOf, fromText, readEmbeddedJson } from '@fastify-conneg/model/internal/reading'
import { fits, variantsOf } from '@fastify-conneg/model/internal/schema'
import type { CellReader, Row } from '../../grid.js'
import { hasFractions, joinableItemShapes, maxItemCount, splitList } from '../../joined-lists.js'
import { DASH } from '../header/match-columns.js'
import type { TableConventions } from './conventions.js'
import { dateNormalizer } from './dates.js'
import { decimalReader, withDecimals } from './decimals.js'
import { numberNormalizer, SIMPLE_NUMBER, TRUNCATED_MESSAGE } from './numbers.js'

// Includes the words that spreadsheets save in German, French, Spanish, Italian, Portuguese and Dutch.
const BOOLEANS = new Map([
  ...'true t yes y on 1 wahr vrai verdadero vero verdadeiro waar'
    .split(' ')
    .map((word) => [word, true] as const),
  ...'false f no n off 0 falsch faux falso onwaar'.split(' ').map((word) => [word, false] as const),
])

const LIST_SEPARATOR = /[,;|\r\n]/

/** Creates the reader for a column's cells. `depth` is how deeply their values are nested in the body. */
export function cellReader(
  conventions: TableConventions,
  index: number,
  shape: Shape,
  depth: number,
): CellReader {
  const { sheet } = conventions
  const variants = variantsOf(shape)
  const readScalar = scalarReader(conventions, index, shape)
  const takesArray = variants.some(({ kind }) => kind === 'array')
  if (!takesArray && !variants.some(({ kind }) => kind === 'object')) return readScalar

  const takesScalar = variants.some((variant) => variant.kind === 'any' || hasTypes(variant))
  const items = variants.flatMap((variant) => (variant.kind === 'array' && variant.items) || [])
  const readItem =
    items.length === 1 && items[0]!.kind === 'scalar'
      ? scalarReader(conventions, index, items[0]!)
      : undefined
  const readJson = (text: string, row: Row) =>
    readEmbeddedJson(text, sheet.context, depth, () => sheet.locate(row, index))
  const readJoined = joinedListReader(conventions, index, shape)

  return (text, row) => {
    const isJson = /^\s*[[{]/.test(text)
    if (isJson) conventions.rowBudget.charge(costOfJson(text), row)
    if (readJoined && !row.types?.[index] && !(/^\s*\[/.test(text) && isValidJson(text)))
      return readJoined(text, row)
    if (takesScalar) {
      const value = isJson && isValidJson(text) ? readJson(text, row) : undefined
      return value !== undefined && fits(shape, value, 0) ? value : readScalar(text, row)
    }
    if (isJson) return readJson(text, row)
    if (text.trim() === '') return undefined
    if (readItem && !LIST_SEPARATOR.test(text)) {
      const item = readItem(text, row)
      return item === undefined ? undefined : [item]
    }
    if (DASH.test(text)) return undefined
    // Without this error, the validator would coerce "a, b" to a list of one item.
    const example = takesArray ? 'a list in JSON, such as ["a","b"]' : 'an object in JSON, such as {"a":1}'
    throw sheet.cellError('notJson', row, index, `must be ${example}`, {
      type: takesArray ? 'array' : 'object',
    })
  }
}

/** Creates the reader for a list of scalars in one cell. Returns `undefined` without the option `joinLists`. */
function joinedListReader(
  conventions: TableConventions,
  index: number,
  shape: Shape,
): CellReader | undefined {
  const { sheet, rowBudget } = conventions
  const separator = sheet.options.joinLists
  const items = separator === undefined ? undefined : joinableItemShapes([shape])
  const list = variantsOf(shape).find((variant) => variant.kind === 'array')
  if (!items) return undefined
  const readItem = textCellReader(conventions, index, list!.items!)
  const commaIsAmbiguous = separator!.trim() === ',' && hasFractions(items)
  return (text, row) => {
    if (text.trim() === '' || DASH.test(text)) return undefined
    if (commaIsAmbiguous && /\d,\d/.test(text))
      throw sheet.cellError(
        'ambiguousList',
        row,
        index,
        'has a comma that may be part of a number. Put a space after each comma between items, and write fractions with a point',
      )
    rowBudget.charge(maxItemCount(text, separator!), row)
    return splitList(text, separator!).map((item) => readItem(item, row) ?? item)
  }
}

export function hasTypes(shape: Shape): shape is ScalarShape {
  return shape.kind === 'scalar' && shape.types.length > 0
}

function isValidJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

/** A workbook's cell has a type. That type is used if the schema allows it. Otherwise the cell's text is parsed. */
function scalarReader(conventions: TableConventions, index: number, shape: Shape): CellReader {
  const { sheet } = conventions
  const readText = textCellReader(conventions, index, shape)
  if (sheet.grid.delimiter !== undefined) return readText
  const takesFractions = variantsOf(shape).some(
    (variant) => variant.kind === 'any' || (variant.kind === 'scalar' && variant.types.includes('number')),
  )
  const isDecimal = acceptsDecimal(shape)
  const takesBigint = variantsOf(shape).some(
    (variant) => hasTypes(variant) && variant.types.includes('bigint'),
  )
  return (text, row) => {
    const kind = row.types?.[index]
    if (kind === 'error' && conventions.headerColumns[index]?.wanted) {
      const cause =
        'is a formula that has failed, or was never calculated. Correct it, or open the workbook in a spreadsheet, recalculate it and save it'
      throw sheet.cellError('badFormula', row, index, cause)
    }
    if (kind === 'boolean' && fits(shape, text === 'TRUE')) return text === 'TRUE'
    if (kind !== 'number')
      return kind === undefined && !isDecimal && isStringOfUnion(shape, text) ? text : readText(text, row)
    const number = Number(text)
    // A spreadsheet keeps 15 digits.
    if (!takesFractions && Math.abs(number) >= 1e15)
      throw sheet.cellError('cutNumber', row, index, TRUNCATED_MESSAGE)
    const format = shape.kind === 'any' ? undefined : row.formats?.[index]
    if (fits(shape, number) && !takesBigint) {
      conventions.units.checkFormat(format, row, index)
      return number
    }
    if (isDecimal) return readText(text, row)
    const shown =
      format?.show?.(number) ?? (format?.decimals ? withDecimals(text, format.decimals) : undefined)
    if (shown !== undefined && fits(shape, shown)) return readText(shown, row)
    return text.includes('.') && !fits(shape, text) ? number : readText(text, row)
  }
}

/** Whether the shape has several types, and accepts this text as a string. */
function isStringOfUnion(shape: Shape, text: string): boolean {
  const hasChoice = shape.kind === 'union' || (shape.kind === 'scalar' && shape.types.length > 1)
  return hasChoice && !dateKindOf(shape) && fits(shape, text)
}

function textCellReader(conventions: TableConventions, index: number, shape: Shape): CellReader {
  const { sheet } = conventions
  const variants = variantsOf(shape)
  if (variants.some(({ kind }) => kind === 'any')) return (text) => text
  const scalars = variants.filter(hasTypes)
  const types = new Set(scalars.flatMap((scalar) => scalar.types))
  const convert: CellReader = (text, row) =>
    fromText(text, shape, { context: sheet.context, place: () => sheet.locate(row, index).place })
  if (acceptsDecimal(shape) && !types.has('boolean')) return decimalReader(conventions, index, shape)
  if (types.size === 1 && types.has('string')) return stringReader(conventions, index, shape, scalars)

  const isNumeric = types.has('number') || types.has('integer') || types.has('bigint')
  const normalizeNumber = isNumeric ? numberNormalizer(conventions, index, !types.has('number')) : undefined
  const isPlainNumber = isNumeric && !types.has('string') && !types.has('bigint')
  return (text, row) => {
    if (isPlainNumber && SIMPLE_NUMBER.test(text)) return Number(text)
    if (types.has('string') && fits(shape, text)) return convert(text, row)
    const trimmed = text.trim()
    if (trimmed === '' || DASH.test(trimmed)) return undefined
    const number = normalizeNumber?.(trimmed, row)
    if (number !== undefined) return convert(number, row)
    const boolean = types.has('boolean') ? BOOLEANS.get(trimmed.toLowerCase()) : undefined
    return boolean ?? text
  }
}

function stringReader(
  conventions: TableConventions,
  index: number,
  shape: Shape,
  scalars: ScalarShape[],
): CellReader {
  const kind = dateKindOf(shape)
  if (kind) {
    const normalizeDate = dateNormalizer(conventions, index, kind)
    return (text, row) =>
      (text !== '' && text.trim() === '') || DASH.test(text) ? undefined : normalizeDate(text, row)
  }
  if (!scalars.every(({ values }) => values)) return (text) => text

  const values = scalars.flatMap((scalar) => scalar.values!).filter((value) => typeof value === 'string')
  return (text) => {
    if (values.includes(text)) return text
    const loose = text.trim().toLowerCase()
    const matching = values.filter((value) => value.toLowerCase() === loose)
    return matching.length === 1 ? matching[0] : loose === '' || DASH.test(loose) ? undefined : text
  }
}
