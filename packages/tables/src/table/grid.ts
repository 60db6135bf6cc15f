/** An empty cell is `undefined`. That differs from a cell that holds the empty string. */
export type Cells = (string | undefined)[]

/** The type of a workbook's cell that is not text. Its text is a number as in JSON, or a date as in ISO 8601. */
export type CellType = 'number' | 'boolean' | 'date' | 'error'

/** What the number format or the formula of a workbook's cell says about its number. */
export interface CellFormat {
  /** Formats the number, if the format turns it into a code such as `00420`. */
  show?: (number: number) => string | undefined
  /** The format code that `show` applies. */
  code?: string
  /** The minimum number of decimals that the format shows. */
  decimals?: number
  currency?: string | undefined
  /** Other words that the format shows, such as `kg` or `Dr`. */
  unit?: string | undefined
  /** True if a positive number is shown with a minus or in brackets. */
  showsNegative?: boolean
  /** True if the cell's formula aggregates other cells of its column. */
  isTotal?: boolean
}

/** The currencies and units seen in one column so far. */
export interface ColumnUnits {
  /** The currencies in the column's header cells and in its schema title. */
  headerCurrencies: string[]
  /** The currencies in the column's cells. */
  cellCurrencies: string[]
  /** The unit in the first header cell that has one. */
  headerUnit?: string | undefined
  /** The unit in the first number format that has one. */
  cellUnit?: string
  /** True if a number without a unit has been read. */
  hasUnitless?: boolean
}

export interface Row {
  /** Starts at 1 and counts blank rows, as a spreadsheet does. */
  number: number
  cells: Cells
  types?: (CellType | undefined)[]
  formats?: (CellFormat | undefined)[] | undefined
}

/** A table that its format has split into rows and cells. */
export interface Grid {
  /** The name of a workbook's sheet. */
  sheet?: string | undefined
  /** True if other sheets are read too. Error messages then name the sheet. */
  isOneOfSeveral?: boolean | undefined
  /** The visible sheets of the workbook that have cells and are not read. */
  unreadSheets?: readonly string[] | undefined
  /** The units of the columns, by column path. Sheets that form one list share this map. */
  units?: Map<string, ColumnUnits> | undefined
  /** The numbers of the rows above the header that are not blank. */
  rowsAbove?: readonly number[] | undefined
  header: Row
  /** Yields the non-blank rows below the header. Each call starts again. It may skip rows that are not in `wanted`. */
  rows(wanted?: ReadonlySet<number>): Iterable<Row>
  /** `undefined` for a workbook. */
  delimiter: string | undefined
  /** The size of the table in characters. */
  size: number
}

/** Reads one cell. It returns `undefined` for an empty cell. A text of the wrong type is returned as it is, and the validator refuses it. */
export type CellReader = (text: string, row: Row) => unknown
