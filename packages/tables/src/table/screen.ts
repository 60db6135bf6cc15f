import { isWorded, labelOf } from './labels.js'

/**
 * Is shown the cells of rows that stand one upon the other, and passes only those that `Summaries` could never suspect:
 * without a label, with more than one cell, and with the name that tells them from the others.
 */
export class Screen {
  /** The first `#textCount` are those of the present row. */
  readonly #texts: string[] = []
  #textCount = 0
  #filled = 0
  #hasGap = false
  #lacksName = false
  /** The first cell of this row and of the first, or `undefined` for one that says nothing. */
  #name: unknown
  #firstName: unknown
  #rows = 0
  #namesDiffer = false
  #anyHasGap = false

  #hasMisfit = false
  /** The fewest cells that a row after the first has filled. */
  #fewest = Infinity
  /** True if the latest row has fewer cells than those above it. As the last row, it may be a total without a known label. */
  isShortest = false

  constructor(
    private readonly heading: string,
    private readonly isColumnName: (cell: string) => boolean,
  ) {}

  empty(): undefined {
    this.#lacksName ||= this.#filled === 0
    this.#hasGap = true
  }

  /** Notes a text in a column of numbers, which leaves that column as good as empty. */
  misfit(): void {
    this.#hasGap = this.#hasMisfit = true
  }

  value(value: unknown): void {
    if (this.#filled++ === 0) this.#name = value
  }

  text(cell: string): void {
    this.value(cell)
    this.#texts[this.#textCount++] = cell
  }

  /** Gives false for a row that may be no record. */
  endRow(): boolean {
    const name = this.#name
    if (++this.#rows === 1) this.#firstName = name
    else if (this.#rows === 2) this.#namesDiffer = name !== this.#firstName
    this.#anyHasGap ||= this.#hasGap
    const mayBeUnnamed = this.#lacksName || (this.#anyHasGap && this.#rows > 2 && !this.#namesDiffer)
    const mayBeHeader =
      (typeof name === 'string' && name.trim() === this.heading) ||
      (this.#textCount === this.#filled && this.#namesColumn())
    const isRecord = this.#filled > 1 && !mayBeUnnamed && !mayBeHeader && !this.#hasLabel()
    this.isShortest = this.#rows > 3 && this.#filled < this.#fewest
    if (this.#rows > 1 && this.#filled < this.#fewest) this.#fewest = this.#filled
    this.#textCount = this.#filled = 0
    this.#hasGap = this.#hasMisfit = false
    return isRecord
  }

  /** A second header has only texts, or has texts in the columns of numbers. */
  #namesColumn(): boolean {
    const count = this.#hasMisfit ? this.#textCount : Math.min(this.#textCount, 1)
    for (let at = 0; at < count; at++) if (this.isColumnName(this.#texts[at]!)) return true
    return false
  }

  #hasLabel(): boolean {
    for (let at = 0; at < this.#textCount; at++) {
      const cell = this.#texts[at]!
      if (!this.#hasGap && !isWorded(cell)) continue
      if (labelOf(cell)) return true
      if (!this.#hasGap) break
    }
    return false
  }
}
