import type { BadCell, CellFault, Complaint, ConnegError, TableTrace } from '@fastify-conneg/model/internal'
import type { Row } from './grid.js'
import { Locator, shortened } from './locator.js'
import type { Sheet } from './sheet.js'
import type { Slots } from './slots.js'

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
    return new Locator(this.sheet, this.slots).cellsOf(
      complaints,
      (record) => this.#numbers[record]!,
      this.#kept,
    )
  }

  #faultOf(row: Row, error: ConnegError, record: number | undefined): CellFault {
    const column = error.extensions!.column as number
    const value = shortened(row.cells[column - 1] ?? '')
    const keys = (record !== undefined && this.slots.headings[column - 1]?.path) || []
    return { record, keys, error, cell: { row: row.number, column, value, detail: error.message } }
  }
}
