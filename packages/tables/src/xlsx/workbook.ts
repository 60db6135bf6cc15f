import type { ReadContext } from '@fastify-conneg/model'
import { connegError, defaultLimits, isPause, quote, type Steps } from '@fastify-conneg/model/internal/basics'
import { Budget, budgetOf, readStateOf } from '@fastify-conneg/model/internal/reading'
import type { Row } from '../table/grid.js'
import {
  byNames,
  chooseHeader,
  isSampleFull,
  noHeader,
  resemblesTable,
  rowsAbove,
  startsWithHeader,
} from '../table/header.js'
import type { Table } from '../table/table.js'
import { readContents, type Contents, type Tab } from './contents.js'
import { endOf } from './merges.js'
import { Archive, noWorkbook, tooLarge, type Bytes, type ZipFile } from './unzip.js'
import { Worksheet } from './worksheet.js'

/**
 * How many characters of another sheet are read to see whether it also contains the table, and the minimum that each
 * such preview counts towards the size limit.
 */
const [LONGEST_LOOK, SHORTEST_LOOK] = [2_000_000, 50_000]

/**
 * The limits on the number and size of sheets that are opened to see whether they are empty. A sheet beyond either
 * limit is assumed to have cells.
 */
const [MOST_OPENED, LARGEST_OPENED] = [100, 100_000]

interface Sampled {
  sheet: Worksheet
  rows: Row[]
}

/** A sheet that contains the table, and the table's header row. */
export interface Located {
  sheet: Worksheet
  header: Row
  rowsAbove: readonly number[]
}

/** `sync` never yields a promise. `streamed` keeps no rows, so a sheet may be as large as the route's `bodyLimit`. */
export type Mode = 'at once' | 'in turns' | 'streamed'

/** Reads the cells of an Office Open XML workbook (ECMA-376). */
export class Workbook {
  /** The budget for the cells of the sheets, and for the values built from them. */
  readonly budget: Budget
  readonly #archive: Archive
  readonly #unpackedBytes: number
  /** The request's budget. It covers the parts that stay in memory, and each preview of another sheet. */
  readonly #kept: Budget
  /** The maximum uncompressed size of a sheet, as `#requestBudget` or `budget` enforces it. */
  readonly #sheetBytes: number
  #contents!: Contents
  /** The names of the sheets in which a table has been located. */
  readonly #located = new Set<string>()

  static *open(bytes: Bytes, context: ReadContext, mode: Mode): Steps<Workbook> {
    const workbook = new Workbook(bytes, context, mode)
    const open = (path: string) => workbook.#file(path, workbook.#kept, workbook.#unpackedBytes)
    workbook.#contents = yield* readContents(open, workbook.#kept)
    return workbook
  }

  private constructor(
    bytes: Bytes,
    context: ReadContext,
    private readonly mode: Mode,
  ) {
    const { limits } = context
    this.#archive = new Archive(bytes, mode !== 'at once')
    this.#kept = this.budget = budgetOf(context, bytes.length)
    this.#sheetBytes = this.#unpackedBytes = limits.unpackedBytes ?? defaultLimits.unpackedBytes
    if (mode !== 'streamed') return
    this.#sheetBytes = Math.max(this.#unpackedBytes, readStateOf(context)?.bodyLimit ?? 0)
    this.budget = new Budget({ ...limits, unpackedBytes: this.#sheetBytes }, 0)
  }

  /**
   * Finds the table in the requested sheet, or searches the sheets if none is requested. Only `'*'` can return more
   * than one sheet.
   */
  *locate(table: Table, wanted: string | number | undefined): Steps<Located[]> {
    const isNamed = wanted !== undefined && wanted !== '*'
    const first = isNamed ? yield* sample(yield* this.sheet(wanted)) : yield* this.#search(table)
    if (!first?.rows[0]) return []
    const located = yield* this.#locateIn(first, table)
    const others = isNamed ? [] : yield* this.#othersLike(located, table, wanted === '*')
    if (others.length === 0) return [located]
    const hasRows = first.rows.at(-1)!.number > located.header.number
    const names = [...(hasRows ? [first.sheet] : []), ...others].map(({ name }) => name)
    if (wanted === undefined && names.length > 1) throw severalSheets(names)
    const all = hasRows ? [located] : []
    for (const tab of others) all.push(yield* this.#locateIn(yield* sample(yield* this.#open(tab)), table))
    return all
  }

  /** Returns the names of the visible sheets that have cells but were not chosen by `locate`. */
  *unreadSheets(): Steps<string[]> {
    const tabs = this.#contents.tabs.filter(({ name, isHidden }) => !isHidden && !this.#located.has(name))
    const names: string[] = []
    for (const [index, tab] of tabs.entries())
      if (index >= MOST_OPENED || (yield* this.#hasCells(tab))) names.push(tab.name)
    return names
  }

  *#hasCells({ name, path }: Tab): Steps<boolean> {
    yield
    const shared = { ...this.#contents, budget: this.#kept, mostCharacters: this.#unpackedBytes }
    try {
      const file = this.#archive.file(path)
      if (!file || file.size > LARGEST_OPENED) return file !== undefined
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
    return this.#contents.tabs.some(({ name }) => name.toLowerCase() === wanted.toLowerCase())
  }

  /**
   * Returns the later visible sheets that also contain rows of the table. Only the start of each sheet is read, so its
   * full size does not count towards the limit.
   * With `wantsAll`, it throws if a sheet seems to contain such rows under a wrong or missing header.
   */
  *#othersLike({ sheet, header }: Located, table: Table, wantsAll: boolean): Steps<Tab[]> {
    const { tabs } = this.#contents
    const namesIn = ({ cells }: Row) =>
      cells
        .flatMap((cell) => cell?.trim().toLowerCase() || [])
        .sort()
        .join('\0')
    const names = namesIn(header)
    const others: Tab[] = []
    const shared = { ...this.#contents, budget: this.#kept, mostCharacters: this.#unpackedBytes }
    let left = 4 * this.#unpackedBytes
    for (const tab of tabs.slice(wantsAll ? 0 : tabs.findIndex(({ name }) => name === sheet.name) + 1)) {
      const file = tab.isHidden || tab.name === sheet.name ? undefined : this.#archive.file(tab.path)
      if (!file) continue
      left -= Math.max(this.mode === 'at once' ? file.size : Math.min(file.size, LONGEST_LOOK), SHORTEST_LOOK)
      if (left < 0) throw tooLarge(this.#unpackedBytes)
      const { rows } = yield* sample(new Worksheet(tab.name, file, new Map(), shared), LONGEST_LOOK)
      yield
      const own =
        (table.columns.length > 0 && headerIn(rows, table).row) || rows.find((row) => namesIn(row) === names)
      if (own && own !== rows.at(-1)) others.push(tab)
      const similar = wantsAll && !own ? resemblesTable(rows, header, table) : undefined
      if (similar) throw similarSheet(tab.name, similar, sheet.name, header)
    }
    return others
  }

  *#locateIn(sampled: Sampled, table: Table): Steps<Located> {
    yield
    const { sheet, rows } = sampled
    // Pad the rows to the same width. The header search expects empty cells to be present, as they are in CSV.
    const width = Math.max(...rows.map(({ cells }) => cells.length))
    const even = rows.map((row) => ({
      ...row,
      cells: Array.from({ length: width }, (_, at) => row.cells[at]),
    }))
    const isPlain = table.columns.length > 0 && startsWithHeader(rows, table)
    const found = isPlain ? rows[0] : chooseHeader([{ delimiter: '', rows: even }], table)?.row
    if (!found && !table.isOpen) throw noHeader(rows[0]!, table)
    const header = rows.find(({ number }) => number === found?.number) ?? rows[0]!
    const reach = sheet.reachOf(header)
    const lower = rows.find(({ number }) => number > header.number && number <= reach)
    if (lower) throw headerGoesOn(header, lower)
    this.#located.add(sheet.name)
    return { sheet, header, rowsAbove: rowsAbove(header, rows) }
  }

  /**
   * Returns the first visible sheet whose header has all required columns, or else the sheet that matches the most
   * columns.
   */
  *#search(table: Table): Steps<Sampled | undefined> {
    let best: (Sampled & { score: number }) | undefined
    for (const tab of this.#contents.tabs.filter(({ isHidden }) => !isHidden)) {
      const sampled = yield* sample(yield* this.#open(tab))
      if (sampled.rows.length === 0) continue
      yield
      const { row, score } = headerIn(sampled.rows, table)
      if (row || table.columns.every(({ field }) => field.tagged)) return sampled
      if (!best || score > best.score) best = { ...sampled, score }
    }
    return best
  }

  /** Opens a sheet by name or index. */
  sheet(wanted: string | number): Steps<Worksheet> {
    const { tabs } = this.#contents
    const tab =
      typeof wanted === 'number'
        ? tabs[wanted]
        : tabs.find(({ name }) => name.toLowerCase() === wanted.toLowerCase())
    if (tab) return this.#open(tab)
    const what = typeof wanted === 'number' ? `fewer than ${wanted + 1} sheets` : `no sheet ${quote(wanted)}`
    const names = tabs.slice(0, 20).map(({ name }) => quote(name))
    throw connegError(
      'FST_CONNEG_INVALID_VALUE',
      `The workbook has ${what}, only ${names.join(', ')}. Put the table on that sheet.`,
    )
  }

  *#open({ name, path }: Tab): Steps<Worksheet> {
    const { budget } = this
    const file = this.#file(path, budget, this.#sheetBytes)
    if (!file) throw noWorkbook(`its sheet ${quote(name)} is missing`)
    const mostCharacters = this.mode === 'streamed' ? Infinity : this.#unpackedBytes
    const end = yield* endOf(file)
    const isCalculated = end.isCalculated && this.#contents.isCalculated
    // A streamed sheet counts as a body of its unpacked size.
    if (this.mode === 'streamed') budget.grow(file.size)
    return new Worksheet(name, file, end.merges, { ...this.#contents, isCalculated, budget, mostCharacters })
  }

  #file(path: string, budget: Budget, limit: number): ZipFile | undefined {
    const file = this.#archive.file(path)
    if (file && !budget.chargeUnpackedBytes(file.size)) throw tooLarge(limit)
    return file
  }
}

/**
 * Finds the best header among a sheet's first rows. `score` is the number of columns that it matches. `row` is set only
 * if the sheet contains the table.
 */
function headerIn(rows: Row[], table: Table): { row: Row | undefined; score: number } {
  const { row, score = 0 } = byNames([{ delimiter: '', rows }], table) ?? {}
  const namesAll = score >= table.columns.filter(({ field }) => !field.tagged).length
  return { row: row && (namesAll || (score > 1 && table.isCoveredBy(row.cells))) ? row : undefined, score }
}

function severalSheets(names: readonly string[]): Error {
  const sheets = names.slice(0, 20)
  return connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `The sheets ${sheets.map(quote).join(', ')} each hold rows of the table, and only one is read. Put all the rows on one sheet, or remove or hide the others.`,
    { reason: { code: 'severalSheets', params: { sheets } } },
  )
}

function similarSheet(sheet: string, { number }: Row, other: string, header: Row): Error {
  const columns = header.cells.flatMap((cell) => cell?.trim() || []).slice(0, 20)
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The sheet ${quote(sheet)} seems to hold rows of the table, but its row ${number} is not a header like that of ${quote(other)}. Name its columns ${columns.map(quote).join(', ')}, or remove or hide it.`,
    { extensions: { sheet, row: number }, reason: { code: 'noHeader', params: { columns } } },
  )
}

function* sample(sheet: Worksheet, longest = Infinity): Steps<Sampled> {
  const rows: Row[] = []
  for (const row of sheet.rows(0, longest)) {
    if (isPause(row)) yield row
    else if (rows.push(row) && isSampleFull(rows)) break
  }
  return { sheet, rows }
}

function headerGoesOn(header: Row, { number }: Row): Error {
  return connegError(
    'FST_CONNEG_AMBIGUOUS_VALUE',
    `The header in row ${header.number} has cells that are merged with row ${number}, so that a column may have two names. Name each column in one row.`,
    { extensions: { row: number } },
  )
}
