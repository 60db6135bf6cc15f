import type { Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import {
  dateKindOf,
  normalizeDate,
  type BadCell,
  type DateFormat,
  type LocatedCell,
  type RecordViolation,
  type TableSource,
} from '@fastify-conneg/model/internal/reading'
import { memberShapes, variantsOf } from '@fastify-conneg/model/internal/schema'
import { soundRows } from './evidence.js'
import type { Row } from './grid.js'
import { titleOf } from './matching.js'
import type { Sheet } from './sheet.js'
import type { Slot, Slots } from './slots.js'
import { Table, type Field } from './table.js'

/** Translates validation errors in records to rows and columns. */
export class Locator {
  constructor(
    private readonly sheet: Sheet,
    private readonly slots: Slots,
  ) {}

  /** The result holds only the header and not the sheet, so that the rows of a streamed table can be freed. */
  get source(): TableSource {
    const {
      names,
      grid: { sheet, unreadSheets },
      rules,
      context,
    } = this.sheet
    const { row } = rowMappingOf(context.shape)
    return { ...sourceOf(sheet, rules.badRows === 'skip', names, this.slots, row), unreadSheets }
  }

  cellsOf(
    complaints: readonly RecordViolation[],
    numberOf: (record: number) => number,
    source?: Iterable<Row>,
  ): LocatedCell[] {
    const wanted = new Set(complaints.map(({ record }) => numberOf(record)))
    const rows = new Map<number, Row>()
    for (const row of source ?? soundRows(this.sheet, wanted)) {
      if (wanted.has(row.number)) rows.set(row.number, row)
      if (rows.size === wanted.size) break
    }
    return complaints.map((complaint) => {
      const cell = this.#cellOf(rows.get(numberOf(complaint.record))!, complaint)
      return {
        cell: complaint.hasCustomMessage ? { ...cell, detail: complaint.message } : cell,
        lacksColumn: this.#lacksColumn(complaint.keys),
      }
    })
  }

  #lacksColumn([key = '']: readonly string[]): boolean {
    const { row } = rowMappingOf(this.sheet.context.shape)
    return (
      row.kind === 'object' && row.properties.get(key)?.required === true && !this.slots.root.members.has(key)
    )
  }

  #cellOf(row: Row, { keys, message, isMissing }: RecordViolation): BadCell {
    const index = columnOf(this.slots, keys)
    const rowName = `R${this.sheet.nameOf(row).slice(1)}`
    if (index < 0) {
      const name = quote(keys.join('.'))
      const detail =
        isMissing && !slotsAlong(this.slots, keys)[keys.length]
          ? `${rowName} needs a value for ${this.#titleAt(keys) ?? name}, but the header has no such column.`
          : `${rowName}${keys.length > 0 ? `, in ${name},` : ''} ${asPredicate(message)}.`
      return { ...this.sheet.placeOf(row), detail }
    }
    const { place, extensions } = this.sheet.locate(row, index)
    const value = row.cells[index] ?? ''
    const { field } = this.slots.headings[index]!
    const slot = slotsAlong(this.slots, keys)[keys.length]
    const isEmpty = slot && (isMissing || (field && value === '' && slot.members.size === 0))
    const detail = isEmpty
      ? `The cell ${place} needs a value.`
      : `The value ${quote(value)} ${place} ${hasSpareTime(value, field) ? SPARE_TIME : asPredicate(message)}.`
    return { ...extensions, value: shortened(value), detail }
  }

  #titleAt(keys: readonly string[]): string | undefined {
    const { root, columns } = this.sheet.table
    const field = keys.reduce<Field | undefined>((outer, key) => outer?.members.get(key), root)
    const title = field && (columns[field.index]?.title ?? titleOf(field.shapes))
    return title && quote(title)
  }
}

function sourceOf(
  sheet: string | undefined,
  skipsBadRows: boolean,
  names: readonly string[],
  slots: Slots,
  row: Shape,
): TableSource {
  const isOpen = Table.for(row).isOpen
  const hasPlace = (path: readonly string[]) =>
    path.reduce((shapes, key) => memberShapes(shapes.flatMap(variantsOf), key), [row]).length > 0
  return {
    sheet,
    skipsBadRows,
    // A hidden column is listed like an unknown one.
    unknownColumns: () =>
      slots.headings.flatMap(({ field, path }, index) =>
        names[index] === '' || field || (path && (isOpen || hasPlace(path))) ? [] : names[index]!,
      ),
    columnOf: (keys) => columnOf(slots, keys) + 1 || undefined,
  }
}

/** Returns the index of the column that holds the value at `keys`. The value may be inside a JSON cell. */
function columnOf(slots: Slots, keys: readonly string[]): number {
  return slotsAlong(slots, keys).findLast(({ index }) => index >= 0)?.index ?? -1
}

function slotsAlong({ root }: Slots, keys: readonly string[]): Slot[] {
  const slots = [root]
  for (const key of keys) {
    const member = slots.at(-1)!.members.get(key)
    if (!member) break
    slots.push(member)
  }
  return slots
}

/** Ajv's messages continue a sentence ("must be…"). Zod's messages are whole sentences. */
function asPredicate(message: string): string {
  return /^\p{Lu}/u.test(message) ? `is not valid: ${message}` : message
}

const SPARE_TIME = 'has a time of day, but its column takes only a date. Remove the time'

/** Whether a date column's cell also has a time. The validator would only say that it is not a date. */
function hasSpareTime(text: string, field: Field | undefined): boolean {
  if (!field?.shapes.every((shape) => dateKindOf(shape)?.format === 'date')) return false
  const spells = (format: DateFormat) => normalizeDate(text, format, {}, () => []) !== undefined
  return spells('iso-date-time') && !spells('date')
}

const LONGEST_VALUE = 200

export function shortened(value: string): string {
  return value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value
}
