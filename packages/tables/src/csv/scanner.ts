import { connegError } from '@fastify-conneg/model/internal/basics'
import type { Cells, Row } from '../table/grid.js'

export interface Line extends Row {
  /** True if every cell with text has quotes. */
  allQuoted: boolean
  /** Where the row starts in the text. */
  start: number
}

const QUOTE = 0x22
const SPACE = 0x20
const TAB = 0x09
const CR = 0x0d
const LF = 0x0a

/** The quote that ends the cell which another opens, or -1. */
export function closingQuote(text: string, open: number): number {
  let close = text.indexOf('"', open + 1)
  while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2)
  return close
}

export function unquote(text: string, open: number, close: number): string {
  const cell = text.slice(open + 1, close)
  // `replaceAll` takes more than linear time over a great many quotes.
  return cell.includes('"') ? cell.split('""').join('"') : cell
}

/** Splits a text into the rows of RFC 4180, with any delimiter and any mix of line ends. */
export class Scanner {
  /** Whether spaces around a cell are layout and not text. */
  padded = false
  /** Whether a cell that starts with a quote but does not end with one is text, and not a fault. */
  lenient = false
  /** Whether more text may follow. A row that could go on in it is then left unread. */
  isPartial = false
  readonly #code: number
  // Each row gets a copy of its exact length. An array that has grown keeps spare room, which adds up over short rows.
  readonly #cells: Cells = []

  constructor(
    private readonly text: string,
    readonly delimiter: string,
    public index = 0,
    /** That of the last row. */
    public number = 0,
  ) {
    this.#code = delimiter.charCodeAt(0)
  }

  /** The next row that is not blank. */
  next(): Line | undefined {
    const { text } = this
    while (this.index < text.length) {
      const start = this.index
      const number = ++this.number
      let count = 0
      let blank = true
      let allQuoted = true
      let end: number
      do {
        let cell = this.#quoted(count + 1)
        if (cell !== undefined) blank = false
        else if ((cell = this.#bare()) !== undefined) {
          allQuoted = false
          blank &&= cell.trim() === ''
        }
        this.#cells[count++] = cell
        end = text.charCodeAt(this.index++)
      } while (end === this.#code)
      if (this.isPartial && this.index + Number(end === CR) > text.length)
        return void this.seek({ start, number })
      if (end === CR && text.charCodeAt(this.index) === LF) this.index++
      if (!blank) return { number, cells: this.#cells.slice(0, count), allQuoted, start }
    }
    return undefined
  }

  /** Goes to a row that a scanner of the same text has given. */
  seek({ start, number }: Pick<Line, 'start' | 'number'>): void {
    this.index = start
    this.number = number - 1
  }

  #bare(): string | undefined {
    const { text, index: start } = this
    const delimiter = this.#code
    let end = start
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end)
      if (code === delimiter || code === LF || code === CR) break
    }
    this.index = end
    const cell = text.slice(start, end)
    return (this.padded ? cell.trim() : cell) || undefined
  }

  /** Reads a cell in quotes, or gives `undefined` and stays put if the cell is not one. */
  #quoted(column: number): string | undefined {
    const { text } = this
    const open = this.#skipSpaces(this.index)
    if (text.charCodeAt(open) !== QUOTE) return undefined
    const close = closingQuote(text, open)
    const end = this.#skipSpaces(close + 1)
    const next = text.charCodeAt(end)
    if (close >= 0 && (end === text.length || next === this.#code || next === LF || next === CR)) {
      this.index = end
      return unquote(text, open, close)
    }
    if (this.isPartial && close < 0) {
      this.index = text.length
      return ''
    }
    // Many programs write tab-separated files without quoting, so there a stray quote is text.
    if (this.lenient || this.#code === TAB || open > this.index) return undefined
    const row = this.number
    const cause = close < 0 ? 'a quote is never closed' : 'text follows a closing quote'
    throw connegError(
      'FST_CONNEG_MALFORMED_BODY',
      `Malformed CSV in row ${row}, column ${column}: ${cause}. Inside quotes, write a quote as "".`,
      { extensions: { row, column } },
    )
  }

  #skipSpaces(from: number): number {
    let index = from
    while (this.text.charCodeAt(index) === SPACE) index++
    return index
  }
}
