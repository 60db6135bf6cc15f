import { connegError, isPause, quote, type Pause } from '@fastify-conneg/model/internal/basics'
import {
  CONTAINER_COST,
  costOfText,
  overBudgetError,
  type Budget,
} from '@fastify-conneg/model/internal/reading'
import type { StartTag } from '@fastify-conneg/xml/internal'
import type { CellFormat, CellType, Row } from '../../table/grid.js'
import { unescapeText } from '../escape.js'
import { serialToIso, type NumberFormat } from '../number-formats.js'
import { attribute, PartReader } from './part-reader.js'
import { columnIndexOf, type MergedRanges } from './sheet-trailer.js'
import { aggregatedColumn } from './total-formulas.js'
import { invalidWorkbookError, tooLargeError, type ZipFile } from './unzip.js'

/** The data that all sheets of a workbook share. */
export interface SheetContext {
  strings: readonly string[]
  /** Indexed by a cell's style number. */
  formats: readonly NumberFormat[]
  uses1904Dates: boolean
  isCalculated: boolean
  isOwnOutput: boolean
  budget: Budget
  /**
   * The limit on the total characters in the cells of one pass. It is needed because every cell can refer to the same
   * long shared string.
   */
  maxCharacters: number
}

/** The resources that one pass over the rows has used. */
interface PassUsage {
  characters: number
  /**
   * How many more cells, including empty ones, are allowed before they count towards `limits.expandedNodes`. The sheet
   * gets one cell for each character of its XML.
   */
  cellsLeft: number
}

interface Cell {
  text: string
  kind?: CellType
  cellFormat?: CellFormat | undefined
  /** True for an inline string. Only programs write those, so even a blank one is intentional. */
  isInline?: boolean
}

const MAX_COLUMNS = 16_384
// The budget cost of keeping a row in memory until its record is built.
const [ROW_COST, CELL_COST, EMPTY_CELL_COST] = [1 / 4, 1 / 2, 1 / 8]
const ZERO_COST = costOfText('0')
const COST_PER_STEP = 2000

/** Reads the cells of one sheet. Each pass decompresses and scans the XML again, so no rows are kept in memory. */
export class Worksheet {
  /** The position of the latest pass, in characters of XML. */
  position = 0

  constructor(
    readonly name: string,
    readonly file: ZipFile,
    private readonly merges: MergedRanges,
    private readonly context: SheetContext,
  ) {}

  /**
   * Yields the non-blank rows below row `after`, with pauses between them. It stops after `maxLength` characters of
   * XML.
   */
  *rows(after = 0, maxLength = Infinity): Generator<Row | Pause, void> {
    const part = new PartReader(this.file)
    const merged = new Map<number, { cell: Cell; last: number }>()
    const usage = { characters: 0, cellsLeft: this.file.size }
    const { budget } = this.context
    let [number, pausedAt] = [0, budget.valuesLeft]
    for (const tag of part.find('sheetData/row')) {
      if (part.position > maxLength) return
      if (isPause(tag)) {
        yield tag
        continue
      }
      const declared = Number(attribute(tag, 'r') ?? number + 1)
      if (!Number.isSafeInteger(declared) || declared <= number)
        throw invalidWorkbookError(`its rows are out of order after row ${number}`)
      number = declared
      const cells = this.#readCells(part, tag, number)
      this.#charge(usage, cells, number)
      this.position = part.position
      if (number > after && cells.some((cell) => cell && (cell.isInline || /\S/.test(cell.text)))) {
        this.#charge(usage, this.#fillMerged(cells, number, merged), number)
        yield toRow(number, cells)
      }
      if (pausedAt - budget.valuesLeft < COST_PER_STEP) continue
      yield
      pausedAt = budget.valuesLeft
    }
  }

  /** Returns the number of the last row that this row's filled cells are merged with, or the row's own number. */
  lastMergedRow({ number, cells }: Row): number {
    let lastRow = number
    for (const [first, ranges] of this.merges) {
      for (const { column, last } of first <= number ? ranges : [])
        if (cells[column]?.trim()) lastRow = Math.max(lastRow, last)
    }
    return lastRow
  }

  #charge(usage: PassUsage, cells: readonly (Cell | undefined)[], row: number): void {
    const { budget, maxCharacters } = this.context
    let cost = cells.length > 0 ? ROW_COST : 0
    if (cells.some((cell) => cell?.cellFormat)) cost += CONTAINER_COST + cells.length * EMPTY_CELL_COST
    for (const cell of cells) {
      usage.characters += cell?.text.length ?? 0
      if (usage.characters > maxCharacters) throw tooLargeError(maxCharacters)
      cost += cell ? costOf(cell) : EMPTY_CELL_COST
      if (cost > budget.valuesLeft) break
    }
    const excess = Math.max(cells.length - usage.cellsLeft, 0)
    usage.cellsLeft -= cells.length - excess
    if (!budget.chargeExpandedNodes(excess))
      throw connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `By row ${row}, the sheet spans far more cells than it holds (limits.expandedNodes). Remove what stands far to the right.`,
        { extensions: { row } },
      )
    if (!budget.charge(cost)) throw overBudgetError(`in row ${row}`, { row })
  }

  /**
   * Copies a value that is merged over several rows into each of them. Returns the cells added to the row, including
   * empty ones.
   */
  #fillMerged(
    cells: (Cell | undefined)[],
    number: number,
    open: Map<number, { cell: Cell; last: number }>,
  ): (Cell | undefined)[] {
    const added: (Cell | undefined)[] = []
    const { length } = cells
    for (const [column, { cell, last }] of open) {
      if (number > last) open.delete(column)
      else if (!cells[column]) added.push((cells[column] = cell))
    }
    added.length = Math.max(added.length, cells.length - length)
    for (const { column, last } of this.merges.get(number) ?? []) {
      const cell = cells[column]
      if (cell) open.set(column, { cell, last })
    }
    return added
  }

  #readCells(part: PartReader, row: StartTag, number: number): (Cell | undefined)[] {
    const cells: (Cell | undefined)[] = []
    for (let tag, column = -1; (tag = part.next(row, 'c'));) {
      const reference = attribute(tag, 'r')
      const declared = reference === undefined ? column + 1 : columnIndexOf(reference)
      if (declared <= column || declared >= MAX_COLUMNS)
        throw invalidWorkbookError(`the cells of row ${number} are out of order`)
      column = declared
      const cell = this.#readCell(part, tag, number, column)
      if (cell) cells[column] = cell
    }
    return cells
  }

  #readCell(part: PartReader, tag: StartTag, row: number, column: number): Cell | undefined {
    let value: string | undefined
    let formula: string | undefined
    let inline: string | undefined
    for (let child; (child = part.next(tag, 'v', 'f', 'is'));) {
      if (child.local === 'is') inline = part.richText(child)
      else if (child.local === 'v') value = part.text(child)
      else formula = part.text(child)
    }
    if (inline !== undefined) return { text: inline, isInline: true }
    const type = attribute(tag, 't') ?? 'n'
    const isText = type === 'str' || type === 'inlineStr'
    const isEmpty = value === undefined || (value === '' && !isText)
    if (formula !== undefined && (isEmpty || !this.context.isCalculated))
      return {
        text: `=${formula}`,
        kind: 'error',
        cellFormat: isTotalFormula(formula, column) ? { isTotal: true } : undefined,
      }
    if (value === undefined || isEmpty) return undefined
    if (isText) return value === '' ? undefined : { text: unescapeText(value) }
    const cell = this.#parseValue(type, value.trim(), Number(attribute(tag, 's') ?? 0))
    if (cell)
      return formula && isTotalFormula(formula, column)
        ? { ...cell, cellFormat: { ...cell.cellFormat, isTotal: true } }
        : cell
    throw invalidWorkbookError(
      `a cell in row ${row} has the value ${quote(value)}, which its type ${quote(type)} or its style does not explain`,
    )
  }

  #parseValue(type: string, value: string, style: number): Cell | undefined {
    const { strings, formats, uses1904Dates, isOwnOutput } = this.context
    if (type === 'e') return { text: value, kind: 'error' }
    if (type === 'd') return { text: value, kind: 'date' }
    if (type === 'b') return { text: value === '1' || value === 'true' ? 'TRUE' : 'FALSE', kind: 'boolean' }
    const number = value === '' ? NaN : Number(value)
    if (type === 's') return strings[number] === undefined ? undefined : { text: strings[number] }
    // The format is required, because without it a date would be read as a number.
    const format = formats[style] ?? (style === 0 ? {} : undefined)
    if (type !== 'n' || !Number.isFinite(number) || !format) return undefined
    const date = serialToIso(number, format, uses1904Dates)
    if (date) return { text: date, kind: 'date' }
    // A spreadsheet shows 15 digits. Any further digits are rounding errors of binary arithmetic.
    const keepsAllDigits =
      value.length <= 15 || isOwnOutput || Number.isInteger(number) || isTooLargeToRound(number, format)
    return {
      text: String(keepsAllDigits ? number : Number(number.toPrecision(15))),
      kind: 'number',
      cellFormat: format.cellFormat,
    }
  }
}

/** Whether rounding a number to 15 digits would change its cents, or other decimals that its format shows. */
function isTooLargeToRound(number: number, { cellFormat }: NumberFormat): boolean {
  return Math.abs(number) >= 10 ** (15 - Math.min(Math.max(cellFormat?.decimals ?? 0, 2), 8))
}

/**
 * Returns the budget cost of a cell. The minimum cost covers a short text. A number also pays for the digit mask or the
 * zeros that its format adds.
 */
function costOf({ text, kind, cellFormat }: Cell): number {
  if (kind !== 'number') return Math.max(costOfText(text), CELL_COST)
  return Math.max(
    cellFormat?.code ? costOfText(cellFormat.code) : (cellFormat?.decimals ?? 0) * ZERO_COST,
    CELL_COST,
  )
}

function isTotalFormula(formula: string, column: number): boolean {
  const summed = aggregatedColumn(formula)
  return typeof summed === 'string' ? columnIndexOf(summed) === column : summed === true
}

function toRow(number: number, cells: readonly (Cell | undefined)[]): Row {
  const texts: Row['cells'] = []
  const types: Row['types'] = []
  let formats: Row['formats']
  for (let column = 0; column < cells.length; column++) {
    const cell = cells[column]
    texts.push(cell?.text)
    types.push(cell?.kind)
    if (cell?.cellFormat)
      (formats ??= new Array<CellFormat | undefined>(cells.length))[column] = cell.cellFormat
  }
  return { number, cells: texts, types, formats }
}
