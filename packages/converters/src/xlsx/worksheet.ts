import { connegError, quote } from '@fastify-conneg/model/internal'
import type { Kind, Look, Row } from '../table/grid.js'
import type { StartTag } from '../xml/tag-names.js'
import { summedColumn } from './formulas.js'
import { dateOf, lookOf, type NumberFormat } from './number-formats.js'
import { attribute, Part } from './part.js'
import { unescapeText } from './texts.js'
import { noWorkbook, tooLarge } from './unzip.js'

/** What the sheets of a workbook share. */
export interface Shared {
  strings: readonly string[]
  /** By the index of a cell's style. */
  formats: readonly NumberFormat[]
  from1904: boolean
  /** How many characters the cells of one pass may come to, since one shared string can fill them all. */
  mostCharacters: number
  /** How many empty cells the rows may have beyond one for each character of their XML. */
  mostGaps: number
}

/** What one pass over rows has used up. */
export interface Usage {
  characters: number
  gaps: number
}

interface Cell {
  text: string
  kind?: Kind
  look?: Look | undefined
  /** True for a text that stands in the sheet itself. Programs write those, and mean even a blank one. */
  isInline?: boolean
}

const MOST_COLUMNS = 16_384
const MOST_MERGES = 200_000
const MERGE = /<(?:\w{1,20}:)?mergeCell\s{1,9}ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)["']/g

/** The cells of one sheet. Its XML is scanned anew for each pass, so that no row is kept. */
export class Worksheet {
  /** The ranges that are merged downwards, by their first row. */
  readonly #merges = new Map<number, { column: number; last: number }[]>()

  constructor(
    private readonly path: string,
    readonly text: string,
    private readonly shared: Shared,
  ) {
    let count = 0
    for (const [, letters, first, last] of text.slice(text.lastIndexOf('sheetData>')).matchAll(MERGE)) {
      if (first === last) continue
      if (++count > MOST_MERGES) throw noWorkbook(`a sheet has more than ${MOST_MERGES} merged ranges`)
      if (!this.#merges.has(Number(first))) this.#merges.set(Number(first), [])
      this.#merges.get(Number(first))!.push({ column: columnOf(letters!), last: Number(last) })
    }
  }

  /** The rows below row `after` that are not blank. */
  *rows(after = 0, usage: Usage = { characters: 0, gaps: 0 }): Generator<Row, void> {
    const part = new Part(this.path, this.text)
    const data = part.next(part.root, 'sheetData')
    const merged = new Map<number, { cell: Cell; last: number }>()
    usage.gaps -= this.text.length
    for (let tag, number = 0; data && (tag = part.next(data, 'row'));) {
      const stated = Number(attribute(tag, 'r') ?? number + 1)
      if (!Number.isSafeInteger(stated) || stated <= number)
        throw noWorkbook(`its rows are out of order after row ${number}`)
      number = stated
      const cells = this.#cellsOf(part, tag, number)
      this.#use(usage, cells, number)
      if (number <= after || !cells.some((cell) => cell && (cell.isInline || cell.text.trim() !== '')))
        continue
      this.#fillMerged(cells, number, merged)
      if (merged.size > 0) this.#use(usage, cells, number)
      yield rowOf(number, cells)
    }
  }

  /** The last row that a row's filled cells are merged with, or else that row's own number. */
  reachOf({ number, cells }: Row): number {
    let reach = number
    for (const [first, ranges] of this.#merges) {
      for (const { column, last } of first <= number ? ranges : [])
        if (cells[column]?.trim()) reach = Math.max(reach, last)
    }
    return reach
  }

  #use(usage: Usage, cells: readonly (Cell | undefined)[], row: number): void {
    for (const cell of cells) usage.characters += cell?.text.length ?? 0
    if (usage.characters > this.shared.mostCharacters) throw tooLarge(this.shared.mostCharacters)
    if ((usage.gaps += cells.length) <= this.shared.mostGaps) return
    throw connegError(
      'FST_CONNEG_LIMIT_EXCEEDED',
      `By row ${row}, the sheet spans far more cells than it holds (limits.expandedNodes). Remove what stands far to the right.`,
      { extensions: { row } },
    )
  }

  /** A value that is merged over several rows belongs to each. */
  #fillMerged(
    cells: (Cell | undefined)[],
    number: number,
    open: Map<number, { cell: Cell; last: number }>,
  ): void {
    for (const [column, { cell, last }] of open) {
      if (number <= last) cells[column] ??= cell
      else open.delete(column)
    }
    for (const { column, last } of this.#merges.get(number) ?? []) {
      const cell = cells[column]
      if (cell) open.set(column, { cell, last })
    }
  }

  #cellsOf(part: Part, row: StartTag, number: number): (Cell | undefined)[] {
    const cells: (Cell | undefined)[] = []
    for (let tag, column = -1; (tag = part.next(row, 'c'));) {
      const reference = attribute(tag, 'r')
      const stated = reference === undefined ? column + 1 : columnOf(reference)
      if (stated <= column || stated >= MOST_COLUMNS)
        throw noWorkbook(`the cells of row ${number} are out of order`)
      column = stated
      const cell = this.#cellOf(part, tag, number, column)
      if (cell) cells[column] = cell
    }
    return cells
  }

  #cellOf(part: Part, tag: StartTag, row: number, column: number): Cell | undefined {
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
    if (value === undefined || (value === '' && !isText))
      return formula === undefined ? undefined : { text: `=${formula}`, kind: 'error' }
    if (isText) return value === '' ? undefined : { text: unescapeText(value) }
    const cell = this.#typed(type, value.trim(), Number(attribute(tag, 's') ?? 0))
    if (cell)
      return formula && isTotal(formula, column) ? { ...cell, look: { ...cell.look, isTotal: true } } : cell
    throw noWorkbook(
      `a cell in row ${row} has the value ${quote(value)}, which its type ${quote(type)} or its style does not explain`,
    )
  }

  #typed(type: string, value: string, style: number): Cell | undefined {
    const { strings, formats, from1904 } = this.shared
    if (type === 'e') return { text: value, kind: 'error' }
    if (type === 'd') return { text: value, kind: 'date' }
    if (type === 'b') return { text: value === '1' || value === 'true' ? 'TRUE' : 'FALSE', kind: 'boolean' }
    const number = value === '' ? NaN : Number(value)
    if (type === 's') return strings[number] === undefined ? undefined : { text: strings[number] }
    // Without its format, a date would pass for a number.
    const format = formats[style] ?? (style === 0 ? {} : undefined)
    if (type !== 'n' || !Number.isFinite(number) || !format) return undefined
    const date = dateOf(number, format, from1904)
    return date
      ? { text: date, kind: 'date' }
      : { text: String(number), kind: 'number', look: lookOf(number, format) }
  }
}

function isTotal(formula: string, column: number): boolean {
  const summed = summedColumn(formula)
  return typeof summed === 'string' ? columnOf(summed) === column : summed === true
}

function rowOf(number: number, cells: readonly (Cell | undefined)[]): Row {
  const row: Row = {
    number,
    cells: Array.from(cells, (cell) => cell?.text),
    kinds: cells.map((cell) => cell?.kind),
  }
  if (cells.some((cell) => cell?.look)) row.looks = cells.map((cell) => cell?.look)
  return row
}

/** The index from 0 of the column in a reference such as `AB12`. */
function columnOf(reference: string): number {
  let column = 0
  for (let at = 0; reference.charCodeAt(at) > 0x40; at++)
    column = column * 26 + (reference.charCodeAt(at) & 0x1f)
  return column - 1
}
