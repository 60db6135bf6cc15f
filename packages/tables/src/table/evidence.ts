import { runSync, type ConnegError, type Steps } from '@fastify-conneg/model/internal/basics'
import type { Row } from './grid.js'
import type { Sheet } from './sheet.js'
import type { Heading } from './slots.js'
import type { Spending } from './spending.js'
import { Units } from './units.js'

const CELLS_PER_STEP = 1000

/** Tells what a cell shows of a convention, such as which mark is the decimal one. */
export type Clue<Convention> = (text: string) => Convention | undefined

/** What a table's cells show of one convention. No cell is looked at until one is in doubt. */
export class Survey<Convention> {
  /** The columns whose type has this convention. */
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
    // A column whose type depends on a condition may join when its first such cell is read.
    if (!this.#peers.has(index)) this.#ofPeers = this.#ofOthers = undefined
    this.#peers.add(index)
  }

  /**
   * What a column shows, else the other columns of its type, else those that the schema lacks.
   * In those, "1.2" may be an item's number, so against a locale's `custom` they only raise a doubt.
   */
  shown(index: number, custom?: Convention): readonly Convention[] {
    const { byColumn, all } = this.#peersShow()
    if (all.length > 0) return byColumn.get(index) ?? all
    const { undeclared } = this.#others()
    return custom === undefined || undeclared.length === 0
      ? undeclared
      : [...new Set([custom, ...undeclared])]
  }

  /** Takes in a row that follows those of the sheet. Gives the column, if any, that shows something new. */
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

  /** What the declared columns of other types show. "1.5" in a string may be a version, so that overrules nothing. */
  get hinted(): readonly Convention[] {
    return this.#others().texts
  }

  /** What is left to go by where `shown` gives nothing: the locale's custom, unless the hints are against it. */
  presumed(custom: Convention | undefined): readonly Convention[] {
    const { hinted } = this
    if (custom === undefined) return hinted
    return hinted.length === 0 || hinted.includes(custom) ? [custom] : [custom, ...hinted]
  }

  /** Whether a row has a text in a column of this convention. A workbook's numbers and dates have no spelling. */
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

/** The rows up to one that is malformed, which is refused when its own turn comes. */
export function* soundRows(sheet: Sheet, wanted?: ReadonlySet<number>): Iterable<Row> {
  try {
    yield* sheet.rows(wanted)
  } catch {
    return
  }
}

/** The surveys of one table, and the currency and unit that each of its columns has shown. */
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

  /** Looks at all the cells now, step by step, so that no doubt has to wait for that. */
  *surveyAll(): Steps<void> {
    for (const survey of this.#surveys.values()) yield* survey.lookAtAll()
  }

  of<Convention>(clue: Clue<Convention>): Survey<Convention> {
    if (!this.#surveys.has(clue)) this.#surveys.set(clue, new Survey(this.sheet, this.headings, clue))
    return this.#surveys.get(clue) as Survey<Convention>
  }

  /** Settles a doubt, and remembers how. `kind` is the same for all doubts that are settled alike. */
  settle<Outcome extends string | undefined>(kind: string, decide: () => Outcome): Outcome {
    const outcome = decide()
    if (!this.#decisions.has(kind)) this.#decisions.set(kind, { decide, outcome })
    return outcome
  }

  /** Takes in a later row of a streamed table. Gives the refusal for one under which an earlier cell would have been read otherwise. */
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
