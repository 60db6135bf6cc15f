import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError, type ErrorCode } from '@fastify-conneg/model/internal'
import type { Grid, Row } from './grid.js'
import type { Rules } from './options.js'

/** One body's table, with what is needed to read a cell in the light of the others. */
export class Sheet {
  /** As the body spells them. */
  readonly names: readonly string[]
  readonly #nulls: ReadonlySet<string>

  constructor(
    readonly grid: Grid,
    readonly rules: Rules,
    readonly context: Pick<ReadContext, 'shape' | 'limits' | 'timeZone' | 'firstYear'>,
  ) {
    this.names = grid.header.cells.map((cell) => cell?.trim() ?? '')
    this.#nulls = new Set(rules.nulls)
  }

  /** The rows, with the cells emptied that `nulls` names. They are not kept: what needs a second look goes over them again. */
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

  locate(row: Row, index: number): { place: string; extensions: { row: number; column: number } } {
    const name = this.names[index]
    return {
      place: `in row ${row.number}, column ${index + 1}${name ? ` (${quote(name)})` : ''}`,
      extensions: { row: row.number, column: index + 1 },
    }
  }

  /** An error about a cell. `cause` goes on from "The value … in row 2, column 3". */
  refuse(code: ErrorCode, row: Row, index: number, cause: string): ConnegError {
    const { place, extensions } = this.locate(row, index)
    return connegError(code, `The value ${quote(row.cells[index] ?? '')} ${place} ${cause}.`, { extensions })
  }
}
