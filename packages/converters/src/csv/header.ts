import { connegError, quote } from '@fastify-conneg/model/internal'
import { unguardFormula } from './formulas.js'
import { MISLEADS } from './names.js'
import { Scanner, type Row } from './scanner.js'
import type { Table } from './table.js'

/** A header, and a scanner that stands just after it. */
export interface Start {
  header: Row
  scanner: Scanner
}

interface Sample {
  delimiter: string
  rows: Row[]
}

interface Candidate {
  delimiter: string
  row: Row
  score: number
}

const DELIMITERS = [',', ';', '\t', '|']
const SEP_LINE = /^("?)sep=([^\w\r\n "])\1[,;\t ]*(?:\r\n?|\n|$)/i
const NOTHING = /^[\s,;|]*$/
const NUMERIC = /^\s*[-+]?\d[\d\s.,]*$/
const SAMPLED_ROWS = 50

export function nameIn(cell: string | undefined): string {
  return unguardFormula(cell?.trim() ?? '')
}

/** Finds the delimiter and the header. Gives `undefined` for a text without rows. */
export function findHeader(text: string, table: Table, usual: string): Start | undefined {
  const [sepLine = '', , stated] = SEP_LINE.exec(text) ?? []
  const open = (delimiter: string) => new Scanner(text, delimiter, sepLine.length)
  const delimiters = stated ? [stated] : [usual, ...DELIMITERS.filter((delimiter) => delimiter !== usual)]

  function readHeader({ delimiter = delimiters[0]!, row }: Partial<Candidate> = {}): Start | undefined {
    const scanner = open(delimiter)
    if (row) scanner.seek(row)
    const header = scanner.next()
    return header && { header, scanner }
  }

  if (startsWithHeader(sample(open(delimiters[0]!), 2), table)) return readHeader()
  if (NOTHING.test(text.slice(sepLine.length))) return undefined

  const samples = delimiters.map((delimiter) => ({ delimiter, rows: sample(open(delimiter), SAMPLED_ROWS) }))
  const found = byNames(samples, table) ?? (table.isOpen ? byLayout(samples) : undefined)
  const start = readHeader(found)
  if (start && !found && !table.isOpen) throw noHeader(start.header, table)
  return start
}

/** Whether the first row is beyond doubt the header, as in every file that a program has written. */
function startsWithHeader([first, second]: Row[], { columns, byName }: Table): boolean {
  const names = first?.cells.map(nameIn) ?? []
  if (columns.length === 0) {
    const isRegular = second?.cells.length === names.length && second.number === first!.number + 1
    return isRegular && names.length > 1 && !names.some((name) => MISLEADS.test(name))
  }
  const known = names.filter((name) => byName.has(name))
  if (known.length > 1 && known.length === names.length) return true
  return known.length > 0 && columns.every(({ name, field }) => field.tagged || known.includes(name))
}

/** The first rows. A title may have quotes anywhere, and a wrong delimiter makes any quote look misplaced. */
function sample(scanner: Scanner, count: number): Row[] {
  const rows: Row[] = []
  scanner.lenient = true
  for (let row; rows.length < count && (row = scanner.next());) rows.push(row)
  return rows
}

const filledIn = ({ cells }: Row) => cells.filter((cell) => cell?.trim()).length

/** The candidate with the highest score, then the fullest row, then the first. */
function bestOf(candidates: Candidate[]): Candidate | undefined {
  const ranked = candidates.map((candidate) => ({ ...candidate, filled: filledIn(candidate.row) }))
  return ranked.sort((a, b) => b.score - a.score || b.filled - a.filled)[0]
}

/** The row that names the most of the schema's columns. */
function byNames(samples: Sample[], table: Table): Candidate | undefined {
  if (table.columns.length === 0) return undefined
  const columnOf = (name: string) => table.byName.get(name) ?? table.like(name)[0]
  const candidates = samples.flatMap(({ delimiter, rows }) =>
    rows.map((row) => {
      const named = row.cells.flatMap((cell) => (cell && columnOf(nameIn(cell))) || [])
      return { delimiter, row, score: new Set(named).size }
    }),
  )
  return bestOf(candidates.filter(({ score }) => score > 0))
}

/** Without names to look for: the first row that is no title, with the delimiter under which most rows are as wide. */
function byLayout(samples: Sample[]): Candidate | undefined {
  const [usual] = samples as [Sample]
  const width = usual.rows[0]?.cells.length ?? 0
  const usualFits = width > 1 && usual.rows.every(({ cells }) => cells.length === width)
  const candidates = samples.flatMap(({ delimiter, rows }) => {
    const isUsual = delimiter === usual.delimiter
    const titles = titleRows(rows, isUsual)
    const [row, ...below] = rows.slice(titles)
    if (!row || row.cells.length < 2) return []
    // A table that is regular as it stands gives way only to a delimiter that explains its first row as well.
    if (usualFits && !isUsual && (titles > 0 || row.cells.some((cell) => cell?.includes('"')))) return []
    return { delimiter, row, score: below.filter(({ cells }) => cells.length === row.cells.length).length }
  })
  return bestOf(candidates)
}

/** How many rows above the header are titles. Where in doubt none is, so that no row is dropped. */
function titleRows(rows: Row[], isUsualDelimiter: boolean): number {
  const widths = rows.map(filledIn)
  const start = widths.indexOf(Math.max(...widths))
  const [above, header, below] = [rows[start - 1], rows[start], rows[start + 1]]
  if (!above || !header || below?.cells.length !== header.cells.length) return 0
  if (header.cells.some((cell) => NUMERIC.test(cell ?? ''))) return 0
  // With another delimiter, the file could as well be one column whose cells have that character in them.
  const isLone = (row: Row) => filledIn(row) === 1 && (isUsualDelimiter || row.cells.length > 1)
  return header.number > above.number + 1 || rows.slice(0, start).every(isLone) ? start : 0
}

function noHeader({ number, cells }: Row, table: Table): Error {
  const names = table.columns.filter(({ field }) => !field.tagged).map(({ name }) => quote(name))
  const hint = names.length > 0 ? ` Add a row that names the columns: ${names.slice(0, 20).join(', ')}.` : ''
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The table has no header: row ${number} starts with ${quote(cells[0] ?? '')}, which names no column.${hint}`,
    { extensions: { row: number } },
  )
}
