import { connegError } from '@fastify-conneg/model/internal/basics'
import type { Cells, Row } from '../../table/grid.js'

export interface Line extends Row {
  /** True if every non-empty cell is quoted. */
  allQuoted: boolean
  /** Where the row starts in the text. */
  start: number
}

const QUOTE = 0x22
const SPACE = 0x20
const TAB = 0x09
const CR = 0x0d
const LF = 0x0a

/** Returns the index of the quote that closes the one at `open`, or -1. */
export function findClosingQuote(text: string, open: number): number {
  let close = text.indexOf('"', open + 1)
  while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2)
  return close
}

export function unquote(text: string, open: number, close: number): string {
  const cell = text.slice(open + 1, close)
  // `replaceAll` takes more than linear time if there are very many quotes.
  return cell.includes('"') ? cell.split('""').join('"') : cell
}

/** Splits text into rows as in RFC 4180, with any delimiter and any mix of line endings. */
export class CsvScanner {
  /** Whether spaces around a cell are padding, which is trimmed. */
  trimsCells = false
  /** Whether to accept a cell that starts with a quote but does not end with one. Otherwise the scanner throws. */
  isLenient = false
  /** Whether more text may follow. If so, a last row that may be incomplete is left unread. */
  isPartial = false
  readonly #delimiterCode: number
  // Each row gets an exact-length copy of this array. An array that has grown keeps spare capacity, which wastes memory
  // over many short rows.
  readonly #cells: Cells = []

  constructor(
    private readonly text: string,
    readonly delimiter: string,
    public index = 0,
    /** The number of the last row that was read. */
    public number = 0,
  ) {
    this.#delimiterCode = delimiter.charCodeAt(0)
  }

  /** Returns the next row that is not blank. */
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
        let cell = this.#readQuoted(count + 1)
        if (cell !== undefined) blank = false
        else if ((cell = this.#readUnquoted()) !== undefined) {
          allQuoted = false
          blank &&= cell.trim() === ''
        }
        this.#cells[count++] = cell
        end = text.charCodeAt(this.index++)
      } while (end === this.#delimiterCode)
      if (this.isPartial && this.index + Number(end === CR) > text.length)
        return void this.seek({ start, number })
      if (end === CR && text.charCodeAt(this.index) === LF) this.index++
      if (!blank) return { number, cells: this.#cells.slice(0, count), allQuoted, start }
    }
    return undefined
  }

  /** Moves to a row that a scanner of the same text has returned. */
  seek({ start, number }: Pick<Line, 'start' | 'number'>): void {
    this.index = start
    this.number = number - 1
  }

  #readUnquoted(): string | undefined {
    const { text, index: start } = this
    const delimiter = this.#delimiterCode
    let end = start
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end)
      if (code === delimiter || code === LF || code === CR) break
    }
    this.index = end
    const cell = text.slice(start, end)
    return (this.trimsCells ? cell.trim() : cell) || undefined
  }

  /** Reads a quoted cell. If the cell is not quoted, it returns `undefined` and does not advance. */
  #readQuoted(column: number): string | undefined {
    const { text } = this
    const open = this.#skipSpaces(this.index)
    if (text.charCodeAt(open) !== QUOTE) return undefined
    const close = findClosingQuote(text, open)
    const end = this.#skipSpaces(close + 1)
    const next = text.charCodeAt(end)
    if (close >= 0 && (end === text.length || next === this.#delimiterCode || next === LF || next === CR)) {
      this.index = end
      return unquote(text, open, close)
    }
    if (this.isPartial && close < 0) {
      this.index = text.length
      return ''
    }
    // Many programs write tab-separated files without quoting, so a stray quote in such a file is text.
    if (this.isLenient || this.#delimiterCode === TAB || open > this.index) return undefined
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
