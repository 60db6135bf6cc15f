import type { ConnegError } from '@fastify-conneg/model/internal/basics'
import type {
  CellReadError,
  LocatedCell,
  RecordViolation,
  TableSource,
  TableTrace,
} from '@fastify-conneg/model/internal/reading'
import type { Row } from '../grid.js'
import { ErrorLocator, truncateValue } from './error-locator.js'
import type { Header } from './header/match-columns.js'
import type { Sheet } from './sheet.js'

/** What a `TableResult` needs to know about its table. */
export interface TableOrigin {
  source: TableSource
  /** Returns the sheet and its columns. This may parse the header again. */
  open(): { sheet: Sheet; header: Header }
}

/** The records of a table, the row number of each, and the cells that could not be read. */
export class TableResult implements TableTrace {
  records: unknown[] = []
  cellErrors: CellReadError[] = []
  readonly summaryRows: number[] = []
  body: unknown
  part: string | undefined
  /** The row number of each record. If the rows are consecutive, only the first number. */
  #rowNumbers: number[] | number = []
  readonly #keptRows: Row[] | undefined

  constructor(
    private readonly origin: TableOrigin,
    /** True if the rows cannot be read a second time. */
    keepsRows = false,
  ) {
    this.#keptRows = keepsRows ? [] : undefined
  }

  /** Creates a result for records in consecutive rows, starting at row `first`. */
  static of(origin: TableOrigin, records: unknown[], first: number): TableResult {
    const result = new TableResult(origin)
    result.records = records
    result.#rowNumbers = first
    return result
  }

  get source(): TableSource {
    return this.origin.source
  }

  rowOf(record: number): number {
    return typeof this.#rowNumbers === 'number' ? this.#rowNumbers + record : this.#rowNumbers[record]!
  }

  add(row: Row, record: unknown): void {
    this.#keptRows?.push(row)
    this.records.push(record)
    ;(this.#rowNumbers as number[]).push(row.number)
  }

  /** Adds an error for the record that is added next. */
  addCellError(row: Row, error: ConnegError): void {
    this.cellErrors.push(this.#cellErrorOf(row, error, this.records.length))
  }

  /** Adds an error for a row that does not become a record. */
  addRowError(row: Row, error: ConnegError): void {
    this.cellErrors.push(this.#cellErrorOf(row, error, undefined))
  }

  /** Removes the first record and its errors, if that record came from this row. */
  removeFirst(row: Row): boolean {
    if (this.records.length === 0 || this.rowOf(0) !== row.number) return false
    this.drop(new Set([0]))
    return true
  }

  drop(dropped: ReadonlySet<number>): void {
    const stays = (_: unknown, record: number) => !dropped.has(record)
    const movedUp = (record: number) => record - [...dropped].filter((each) => each < record).length
    this.#rowNumbers = this.records.map((_, record) => this.rowOf(record)).filter(stays)
    this.records = this.records.filter(stays)
    this.cellErrors = this.cellErrors
      .filter(({ record }) => record === undefined || !dropped.has(record))
      .map((error) => ({ ...error, record: error.record && movedUp(error.record) }))
  }

  locate(violations: readonly RecordViolation[]): LocatedCell[] {
    const { sheet, header } = this.origin.open()
    return new ErrorLocator(sheet, header).cellsOf(violations, (record) => this.rowOf(record), this.#keptRows)
  }

  #cellErrorOf(row: Row, error: ConnegError, record: number | undefined): CellReadError {
    const { sheet, header } = this.origin.open()
    const column = error.extensions!.column as number
    const headerColumn = header.columns[column - 1]
    const value = truncateValue(row.cells[column - 1] ?? '')
    return {
      record,
      keys: (record !== undefined && headerColumn?.path) || [],
      error,
      cell: { ...sheet.placeOf(row), column, value, detail: error.message },
      isTagged: headerColumn?.field?.tagged === true,
    }
  }
}

/** Returns the result for a file without rows. */
export function emptyResult(unreadSheets?: readonly string[]): TableResult {
  const source = {
    unreadSheets,
    sheet: undefined,
    skipsBadRows: false,
    unknownColumns: () => [],
    columnOf: () => undefined,
  }
  return new TableResult({
    source,
    open() {
      throw new RangeError('A table without rows has no cells.')
    },
  })
}
