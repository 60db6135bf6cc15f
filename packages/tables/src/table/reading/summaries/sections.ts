import type { RowComparer, RowInfo } from './row-comparer.js'

const MAX_TITLES = 100

/** Detects a table that is divided into sections. Each section starts with a row of one text, followed by full rows. */
export class SectionDetector {
  readonly #titles: RowInfo[] = []
  #sections = 0
  #members = 0
  /** The number of rows in the current section. `#shortest` is that of the shortest earlier section. */
  #size = 0
  #shortest = Infinity
  #state: 'start' | 'after title' | 'after member' | 'irregular' = 'start'

  add(info: RowInfo, isSingleText: boolean): void {
    if (this.#state === 'irregular') return
    if (!isSingleText) {
      this.#members++
      this.#size++
      this.#state = this.#state === 'start' ? 'irregular' : 'after member'
      return
    }
    if (this.#sections > 0) this.#shortest = Math.min(this.#shortest, this.#size)
    this.#size = 0
    if (this.#sections++ < MAX_TITLES) this.#titles.push(info)
    const isInLine = info.filled[0] === this.#titles[0]!.filled[0]
    this.#state = isInLine && this.#state !== 'after title' ? 'after title' : 'irregular'
  }

  /** Returns the section titles. If such rows alternate with full rows, or lack just one cell, they may be sparse records. */
  titles(comparer: RowComparer): readonly RowInfo[] {
    const isRegular = this.#state === 'after member' && this.#sections > 1 && this.#members > this.#sections
    if (!isRegular) return []
    const gaps = comparer.gapsOf(this.#titles[0]!).length
    const isClear = gaps > 1 || (gaps === 1 && Math.min(this.#shortest, this.#size) > 1)
    return isClear ? this.#titles : []
  }
}
