import type { ReadContext } from '@fastify-conneg/model'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import {
  CONTAINER_COST,
  costOfJson,
  readDate,
  readJson,
  type DateKind,
} from '@fastify-conneg/model/internal/reading'
import { AMBIGUOUS_NUMBER } from '../../../table/reading/cells/numbers.js'
import { isBlank } from '../../../table/reading/header/match-columns.js'
import { columnNameTest } from '../../../table/reading/header/second-header.js'
import { TotalsPrefilter } from '../../../table/reading/summaries/prefilter.js'
import { TableSchema } from '../../../table/schema.js'
import { unescapeCell } from '../../formula-escapes.js'
import { findClosingQuote, unquote } from '../scanner.js'
import type { SplitOptions } from '../split.js'

const LF = 0x0a
const CR = 0x0d
const SPACE = 0x20
const QUOTE = 0x22
const COMMA = 0x2c
const MINUS = 0x2d
const POINT = 0x2e
const ZERO = 0x30
const NINE = 0x39
const BACKSLASH = 0x5c
const CLOSING_BRACKET = 0x5d
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`))
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d))?$/
const WORD = /^[A-Za-z][A-Za-z ./]*$/
const MAX_DECIMAL_LENGTH = 100
const NO_DATE_ORDERS = () => []

/**
 * Reads cells for the generated reader, whose code calls these methods by name. A method returns `undefined` for an
 * empty cell. If a cell needs the generic reader, the cursor records that and `endRow` returns false.
 */
export class CellCursor {
  /** The budget cost of the JSON in the cells read so far. */
  costOfJson = 0
  readonly #delimiter: number
  readonly #prefilter: TotalsPrefilter
  #isSupported = true

  constructor(
    private readonly text: string,
    private at: number,
    private readonly splitOptions: SplitOptions,
    firstColumnName: string,
    private readonly context: ReadContext,
    private readonly depth: number,
  ) {
    this.#delimiter = splitOptions.preferredDelimiter.charCodeAt(0)
    this.#prefilter = new TotalsPrefilter(
      firstColumnName,
      cachedColumnNameTest(TableSchema.for(rowMappingOf(context.shape).row)),
    )
  }

  /** Whether the last row that was read may be a total, if no other row follows it. */
  get mayEndWithTotal(): boolean {
    return this.#prefilter.isShortest
  }

  hasRow(): boolean {
    return this.at < this.text.length
  }

  nextCell(): void {
    if (this.#codeAt(this.at++) !== this.#delimiter) this.#fallBack()
  }

  /** Returns false if the row needs the generic reader. */
  endRow(): boolean {
    if (this.#codeAt(this.at) === CR) this.at++
    return this.#codeAt(this.at++) === LF && this.#isSupported && this.#prefilter.endRow()
  }

  string(): string | undefined {
    const { text, at: start } = this
    const first = this.#codeAt(start)
    let cell: string
    if (first === QUOTE) cell = this.#quoted()
    else if (this.#endsCell(first)) return this.#prefilter.empty()
    else {
      let end = start + 1
      while (!this.#endsCell(this.#codeAt(end))) end++
      cell = text.slice(start, (this.at = end))
      if (first === SPACE) return this.#fallBack()
    }
    cell = unescapeCell(cell, this.splitOptions.unescapesFormulas)
    if (isBlank(cell)) return this.#fallBack()
    this.#prefilter.text(cell)
    return cell
  }

  oneOf(values: ReadonlySet<unknown>): string | undefined {
    const cell = this.string()
    return cell === undefined || values.has(cell) ? cell : this.#fallBack()
  }

  date(kind: DateKind): unknown {
    const cell = this.string()
    if (cell === undefined) return undefined
    const date = ISO_DATE.test(cell) ? readDate(cell, kind, this.context, NO_DATE_ORDERS) : undefined
    return typeof date === 'string' || date instanceof Date ? date : this.#fallBack()
  }

  /** An integer of up to 15 digits is exact, so dividing it by a power of ten gives the same result as `Number`. */
  number(): number | string | undefined {
    const start = this.at
    if (this.#endsCell(this.#codeAt(start))) return this.#prefilter.empty()
    if (this.#codeAt(start) > NINE) return this.#word()
    const first = this.#codeAt(start) === MINUS ? start + 1 : start
    let end = first
    let point = -1
    let digits = 0
    for (let code; ; end++) {
      if ((code = this.#codeAt(end)) >= ZERO && code <= NINE) digits = digits * 10 + (code - ZERO)
      else if (code === POINT && point < 0) point = end
      else break
    }
    this.at = end
    const whole = (point < 0 ? end : point) - first
    const decimals = point < 0 ? 0 : end - point - 1
    if (whole === 0 || whole > 15 || point === end - 1) return this.#fallBack()
    if (decimals === 3 && AMBIGUOUS_NUMBER.test(this.text.slice(start, end))) return this.#fallBack()
    const magnitude =
      whole + decimals > 15 ? Number(this.text.slice(first, end)) : digits / POWERS_OF_TEN[decimals]!
    this.#prefilter.value(magnitude)
    return first > start ? -magnitude : magnitude
  }

  /** Accepts the same notation as `number`, but returns the text. */
  decimal(): string | undefined {
    const start = this.at
    if (this.#endsCell(this.#codeAt(start))) return this.#prefilter.empty()
    if (this.#codeAt(start) > NINE) return this.#word()
    const first = this.#codeAt(start) === MINUS ? start + 1 : start
    let end = first
    let point = -1
    for (let code; ; end++) {
      if ((code = this.#codeAt(end)) === POINT && point < 0) point = end
      else if (code < ZERO || code > NINE) break
    }
    const cell = this.text.slice(start, (this.at = end))
    if (end === first || point === first || point === end - 1 || end - start > MAX_DECIMAL_LENGTH)
      return this.#fallBack()
    if (point === end - 4 && AMBIGUOUS_NUMBER.test(cell)) return this.#fallBack()
    this.#prefilter.value(cell)
    return cell
  }

  boolean(): boolean | undefined {
    if (this.#endsCell(this.#codeAt(this.at))) return this.#prefilter.empty()
    const value = this.text.startsWith('true', this.at)
    if (!value && !this.text.startsWith('false', this.at)) return this.#fallBack()
    this.at += value ? 4 : 5
    this.#prefilter.value(value)
    return value
  }

  json(level: number): unknown {
    const strings = this.#stringArray()
    if (strings) {
      this.costOfJson += CONTAINER_COST + strings.length
      this.#prefilter.value(undefined)
      return strings
    }
    const cell = this.string()
    if (cell === undefined) return undefined
    this.costOfJson += costOfJson(cell)
    try {
      return /^[[{]/.test(cell) ? readJson(cell, this.context, this.depth + level) : this.#fallBack()
    } catch {
      return this.#fallBack()
    }
  }

  /**
   * Returns a word in a number column unchanged, so that the validator rejects it. This is the most common invalid
   * cell, and it does not need a second pass by the generic reader.
   */
  #word(): string | undefined {
    const cell = this.string()
    this.#prefilter.wrongType()
    return cell !== undefined && WORD.test(cell) ? cell : this.#fallBack()
  }

  /** Reads `"[""a"",""b""]"` if no item has an escape. Otherwise it returns `undefined` and does not advance. */
  #stringArray(): string[] | undefined {
    const { text } = this
    if (!text.startsWith('"[""', this.at)) return undefined
    const items = []
    for (let start = this.at + 4; ;) {
      let end = start
      for (let code; (code = this.#codeAt(end)) !== QUOTE; end++)
        if (code < SPACE || code === BACKSLASH) return undefined
      items.push(text.slice(start, end))
      const next = this.#codeAt(end + 2)
      if (this.#codeAt(end + 1) !== QUOTE || this.#codeAt(end + 3) !== QUOTE) return undefined
      if (next === CLOSING_BRACKET) {
        this.at = end + 4
        return items
      }
      if (next !== COMMA || this.#codeAt(end + 4) !== QUOTE) return undefined
      start = end + 5
    }
  }

  #quoted(): string {
    const { text, at: open } = this
    const close = findClosingQuote(text, open)
    if (close < 0) this.#fallBack()
    this.at = close < 0 ? text.length : close + 1
    return unquote(text, open, this.at - 1)
  }

  /** Returns a line feed at the end of the text. */
  #codeAt(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : LF
  }

  #endsCell(code: number): boolean {
    return code === this.#delimiter || code === LF || code === CR
  }

  #fallBack(): undefined {
    this.#isSupported = false
  }
}

const columnNameTests = new WeakMap<TableSchema, (cell: string) => boolean>()

function cachedColumnNameTest(table: TableSchema): (cell: string) => boolean {
  if (!columnNameTests.has(table)) columnNameTests.set(table, columnNameTest(table))
  return columnNameTests.get(table)!
}
