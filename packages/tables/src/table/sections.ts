import type { Norm, Outline } from './signs.js'

const MOST_TITLES = 100

/** Finds a table in sections: it starts with a row of one text, and each such row heads some full ones. */
export class Sections {
  readonly #titles: Outline[] = []
  #sections = 0
  #members = 0
  /** How many rows the present section has, and the shortest before it. */
  #size = 0
  #shortest = Infinity
  #state: 'start' | 'after title' | 'after member' | 'irregular' = 'start'

  count(outline: Outline, isLone: boolean): void {
    if (this.#state === 'irregular') return
    if (!isLone) {
      this.#members++
      this.#size++
      this.#state = this.#state === 'start' ? 'irregular' : 'after member'
      return
    }
    if (this.#sections > 0) this.#shortest = Math.min(this.#shortest, this.#size)
    this.#size = 0
    if (this.#sections++ < MOST_TITLES) this.#titles.push(outline)
    const isInLine = outline.filled[0] === this.#titles[0]!.filled[0]
    this.#state = isInLine && this.#state !== 'after title' ? 'after title' : 'irregular'
  }

  /** Rows that take turns with the others are as likely to be sparse records, the more so if they lack just one cell. */
  titles(norm: Norm): readonly Outline[] {
    const isRegular = this.#state === 'after member' && this.#sections > 1 && this.#members > this.#sections
    if (!isRegular) return []
    const gaps = norm.gapsOf(this.#titles[0]!).length
    const isPlain = gaps > 1 || (gaps === 1 && Math.min(this.#shortest, this.#size) > 1)
    return isPlain ? this.#titles : []
  }
}
