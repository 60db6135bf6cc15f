import { runSync, type ConnegError, type Steps } from '@fastify-conneg/model/internal/basics'
import type { Row } from '../../grid.js'
import type { HeaderColumn } from '../header/match-columns.js'
import type { RowBudget } from '../row-budget.js'
import type { Sheet } from '../sheet.js'
import { UnitCheck } from './units.js'

const CELLS_PER_STEP = 1000

/** Returns the convention that a cell's text proves, such as its decimal mark, or `undefined` if it proves none. */
export type Detector<Convention> = (text: string) => Convention | undefined

/** Finds which value of one convention a table's cells use. It scans the cells only when one of them is ambiguous. */
export class ConventionScan<Convention> {
  /** The columns whose type uses this convention. */
  readonly #typedColumns = new Set<number>()
  #inAllColumns: Map<number, Convention[]> | undefined
  #inTypedColumns: { byColumn: Map<number, Convention[]>; all: Convention[] } | undefined
  #inOtherColumns: { undeclared: Convention[]; texts: Convention[] } | undefined

  constructor(
    private readonly sheet: Sheet,
    private readonly headerColumns: readonly HeaderColumn[],
    private readonly detect: Detector<Convention>,
  ) {}

  addColumn(index: number): void {
    // A column whose type depends on a condition is added only when the first cell of that type is read.
    if (!this.#typedColumns.has(index)) this.#inTypedColumns = this.#inOtherColumns = undefined
    this.#typedColumns.add(index)
  }

  /**
   * Returns the conventions found in this column. If there are none, it uses the other columns of its type, and then
   * the undeclared columns. In an undeclared column "1.2" may be an item number. So such a column cannot overrule
   * the locale's convention: both are returned.
   */
  found(index: number, ofLocale?: Convention): readonly Convention[] {
    const { byColumn, all } = this.#scanTypedColumns()
    if (all.length > 0) return byColumn.get(index) ?? all
    const { undeclared } = this.#scanOtherColumns()
    return ofLocale === undefined || undeclared.length === 0
      ? undeclared
      : [...new Set([ofLocale, ...undeclared])]
  }

  /** Adds a row of a streamed table that comes after the sample. Returns the first column that has a new convention. */
  addRow({ cells }: Row): number | undefined {
    let changedColumn: number | undefined
    for (const column of this.#typedColumns) {
      const convention = cells[column] ? this.detect(cells[column].trim()) : undefined
      if (convention === undefined) continue
      const { byColumn, all } = this.#scanTypedColumns()
      if (byColumn.get(column)?.includes(convention)) continue
      byColumn.set(column, [...(byColumn.get(column) ?? []), convention])
      if (!all.includes(convention)) all.push(convention)
      changedColumn ??= column
    }
    return changedColumn
  }

  /** The conventions found in declared columns of other types. These are only hints: "1.5" in a string may be a version. */
  get hints(): readonly Convention[] {
    return this.#scanOtherColumns().texts
  }

  /** The fallback if `found` returns nothing: the locale's convention. If the hints contradict it, they are returned too. */
  fallback(ofLocale: Convention | undefined): readonly Convention[] {
    const { hints } = this
    if (ofLocale === undefined) return hints
    return hints.length === 0 || hints.includes(ofLocale) ? [ofLocale] : [ofLocale, ...hints]
  }

  /** Whether a row has text in a column that uses this convention. A workbook's numbers and dates are not text. */
  hasTextIn({ cells, types }: Row): boolean {
    for (const column of this.#typedColumns) if (cells[column] && !types?.[column]) return true
    return false
  }

  *scanAll(): Steps<void> {
    this.#inAllColumns = yield* this.#scan(() => true)
  }

  #scanTypedColumns() {
    if (!this.#inTypedColumns) {
      const byColumn = this.#scanNow((column) => this.#typedColumns.has(column))
      this.#inTypedColumns = { byColumn, all: [...new Set([...byColumn.values()].flat())] }
    }
    return this.#inTypedColumns
  }

  #scanOtherColumns() {
    if (!this.#inOtherColumns) {
      const { headerColumns } = this
      const found = [
        ...this.#scanNow((column) => !this.#typedColumns.has(column) && !headerColumns[column]?.hidden),
      ]
      const among = (declared: boolean) => [
        ...new Set(
          found.flatMap(([column, each]) => (!!headerColumns[column]?.field === declared ? each : [])),
        ),
      ]
      this.#inOtherColumns = { undeclared: among(false), texts: among(true) }
    }
    return this.#inOtherColumns
  }

  #scanNow(includes: (column: number) => boolean): Map<number, Convention[]> {
    if (!this.#inAllColumns) return runSync(this.#scan(includes))
    return new Map([...this.#inAllColumns].filter(([column]) => includes(column)))
  }

  *#scan(includes: (column: number) => boolean): Steps<Map<number, Convention[]>> {
    const found = new Map<number, Convention[]>()
    let work = 0
    for (const { cells, types } of wellFormedRows(this.sheet)) {
      if ((work += cells.length) > CELLS_PER_STEP) {
        work = 0
        yield
      }
      for (let column = 0; column < cells.length; column++) {
        const text = cells[column]
        const convention = text && !types?.[column] && includes(column) ? this.detect(text.trim()) : undefined
        if (convention !== undefined && !found.get(column)?.includes(convention))
          found.set(column, [...(found.get(column) ?? []), convention])
      }
    }
    return found
  }
}

/** Yields the rows before the first malformed one. The main pass reports that row when it gets there. */
export function* wellFormedRows(sheet: Sheet, wanted?: ReadonlySet<number>): Iterable<Row> {
  try {
    yield* sheet.rows(wanted)
  } catch {
    return
  }
}

/** Holds the convention scans of one table, and the currency and unit of each column. */
export class TableConventions {
  readonly units: UnitCheck
  readonly #decisions = new Map<string, { decide: () => unknown; outcome: unknown }>()
  readonly #scans = new Map<Detector<unknown>, ConventionScan<unknown>>()

  constructor(
    readonly sheet: Sheet,
    readonly headerColumns: readonly HeaderColumn[],
    readonly rowBudget: RowBudget,
  ) {
    this.units = new UnitCheck(sheet, headerColumns)
  }

  mayBeAmbiguous(row: Row): boolean {
    for (const scan of this.#scans.values()) if (scan.hasTextIn(row)) return true
    return false
  }

  /** Scans all cells now, in steps, so that an ambiguous cell does not block the event loop with a scan later. */
  *scanAll(): Steps<void> {
    for (const scan of this.#scans.values()) yield* scan.scanAll()
  }

  scanFor<Convention>(detect: Detector<Convention>): ConventionScan<Convention> {
    if (!this.#scans.has(detect))
      this.#scans.set(detect, new ConventionScan(this.sheet, this.headerColumns, detect))
    return this.#scans.get(detect) as ConventionScan<Convention>
  }

  /** Resolves an ambiguous cell, and remembers the outcome. Cells that are resolved the same way share a `kind`. */
  resolve<Outcome extends string | undefined>(kind: string, decide: () => Outcome): Outcome {
    const outcome = decide()
    if (!this.#decisions.has(kind)) this.#decisions.set(kind, { decide, outcome })
    return outcome
  }

  /** Adds a later row of a streamed table. Returns an error if the row would change how an earlier cell was read. */
  addRow(row: Row): ConnegError | undefined {
    for (const scan of this.#scans.values()) {
      const index = scan.addRow(row)
      if (
        index === undefined ||
        [...this.#decisions.values()].every(({ decide, outcome }) => decide() === outcome)
      )
        continue
      const cause =
        'is at odds with how the numbers or dates above it have been read. Spell them all alike, with no thousands marks and as YYYY-MM-DD'
      return this.sheet.cellError('mixedSpellings', row, index, cause)
    }
    return undefined
  }
}
