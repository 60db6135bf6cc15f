import type { Grid, Row } from '../table/grid.js'
import { chooseHeader, noHeader, SAMPLED_ROWS, startsWithHeader } from '../table/header.js'
import { MISLEADS } from '../table/names.js'
import type { Table } from '../table/table.js'
import { textOf } from './formulas.js'
import { Scanner, type Line } from './scanner.js'

export interface Splitting {
  /** The delimiter to try first. */
  usual: string
  /** True if no other is tried. */
  isFixed: boolean
  /** Whether an apostrophe before a formula is taken off. */
  isGuarded: boolean
  hasHeader: boolean
}

const DELIMITERS = [',', ';', '\t', '|']
const SEP_LINE = /^("?)sep=([^\w\r\n "])\1[,;\t ]*(?:\r\n?|\n|$)/i
const NOTHING = /^[\s,;|]*$/

/** Finds the delimiter and the header. Gives `undefined` for a text without rows. */
export function splitText(whole: string, table: Table, splitting: Splitting): Grid | undefined {
  const { usual, isFixed, isGuarded, hasHeader } = splitting
  // Programs from DOS end a file with Ctrl-Z.
  const text = whole.endsWith('\x1a') ? whole.slice(0, -1) : whole
  if (!hasHeader) return gridOf(text, new Scanner(text, usual), impliedHeader(table), isGuarded)

  const [sepLine = '', , stated] = SEP_LINE.exec(text) ?? []
  const open = (delimiter: string) => new Scanner(text, delimiter, sepLine.length)
  const delimiters = stated || isFixed ? [stated ?? usual] : [...new Set([usual, ...DELIMITERS])]
  const sample = (delimiter: string, count: number) => firstLines(open(delimiter), count, isGuarded)

  function below(delimiter: string, line?: Line): Grid | undefined {
    const scanner = open(delimiter)
    if (line) scanner.seek(line)
    const header = scanner.next()
    return header && gridOf(text, scanner, header, isGuarded)
  }

  if (startsWithHeader(sample(delimiters[0]!, 2), table)) return below(delimiters[0]!)
  if (NOTHING.test(text.slice(sepLine.length))) return undefined

  const samples = delimiters.map((delimiter) => ({ delimiter, rows: sample(delimiter, SAMPLED_ROWS) }))
  const found = chooseHeader(samples, table)
  const grid = below(found?.delimiter ?? delimiters[0]!, found?.row)
  if (grid && !found && !table.isOpen) throw noHeader(grid.header, table)
  return grid
}

/** With `header=absent` (RFC 4180 §3), the columns are the schema's, in its order. */
function impliedHeader({ columns }: Table): Line {
  const cells = columns.filter(({ field }) => !field.tagged).map(({ name }) => name)
  return { number: 0, cells, allQuoted: false, start: 0 }
}

/** A title may have quotes anywhere, and a wrong delimiter makes any quote look misplaced. */
function firstLines(scanner: Scanner, count: number, isGuarded: boolean): Line[] {
  const lines: Line[] = []
  scanner.lenient = true
  for (let line; lines.length < count && (line = scanner.next());)
    lines.push({ ...line, cells: line.cells.map((cell) => cell && textOf(cell, isGuarded)) })
  return lines
}

/** `start` stands just after the header. */
function gridOf(text: string, start: Scanner, header: Line, isGuarded: boolean): Grid {
  const names = header.cells.map((cell) => cell && textOf(cell.trim(), isGuarded))
  // The header shows the habits of whatever wrote the file: spaces around cells, and quotes around everything.
  const padded = header.cells.some((cell) => cell !== cell?.trim())
  const quotesAll = header.allQuoted && names.some((name = '') => !MISLEADS.test(name))
  const hasFormulas = text.includes('="') || text.includes("'")

  function* rows(): Iterable<Row> {
    const scanner = start.fork()
    scanner.padded = padded
    for (let line; (line = scanner.next());) {
      if (hasFormulas) line.cells = line.cells.map((cell) => cell && textOf(cell, isGuarded))
      if (quotesAll && line.cells.includes('')) {
        line.cells = line.cells.map((cell) => cell || undefined)
        if (!line.cells.some(Boolean)) continue
      }
      yield line
    }
  }
  return {
    header: { number: header.number, cells: names },
    rows,
    delimiter: start.delimiter,
    size: text.length,
  }
}
