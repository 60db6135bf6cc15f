import { connegError, quote, suggestName } from '@fastify-conneg/model/internal/basics'
import { NEEDS_QUOTES_IN_HEADER } from '../../column-names.js'
import type { Row } from '../../grid.js'
import type { TableSchema } from '../../schema.js'
import { parseLabel } from '../summaries/labels.js'
import { columnTypeOf, hasWrongType } from './match-columns.js'

/** The first rows of a table, split by one delimiter. */
export interface HeaderSample<R extends Row> {
  delimiter: string
  rows: R[]
}

export interface HeaderCandidate<R extends Row> {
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
export function findHeaderRow<R extends Row>(
  samples: HeaderSample<R>[],
  table: TableSchema,
): HeaderCandidate<R> | undefined {
  const found = findByNames(samples, table)
  if (!found) return table.isOpen ? findByLayout(samples) : undefined
  const { rows } = samples.find(({ delimiter }) => delimiter === found.delimiter)!
  const above = rows.filter(({ number }) => number < found.row.number)
  const record = above.length > 0 ? above.find(createRecordTest(found.row, table)) : undefined
  if (!record) return found
  throw connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `Row ${record.number} looks like a record, but stands above the header in row ${found.row.number}. Start the table with a row that names its columns.`,
    { extensions: { row: record.number } },
  )
}

/** The numbers of the rows above a header that are not blank. */
export function rowsAbove(header: Row, rows: readonly Row[]): number[] {
  return rows.filter((row) => row.number < header.number && countFilled(row) > 0).map(({ number }) => number)
}

/** Creates a test for a row above the header. It is true if the row fits the columns too well to be a title. */
function createRecordTest(header: Row, table: TableSchema): (row: Row) => boolean {
  const visible = header.cells.map(nameIn).flatMap((name, index) => {
    const field = name === '' ? undefined : table.bestMatch(name)?.field
    return field || (name !== '' && !table.hides(name)) ? { index, field, type: columnTypeOf(field) } : []
  })
  return ({ cells, number }) => {
    if (2 * cells.length <= visible.length) return false
    const filled = visible
      .map(({ index, type }) => ({ type, text: nameIn(cells[index]) }))
      .filter(({ text }) => text)
    if (filled.length < 2 || 2 * filled.length <= visible.length) return false
    if (filled.some(({ text }) => text.endsWith(':'))) return false
    if (filled.some(({ type }) => type)) return !filled.some((cell) => hasWrongType(cell, cell.text))
    // Any text fits a string column. So only a full row directly above the header counts as a record.
    return filled.length === visible.length && number === header.number - 1
  }
}

/**
 * Checks whether another sheet seems to belong to the table. Returns the row that shows it: a header with a
 * misspelt name, or a record without a header.
 */
export function findSimilarRow(rows: Row[], header: Row, table: TableSchema): Row | undefined {
  const best = findByNames([{ delimiter: '', rows }], table)?.row
  if (!best) {
    const [first] = rows
    const isAsWide = first && countFilled(first) > 0 && first.cells.length <= header.cells.length
    const isRecord = isAsWide && createRecordTest(header, table)(first)
    return isRecord && !first.cells.some((cell) => cell && parseLabel(cell)) ? first : undefined
  }
  const own = best.cells.map(nameIn).filter(Boolean)
  const named = new Set(own.map((name) => table.bestMatch(name)))
  const missing = header.cells
    .map(nameIn)
    .filter((name) => table.bestMatch(name) && !named.has(table.bestMatch(name)))
  const candidates = missing.map((name) => name.toLowerCase())
  const isMisspelt = (name: string) =>
    name.length < 100 && !table.bestMatch(name) && suggestName(name.toLowerCase(), candidates)
  return best !== rows.at(-1) && own.some(isMisspelt) ? best : undefined
}

/** Whether the first row is certainly the header. That is so in every file that a program has written. */
export function startsWithHeader([first, second]: Row[], { columns, byName }: TableSchema): boolean {
  const names = first?.cells.map(nameIn) ?? []
  if (columns.length === 0) {
    const isRegular = second?.cells.length === names.length && second.number === first!.number + 1
    return isRegular && names.length > 1 && !names.some((name) => NEEDS_QUOTES_IN_HEADER.test(name))
  }
  const known = names.filter((name) => byName.has(name))
  if (known.length > 1 && known.length === names.length) return true
  return known.length > 0 && columns.every(({ name, field }) => field.tagged || known.includes(name))
}

const firstFilled = ({ cells }: Row) => cells.findIndex((cell) => cell?.trim())
const countFilled = ({ cells }: Row) => cells.filter((cell) => cell?.trim()).length

/** The candidate with the highest score, then the fullest row, then the first. */
function bestOf<R extends Row>(candidates: HeaderCandidate<R>[]): HeaderCandidate<R> | undefined {
  const ranked = candidates.map((candidate) => ({ ...candidate, filled: countFilled(candidate.row) }))
  return ranked.sort((a, b) => b.score - a.score || b.filled - a.filled)[0]
}

/** The row that names the most of the schema's columns. */
export function findByNames<R extends Row>(
  samples: HeaderSample<R>[],
  table: TableSchema,
): HeaderCandidate<R> | undefined {
  if (table.columns.length === 0) return undefined
  const candidates = samples.flatMap(({ delimiter, rows }) =>
    rows.map((row) => {
      const named = row.cells.flatMap((cell) => (cell && table.bestMatch(nameIn(cell))) || [])
      return { delimiter, row, score: new Set(named).size }
    }),
  )
  return bestOf(candidates.filter(({ score }) => score > 0))
}

/**
 * Finds the header without column names: the first row that is not a title.
 * It picks the delimiter under which the most rows are as wide as that row.
 */
function findByLayout<R extends Row>(samples: HeaderSample<R>[]): HeaderCandidate<R> | undefined {
  const [preferred] = samples as [HeaderSample<R>]
  const width = preferred.rows[0]?.cells.length ?? 0
  const preferredFits = width > 1 && preferred.rows.every(({ cells }) => cells.length === width)
  const candidates = samples.flatMap(({ delimiter, rows }) => {
    const isPreferred = delimiter === preferred.delimiter
    const titles = countTitleRows(rows, isPreferred)
    const [row, ...below] = rows.slice(titles)
    if (!row || row.cells.length < 2) return []
    // If the preferred delimiter gives a regular table, another one is considered only if it also fits the first row.
    if (preferredFits && !isPreferred && (titles > 0 || row.cells.some((cell) => cell?.includes('"'))))
      return []
    return { delimiter, row, score: below.filter(({ cells }) => cells.length === row.cells.length).length }
  })
  return bestOf(candidates)
}

/** Counts the title rows above the header. Returns 0 in case of doubt, so that no row is dropped. */
function countTitleRows(rows: Row[], isPreferredDelimiter: boolean): number {
  const widths = rows.map(countFilled)
  const start = widths.indexOf(Math.max(...widths))
  const [above, header, below] = [rows[start - 1], rows[start], rows[start + 1]]
  if (!above || !header || below?.cells.length !== header.cells.length) return 0
  if (header.cells.some((cell) => NUMERIC.test(cell ?? ''))) return 0
  // With another delimiter, the file could also be one column whose cells contain that character.
  const hasSingleCell = (row: Row) =>
    countFilled(row) === 1 &&
    firstFilled(row) <= firstFilled(header) &&
    (isPreferredDelimiter || row.cells.length > 1)
  return header.number > above.number + 1 || rows.slice(0, start).every(hasSingleCell) ? start : 0
}

export function noHeaderError({ number, cells }: Row, table: TableSchema): Error {
  const names = table.columns.filter(({ field }) => !field.tagged).map(({ name, title }) => title ?? name)
  const columns = names.slice(0, 20)
  const hint = names.length > 0 ? ` Add a row that names the columns: ${columns.map(quote).join(', ')}.` : ''
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The table has no header: row ${number} starts with ${quote(cells[0] ?? '')}, which names no column.${hint}`,
    { extensions: { row: number }, reason: { code: 'noHeader', params: { columns } } },
  )
}
