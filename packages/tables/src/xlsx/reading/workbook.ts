import type { ReadContext } from '@fastify-conneg/model'
import { connegError, defaultLimits, isPause, quote, type Steps } from '@fastify-conneg/model/internal/basics'
import { Budget, budgetOf, readStateOf } from '@fastify-conneg/model/internal/reading'
import type { Row } from '../../table/grid.js'
import {
  findByNames,
  findHeaderRow,
  findSimilarRow,
  isSampleFull,
  noHeaderError,
  rowsAbove,
  startsWithHeader,
} from '../../table/reading/header/find-header.js'
import type { TableSchema } from '../../table/schema.js'
import { readMetadata, type SheetEntry, type WorkbookMetadata } from './metadata.js'
import { readSheetTrailer } from './sheet-trailer.js'
import { invalidWorkbookError, tooLargeError, ZipReader, type ByteSource, type ZipFile } from './unzip.js'
import { Worksheet } from './worksheet.js'

/**
 * How many characters of another sheet are read to see whether it also contains the table, and the minimum that each
 * such preview counts towards the size limit.
 */
const [MAX_PREVIEW_LENGTH, MIN_PREVIEW_COST] = [2_000_000, 50_000]

/**
 * The limits on the number and size of sheets that are opened to see whether they are empty. A sheet beyond either
 * limit is assumed to have cells.
 */
const [MAX_CHECKED_SHEETS, MAX_CHECKED_SHEET_SIZE] = [100, 100_000]

interface SheetSample {
  sheet: Worksheet
  rows: Row[]
}

/** A sheet that contains the table, and the table's header row. */
export interface LocatedTable {
  sheet: Worksheet
  header: Row
  rowsAbove: readonly number[]
}

/** `sync` never yields a promise. `streamed` keeps no rows, so a sheet may be as large as the route's `bodyLimit`. */
export type ReadMode = 'sync' | 'async' | 'streamed'

/** Reads the cells of an Office Open XML workbook (ECMA-376). */
export class Workbook {
  /** The budget for the cells of the sheets, and for the values built from them. */
  readonly budget: Budget
  readonly #archive: ZipReader
  readonly #maxUnpackedBytes: number
  /** The request's budget. It covers the parts that stay in memory, and each preview of another sheet. */
  readonly #requestBudget: Budget
  /** The maximum uncompressed size of a sheet, as `#requestBudget` or `budget` enforces it. */
  readonly #maxSheetBytes: number
  #metadata!: WorkbookMetadata
  /** The names of the sheets in which a table has been located. */
  readonly #locatedSheets = new Set<string>()

  static *open(bytes: ByteSource, context: ReadContext, mode: ReadMode): Steps<Workbook> {
    const workbook = new Workbook(bytes, context, mode)
    const open = (path: string) =>
      workbook.#openFile(path, workbook.#requestBudget, workbook.#maxUnpackedBytes)
    workbook.#metadata = yield* readMetadata(open, workbook.#requestBudget)
    return workbook
  }

  private constructor(
    bytes: ByteSource,
    context: ReadContext,
    private readonly mode: ReadMode,
  ) {
    const { limits } = context
    this.#archive = new ZipReader(bytes, mode !== 'sync')
    this.#requestBudget = this.budget = budgetOf(context, bytes.length)
    this.#maxSheetBytes = this.#maxUnpackedBytes = limits.unpackedBytes ?? defaultLimits.unpackedBytes
    if (mode !== 'streamed') return
    this.#maxSheetBytes = Math.max(this.#maxUnpackedBytes, readStateOf(context)?.bodyLimit ?? 0)
    this.budget = new Budget({ ...limits, unpackedBytes: this.#maxSheetBytes }, 0)
  }

  /**
   * Finds the table in the requested sheet, or searches the sheets if none is requested. Only `'*'` can return more
   * than one sheet.
   */
  *locate(table: TableSchema, wanted: string | number | undefined): Steps<LocatedTable[]> {
    const isNamed = wanted !== undefined && wanted !== '*'
    const first = isNamed ? yield* sampleRows(yield* this.sheet(wanted)) : yield* this.#findBestSheet(table)
    if (!first?.rows[0]) return []
    const located = yield* this.#locateIn(first, table)
    const others = isNamed ? [] : yield* this.#otherSheetsWithTable(located, table, wanted === '*')
    if (others.length === 0) return [located]
    const hasRows = first.rows.at(-1)!.number > located.header.number
    const names = [...(hasRows ? [first.sheet] : []), ...others].map(({ name }) => name)
    if (wanted === undefined && names.length > 1) throw severalSheetsError(names)
    const all = hasRows ? [located] : []
    for (const entry of others)
      all.push(yield* this.#locateIn(yield* sampleRows(yield* this.#openSheet(entry)), table))
    return all
  }

  /** Returns the names of the visible sheets that have cells but were not chosen by `locate`. */
  *unreadSheets(): Steps<string[]> {
    const sheetEntries = this.#metadata.sheetEntries.filter(
      ({ name, isHidden }) => !isHidden && !this.#locatedSheets.has(name),
    )
    const names: string[] = []
    for (const [index, entry] of sheetEntries.entries())
      if (index >= MAX_CHECKED_SHEETS || (yield* this.#hasCells(entry))) names.push(entry.name)
    return names
  }

  *#hasCells({ name, path }: SheetEntry): Steps<boolean> {
    yield
    const shared = { ...this.#metadata, budget: this.#requestBudget, maxCharacters: this.#maxUnpackedBytes }
    try {
      const file = this.#archive.file(path)
      if (!file || file.size > MAX_CHECKED_SHEET_SIZE) return file !== undefined
      for (const row of new Worksheet(name, file, new Map(), shared).rows(0)) {
        if (!isPause(row)) return true
        yield row
      }
      return false
    } catch {
      // An error in a sheet that was not requested must not reject the workbook.
      return true
    }
  }

  hasSheet(wanted: string): boolean {
    return this.#metadata.sheetEntries.some(({ name }) => name.toLowerCase() === wanted.toLowerCase())
  }

  /**
   * Returns the later visible sheets that also contain rows of the table. Only the start of each sheet is read, so its
   * full size does not count towards the limit.
   * With `wantsAll`, it throws if a sheet seems to contain such rows under a wrong or missing header.
   */
  *#otherSheetsWithTable(
    { sheet, header }: LocatedTable,
    table: TableSchema,
    wantsAll: boolean,
  ): Steps<SheetEntry[]> {
    const { sheetEntries } = this.#metadata
    const namesIn = ({ cells }: Row) =>
      cells
        .flatMap((cell) => cell?.trim().toLowerCase() || [])
        .sort()
        .join('\0')
    const names = namesIn(header)
    const others: SheetEntry[] = []
    const shared = { ...this.#metadata, budget: this.#requestBudget, maxCharacters: this.#maxUnpackedBytes }
    let bytesLeft = 4 * this.#maxUnpackedBytes
    for (const entry of sheetEntries.slice(
      wantsAll ? 0 : sheetEntries.findIndex(({ name }) => name === sheet.name) + 1,
    )) {
      const file = entry.isHidden || entry.name === sheet.name ? undefined : this.#archive.file(entry.path)
      if (!file) continue
      bytesLeft -= Math.max(
        this.mode === 'sync' ? file.size : Math.min(file.size, MAX_PREVIEW_LENGTH),
        MIN_PREVIEW_COST,
      )
      if (bytesLeft < 0) throw tooLargeError(this.#maxUnpackedBytes)
      const { rows } = yield* sampleRows(
        new Worksheet(entry.name, file, new Map(), shared),
        MAX_PREVIEW_LENGTH,
      )
      yield
      const headerRow =
        (table.columns.length > 0 && findHeader(rows, table).row) ||
        rows.find((row) => namesIn(row) === names)
      if (headerRow && headerRow !== rows.at(-1)) others.push(entry)
      const similar = wantsAll && !headerRow ? findSimilarRow(rows, header, table) : undefined
      if (similar) throw similarSheetError(entry.name, similar, sheet.name, header)
    }
    return others
  }

  *#locateIn(sampled: SheetSample, table: TableSchema): Steps<LocatedTable> {
    yield
    const { sheet, rows } = sampled
    // Pad the rows to the same width. The header search expects empty cells to be present, as they are in CSV.
    const width = Math.max(...rows.map(({ cells }) => cells.length))
    const padded = rows.map((row) => ({
      ...row,
      cells: Array.from({ length: width }, (_, at) => row.cells[at]),
    }))
    const isHeaderFirst = table.columns.length > 0 && startsWithHeader(rows, table)
    const found = isHeaderFirst ? rows[0] : findHeaderRow([{ delimiter: '', rows: padded }], table)?.row
    if (!found && !table.isOpen) throw noHeaderError(rows[0]!, table)
    const header = rows.find(({ number }) => number === found?.number) ?? rows[0]!
    const lastMergedRow = sheet.lastMergedRow(header)
    const lower = rows.find(({ number }) => number > header.number && number <= lastMergedRow)
    if (lower) throw mergedHeaderError(header, lower)
    this.#locatedSheets.add(sheet.name)
    return { sheet, header, rowsAbove: rowsAbove(header, rows) }
  }

  /**
   * Returns the first visible sheet whose header has all required columns, or else the sheet that matches the most
   * columns.
   */
  *#findBestSheet(table: TableSchema): Steps<SheetSample | undefined> {
    let best: (SheetSample & { score: number }) | undefined
    for (const entry of this.#metadata.sheetEntries.filter(({ isHidden }) => !isHidden)) {
      const sampled = yield* sampleRows(yield* this.#openSheet(entry))
      if (sampled.rows.length === 0) continue
      yield
      const { row, score } = findHeader(sampled.rows, table)
      if (row || table.columns.every(({ field }) => field.tagged)) return sampled
      if (!best || score > best.score) best = { ...sampled, score }
    }
    return best
  }

  /** Opens a sheet by name or index. */
  sheet(wanted: string | number): Steps<Worksheet> {
    const { sheetEntries } = this.#metadata
    const entry =
      typeof wanted === 'number'
        ? sheetEntries[wanted]
        : sheetEntries.find(({ name }) => name.toLowerCase() === wanted.toLowerCase())
    if (entry) return this.#openSheet(entry)
    const what = typeof wanted === 'number' ? `fewer than ${wanted + 1} sheets` : `no sheet ${quote(wanted)}`
    const names = sheetEntries.slice(0, 20).map(({ name }) => quote(name))
    throw connegError(
      'FST_CONNEG_INVALID_VALUE',
      `The workbook has ${what}, only ${names.join(', ')}. Put the table on that sheet.`,
    )
  }

  *#openSheet({ name, path }: SheetEntry): Steps<Worksheet> {
    const { budget } = this
    const file = this.#openFile(path, budget, this.#maxSheetBytes)
    if (!file) throw invalidWorkbookError(`its sheet ${quote(name)} is missing`)
    const maxCharacters = this.mode === 'streamed' ? Infinity : this.#maxUnpackedBytes
    const trailer = yield* readSheetTrailer(file)
    const isCalculated = trailer.isCalculated && this.#metadata.isCalculated
    // A streamed sheet counts as a body of its unpacked size.
    if (this.mode === 'streamed') budget.grow(file.size)
    return new Worksheet(name, file, trailer.merges, {
      ...this.#metadata,
      isCalculated,
      budget,
      maxCharacters,
    })
  }

  #openFile(path: string, budget: Budget, limit: number): ZipFile | undefined {
    const file = this.#archive.file(path)
    if (file && !budget.chargeUnpackedBytes(file.size)) throw tooLargeError(limit)
    return file
  }
}

/**
 * Finds the best header among a sheet's first rows. `score` is the number of columns that it matches. `row` is set only
 * if the sheet contains the table.
 */
function findHeader(rows: Row[], table: TableSchema): { row: Row | undefined; score: number } {
  const { row, score = 0 } = findByNames([{ delimiter: '', rows }], table) ?? {}
  const namesAll = score >= table.columns.filter(({ field }) => !field.tagged).length
  return { row: row && (namesAll || (score > 1 && table.isCoveredBy(row.cells))) ? row : undefined, score }
}

function severalSheetsError(names: readonly string[]): Error {
  const sheets = names.slice(0, 20)
  return connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `The sheets ${sheets.map(quote).join(', ')} each hold rows of the table, and only one is read. Put all the rows on one sheet, or remove or hide the others.`,
    { reason: { code: 'severalSheets', params: { sheets } } },
  )
}

function similarSheetError(sheet: string, { number }: Row, other: string, header: Row): Error {
  const columns = header.cells.flatMap((cell) => cell?.trim() || []).slice(0, 20)
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The sheet ${quote(sheet)} seems to hold rows of the table, but its row ${number} is not a header like that of ${quote(other)}. Name its columns ${columns.map(quote).join(', ')}, or remove or hide it.`,
    { extensions: { sheet, row: number }, reason: { code: 'noHeader', params: { columns } } },
  )
}

function* sampleRows(sheet: Worksheet, maxLength = Infinity): Steps<SheetSample> {
  const rows: Row[] = []
  for (const row of sheet.rows(0, maxLength)) {
    if (isPause(row)) yield row
    else if (rows.push(row) && isSampleFull(rows)) break
  }
  return { sheet, rows }
}

function mergedHeaderError(header: Row, { number }: Row): Error {
  return connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `The header in row ${header.number} has cells that are merged with row ${number}, so that a column may have two names. Name each column in one row.`,
    { extensions: { row: number } },
  )
}
