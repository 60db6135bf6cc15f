import type { ConnegError } from '@fastify-conneg/model/internal/basics'
import type { Row } from '../grid.js'
import { wellFormedRows } from './cells/conventions.js'
import type { HeaderColumn } from './header/match-columns.js'
import type { Sheet } from './sheet.js'

const BEFORE_COMMA = /^[^\d.]{0,5}\d+$/
const AFTER_COMMA = /^(?:\d{1,3}|\d{3}\.\d+)[^\d.]{0,5}$/

/** Finds the cells that belong to no column. */
export class StrayCellCheck {
  readonly #width: number
  readonly #hasUnnamed: boolean
  readonly #numeric: readonly number[]
  #validWidths: Set<number> | undefined

  constructor(
    private readonly sheet: Sheet,
    headerColumns: readonly HeaderColumn[],
    /** True if the schema takes any column. A column without a name is then an error, and is never dropped. */
    private readonly takesAnyColumn: boolean,
  ) {
    this.#width = headerColumns.length
    this.#hasUnnamed = sheet.names.includes('')
    this.#numeric =
      sheet.grid.delimiter === ','
        ? headerColumns.flatMap(({ type }, index) => (type === 'number' ? index : []))
        : []
  }

  /** Returns an error if a row's cells may have shifted into the wrong columns, or would be lost. */
  check(row: Row): ConnegError | undefined {
    const { sheet } = this
    const { names, grid } = sheet
    if (!this.#hasUnnamed && row.cells.length <= names.length) return undefined
    const split = this.#splitAt(row)
    const mayDrop = (index: number) =>
      !this.takesAnyColumn &&
      (grid.delimiter === undefined || index < this.#width || (index < names.length && split === undefined))
    const stray = row.cells.findIndex((cell, index) => !names[index] && cell?.trim() && !mayDrop(index))
    if (stray >= 0) {
      const quoting =
        grid.delimiter && `, or put quotes around a value that has ${JSON.stringify(grid.delimiter)} in it`
      return sheet.cellError(
        'unnamedColumn',
        row,
        stray,
        `has no name in the header. Name the column${quoting ?? ''}`,
      )
    }
    if (split === undefined || row.cells.length <= names.length || this.#isUsualWidth(row)) return undefined
    const whole = `${row.cells[split]},${row.cells[split + 1]}`
    const cause = `may be the start of ${JSON.stringify(whole)}, since the row has more cells than the header. Put quotes around a number that has a comma in it`
    return sheet.cellError('splitNumber', row, split, cause, { number: whole })
  }

  /** Returns the column in which a number may have been split at its own comma. */
  #splitAt({ cells }: Row): number | undefined {
    return this.#numeric.find(
      (index) => BEFORE_COMMA.test(cells[index] ?? '') && AFTER_COMMA.test(cells[index + 1] ?? ''),
    )
  }

  /** Some programs end every row except the header with a delimiter. */
  #isUsualWidth({ cells }: Row): boolean {
    if (!this.#validWidths) {
      this.#validWidths = new Set()
      for (const row of wellFormedRows(this.sheet))
        if (this.#splitAt(row) === undefined) this.#validWidths.add(row.cells.length)
    }
    return this.#validWidths.has(cells.length)
  }
}
