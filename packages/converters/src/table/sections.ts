import type { Norm, Outline } from './signs.js'

const MOST_TITLES = 100

/** Finds a table in sections: it starts with a row of one text, and each such row heads some full ones. */
export class Sections {
  readonly #titles: Outline[] = []
  #sections = 0
  #members = 0
  #state: 'start' | 'after title' | 'after member' | 'irregular' = 'start'

  count(outline: Outline, isLone: boolean): void {
    if (this.#state === 'irregular') return
    if (!isLone) {
      this.#members++
      this.#state = this.#state === 'start' ? 'irregular' : 'after member'
      return
    }
    if (this.#sections++ < MOST_TITLES) this.#titles.push(outline)
    const isInLine = outline.filled[0] === this.#titles[0]!.filled[0]
    this.#state = isInLine && this.#state !== 'after title' ? 'after title' : 'irregular'
  }

  /** Rows that take turns with the others are as likely to be sparse records, the more so if they lack just one cell. */
  titles(norm: Norm): readonly Outline[] {
    const isRegular = this.#state === 'after member' && this.#sections > 1 && this.#members > this.#sections
    if (!isRegular) return []
    const isPlain = norm.gapsOf(this.#titles[0]!).length > 1 || this.#members >= 2 * this.#sections
    return isPlain ? this.#titles : []
  }
}
