import { connegError, quote, suggestName } from '@fastify-conneg/model/internal/basics'
import type { Row } from './grid.js'
import { labelOf } from './labels.js'
import { MISLEADS } from './names.js'
import { misfits, typeOf } from './slots.js'
import type { Table } from './table.js'

/** The first rows of a table, split by one delimiter. */
export interface Sample<R extends Row> {
  delimiter: string
  rows: R[]
}

export interface Candidate<R extends Row> {
  delimiter: string
  row: R
  score: number
}

const SAMPLED_ROWS = 50
const SAMPLED_CELLS = 20_000
const NUMERIC = /^\s*[-+]?\d[\d\s.,]*$/

const nameIn = (cell: string | undefined) => cell?.trim() ?? ''

/** Whether these first rows are enough to look for the header in. */
export function isSampleFull(rows: readonly Row[]): boolean {
  return rows.length >= SAMPLED_ROWS || rows.reduce((sum, { cells }) => sum + cells.length, 0) > SAMPLED_CELLS
}

/** Finds the header row. The first sample uses the preferred delimiter. Throws if a record is above the header. */
export function chooseHeader<R extends Row>(samples: Sample<R>[], table: Table): Candidate<R> | undefined {
  const found = byNames(samples, table)
  if (!found) return table.isOpen ? byLayout(samples) : undefined
  const { rows } = samples.find(({ delimiter }) => delimiter === found.delimiter)!
  const above = rows.filter(({ number }) => number < found.row.number)
  const record = above.length > 0 ? above.find(recordTest(found.row, table)) : undefined
  if (!record) return found
  throw connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `Row ${record.number} looks like a record, but stands above the header in row ${found.row.number}. Start the table with a row that names its columns.`,
    { extensions: { row: record.number } },
  )
}

/** The numbers of the rows above a header that are not blank. */
export function rowsAbove(header: Row, rows: readonly Row[]): number[] {
  return rows.filter((row) => row.number < header.number && filledIn(row) > 0).map(({ number }) => number)
}

/** Creates a test for a row above the header. It is true if the row fits the columns too well to be a title. */
function recordTest(header: Row, table: Table): (row: Row) => boolean {
  const shown = header.cells.map(nameIn).flatMap((name, index) => {
    const field = name === '' ? undefined : table.named(name)?.field
    return field || (name !== '' && !table.hides(name)) ? { index, field, type: typeOf(field) } : []
  })
  return ({ cells, number }) => {
    if (2 * cells.length <= shown.length) return false
    const filled = shown
      .map(({ index, type }) => ({ type, text: nameIn(cells[index]) }))
      .filter(({ text }) => text)
    if (filled.length < 2 || 2 * filled.length <= shown.length) return false
    if (filled.some(({ text }) => text.endsWith(':'))) return false
    if (filled.some(({ type }) => type)) return !filled.some((cell) => misfits(cell, cell.text))
    // Any text fits a string column. So only a full row directly above the header counts as a record.
    return filled.length === shown.length && number === header.number - 1
  }
}

/**
 * Checks whether another sheet seems to belong to the table. Returns the row that shows it: a header with a
 * misspelt name, or a record without a header.
 */
export function resemblesTable(rows: Row[], header: Row, table: Table): Row | undefined {
  const best = byNames([{ delimiter: '', rows }], table)?.row
  if (!best) {
    const [first] = rows
    const isAsWide = first && filledIn(first) > 0 && first.cells.length <= header.cells.length
    const isRecord = isAsWide && recordTest(header, table)(first)
    return isRecord && !first.cells.some((cell) => cell && labelOf(cell)) ? first : undefined
  }
  const own = best.cells.map(nameIn).filter(Boolean)
  const named = new Set(own.map((name) => table.named(name)))
  const missing = header.cells
    .map(nameIn)
    .filter((name) => table.named(name) && !named.has(table.named(name)))
  const candidates = missing.map((name) => name.toLowerCase())
  const isMisspelt = (name: string) =>
    name.length < 100 && !table.named(name) && suggestName(name.toLowerCase(), candidates)
  return best !== rows.at(-1) && own.some(isMisspelt) ? best : undefined
}

/** Whether the first row is certainly the header. That is so in every file that a program has written. */
export function startsWithHeader([first, second]: Row[], { columns, byName }: Table): boolean {
  const names = first?.cells.map(nameIn) ?? []
  if (columns.length === 0) {
    const isRegular = second?.cells.length === names.length && second.number === first!.number + 1
    return isRegular && names.length > 1 && !names.some((name) => MISLEADS.test(name))
  }
  const known = names.filter((name) => byName.has(name))
  if (known.length > 1 && known.length === names.length) return true
  return known.length > 0 && columns.every(({ name, field }) => field.tagged || known.includes(name))
}

const firstFilled = ({ cells }: Row) => cells.findIndex((cell) => cell?.trim())
const filledIn = ({ cells }: Row) => cells.filter((cell) => cell?.trim()).length

/** The candidate with the highest score, then the fullest row, then the first. */
function bestOf<R extends Row>(candidates: Candidate<R>[]): Candidate<R> | undefined {
  const ranked = candidates.map((candidate) => ({ ...candidate, filled: filledIn(candidate.row) }))
  return ranked.sort((a, b) => b.score - a.score || b.filled - a.filled)[0]
}

/** The row that names the most of the schema's columns. */
export function byNames<R extends Row>(samples: Sample<R>[], table: Table): Candidate<R> | undefined {
  if (table.columns.length === 0) return undefined
  const candidates = samples.flatMap(({ delimiter, rows }) =>
    rows.map((row) => {
      const named = row.cells.flatMap((cell) => (cell && table.named(nameIn(cell))) || [])
      return { delimiter, row, score: new Set(named).size }
    }),
  )
  return bestOf(candidates.filter(({ score }) => score > 0))
}

/**
 * Finds the header without column names: the first row that is not a title.
 * It picks the delimiter under which the most rows are as wide as that row.
 */
function byLayout<R extends Row>(samples: Sample<R>[]): Candidate<R> | undefined {
  const [usual] = samples as [Sample<R>]
  const width = usual.rows[0]?.cells.length ?? 0
  const usualFits = width > 1 && usual.rows.every(({ cells }) => cells.length === width)
  const candidates = samples.flatMap(({ delimiter, rows }) => {
    const isUsual = delimiter === usual.delimiter
    const titles = titleRows(rows, isUsual)
    const [row, ...below] = rows.slice(titles)
    if (!row || row.cells.length < 2) return []
    // If the preferred delimiter gives a regular table, another one is considered only if it also fits the first row.
    if (usualFits && !isUsual && (titles > 0 || row.cells.some((cell) => cell?.includes('"')))) return []
    return { delimiter, row, score: below.filter(({ cells }) => cells.length === row.cells.length).length }
  })
  return bestOf(candidates)
}

/** Counts the title rows above the header. Returns 0 in case of doubt, so that no row is dropped. */
function titleRows(rows: Row[], isUsualDelimiter: boolean): number {
  const widths = rows.map(filledIn)
  const start = widths.indexOf(Math.max(...widths))
  const [above, header, below] = [rows[start - 1], rows[start], rows[start + 1]]
  if (!above || !header || below?.cells.length !== header.cells.length) return 0
  if (header.cells.some((cell) => NUMERIC.test(cell ?? ''))) return 0
  // With another delimiter, the file could also be one column whose cells contain that character.
  const isLone = (row: Row) =>
    filledIn(row) === 1 &&
    firstFilled(row) <= firstFilled(header) &&
    (isUsualDelimiter || row.cells.length > 1)
  return header.number > above.number + 1 || rows.slice(0, start).every(isLone) ? start : 0
}

export function noHeader({ number, cells }: Row, table: Table): Error {
  const names = table.columns.filter(({ field }) => !field.tagged).map(({ name, title }) => title ?? name)
  const columns = names.slice(0, 20)
  const hint = names.length > 0 ? ` Add a row that names the columns: ${columns.map(quote).join(', ')}.` : ''
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The table has no header: row ${number} starts with ${quote(cells[0] ?? '')}, which names no column.${hint}`,
    { extensions: { row: number }, reason: { code: 'noHeader', params: { columns } } },
  )
}
