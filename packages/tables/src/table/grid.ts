/** A cell with nothing in it is `undefined`, which is not the empty string. */
export type Cells = (string | undefined)[]

/** What a workbook's cell holds, if not text. A number is spelt as in JSON, and a date as in ISO 8601. */
export type Kind = 'number' | 'boolean' | 'date' | 'error'

/** What a number's format or formula adds to it. */
export interface Look {
  /** How a number is shown, if the format makes its digits those of a code such as `00420`. */
  show?: (number: number) => string | undefined
  /** The format that `show` follows. */
  code?: string
  /** How many decimals it is shown with at least. */
  decimals?: number
  currency?: string | undefined
  /** The other words that it is shown with, such as `kg` or `Dr`. */
  unit?: string | undefined
  /** True if a positive number is shown with a minus or in brackets. */
  showsNegative?: boolean
  /** True if its formula sums up other cells of its column. */
  isTotal?: boolean
}

/** The currencies and units that a column has had so far. */
export interface ColumnUnits {
  /** The currencies in its headings and title, and those in its cells. */
  stated: string[]
  shown: string[]
  /** The unit in its first heading that has one. */
  named?: string | undefined
  /** The words of its first number format that has some. */
  unit?: string
  /** True if a number without such words has been read. */
  hasPlain?: boolean
}

export interface Row {
  /** From 1, counting blank rows, as a spreadsheet does. */
  number: number
  cells: Cells
  kinds?: (Kind | undefined)[]
  looks?: (Look | undefined)[] | undefined
}

/** A table as its format has split it into cells. */
export interface Grid {
  /** The name of a workbook's sheet. */
  sheet?: string | undefined
  /** True if other sheets are read too, so that a message has to name this one. */
  isOneOfSeveral?: boolean | undefined
  /** The visible sheets of the workbook that have cells and are not read. */
  unreadSheets?: readonly string[] | undefined
  /** The units of the columns, by their paths. Sheets that make one list share them. */
  units?: Map<string, ColumnUnits> | undefined
  /** The numbers of the rows above the header that are not blank. */
  rowsAbove?: readonly number[] | undefined
  header: Row
  /** The rows below the header that are not blank, from the first each time. It may leave out those whose numbers are not `wanted`. */
  rows(wanted?: ReadonlySet<number>): Iterable<Row>
  /** Absent where cells are not told apart by a character. */
  delimiter: string | undefined
  /** The characters that the table takes up. */
  size: number
}

/** Reads one cell. It returns `undefined` for an empty cell. A text of the wrong type is returned as it is, and the validator refuses it. */
export type CellReader = (text: string, row: Row) => unknown
