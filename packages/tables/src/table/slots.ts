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
import { amountOf } from './amounts.js'
import { mayBeSameCurrency } from './currencies.js'
import type { Row } from './grid.js'
import { titleOf, unitOf, WITHOUT_UNIT } from './matching.js'
import { mayBeLocalDate } from './month-names.js'
import { pathOf, type Path } from './names.js'
import type { Sheet } from './sheet.js'
import { takesEmptyText, type Column, type Field, type Table } from './table.js'

// The maximum number of columns in a spreadsheet.
const MOST_SLOTS = 16_384

/** Reports often put a dash into a cell that has no value. */
export const DASH = /^\s*(?:--?|[–—])\s*$/

/** Whether a cell is missing, or holds only spaces or a dash. */
export function isBlank(cell: string | undefined): boolean {
  if (cell === undefined || cell === '') return cell === undefined
  const first = cell.charCodeAt(0)
  return (first < 0x30 || first > 0x7f) && (DASH.test(cell) || cell.trim() === '')
}

/** A node in the tree of keys that a body's header names. `address.city` has a node for `address` and one for `city`. */
export class Slot {
  readonly members = new Map<string, Slot>()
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
export interface Heading {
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

export interface Slots {
  root: Slot
  count: number
  /** The number of nested objects in each row that the schema does not declare. */
  undeclaredObjects: number
  /** One entry for each column, up to the last column that has a name. */
  headings: Heading[]
}

/** Returns the type of a column that takes only numbers or only dates. */
export function typeOf(field: Field | undefined): Heading['type'] {
  if (!field || field.shapes.length === 0) return undefined
  if (field.shapes.every((shape) => dateKindOf(shape))) return 'date'
  const isNumeric = (shape: Shape) =>
    shape.kind === 'scalar' &&
    shape.types.every((type) => (type === 'string' ? isDecimal(shape) : type !== 'boolean'))
  return field.shapes.flatMap(variantsOf).every(isNumeric) ? 'number' : undefined
}

/** Whether a text cannot be read as the column's type in any locale. */
export function misfits({ type }: Pick<Heading, 'type'>, text: string): boolean {
  if (type === 'number') return amountOf(text) === undefined
  const spells = (format: 'iso-date-time' | 'iso-time') =>
    normalizeDate(text, format, {}, () => []) !== undefined
  return type === 'date' && !mayBeLocalDate(text) && !spells('iso-date-time') && !spells('iso-time')
}

/** Finds the column for each name. If two names match one column, the closer match wins. The other name is used as a key. */
function columnsOf(sheet: Sheet, names: readonly string[], table: Table): (Column | undefined)[] {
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
        throw sheet.refuse('ambiguousColumn', header, index, `could name ${choices}. Spell it exactly`, {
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
  throw sheet.refuse('otherUnit', sheet.grid.header, index, cause, { found: sent, expected: wanted })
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
export function slotsOf(sheet: Sheet, table: Table, depth: number): Slots {
  const { limits } = sheet.context
  const { header } = sheet.grid
  const slots: Slots = { root: new Slot(), count: 0, undeclaredObjects: 0, headings: [] }
  const names = sheet.names.slice(0, sheet.names.findLastIndex(Boolean) + 1)
  if (names.length > MOST_SLOTS) throw tooWide(sheet.locate(header, MOST_SLOTS).place)

  function add(path: Path, index: number, isDeclared: boolean): void {
    const refuse = (create: (place: string) => Error) => {
      const { place, extensions } = sheet.locate(header, index)
      return Object.assign(create(place), { extensions })
    }
    if (depth + path.length > limits.depth) throw refuse((place) => tooDeepError(limits, place))
    let slot = slots.root
    for (const [level, key] of path.entries()) {
      if (key === '__proto__' || (key === 'constructor' && path[level + 1] === 'prototype'))
        throw refuse((place) => forbiddenKeyError(key, place))
      if (!slot.members.has(key)) {
        if (++slots.count > MOST_SLOTS) throw refuse(tooWide)
        if (!isDeclared && level < path.length - 1) slots.undeclaredObjects++
        slot.members.set(key, new Slot())
      }
      slot.memberIndexes.push(index)
      slot = slot.members.get(key)!
    }
    if (slot.index >= 0) {
      const cause = `names the same column as column ${slot.index + 1}. Remove or rename one`
      throw sheet.refuse('repeatedColumn', header, index, cause, { column: slot.index + 1 })
    }
    slot.index = index
  }

  const columns = columnsOf(sheet, names, table)
  const seen = new Set([''])
  names.forEach((name, index) => {
    const field = columns[index]?.field
    const spelt = field?.path ?? pathOf(name, table.row)
    const hidden = !field && name !== '' && (table.hides(name) || isUnderHiddenKey(table.row, spelt))
    // Two columns may have the same name if the schema uses neither.
    const isSpare = name === '' || (!field && !table.isOpen && seen.has(name))
    const path = hidden || isSpare ? undefined : spelt
    if (path) add(path, index, field !== undefined)
    seen.add(name)
    const takesEmpty = path !== undefined && (!field || takesEmptyText(field))
    slots.headings.push({
      path,
      field,
      hidden,
      wanted: field !== undefined || table.isOpen,
      type: typeOf(field),
      takesEmptyText: takesEmpty,
    })
  })
  return slots
}

function tooWide(place: string): Error {
  return connegError('FST_CONNEG_LIMIT_EXCEEDED', `The header names more than ${MOST_SLOTS} keys ${place}.`)
}
