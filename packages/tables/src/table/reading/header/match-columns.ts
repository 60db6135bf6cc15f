import type { Shape } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { isDecimal } from '@fastify-conneg/model/internal/data'
import {
  dateKindOf,
  forbiddenKeyError,
  normalizeDate,
  tooDeepError,
} from '@fastify-conneg/model/internal/reading'
import { hidesKey, memberShape, variantsOf } from '@fastify-conneg/model/internal/schema'
import { pathOf, type Path } from '../../column-names.js'
import type { Row } from '../../grid.js'
import { mayBeLocalDate } from '../../month-names.js'
import { titleOf, unitOf, WITHOUT_UNIT } from '../../name-index.js'
import { takesEmptyText, type Column, type Field, type TableSchema } from '../../schema.js'
import { parseAmount } from '../cells/amounts.js'
import { mayBeSameCurrency } from '../cells/currencies.js'
import type { Sheet } from '../sheet.js'

// The maximum number of columns in a spreadsheet.
const MAX_KEYS = 16_384

/** Reports often put a dash into a cell that has no value. */
export const DASH = /^\s*(?:--?|[–—])\s*$/

/** Whether a cell is missing, or holds only spaces or a dash. */
export function isBlank(cell: string | undefined): boolean {
  if (cell === undefined || cell === '') return cell === undefined
  const first = cell.charCodeAt(0)
  return (first < 0x30 || first > 0x7f) && (DASH.test(cell) || cell.trim() === '')
}

/** A node in the tree of keys that a body's header names. `address.city` has a node for `address` and one for `city`. */
export class HeaderNode {
  readonly members = new Map<string, HeaderNode>()
  /** The index of its own column, or -1. */
  index = -1
  /** The indexes of its members' columns, at any depth. */
  readonly memberIndexes: number[] = []

  /** Whether a row has a value for this node or for one of its members. */
  isFilled(row: Row): boolean {
    return (this.index >= 0 && row.cells[this.index] !== undefined) || this.hasFilledMember(row)
  }

  hasFilledMember({ cells }: Row): boolean {
    return this.memberIndexes.some((index) => cells[index] !== undefined)
  }
}

/** Describes one column of a body. */
export interface HeaderColumn {
  /** `undefined` if the column is not read. */
  path: Path | undefined
  /** `undefined` if the schema does not declare the column. */
  field: Field | undefined
  /** True if the active projection hides it. Such a column has no effect on anything. */
  hidden: boolean
  /** True if the schema declares the column, or allows unknown keys. */
  wanted: boolean
  type: 'number' | 'date' | undefined
  /** Whether `""` is a string value in this column. */
  takesEmptyText: boolean
}

export interface Header {
  root: HeaderNode
  keyCount: number
  /** The number of nested objects in each row that the schema does not declare. */
  undeclaredObjects: number
  /** One entry for each column, up to the last column that has a name. */
  columns: HeaderColumn[]
}

/** Returns the type of a column that takes only numbers or only dates. */
export function columnTypeOf(field: Field | undefined): HeaderColumn['type'] {
  if (!field || field.shapes.length === 0) return undefined
  if (field.shapes.every((shape) => dateKindOf(shape))) return 'date'
  const isNumeric = (shape: Shape) =>
    shape.kind === 'scalar' &&
    shape.types.every((type) => (type === 'string' ? isDecimal(shape) : type !== 'boolean'))
  return field.shapes.flatMap(variantsOf).every(isNumeric) ? 'number' : undefined
}

/** Whether a text cannot be read as the column's type in any locale. */
export function hasWrongType({ type }: Pick<HeaderColumn, 'type'>, text: string): boolean {
  if (type === 'number') return parseAmount(text) === undefined
  const parsesAs = (format: 'iso-date-time' | 'iso-time') =>
    normalizeDate(text, format, {}, () => []) !== undefined
  return type === 'date' && !mayBeLocalDate(text) && !parsesAs('iso-date-time') && !parsesAs('iso-time')
}

/** Finds the column for each name. If two names match one column, the closer match wins. The other name is used as a key. */
function columnsOf(sheet: Sheet, names: readonly string[], table: TableSchema): (Column | undefined)[] {
  const { header } = sheet.grid
  const matches = names.map((name) =>
    table.byName.has(name)
      ? [{ closeness: 0, found: [table.byName.get(name)!] }]
      : // A hidden "Price (net)" must not fill the price.
        table
          .matches(name)
          .filter(({ closeness }) => closeness < WITHOUT_UNIT || !table.hides(name, closeness)),
  )
  const columns: (Column | undefined)[] = []
  for (let closeness = 0; closeness <= WITHOUT_UNIT; closeness++) {
    const taken = new Set(columns)
    matches.forEach((each, index) => {
      const found = columns[index] ? [] : (each.find((match) => match.closeness === closeness)?.found ?? [])
      const free = found.filter((column) => !taken.has(column))
      const shown = free.filter(({ field }) => !field.tagged)
      if (shown.length > 1) {
        const choices = shown.map((column) => quote(column.name)).join(' or ')
        throw sheet.cellError('ambiguousColumn', header, index, `could name ${choices}. Spell it exactly`, {
          columns: shown.map(({ name }) => name),
        })
      }
      const column = (columns[index] ??= shown[0] ?? free[0])
      if (column && free.length > 0 && closeness === WITHOUT_UNIT) checkUnit(sheet, index, column)
    })
  }
  return columns
}

function checkUnit(sheet: Sheet, index: number, { name, field, title: shown }: Column): void {
  const title = [shown, titleOf(field.shapes)].find((each) => each && unitOf(each)) ?? name
  const [sent, wanted] = [unitOf(sheet.names[index]!), unitOf(title)]
  if (sent === undefined || wanted === undefined || sent === wanted) return
  if (mayBeSameCurrency(sent.toUpperCase(), wanted.toUpperCase())) return
  const cause = `names another unit than ${quote(title)}. Convert the column, and name it so`
  throw sheet.cellError('otherUnit', sheet.grid.header, index, cause, { found: sent, expected: wanted })
}

/** Whether a key on the path matches a pattern that the projection hides. */
function isUnderHiddenKey(row: Shape, path: Path): boolean {
  let shapes = [row]
  for (const key of path) {
    const objects = shapes.flatMap(variantsOf).filter((variant) => variant.kind === 'object')
    shapes = [...new Set(objects.flatMap((object) => memberShape(object, key) ?? []))]
    if (shapes.length === 0) return objects.some((object) => hidesKey(object, key))
  }
  return false
}

/** Matches a header's names to the schema's columns. A name that matches no column is used as a key. */
export function matchHeader(sheet: Sheet, table: TableSchema, depth: number): Header {
  const { limits } = sheet.context
  const { header } = sheet.grid
  const result: Header = { root: new HeaderNode(), keyCount: 0, undeclaredObjects: 0, columns: [] }
  const names = sheet.names.slice(0, sheet.names.findLastIndex(Boolean) + 1)
  if (names.length > MAX_KEYS) throw tooWideError(sheet.locate(header, MAX_KEYS).place)

  function add(path: Path, index: number, isDeclared: boolean): void {
    const locatedError = (create: (place: string) => Error) => {
      const { place, extensions } = sheet.locate(header, index)
      return Object.assign(create(place), { extensions })
    }
    if (depth + path.length > limits.depth) throw locatedError((place) => tooDeepError(limits, place))
    let node = result.root
    for (const [level, key] of path.entries()) {
      if (key === '__proto__' || (key === 'constructor' && path[level + 1] === 'prototype'))
        throw locatedError((place) => forbiddenKeyError(key, place))
      if (!node.members.has(key)) {
        if (++result.keyCount > MAX_KEYS) throw locatedError(tooWideError)
        if (!isDeclared && level < path.length - 1) result.undeclaredObjects++
        node.members.set(key, new HeaderNode())
      }
      node.memberIndexes.push(index)
      node = node.members.get(key)!
    }
    if (node.index >= 0) {
      const cause = `names the same column as column ${node.index + 1}. Remove or rename one`
      throw sheet.cellError('repeatedColumn', header, index, cause, { column: node.index + 1 })
    }
    node.index = index
  }

  const columns = columnsOf(sheet, names, table)
  const seen = new Set([''])
  names.forEach((name, index) => {
    const field = columns[index]?.field
    const fullPath = field?.path ?? pathOf(name, table.row)
    const hidden = !field && name !== '' && (table.hides(name) || isUnderHiddenKey(table.row, fullPath))
    // Two columns may have the same name if the schema uses neither.
    const isUnused = name === '' || (!field && !table.isOpen && seen.has(name))
    const path = hidden || isUnused ? undefined : fullPath
    if (path) add(path, index, field !== undefined)
    seen.add(name)
    const takesEmpty = path !== undefined && (!field || takesEmptyText(field))
    result.columns.push({
      path,
      field,
      hidden,
      wanted: field !== undefined || table.isOpen,
      type: columnTypeOf(field),
      takesEmptyText: takesEmpty,
    })
  })
  return result
}

function tooWideError(place: string): Error {
  return connegError('FST_CONNEG_LIMIT_EXCEEDED', `The header names more than ${MAX_KEYS} keys ${place}.`)
}
