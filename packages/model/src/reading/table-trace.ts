import type { ConnegError } from '../errors.js'

/**
 * A cell of a table, numbered as in the spreadsheet, and what is wrong with it. An error about a whole row has no
 * column.
 */
export interface BadCell {
  sheet?: string
  row: number
  column?: number
  value?: string
  detail: string
}

export interface LocatedCell {
  cell: BadCell
  /** True if the header lacks a required column. The error then belongs to no single row. */
  lacksColumn: boolean
}

/** A cell that the table reader could not read, or a row that is not a record. */
export interface CellReadError {
  /** The index of its record, if it has one. */
  record: number | undefined
  keys: readonly string[]
  cell: BadCell
  error: ConnegError
  /** True if a projection may hide its column. */
  isTagged: boolean
}

/** A validator's error for the value at `keys` in a record. */
export interface RecordViolation {
  record: number
  keys: readonly string[]
  message: string
  isMissing: boolean
  /** True if the app wrote the message. The message is then used as the whole detail. */
  hasCustomMessage: boolean
}

/** The information that all the rows below one header share. It does not keep the rows in memory. */
export interface TableSource {
  /** The name of the sheet, in a workbook. */
  readonly sheet: string | undefined
  /** The visible sheets of that workbook that have cells and are not read. */
  readonly unreadSheets?: readonly string[] | undefined
  readonly skipsBadRows: boolean
  /** The column names in the header that the schema does not declare. */
  unknownColumns(): string[]
  /** The column of the value at `keys` in a record, counted from 1. */
  columnOf(keys: readonly string[]): number | undefined
}

/** Maps the records that were read from a table back to their cells. */
export interface TableTrace {
  readonly source: TableSource
  readonly records: readonly unknown[]
  /** The numbers of the rows that were skipped as summaries, or as titles above the header. */
  readonly summaryRows: readonly number[]
  readonly cellErrors: readonly CellReadError[]
  /** The value that the reader returned. */
  readonly body: unknown
  /** The name of its part, in a multipart body. */
  part: string | undefined
  rowOf(record: number): number
  /** Removes records together with their errors. */
  drop(records: ReadonlySet<number>): void
  locate(violations: readonly RecordViolation[]): LocatedCell[]
}

const CHARACTERS_PER_ERROR = 1000

/**
 * How much some errors count towards `limits.errors`. Each error repeats its path, so one with a long path counts as
 * several.
 */
export function errorWeightOf(errors: readonly { keys: readonly string[] }[]): number {
  let weight = 0
  for (const { keys } of errors)
    weight += 1 + Math.floor(keys.reduce((sum, key) => sum + key.length, 0) / CHARACTERS_PER_ERROR)
  return weight
}
