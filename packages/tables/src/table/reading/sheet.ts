import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError, type ErrorCode } from '@fastify-conneg/model/internal/basics'
import type { Grid, Row } from '../grid.js'
import { tableFor, type ReadOptions } from '../options.js'
import type { TableSchema } from '../schema.js'

/** Maps the `code` of each kind of bad cell to its error code. docs/reference/imports.md lists them, and a test checks that. */
export const CELL_CODES = {
  ambiguousNumber: 'FST_CONNEG_AMBIGUOUS_VALUE',
  ambiguousDate: 'FST_CONNEG_AMBIGUOUS_VALUE',
  ambiguousColumn: 'FST_CONNEG_AMBIGUOUS_VALUE',
  mixedSpellings: 'FST_CONNEG_AMBIGUOUS_VALUE',
  splitNumber: 'FST_CONNEG_AMBIGUOUS_VALUE',
  summaryRow: 'FST_CONNEG_AMBIGUOUS_VALUE',
  cutNumber: 'FST_CONNEG_INVALID_VALUE',
  otherCurrency: 'FST_CONNEG_INVALID_VALUE',
  otherUnit: 'FST_CONNEG_INVALID_VALUE',
  badFormula: 'FST_CONNEG_INVALID_VALUE',
  notJson: 'FST_CONNEG_INVALID_VALUE',
  ambiguousList: 'FST_CONNEG_AMBIGUOUS_VALUE',
  conflictingCells: 'FST_CONNEG_INVALID_VALUE',
  repeatedColumn: 'FST_CONNEG_MALFORMED_BODY',
  unnamedColumn: 'FST_CONNEG_MALFORMED_BODY',
} as const satisfies Record<string, ErrorCode>

type CellCode = keyof typeof CELL_CODES

/** A table that is being read: its grid, its schema and the options. It also creates the errors that name a cell. */
export class Sheet {
  /** The header's names, as the body spells them. */
  readonly names: readonly string[]
  readonly table: TableSchema
  readonly #nulls: ReadonlySet<string>

  constructor(
    readonly grid: Grid,
    readonly options: ReadOptions,
    readonly context: Pick<ReadContext, 'shape' | 'limits' | 'timeZone' | 'firstYear'>,
  ) {
    this.names = grid.header.cells.map((cell) => cell?.trim() ?? '')
    this.table = tableFor(context, options)
    this.#nulls = new Set(options.nulls)
  }

  /** Yields the rows, with the cells emptied that `nulls` lists. Rows are not stored: each call reads them again. */
  *rows(wanted?: ReadonlySet<number>): Iterable<Row> {
    for (const row of this.grid.rows(wanted)) yield this.withoutNulls(row)
  }

  withoutNulls(row: Row): Row {
    if (this.#nulls.size === 0) return row
    return {
      ...row,
      cells: row.cells.map((cell) => (cell && this.#nulls.has(cell.trim()) ? undefined : cell)),
    }
  }

  /** Describes a row for a message, such as `row 2`. */
  describeRow({ number }: Pick<Row, 'number'>): string {
    const { sheet = '', isOneOfSeveral } = this.grid
    return isOneOfSeveral ? `row ${number} of the sheet ${quote(sheet)}` : `row ${number}`
  }

  placeOf({ number }: Pick<Row, 'number'>): { sheet?: string; row: number } {
    const { sheet } = this.grid
    return sheet === undefined ? { row: number } : { sheet, row: number }
  }

  locate(
    row: Row,
    index: number,
  ): { place: string; extensions: { sheet?: string; row: number; column: number } } {
    const name = this.names[index]
    return {
      place: `in ${this.describeRow(row)}, column ${index + 1}${name ? ` (${quote(name)})` : ''}`,
      extensions: { ...this.placeOf(row), column: index + 1 },
    }
  }

  /** Creates an error about a cell. `cause` continues the sentence "The value … in row 2, column 3". */
  cellError(
    code: CellCode,
    row: Row,
    index: number,
    cause: string,
    params: Record<string, unknown> = {},
  ): ConnegError {
    const { place, extensions } = this.locate(row, index)
    const message = `The value ${quote(row.cells[index] ?? '')} ${place} ${cause}.`
    return connegError(CELL_CODES[code], message, { extensions, reason: { code, params } })
  }
}
