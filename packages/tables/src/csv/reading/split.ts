import { NEEDS_QUOTES_IN_HEADER } from '../../table/column-names.js'
import type { Grid, Row } from '../../table/grid.js'
import {
  findHeaderRow,
  isSampleFull,
  noHeaderError,
  rowsAbove,
  startsWithHeader,
} from '../../table/reading/header/find-header.js'
import type { TableSchema } from '../../table/schema.js'
import { unescapeCell } from '../formula-escapes.js'
import { CsvScanner, type Line } from './scanner.js'

export interface SplitOptions {
  /** The delimiter to try first. */
  preferredDelimiter: string
  /** True if no other delimiter is tried. */
  isDelimiterFixed: boolean
  /** Whether to remove the apostrophe before a formula. */
  unescapesFormulas: boolean
  hasHeader: boolean
}

/** A table found in text. It can also scan the text that arrives later. */
export interface TextGrid extends Grid {
  /** Where the rows below the header start. */
  start: number
  /** Creates a scanner for the rows that follow row `number`. */
  scannerFor(text: string, number: number): CsvScanner
  /**
   * Removes formula escapes from the cells. If the file quotes every cell, `""` becomes an empty cell. Returns false if
   * the row is blank after that.
   */
  cleanRow(line: Line): boolean
}

const DELIMITERS = [',', ';', '\t', '|']
const SEP_LINE = /^("?)sep=([^\w\r\n "])\1[,;\t ]*(?:\r\n?|\n|$)/i
const ONLY_SEPARATORS = /^[\s,;|]*$/

/** Finds the delimiter and the header. Returns `undefined` if the text has no rows. */
export function splitText(
  whole: string,
  table: TableSchema,
  splitOptions: SplitOptions,
): TextGrid | undefined {
  const { preferredDelimiter, isDelimiterFixed, unescapesFormulas, hasHeader } = splitOptions
  const text = stripEofMarker(whole)
  if (!hasHeader)
    return createGrid(text, new CsvScanner(text, preferredDelimiter), impliedHeader(table), unescapesFormulas)

  const [sepLine = '', , declared] = SEP_LINE.exec(text) ?? []
  const open = (delimiter: string) => new CsvScanner(text, delimiter, sepLine.length)
  const delimiters =
    declared || isDelimiterFixed
      ? [declared ?? preferredDelimiter]
      : [...new Set([preferredDelimiter, ...DELIMITERS])]
  const sample = (delimiter: string, count = Infinity) =>
    sampleLines(open(delimiter), count, unescapesFormulas)

  function gridBelow(delimiter: string, line?: Line): TextGrid | undefined {
    const scanner = open(delimiter)
    if (line) scanner.seek(line)
    const header = scanner.next()
    return header && createGrid(text, scanner, header, unescapesFormulas)
  }

  if (startsWithHeader(sample(delimiters[0]!, 2), table)) return gridBelow(delimiters[0]!)
  if (ONLY_SEPARATORS.test(text.slice(sepLine.length))) return undefined

  const samples = delimiters.map((delimiter) => ({ delimiter, rows: sample(delimiter) }))
  const found = findHeaderRow(samples, table)
  const grid = gridBelow(found?.delimiter ?? delimiters[0]!, found?.row)
  if (grid && !found && !table.isOpen) throw noHeaderError(grid.header, table)
  const sampled = samples.find(({ delimiter }) => delimiter === found?.delimiter)
  return grid && { ...grid, rowsAbove: rowsAbove(grid.header, sampled?.rows ?? []) }
}

/** DOS programs end a file with Ctrl-Z. */
export function stripEofMarker(text: string): string {
  return text.endsWith('\x1a') ? text.slice(0, -1) : text
}

/** With `header=absent` (RFC 4180 §3), the table has the schema's columns in the schema's order. */
function impliedHeader({ columns }: TableSchema): Line {
  const cells = columns.filter(({ field }) => !field.tagged).map(({ name }) => name)
  return { number: 0, cells, allQuoted: false, start: 0 }
}

/**
 * Scans leniently, because a title may contain quotes anywhere, and a wrong delimiter makes any quote look misplaced.
 */
function sampleLines(scanner: CsvScanner, count: number, unescapesFormulas: boolean): Line[] {
  const lines: Line[] = []
  scanner.isLenient = true
  for (let line; lines.length < count && !isSampleFull(lines) && (line = scanner.next());)
    lines.push({ ...line, cells: line.cells.map((cell) => cell && unescapeCell(cell, unescapesFormulas)) })
  return lines
}

/** The scanner must be positioned just after the header. */
function createGrid(
  text: string,
  { delimiter, index: start }: CsvScanner,
  header: Line,
  unescapesFormulas: boolean,
): TextGrid {
  const names = header.cells.map((cell) => cell && unescapeCell(cell.trim(), unescapesFormulas))
  // The header shows whether the file pads its cells with spaces, and whether it quotes every cell.
  const trimsCells = header.cells.some((cell) => cell !== cell?.trim())
  const quotesAll = header.allQuoted && names.some((name = '') => !NEEDS_QUOTES_IN_HEADER.test(name))
  const scannerFor = (more: string, number: number) =>
    Object.assign(new CsvScanner(more, delimiter, 0, number), { trimsCells })

  function cleanRow({ cells }: Line): boolean {
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index]
      if (cell) cells[index] = unescapeCell(cell, unescapesFormulas)
      else if (quotesAll) cells[index] = undefined
    }
    return !quotesAll || cells.some(Boolean)
  }

  function* rows(): Iterable<Row> {
    const scanner = scannerFor(text.slice(start), header.number)
    for (let line; (line = scanner.next());) if (cleanRow(line)) yield line
  }
  return {
    header: { number: header.number, cells: names },
    rows,
    delimiter,
    size: text.length,
    start,
    scannerFor,
    cleanRow,
  }
}
