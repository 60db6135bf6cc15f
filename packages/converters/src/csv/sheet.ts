import type { ReadContext } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError, type ErrorCode } from '@fastify-conneg/model/internal'
import type { Row } from './scanner.js'

/** Tells what a cell shows of a convention, such as which mark is the decimal one. */
export type Clue<Convention> = (text: string) => Convention | undefined

/** The rows of one body, with what is needed to read a cell in the light of the others. */
export class Sheet {
  readonly rows: Row[] = []
  readonly #peers = new Map<Clue<unknown>, Set<number>>()
  readonly #surveys = new Map<Clue<unknown>, unknown[]>()

  constructor(
    /** As the body spells them. */
    readonly names: readonly string[],
    readonly delimiter: string,
    readonly context: Pick<ReadContext, 'limits' | 'timeZone' | 'firstYear'>,
  ) {}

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

  /**
   * Gives a function that lists the conventions which a column follows or, if it shows none, which the other
   * columns with the same clue follow. No cell is looked at until one is in doubt.
   */
  conventions<Convention>(clue: Clue<Convention>, index: number): () => readonly Convention[] {
    const peers = this.#peers.get(clue) ?? new Set()
    this.#peers.set(clue, peers.add(index))
    let found: readonly Convention[] | undefined
    return () => {
      found ??= this.#survey(clue, [index])
      if (found.length > 0) return found
      if (!this.#surveys.has(clue)) this.#surveys.set(clue, this.#survey(clue, peers))
      return this.#surveys.get(clue) as Convention[]
    }
  }

  #survey<Convention>(clue: Clue<Convention>, indexes: Iterable<number>): Convention[] {
    const found = new Set<Convention | undefined>()
    for (const index of indexes)
      for (const { cells } of this.rows) found.add(cells[index] ? clue(cells[index].trim()) : undefined)
    return [...found].filter((convention) => convention !== undefined)
  }
}
