import {
  quote,
  type BadCell,
  type CellFault,
  type Complaint,
  type ConnegError,
  type TableTrace,
} from '@fastify-conneg/model/internal'
import { soundRows } from './evidence.js'
import type { Row } from './grid.js'
import type { Sheet } from './sheet.js'
import type { Slot, Slots } from './slots.js'

/** The records of a table, each with the row that it came from, and the cells that could not be read. */
export class Trace implements TableTrace {
  readonly records: unknown[] = []
  faults: CellFault[] = []
  body: unknown
  part: string | undefined
  readonly #numbers: number[] = []
  readonly #kept: Row[] | undefined

  constructor(
    private readonly sheet: Sheet,
    private readonly slots: Slots,
    /** True if the rows cannot be gone over again. */
    keepsRows: boolean,
  ) {
    this.#kept = keepsRows ? [] : undefined
  }

  add(row: Row, record: unknown): void {
    this.#kept?.push(row)
    this.records.push(record)
    this.#numbers.push(row.number)
  }

  /** Notes a fault of the record that is added next. */
  note(row: Row, error: ConnegError): void {
    this.faults.push(this.#faultOf(row, error, this.records.length))
  }

  /** Notes a row that gives no record. */
  noteRow(row: Row, error: ConnegError): void {
    this.faults.push(this.#faultOf(row, error, undefined))
  }

  /** Removes the first record, and its faults, if it is that of this row. */
  takeBack(row: Row): boolean {
    if (this.#numbers[0] !== row.number) return false
    this.records.shift()
    this.#numbers.shift()
    this.faults = this.faults
      .filter(({ record }) => record !== 0)
      .map((fault) => ({ ...fault, record: fault.record && fault.record - 1 }))
    return true
  }

  locate(complaints: readonly Complaint[]): BadCell[] {
    const wanted = new Set(complaints.map(({ record }) => this.#numbers[record]!))
    const rows = new Map<number, Row>()
    for (const row of this.#kept ?? soundRows(this.sheet)) {
      if (wanted.has(row.number)) rows.set(row.number, row)
      if (rows.size === wanted.size) break
    }
    return complaints.map((complaint) => this.#cellOf(rows.get(this.#numbers[complaint.record]!)!, complaint))
  }

  #cellOf(row: Row, { keys, message, isMissing }: Complaint): BadCell {
    const index = this.#columnOf(keys)
    if (index < 0) {
      const name = quote(keys.join('.'))
      const detail =
        isMissing && !this.#slotsAlong(keys)[keys.length]
          ? `Row ${row.number} needs a value for ${name}, but the header has no such column.`
          : `Row ${row.number}${keys.length > 0 ? `, in ${name},` : ''} ${message}.`
      return { row: row.number, detail }
    }
    const { place, extensions } = this.sheet.locate(row, index)
    const value = row.cells[index] ?? ''
    const detail =
      isMissing && keys.length < this.#slotsAlong(keys).length
        ? `The cell ${place} needs a value.`
        : `The value ${quote(value)} ${place} ${message}.`
    return { ...extensions, value: shortened(value), detail }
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

  #faultOf(row: Row, error: ConnegError, record: number | undefined): CellFault {
    const column = error.extensions!.column as number
    const value = shortened(row.cells[column - 1] ?? '')
    const keys = (record !== undefined && this.slots.headings[column - 1]?.path) || []
    return { record, keys, error, cell: { row: row.number, column, value, detail: error.message } }
  }
}

const LONGEST_VALUE = 200

function shortened(value: string): string {
  return value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value
}
