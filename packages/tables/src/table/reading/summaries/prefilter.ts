import { parseLabel, startsLikeWord } from './labels.js'

/**
 * A cheap pre-check for rows that cannot be totals, used by the generated reader. It sees the cells of consecutive rows.
 * A row passes if it has no label, has more than one filled cell, and has a first cell that identifies it.
 * `RowClassifier` would take every such row for a record.
 */
export class TotalsPrefilter {
  /** The first `#textCount` entries belong to the current row. */
  readonly #texts: string[] = []
  #textCount = 0
  #filled = 0
  #hasGap = false
  #lacksName = false
  /** The first filled cell of the current row. `#firstName` is that of the first row. */
  #name: unknown
  #firstName: unknown
  #rows = 0
  #namesDiffer = false
  #anyHasGap = false

  #hasWrongType = false
  /** The smallest number of filled cells in any row after the first. */
  #minFilled = Infinity
  /** True if the latest row has fewer cells than all rows above it. If it is the last row, it may be a total without a label. */
  isShortest = false

  constructor(
    private readonly firstColumnName: string,
    private readonly isColumnName: (cell: string) => boolean,
  ) {}

  empty(): undefined {
    this.#lacksName ||= this.#filled === 0
    this.#hasGap = true
  }

  /** Notes text in a number column. That cell counts as empty. */
  wrongType(): void {
    this.#hasGap = this.#hasWrongType = true
  }

  value(value: unknown): void {
    if (this.#filled++ === 0) this.#name = value
  }

  text(cell: string): void {
    this.value(cell)
    this.#texts[this.#textCount++] = cell
  }

  /** Returns false if the row may be something other than a record. */
  endRow(): boolean {
    const name = this.#name
    if (++this.#rows === 1) this.#firstName = name
    else if (this.#rows === 2) this.#namesDiffer = name !== this.#firstName
    this.#anyHasGap ||= this.#hasGap
    const mayBeUnnamed = this.#lacksName || (this.#anyHasGap && this.#rows > 2 && !this.#namesDiffer)
    const mayBeHeader =
      (typeof name === 'string' && name.trim() === this.firstColumnName) ||
      (this.#textCount === this.#filled && this.#namesColumn())
    const isRecord = this.#filled > 1 && !mayBeUnnamed && !mayBeHeader && !this.#hasLabel()
    this.isShortest = this.#rows > 3 && this.#filled < this.#minFilled
    if (this.#rows > 1 && this.#filled < this.#minFilled) this.#minFilled = this.#filled
    this.#textCount = this.#filled = 0
    this.#hasGap = this.#hasWrongType = false
    return isRecord
  }

  /** Whether the row may be a second header. Such a row has only text, or has text in the number columns. */
  #namesColumn(): boolean {
    const count = this.#hasWrongType ? this.#textCount : Math.min(this.#textCount, 1)
    for (let at = 0; at < count; at++) if (this.isColumnName(this.#texts[at]!)) return true
    return false
  }

  #hasLabel(): boolean {
    for (let at = 0; at < this.#textCount; at++) {
      const cell = this.#texts[at]!
      if (!this.#hasGap && !startsLikeWord(cell)) continue
      if (parseLabel(cell)) return true
      if (!this.#hasGap) break
    }
    return false
  }
}
