import type { ConnegError } from '../errors.js'

/** A place in a table, numbered as in the spreadsheet, and what is wrong there. A fault of a whole row has no column. */
export interface BadCell {
  row: number
  column?: number
  value?: string
  detail: string
}

/** A cell that a table's reader could not read, or a row that is no record. */
export interface CellFault {
  /** The index of its record, if it has one. */
  record: number | undefined
  keys: readonly string[]
  cell: BadCell
  error: ConnegError
}

/** What a validator has to say about the value at `keys` in a record. */
export interface Complaint {
  record: number
  keys: readonly string[]
  message: string
  isMissing: boolean
}

/** Leads from the data that was read from a table back to its cells. */
export interface TableTrace {
  readonly records: readonly unknown[]
  readonly faults: readonly CellFault[]
  /** What the reader gave. */
  readonly body: unknown
  /** The name of its part, in a multipart body. */
  part: string | undefined
  locate(complaints: readonly Complaint[]): BadCell[]
}

const CHARACTERS_PER_ERROR = 1000

/** What some findings count towards `limits.errors`. Each repeats the keys that lead to it, so long keys count as more. */
export function weightOf(findings: readonly { keys: readonly string[] }[]): number {
  let weight = 0
  for (const { keys } of findings)
    weight += 1 + Math.floor(keys.reduce((sum, key) => sum + key.length, 0) / CHARACTERS_PER_ERROR)
  return weight
}
