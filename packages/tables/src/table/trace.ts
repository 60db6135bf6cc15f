import type { ConnegError } from '@fastify-conneg/model/internal/basics'
import type {
  CellReadError,
  LocatedCell,
  RecordViolation,
  TableSource,
  TableTrace,
} from '@fastify-conneg/model/internal/reading'
import type { Row } from './grid.js'
import { Locator, shortened } from './locator.js'
import type { Sheet } from './sheet.js'
import type { Slots } from './slots.js'

/** What a `TableResult` needs to know about its table. */
export interface Origin {
  source: TableSource
  /** Returns the sheet and its columns. This may parse the header again. */
  open(): { sheet: Sheet; slots: Slots }
}

/** The records of a table, the row number of each, and the cells that could not be read. */
export class Trace implements TableTrace {
  records: unknown[] = []
  cellErrors: CellReadError[] = []
  readonly summaryRows: number[] = []
  body: unknown
  part: string | undefined
  /** The row number of each record. If the rows are consecutive, only the first number. */
  #numbers: number[] | number = []
  readonly #kept: Row[] | undefined

  constructor(
    private readonly origin: Origin,
    /** True if the rows cannot be read a second time. */
    keepsRows = false,
  ) {
    this.#kept = keepsRows ? [] : undefined
  }

  /** Creates a result for records in consecutive rows, starting at row `first`. */
  static of(origin: Origin, records: unknown[], first: number): Trace {
    const trace = new Trace(origin)
    trace.records = records
    trace.#numbers = first
    return trace
  }

  get source(): TableSource {
    return this.origin.source
  }

  rowOf(record: number): number {
    return typeof this.#numbers === 'number' ? this.#numbers + record : this.#numbers[record]!
  }

  add(row: Row, record: unknown): void {
    this.#kept?.push(row)
    this.records.push(record)
    ;(this.#numbers as number[]).push(row.number)
  }

  /** Adds an error for the record that is added next. */
  note(row: Row, error: ConnegError): void {
    this.cellErrors.push(this.#faultOf(row, error, this.records.length))
  }

  /** Adds an error for a row that does not become a record. */
  noteRow(row: Row, error: ConnegError): void {
    this.cellErrors.push(this.#faultOf(row, error, undefined))
  }

  /** Removes the first record and its errors, if that record came from this row. */
  takeBack(row: Row): boolean {
    if (this.records.length === 0 || this.rowOf(0) !== row.number) return false
    this.drop(new Set([0]))
    return true
  }

  drop(dropped: ReadonlySet<number>): void {
    const stays = (_: unknown, record: number) => !dropped.has(record)
    const movedUp = (record: number) => record - [...dropped].filter((each) => each < record).length
    this.#numbers = this.records.map((_, record) => this.rowOf(record)).filter(stays)
    this.records = this.records.filter(stays)
    this.cellErrors = this.cellErrors
      .filter(({ record }) => record === undefined || !dropped.has(record))
      .map((fault) => ({ ...fault, record: fault.record && movedUp(fault.record) }))
  }

  locate(complaints: readonly RecordViolation[]): LocatedCell[] {
    const { sheet, slots } = this.origin.open()
    return new Locator(sheet, slots).cellsOf(complaints, (record) => this.rowOf(record), this.#kept)
  }

  #faultOf(row: Row, error: ConnegError, record: number | undefined): CellReadError {
    const { sheet, slots } = this.origin.open()
    const column = error.extensions!.column as number
    const heading = slots.headings[column - 1]
    const value = shortened(row.cells[column - 1] ?? '')
    return {
      record,
      keys: (record !== undefined && heading?.path) || [],
      error,
      cell: { ...sheet.placeOf(row), column, value, detail: error.message },
      isTagged: heading?.field?.tagged === true,
    }
  }
}

/** Returns the result for a file without rows. */
export function emptyTrace(unreadSheets?: readonly string[]): Trace {
  const source = {
    unreadSheets,
    sheet: undefined,
    skipsBadRows: false,
    unknownColumns: () => [],
    columnOf: () => undefined,
  }
  return new Trace({
    source,
    open() {
      throw new RangeError('A table without rows has no cells.')
    },
  })
}
