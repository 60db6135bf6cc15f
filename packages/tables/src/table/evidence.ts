import { runSync, type ConnegError, type Steps } from '@fastify-conneg/model/internal/basics'
import type { Row } from './grid.js'
import type { Sheet } from './sheet.js'
import type { Heading } from './slots.js'
import type { Spending } from './spending.js'
import { Units } from './units.js'

const CELLS_PER_STEP = 1000

/** Returns the convention that a cell's text proves, such as its decimal mark, or `undefined` if it proves none. */
export type Clue<Convention> = (text: string) => Convention | undefined

/** Finds which value of one convention a table's cells use. It scans the cells only when one of them is ambiguous. */
export class Survey<Convention> {
  /** The columns whose type uses this convention. */
  readonly #peers = new Set<number>()
  #ofAll: Map<number, Convention[]> | undefined
  #ofPeers: { byColumn: Map<number, Convention[]>; all: Convention[] } | undefined
  #ofOthers: { undeclared: Convention[]; texts: Convention[] } | undefined

  constructor(
    private readonly sheet: Sheet,
    private readonly headings: readonly Heading[],
    private readonly clue: Clue<Convention>,
  ) {}

  add(index: number): void {
    // A column whose type depends on a condition is added only when the first cell of that type is read.
    if (!this.#peers.has(index)) this.#ofPeers = this.#ofOthers = undefined
    this.#peers.add(index)
  }

  /**
   * Returns the conventions found in this column. If there are none, it uses the other columns of its type, and then
   * the undeclared columns. In an undeclared column "1.2" may be an item number. So such a column cannot overrule
   * the locale's convention: both are returned.
   */
  shown(index: number, custom?: Convention): readonly Convention[] {
    const { byColumn, all } = this.#peersShow()
    if (all.length > 0) return byColumn.get(index) ?? all
    const { undeclared } = this.#others()
    return custom === undefined || undeclared.length === 0
      ? undeclared
      : [...new Set([custom, ...undeclared])]
  }

  /** Adds a row of a streamed table that comes after the sample. Returns the first column that has a new convention. */
  learn({ cells }: Row): number | undefined {
    let news: number | undefined
    for (const column of this.#peers) {
      const convention = cells[column] ? this.clue(cells[column].trim()) : undefined
      if (convention === undefined) continue
      const { byColumn, all } = this.#peersShow()
      if (byColumn.get(column)?.includes(convention)) continue
      byColumn.set(column, [...(byColumn.get(column) ?? []), convention])
      if (!all.includes(convention)) all.push(convention)
      news ??= column
    }
    return news
  }

  /** The conventions found in declared columns of other types. These are only hints: "1.5" in a string may be a version. */
  get hinted(): readonly Convention[] {
    return this.#others().texts
  }

  /** The fallback if `found` returns nothing: the locale's convention. If the hints contradict it, they are returned too. */
  presumed(custom: Convention | undefined): readonly Convention[] {
    const { hinted } = this
    if (custom === undefined) return hinted
    return hinted.length === 0 || hinted.includes(custom) ? [custom] : [custom, ...hinted]
  }

  /** Whether a row has text in a column that uses this convention. A workbook's numbers and dates are not text. */
  hasTextIn({ cells, kinds }: Row): boolean {
    for (const column of this.#peers) if (cells[column] && !kinds?.[column]) return true
    return false
  }

  *lookAtAll(): Steps<void> {
    this.#ofAll = yield* this.#scan(() => true)
  }

  #peersShow() {
    if (!this.#ofPeers) {
      const byColumn = this.#look((column) => this.#peers.has(column))
      this.#ofPeers = { byColumn, all: [...new Set([...byColumn.values()].flat())] }
    }
    return this.#ofPeers
  }

  #others() {
    if (!this.#ofOthers) {
      const { headings } = this
      const found = [...this.#look((column) => !this.#peers.has(column) && !headings[column]?.hidden)]
      const among = (declared: boolean) => [
        ...new Set(found.flatMap(([column, each]) => (!!headings[column]?.field === declared ? each : []))),
      ]
      this.#ofOthers = { undeclared: among(false), texts: among(true) }
    }
    return this.#ofOthers
  }

  #look(includes: (column: number) => boolean): Map<number, Convention[]> {
    if (!this.#ofAll) return runSync(this.#scan(includes))
    return new Map([...this.#ofAll].filter(([column]) => includes(column)))
  }

  *#scan(includes: (column: number) => boolean): Steps<Map<number, Convention[]>> {
    const found = new Map<number, Convention[]>()
    let work = 0
    for (const { cells, kinds } of soundRows(this.sheet)) {
      if ((work += cells.length) > CELLS_PER_STEP) {
        work = 0
        yield
      }
      for (let column = 0; column < cells.length; column++) {
        const text = cells[column]
        const convention = text && !kinds?.[column] && includes(column) ? this.clue(text.trim()) : undefined
        if (convention !== undefined && !found.get(column)?.includes(convention))
          found.set(column, [...(found.get(column) ?? []), convention])
      }
    }
    return found
  }
}

/** Yields the rows before the first malformed one. The main pass reports that row when it gets there. */
export function* soundRows(sheet: Sheet, wanted?: ReadonlySet<number>): Iterable<Row> {
  try {
    yield* sheet.rows(wanted)
  } catch {
    return
  }
}

/** Holds the convention scans of one table, and the currency and unit of each column. */
export class Evidence {
  readonly units: Units
  readonly #decisions = new Map<string, { decide: () => unknown; outcome: unknown }>()
  readonly #surveys = new Map<Clue<unknown>, Survey<unknown>>()

  constructor(
    readonly sheet: Sheet,
    readonly headings: readonly Heading[],
    readonly spending: Spending,
  ) {
    this.units = new Units(sheet, headings)
  }

  mayRaiseDoubt(row: Row): boolean {
    for (const survey of this.#surveys.values()) if (survey.hasTextIn(row)) return true
    return false
  }

  /** Scans all cells now, in steps, so that an ambiguous cell does not block the event loop with a scan later. */
  *surveyAll(): Steps<void> {
    for (const survey of this.#surveys.values()) yield* survey.lookAtAll()
  }

  of<Convention>(clue: Clue<Convention>): Survey<Convention> {
    if (!this.#surveys.has(clue)) this.#surveys.set(clue, new Survey(this.sheet, this.headings, clue))
    return this.#surveys.get(clue) as Survey<Convention>
  }

  /** Resolves an ambiguous cell, and remembers the outcome. Cells that are resolved the same way share a `kind`. */
  settle<Outcome extends string | undefined>(kind: string, decide: () => Outcome): Outcome {
    const outcome = decide()
    if (!this.#decisions.has(kind)) this.#decisions.set(kind, { decide, outcome })
    return outcome
  }

  /** Adds a later row of a streamed table. Returns an error if the row would change how an earlier cell was read. */
  learn(row: Row): ConnegError | undefined {
    for (const survey of this.#surveys.values()) {
      const index = survey.learn(row)
      if (
        index === undefined ||
        [...this.#decisions.values()].every(({ decide, outcome }) => decide() === outcome)
      )
        continue
      const cause =
        'is at odds with how the numbers or dates above it have been read. Spell them all alike, with no thousands marks and as YYYY-MM-DD'
      return this.sheet.refuse('mixedSpellings', row, index, cause)
    }
    return undefined
  }
}
