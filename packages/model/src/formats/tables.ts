import type { ConnegError } from '../errors.js'

/** A place in a table, numbered as in the spreadsheet, and what is wrong there. A fault of a whole row has no column. */
export interface BadCell {
  sheet?: string
  row: number
  column?: number
  value?: string
  detail: string
}

export interface LocatedCell {
  cell: BadCell
  /** True if the header lacks a column that every row needs. No row is to blame for that. */
  lacksColumn: boolean
}

/** A cell that a table's reader could not read, or a row that is no record. */
export interface CellFault {
  /** The index of its record, if it has one. */
  record: number | undefined
  keys: readonly string[]
  cell: BadCell
  error: ConnegError
  /** True if a projection may hide its column. */
  isTagged: boolean
}

/** What a validator has to say about the value at `keys` in a record. */
export interface Complaint {
  record: number
  keys: readonly string[]
  message: string
  isMissing: boolean
  /** True if the app has worded the message, which is then the whole detail. */
  isWorded: boolean
}

/** What all the rows below one header share. It holds none of them. */
export interface TableSource {
  /** The name of the sheet, in a workbook. */
  readonly sheet: string | undefined
  /** The visible sheets of that workbook that have cells and are not read. */
  readonly unreadSheets?: readonly string[] | undefined
  readonly skipsBadRows: boolean
  /** The header's names for which the schema has no place. */
  unknownColumns(): string[]
  /** The column, from 1, of the value at `keys` in a record. */
  columnOf(keys: readonly string[]): number | undefined
}

/** Leads from the data that was read from a table back to its cells. */
export interface TableTrace {
  readonly source: TableSource
  readonly records: readonly unknown[]
  /** The numbers of the rows that were skipped as summaries, or as titles above the header. */
  readonly summaries: readonly number[]
  readonly faults: readonly CellFault[]
  /** What the reader gave. */
  readonly body: unknown
  /** The name of its part, in a multipart body. */
  part: string | undefined
  rowOf(record: number): number
  /** Removes records, and their faults. */
  drop(records: ReadonlySet<number>): void
  locate(complaints: readonly Complaint[]): LocatedCell[]
}

const CHARACTERS_PER_ERROR = 1000

/** What some findings count towards `limits.errors`. Each repeats the keys that lead to it, so long keys count as more. */
export function weightOf(findings: readonly { keys: readonly string[] }[]): number {
  let weight = 0
  for (const { keys } of findings)
    weight += 1 + Math.floor(keys.reduce((sum, key) => sum + key.length, 0) / CHARACTERS_PER_ERROR)
  return weight
}
