import type { Grid, Row } from '../table/grid.js'
import { chooseHeader, isSampleFull, noHeader, rowsAbove, startsWithHeader } from '../table/header.js'
import { MISLEADS } from '../table/names.js'
import type { Table } from '../table/table.js'
import { textOf } from './formulas.js'
import { Scanner, type Line } from './scanner.js'

export interface Splitting {
  /** The delimiter to try first. */
  usual: string
  /** True if no other delimiter is tried. */
  isFixed: boolean
  /** Whether to remove the apostrophe before a formula. */
  isGuarded: boolean
  hasHeader: boolean
}

/** A table found in text. It can also scan the text that arrives later. */
export interface TextGrid extends Grid {
  /** Where the rows below the header start. */
  start: number
  /** Creates a scanner for the rows that follow row `number`. */
  scannerFor(text: string, number: number): Scanner
  /**
   * Removes formula escapes from the cells. If the file quotes every cell, `""` becomes an empty cell. Returns false if
   * the row is blank after that.
   */
  tidy(line: Line): boolean
}

const DELIMITERS = [',', ';', '\t', '|']
const SEP_LINE = /^("?)sep=([^\w\r\n "])\1[,;\t ]*(?:\r\n?|\n|$)/i
const NOTHING = /^[\s,;|]*$/

/** Finds the delimiter and the header. Returns `undefined` if the text has no rows. */
export function splitText(whole: string, table: Table, splitting: Splitting): TextGrid | undefined {
  const { usual, isFixed, isGuarded, hasHeader } = splitting
  const text = withoutEndMark(whole)
  if (!hasHeader) return gridOf(text, new Scanner(text, usual), impliedHeader(table), isGuarded)

  const [sepLine = '', , stated] = SEP_LINE.exec(text) ?? []
  const open = (delimiter: string) => new Scanner(text, delimiter, sepLine.length)
  const delimiters = stated || isFixed ? [stated ?? usual] : [...new Set([usual, ...DELIMITERS])]
  const sample = (delimiter: string, count = Infinity) => firstLines(open(delimiter), count, isGuarded)

  function below(delimiter: string, line?: Line): TextGrid | undefined {
    const scanner = open(delimiter)
    if (line) scanner.seek(line)
    const header = scanner.next()
    return header && gridOf(text, scanner, header, isGuarded)
  }

  if (startsWithHeader(sample(delimiters[0]!, 2), table)) return below(delimiters[0]!)
  if (NOTHING.test(text.slice(sepLine.length))) return undefined

  const samples = delimiters.map((delimiter) => ({ delimiter, rows: sample(delimiter) }))
  const found = chooseHeader(samples, table)
  const grid = below(found?.delimiter ?? delimiters[0]!, found?.row)
  if (grid && !found && !table.isOpen) throw noHeader(grid.header, table)
  const sampled = samples.find(({ delimiter }) => delimiter === found?.delimiter)
  return grid && { ...grid, rowsAbove: rowsAbove(grid.header, sampled?.rows ?? []) }
}

/** DOS programs end a file with Ctrl-Z. */
export function withoutEndMark(text: string): string {
  return text.endsWith('\x1a') ? text.slice(0, -1) : text
}

/** With `header=absent` (RFC 4180 §3), the table has the schema's columns in the schema's order. */
function impliedHeader({ columns }: Table): Line {
  const cells = columns.filter(({ field }) => !field.tagged).map(({ name }) => name)
  return { number: 0, cells, allQuoted: false, start: 0 }
}

/**
 * Scans leniently, because a title may contain quotes anywhere, and a wrong delimiter makes any quote look misplaced.
 */
function firstLines(scanner: Scanner, count: number, isGuarded: boolean): Line[] {
  const lines: Line[] = []
  scanner.lenient = true
  for (let line; lines.length < count && !isSampleFull(lines) && (line = scanner.next());)
    lines.push({ ...line, cells: line.cells.map((cell) => cell && textOf(cell, isGuarded)) })
  return lines
}

/** The scanner must be positioned just after the header. */
function gridOf(
  text: string,
  { delimiter, index: start }: Scanner,
  header: Line,
  isGuarded: boolean,
): TextGrid {
  const names = header.cells.map((cell) => cell && textOf(cell.trim(), isGuarded))
  // The header shows whether the file pads its cells with spaces, and whether it quotes every cell.
  const padded = header.cells.some((cell) => cell !== cell?.trim())
  const quotesAll = header.allQuoted && names.some((name = '') => !MISLEADS.test(name))
  const scannerFor = (more: string, number: number) =>
    Object.assign(new Scanner(more, delimiter, 0, number), { padded })

  function tidy({ cells }: Line): boolean {
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index]
      if (cell) cells[index] = textOf(cell, isGuarded)
      else if (quotesAll) cells[index] = undefined
    }
    return !quotesAll || cells.some(Boolean)
  }

  function* rows(): Iterable<Row> {
    const scanner = scannerFor(text.slice(start), header.number)
    for (let line; (line = scanner.next());) if (tidy(line)) yield line
  }
  return {
    header: { number: header.number, cells: names },
    rows,
    delimiter,
    size: text.length,
    start,
    scannerFor,
    tidy,
  }
}
