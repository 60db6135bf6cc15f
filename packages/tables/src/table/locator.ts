import { dateKindOf, listingOf, respellDate, type DateFormat } from '@fastify-conneg/model/converting'
import { quote, type BadCell, type Complaint } from '@fastify-conneg/model/internal'
import { soundRows } from './evidence.js'
import type { Row } from './grid.js'
import { titleOf } from './matching.js'
import type { Sheet } from './sheet.js'
import type { Slot, Slots } from './slots.js'
import { Table, type Field } from './table.js'

/** Puts what a validator says of records in terms of rows and columns. */
export class Locator {
  constructor(
    private readonly sheet: Sheet,
    private readonly slots: Slots,
  ) {}

  cellsOf(
    complaints: readonly Complaint[],
    numberOf: (record: number) => number,
    source?: Iterable<Row>,
  ): BadCell[] {
    const wanted = new Set(complaints.map(({ record }) => numberOf(record)))
    const rows = new Map<number, Row>()
    for (const row of source ?? soundRows(this.sheet, wanted)) {
      if (wanted.has(row.number)) rows.set(row.number, row)
      if (rows.size === wanted.size) break
    }
    return complaints.map((complaint) => this.#cellOf(rows.get(numberOf(complaint.record))!, complaint))
  }

  #cellOf(row: Row, { keys, message, isMissing }: Complaint): BadCell {
    const index = this.#columnOf(keys)
    if (index < 0) {
      const name = quote(keys.join('.'))
      const detail =
        isMissing && !this.#slotsAlong(keys)[keys.length]
          ? `Row ${row.number} needs a value for ${this.#titleAt(keys) ?? name}, but the header has no such column.`
          : `Row ${row.number}${keys.length > 0 ? `, in ${name},` : ''} ${asPredicate(message)}.`
      return { row: row.number, detail }
    }
    const { place, extensions } = this.sheet.locate(row, index)
    const value = row.cells[index] ?? ''
    const { field } = this.slots.headings[index]!
    const slot = this.#slotsAlong(keys)[keys.length]
    const isEmpty = slot && (isMissing || (field && value === '' && slot.members.size === 0))
    const detail = isEmpty
      ? `The cell ${place} needs a value.`
      : `The value ${quote(value)} ${place} ${hasSpareTime(value, field) ? SPARE_TIME : asPredicate(message)}.`
    return { ...extensions, value: shortened(value), detail }
  }

  #titleAt(keys: readonly string[]): string | undefined {
    const { root } = Table.for(listingOf(this.sheet.context.shape).row)
    const field = keys.reduce<Field | undefined>((outer, key) => outer?.members.get(key), root)
    const title = field && titleOf(field.shapes)
    return title && quote(title)
  }

  /** The column that holds the value at `keys`, which may lie inside a cell of JSON. */
  #columnOf(keys: readonly string[]): number {
    return this.#slotsAlong(keys).findLast(({ index }) => index >= 0)?.index ?? -1
  }

  #slotsAlong(keys: readonly string[]): Slot[] {
    const slots = [this.slots.root]
    for (const key of keys) {
      const member = slots.at(-1)!.members.get(key)
      if (!member) break
      slots.push(member)
    }
    return slots
  }
}

/** Ajv's messages go on from their subject, and Zod's are sentences. */
function asPredicate(message: string): string {
  return /^\p{Lu}/u.test(message) ? `is not valid: ${message}` : message
}

const SPARE_TIME = 'has a time of day, but its column takes only a date. Remove the time'

/** To a validator, such a text is just no date. */
function hasSpareTime(text: string, field: Field | undefined): boolean {
  if (!field?.shapes.every((shape) => dateKindOf(shape)?.format === 'date')) return false
  const spells = (format: DateFormat) => respellDate(text, format, {}, () => []) !== undefined
  return spells('iso-date-time') && !spells('date')
}

const LONGEST_VALUE = 200

export function shortened(value: string): string {
  return value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value
}
