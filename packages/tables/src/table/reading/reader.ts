import type { ReadContext } from '@fastify-conneg/model'
import {
  connegError,
  defaultLimits,
  type ConnegError,
  type Steps,
} from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import {
  errorWeightOf,
  readStateOf,
  usageOf,
  type BodyUsage,
  type Budget,
} from '@fastify-conneg/model/internal/reading'
import { variantsOf } from '@fastify-conneg/model/internal/schema'
import type { Grid, Row } from '../grid.js'
import type { ReadOptions } from '../options.js'
import type { TableSchema } from '../schema.js'
import { TableConventions, wellFormedRows } from './cells/conventions.js'
import { ErrorLocator } from './error-locator.js'
import { matchHeader, type Header } from './header/match-columns.js'
import { secondHeaderTest } from './header/second-header.js'
import { RecordReaderBuilder } from './record-reader.js'
import { emptyResult, TableResult, type TableOrigin } from './result.js'
import { RowBudget } from './row-budget.js'
import { Sheet } from './sheet.js'
import { StrayCellCheck } from './stray-cells.js'
import { RowClassifier, type SummaryRow } from './summaries/classifier.js'

const CELLS_PER_STEP = 2000
/** A workbook's sheet above this size in characters is scanned for conventions in steps, before a cell is ambiguous. */
const LARGE_SHEET = 200_000

/** Reads a table as a request body. `grid` is `undefined` for a file without rows. */
export function* readTable(
  grid: Grid | undefined,
  context: ReadContext,
  options: ReadOptions,
  budget: Budget,
): Steps<unknown> {
  return bodyOf(grid ? yield* readRecords(grid, context, options, budget) : emptyResult(), context)
}

/** Reads a table's records, and adds its errors to the count for the whole body. */
export function* readRecords(
  grid: Grid,
  context: ReadContext,
  options: ReadOptions,
  budget: Budget,
): Steps<TableResult> {
  yield
  const usage = usageOf(context)
  const result = yield* new TableReader(new Sheet(grid, options, context), usage, false).readAll(budget)
  // A server reports these errors later, together with those of its validator.
  if (!readStateOf(context)?.reportsCellErrors && result.cellErrors[0]) throw result.cellErrors[0].error
  usage.cellErrorCount += errorWeightOf(result.cellErrors)
  return result
}

/**
 * Makes a body from records that the generated reader has read. They start in row 2, with no other rows between them.
 * `open` is called only if an error has to name a cell.
 */
export function bodyOfRecords(
  records: unknown[],
  context: ReadContext,
  options: ReadOptions,
  open: () => Grid,
): unknown {
  let opened: ReturnType<TableOrigin['open']> | undefined
  const origin: TableOrigin = {
    source: {
      sheet: undefined,
      skipsBadRows: options.badRows === 'skip',
      unknownColumns: () => [],
      columnOf: (keys) => new ErrorLocator(origin.open().sheet, origin.open().header).source.columnOf(keys),
    },
    open() {
      const { depth } = rowMappingOf(context.shape)
      const sheet = opened?.sheet ?? new Sheet(open(), options, context)
      return (opened ??= { sheet, header: matchHeader(sheet, sheet.table, depth) })
    },
  }
  return bodyOf(TableResult.of(origin, records, 2), context)
}

function bodyOf(result: TableResult, context: ReadContext): unknown {
  usageOf(context).tables.push(result)
  return (result.body = rowMappingOf(context.shape).bodyOf(result.records.slice()))
}

/** Turns the rows of one table into records, one by one. */
export class TableReader {
  readonly #header: Header
  readonly #conventions: TableConventions
  readonly #strayCells: StrayCellCheck
  readonly #classifier: RowClassifier | undefined
  readonly #readRecord: (row: Row) => unknown
  readonly #isSecondHeader: ((row: Row) => boolean) | undefined
  readonly #origin: TableOrigin
  readonly #maxErrors: number
  /** With `badRows: 'skip'`, the maximum number of bad rows in all tables of the body. */
  readonly #maxBadRows: number | undefined
  /** The rows above the header that have not been reported yet. */
  readonly #rowsAbove: number[]
  #isFirstRowClassified = false
  #scansAhead = false
  /** True once the table will be refused, and enough errors have been collected. */
  #isStopped = false
  readonly #rowBudget = new RowBudget()
  #result: TableResult

  constructor(
    private readonly sheet: Sheet,
    private readonly usage: BodyUsage,
    /** True if `sheet` has only the first rows. Reading then ends at the first bad row that is not skipped. */
    private readonly isStreamed: boolean,
  ) {
    const { shape, limits } = sheet.context
    const rowMapping = rowMappingOf(shape)
    const { table } = sheet
    const { columns: headerColumns, root } = (this.#header = matchHeader(sheet, table, rowMapping.depth))
    const opened = { sheet, header: this.#header }
    this.#origin = { source: new ErrorLocator(sheet, this.#header).source, open: () => opened }
    this.#result = new TableResult(this.#origin, isStreamed)
    this.#rowsAbove = [...(sheet.grid.rowsAbove ?? [])]
    this.#conventions = new TableConventions(sheet, headerColumns, this.#rowBudget)
    this.#strayCells = new StrayCellCheck(sheet, headerColumns, table.isOpen)
    // Without declared columns, every row is a record unless the app sets `summaryRows`.
    const { summaryRows = table.columns.length > 0 ? 'refuse' : 'keep' } = sheet.options
    const sink = {
      record: (row: Row) => this.#add(row),
      summary: (each: SummaryRow) => this.#skipOrRefuse(each),
    }
    this.#classifier = summaryRows === 'keep' ? undefined : new RowClassifier(sheet, headerColumns, sink)
    const builder = new RecordReaderBuilder(this.#conventions, isUntyped(table), (row, error) =>
      this.#addCellError(row, error),
    )
    this.#readRecord = builder.build(root, rowMapping.row, rowMapping.depth)
    const { errors = defaultLimits.errors } = limits
    const skips = sheet.options.badRows === 'skip'
    this.#isSecondHeader =
      this.#classifier || skips ? secondHeaderTest(sheet, headerColumns, !this.#classifier) : undefined
    this.#maxBadRows = skips ? errors : undefined
    this.#maxErrors = skips ? errors : isStreamed ? 1 : Math.max(errors - usage.cellErrorCount, 1)
  }

  *readAll(budget: Budget): Steps<TableResult> {
    const { sheet } = this
    this.#scansAhead = sheet.grid.delimiter === undefined && sheet.grid.size > LARGE_SHEET
    this.#rowBudget.budget = budget
    this.#classifier?.expect(wellFormedRows(sheet))
    yield* this.#read(sheet.rows(), sheet.grid.size, Infinity)
    if (!this.#isStopped && this.#classifier?.rechecksFirstRow) yield* this.#classifier.addUpSoFar()
    if (!this.#isStopped) this.#finish()
    return this.#result
  }

  /** Reads the next rows of a streamed table. `lastSampled` is the number of the last row in `sheet`. */
  *readChunk(
    { rows, size }: { rows: Row[]; size: number },
    budget: Budget,
    lastSampled: number,
    isLast: boolean,
  ): Steps<TableResult> {
    const cleared = rows.map((row) => this.sheet.withoutNulls(row))
    this.#result = new TableResult(this.#origin, true)
    this.#rowBudget.budget = budget
    this.#classifier?.expect(cleared)
    yield* this.#read(cleared, size, lastSampled)
    if (isLast && !this.#isStopped) this.#finish()
    else if (!this.#isStopped && rows[0] && rows[0].number <= lastSampled) this.#skipFirstRowIfSummary()
    return this.#result
  }

  /** Skips a total in the first row of a streamed table. That is possible only before the handler has received the row. */
  #skipFirstRowIfSummary(): void {
    const summary = this.#isFirstRowClassified ? undefined : this.#classifier?.recheckFirstRow(false)
    if (!summary?.isSure || !this.#result.removeFirst(summary.row)) return
    this.#isFirstRowClassified = true
    this.#skipOrRefuse(summary)
  }

  /** True if no more rows will be read. */
  get hasStopped(): boolean {
    return this.#isStopped
  }

  #addCellError(row: Row, error: ConnegError): void {
    if (this.#isStopped) return
    const { cellErrors: errors } = this.#result
    if (this.#maxBadRows === undefined) {
      this.#result.addCellError(row, error)
      this.#isStopped = errorWeightOf(errors) >= this.#maxErrors
      return
    }
    const ofRow = errors.slice(errors.findLastIndex(({ cell }) => cell.row !== row.number) + 1)
    if (errorWeightOf(ofRow) < this.#maxErrors) this.#result.addCellError(row, error)
    if (ofRow.length === 0) this.#isStopped = ++this.usage.badRowCount > this.#maxBadRows
  }

  #addRowError(row: Row, error: ConnegError): void {
    if (this.#isStopped) return
    this.#result.addRowError(row, error)
    this.#isStopped = this.isStreamed || errorWeightOf(this.#result.cellErrors) >= this.#maxErrors
  }

  *#read(rows: Iterable<Row>, size: number, lastSampled: number): Steps<void> {
    this.#result.summaryRows.push(...this.#rowsAbove.splice(0))
    const { budget } = this.#rowBudget
    const keys = Math.max(this.#header.keyCount, this.#header.columns.length)
    // A full row has a delimiter for each column. So only short rows or deeply nested names can expand beyond their text.
    const rowWeight = keys + 2 * this.#header.undeclaredObjects
    let [sizeLeft, work, pausedAt] = [size, 0, budget.valuesLeft]
    for (const row of rows) {
      const excess = Math.max(rowWeight - sizeLeft, 0)
      sizeLeft -= rowWeight - excess
      if (!budget.chargeExpandedNodes(excess)) throw tooSparseError(row, keys)
      if ((work += keys + row.cells.length) + pausedAt - budget.valuesLeft > CELLS_PER_STEP) {
        yield
        ;[work, pausedAt] = [0, budget.valuesLeft]
      }
      if (this.#scansAhead && this.#conventions.mayBeAmbiguous(row)) {
        this.#scansAhead = false
        yield* this.#conventions.scanAll()
      }
      const contradiction = row.number > lastSampled ? this.#conventions.addRow(row) : undefined
      if (contradiction) {
        this.#classifier?.flush()
        this.#addRowError(row, contradiction)
      } else if (this.#classifier) this.#classifier.add(this.#withoutEmptyTexts(row))
      else this.#add(this.#withoutEmptyTexts(row))
      if (this.#isStopped) break
      if (this.#classifier?.isWaiting) yield* this.#classifier.addUpSoFar()
    }
  }

  #finish(): void {
    this.#classifier?.flush(true)
    const firstRow = this.#isFirstRowClassified ? undefined : this.#classifier?.recheckFirstRow(true)
    const titles = this.#classifier?.titles().filter(({ row }) => row !== firstRow?.row) ?? []
    for (const summary of firstRow ? [firstRow, ...titles] : titles) {
      if (this.#result.removeFirst(summary.row)) this.#skipOrRefuse(summary)
      // The handler of a streamed table has already received that row, so it is too late to skip it.
      else this.#refuse(summary)
    }
  }

  #add(row: Row): void {
    if (this.#isStopped) return
    if (this.#isSecondHeader?.(row)) {
      const cause = 'starts a second header, which differs from the first. Keep all the rows under one header'
      return this.#refuse({ row, index: row.cells.findIndex(Boolean), cause, kind: 'header', isSure: false })
    }
    const stray = this.#strayCells.check(row)
    if (stray) this.#addCellError(row, stray)
    this.#result.add(row, this.#readRecord(row) ?? null)
  }

  #skipOrRefuse(summary: SummaryRow): void {
    if (summary.isSure && this.sheet.options.summaryRows === 'skip')
      this.#result.summaryRows.push(summary.row.number)
    else this.#refuse(summary)
  }

  #refuse({ row, index, cause, kind, isSure }: SummaryRow): void {
    this.#addRowError(row, this.sheet.cellError('summaryRow', row, index, cause, { kind, certain: isSure }))
  }

  /** Treats `""` as an empty cell in each column that does not take strings. */
  #withoutEmptyTexts(row: Row): Row {
    if (!row.cells.includes('')) return row
    const { columns: headerColumns } = this.#header
    const cells = row.cells.map((cell, index) =>
      cell === '' && !headerColumns[index]?.takesEmptyText ? undefined : cell,
    )
    return { ...row, cells }
  }
}

function isUntyped({ columns, row }: TableSchema): boolean {
  return (
    columns.length === 0 &&
    variantsOf(row).every(
      (shape) => shape.kind !== 'object' || shape.extras.every(({ shape }) => shape.kind === 'any'),
    )
  )
}

function tooSparseError({ number }: Row, keys: number): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `By row ${number}, the header's ${keys} keys expand to far more values than the body has characters (limits.expandedNodes).`,
    { extensions: { row: number } },
  )
}
