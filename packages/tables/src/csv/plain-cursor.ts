import type { ReadContext } from '@fastify-conneg/model'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import {
  CONTAINER_COST,
  costOfJson,
  readDate,
  readJson,
  type DateKind,
} from '@fastify-conneg/model/internal/reading'
import { IN_DOUBT } from '../table/numbers.js'
import { Screen } from '../table/screen.js'
import { columnNameTest } from '../table/second-header.js'
import { isBlank } from '../table/slots.js'
import { Table } from '../table/table.js'
import { textOf } from './formulas.js'
import { closingQuote, unquote } from './scanner.js'
import type { Splitting } from './split.js'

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
const POWERS = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`))
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d))?$/
const WORD = /^[A-Za-z][A-Za-z ./]*$/
const LONGEST_DECIMAL = 100
const NO_ORDERS = () => []

/**
 * Reads cells for the generated reader, whose code calls these methods by name. A method returns `undefined` for an
 * empty cell. If a cell needs the generic reader, the cursor records that and `endRow` returns false.
 */
export class Cursor {
  /** The budget cost of the JSON in the cells read so far. */
  costOfJson = 0
  readonly #delimiter: number
  readonly #screen: Screen
  #isPlain = true

  constructor(
    private readonly text: string,
    private at: number,
    private readonly splitting: Splitting,
    firstName: string,
    private readonly context: ReadContext,
    private readonly depth: number,
  ) {
    this.#delimiter = splitting.usual.charCodeAt(0)
    this.#screen = new Screen(firstName, nameTestFor(Table.for(rowMappingOf(context.shape).row)))
  }

  /** Whether the last row that was read may be a total, if no other row follows it. */
  get mayEndWithTotal(): boolean {
    return this.#screen.isShortest
  }

  hasRow(): boolean {
    return this.at < this.text.length
  }

  nextCell(): void {
    if (this.#code(this.at++) !== this.#delimiter) this.#giveUp()
  }

  /** Returns false if the row needs the generic reader. */
  endRow(): boolean {
    if (this.#code(this.at) === CR) this.at++
    return this.#code(this.at++) === LF && this.#isPlain && this.#screen.endRow()
  }

  string(): string | undefined {
    const { text, at: start } = this
    const first = this.#code(start)
    let cell: string
    if (first === QUOTE) cell = this.#quoted()
    else if (this.#ends(first)) return this.#screen.empty()
    else {
      let end = start + 1
      while (!this.#ends(this.#code(end))) end++
      cell = text.slice(start, (this.at = end))
      if (first === SPACE) return this.#giveUp()
    }
    cell = textOf(cell, this.splitting.isGuarded)
    if (isBlank(cell)) return this.#giveUp()
    this.#screen.text(cell)
    return cell
  }

  oneOf(values: ReadonlySet<unknown>): string | undefined {
    const cell = this.string()
    return cell === undefined || values.has(cell) ? cell : this.#giveUp()
  }

  date(kind: DateKind): unknown {
    const cell = this.string()
    if (cell === undefined) return undefined
    const date = ISO_DATE.test(cell) ? readDate(cell, kind, this.context, NO_ORDERS) : undefined
    return typeof date === 'string' || date instanceof Date ? date : this.#giveUp()
  }

  /** An integer of up to 15 digits is exact, so dividing it by a power of ten gives the same result as `Number`. */
  number(): number | string | undefined {
    const start = this.at
    if (this.#ends(this.#code(start))) return this.#screen.empty()
    if (this.#code(start) > NINE) return this.#word()
    const first = this.#code(start) === MINUS ? start + 1 : start
    let end = first
    let point = -1
    let digits = 0
    for (let code; ; end++) {
      if ((code = this.#code(end)) >= ZERO && code <= NINE) digits = digits * 10 + (code - ZERO)
      else if (code === POINT && point < 0) point = end
      else break
    }
    this.at = end
    const whole = (point < 0 ? end : point) - first
    const decimals = point < 0 ? 0 : end - point - 1
    if (whole === 0 || whole > 15 || point === end - 1) return this.#giveUp()
    if (decimals === 3 && IN_DOUBT.test(this.text.slice(start, end))) return this.#giveUp()
    const size = whole + decimals > 15 ? Number(this.text.slice(first, end)) : digits / POWERS[decimals]!
    this.#screen.value(size)
    return first > start ? -size : size
  }

  /** Accepts the same notation as `number`, but returns the text. */
  decimal(): string | undefined {
    const start = this.at
    if (this.#ends(this.#code(start))) return this.#screen.empty()
    if (this.#code(start) > NINE) return this.#word()
    const first = this.#code(start) === MINUS ? start + 1 : start
    let end = first
    let point = -1
    for (let code; ; end++) {
      if ((code = this.#code(end)) === POINT && point < 0) point = end
      else if (code < ZERO || code > NINE) break
    }
    const cell = this.text.slice(start, (this.at = end))
    if (end === first || point === first || point === end - 1 || end - start > LONGEST_DECIMAL)
      return this.#giveUp()
    if (point === end - 4 && IN_DOUBT.test(cell)) return this.#giveUp()
    this.#screen.value(cell)
    return cell
  }

  boolean(): boolean | undefined {
    if (this.#ends(this.#code(this.at))) return this.#screen.empty()
    const value = this.text.startsWith('true', this.at)
    if (!value && !this.text.startsWith('false', this.at)) return this.#giveUp()
    this.at += value ? 4 : 5
    this.#screen.value(value)
    return value
  }

  json(level: number): unknown {
    const strings = this.#strings()
    if (strings) {
      this.costOfJson += CONTAINER_COST + strings.length
      this.#screen.value(undefined)
      return strings
    }
    const cell = this.string()
    if (cell === undefined) return undefined
    this.costOfJson += costOfJson(cell)
    try {
      return /^[[{]/.test(cell) ? readJson(cell, this.context, this.depth + level) : this.#giveUp()
    } catch {
      return this.#giveUp()
    }
  }

  /**
   * Returns a word in a number column unchanged, so that the validator rejects it. This is the most common invalid
   * cell, and it does not need a second pass by the generic reader.
   */
  #word(): string | undefined {
    const cell = this.string()
    this.#screen.misfit()
    return cell !== undefined && WORD.test(cell) ? cell : this.#giveUp()
  }

  /** Reads `"[""a"",""b""]"` if no item has an escape. Otherwise it returns `undefined` and does not advance. */
  #strings(): string[] | undefined {
    const { text } = this
    if (!text.startsWith('"[""', this.at)) return undefined
    const items = []
    for (let start = this.at + 4; ;) {
      let end = start
      for (let code; (code = this.#code(end)) !== QUOTE; end++)
        if (code < SPACE || code === BACKSLASH) return undefined
      items.push(text.slice(start, end))
      const next = this.#code(end + 2)
      if (this.#code(end + 1) !== QUOTE || this.#code(end + 3) !== QUOTE) return undefined
      if (next === CLOSING_BRACKET) {
        this.at = end + 4
        return items
      }
      if (next !== COMMA || this.#code(end + 4) !== QUOTE) return undefined
      start = end + 5
    }
  }

  #quoted(): string {
    const { text, at: open } = this
    const close = closingQuote(text, open)
    if (close < 0) this.#giveUp()
    this.at = close < 0 ? text.length : close + 1
    return unquote(text, open, this.at - 1)
  }

  /** Returns a line feed at the end of the text. */
  #code(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : LF
  }

  #ends(code: number): boolean {
    return code === this.#delimiter || code === LF || code === CR
  }

  #giveUp(): undefined {
    this.#isPlain = false
  }
}

const nameTests = new WeakMap<Table, (cell: string) => boolean>()

function nameTestFor(table: Table): (cell: string) => boolean {
  if (!nameTests.has(table)) nameTests.set(table, columnNameTest(table))
  return nameTests.get(table)!
}
