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
import { Binder } from './binder.js'
import { Evidence, soundRows } from './evidence.js'
import type { Grid, Row } from './grid.js'
import { Locator } from './locator.js'
import type { Rules } from './options.js'
import { secondHeaderTest } from './second-header.js'
import { Sheet } from './sheet.js'
import { slotsOf, type Slots } from './slots.js'
import { Spending } from './spending.js'
import { Strays } from './strays.js'
import { Summaries, type Summary } from './summaries.js'
import type { Table } from './table.js'
import { emptyTrace, Trace, type Origin } from './trace.js'

const CELLS_PER_STEP = 2000
/** A workbook's sheet above this size in characters is scanned for conventions in steps, before a cell is ambiguous. */
const LARGE_SHEET = 200_000

/** Reads a table as a request body. `grid` is `undefined` for a file without rows. */
export function* readTable(
  grid: Grid | undefined,
  context: ReadContext,
  rules: Rules,
  budget: Budget,
): Steps<unknown> {
  return bodyOf(grid ? yield* traceOf(grid, context, rules, budget) : emptyTrace(), context)
}

/** Reads a table's records, and adds its errors to the count for the whole body. */
export function* traceOf(grid: Grid, context: ReadContext, rules: Rules, budget: Budget): Steps<Trace> {
  yield
  const tally = usageOf(context)
  const trace = yield* new Reader(new Sheet(grid, rules, context), tally, false).readAll(budget)
  // A server reports these errors later, together with those of its validator.
  if (!readStateOf(context)?.reportsCellErrors && trace.cellErrors[0]) throw trace.cellErrors[0].error
  tally.cellErrorCount += errorWeightOf(trace.cellErrors)
  return trace
}

/**
 * Makes a body from records that the generated reader has read. They start in row 2, with no other rows between them.
 * `open` is called only if an error has to name a cell.
 */
export function bodyOfRecords(
  records: unknown[],
  context: ReadContext,
  rules: Rules,
  open: () => Grid,
): unknown {
  let opened: ReturnType<Origin['open']> | undefined
  const origin: Origin = {
    source: {
      sheet: undefined,
      skipsBadRows: rules.badRows === 'skip',
      unknownColumns: () => [],
      columnOf: (keys) => new Locator(origin.open().sheet, origin.open().slots).source.columnOf(keys),
    },
    open() {
      const { depth } = rowMappingOf(context.shape)
      const sheet = opened?.sheet ?? new Sheet(open(), rules, context)
      return (opened ??= { sheet, slots: slotsOf(sheet, sheet.table, depth) })
    },
  }
  return bodyOf(Trace.of(origin, records, 2), context)
}

function bodyOf(trace: Trace, context: ReadContext): unknown {
  usageOf(context).tables.push(trace)
  return (trace.body = rowMappingOf(context.shape).bodyOf(trace.records.slice()))
}

/** Turns the rows of one table into records, one by one. */
export class Reader {
  readonly #slots: Slots
  readonly #evidence: Evidence
  readonly #strays: Strays
  readonly #summaries: Summaries | undefined
  readonly #bind: (row: Row) => unknown
  readonly #isSecondHeader: ((row: Row) => boolean) | undefined
  readonly #origin: Origin
  readonly #mostFaults: number
  /** With `badRows: 'skip'`, the maximum number of bad rows in all tables of the body. */
  readonly #mostBadRows: number | undefined
  /** The rows above the header that have not been reported yet. */
  readonly #rowsAbove: number[]
  #hasJudgedTop = false
  #surveysAhead = false
  /** True once the table will be refused, and enough errors have been collected. */
  #isFull = false
  readonly #spending = new Spending()
  #trace: Trace

  constructor(
    private readonly sheet: Sheet,
    private readonly tally: BodyUsage,
    /** True if `sheet` has only the first rows. Reading then ends at the first bad row that is not skipped. */
    private readonly isStreamed: boolean,
  ) {
    const { shape, limits } = sheet.context
    const listing = rowMappingOf(shape)
    const { table } = sheet
    const { headings, root } = (this.#slots = slotsOf(sheet, table, listing.depth))
    const opened = { sheet, slots: this.#slots }
    this.#origin = { source: new Locator(sheet, this.#slots).source, open: () => opened }
    this.#trace = new Trace(this.#origin, isStreamed)
    this.#rowsAbove = [...(sheet.grid.rowsAbove ?? [])]
    this.#evidence = new Evidence(sheet, headings, this.#spending)
    this.#strays = new Strays(sheet, headings, table.isOpen)
    // Without declared columns, every row is a record unless the app sets `summaryRows`.
    const { summaryRows = table.columns.length > 0 ? 'refuse' : 'keep' } = sheet.rules
    const sorting = { record: (row: Row) => this.#add(row), summary: (each: Summary) => this.#setAside(each) }
    this.#summaries = summaryRows === 'keep' ? undefined : new Summaries(sheet, headings, sorting)
    const binder = new Binder(this.#evidence, isUntyped(table), (row, error) => this.#note(row, error))
    this.#bind = binder.root(root, listing.row, listing.depth)
    const { errors = defaultLimits.errors } = limits
    const skips = sheet.rules.badRows === 'skip'
    this.#isSecondHeader =
      this.#summaries || skips ? secondHeaderTest(sheet, headings, !this.#summaries) : undefined
    this.#mostBadRows = skips ? errors : undefined
    this.#mostFaults = skips ? errors : isStreamed ? 1 : Math.max(errors - tally.cellErrorCount, 1)
  }

  *readAll(budget: Budget): Steps<Trace> {
    const { sheet } = this
    this.#surveysAhead = sheet.grid.delimiter === undefined && sheet.grid.size > LARGE_SHEET
    this.#spending.budget = budget
    this.#summaries?.expect(soundRows(sheet))
    yield* this.#read(sheet.rows(), sheet.grid.size, Infinity)
    if (!this.#isFull && this.#summaries?.doubtsFirst) yield* this.#summaries.addUpSoFar()
    if (!this.#isFull) this.#finish()
    return this.#trace
  }

  /** Reads the next rows of a streamed table. `lastSampled` is the number of the last row in `sheet`. */
  *readPortion(
    { rows, size }: { rows: Row[]; size: number },
    budget: Budget,
    lastSampled: number,
    isLast: boolean,
  ): Steps<Trace> {
    const cleared = rows.map((row) => this.sheet.withoutNulls(row))
    this.#trace = new Trace(this.#origin, true)
    this.#spending.budget = budget
    this.#summaries?.expect(cleared)
    yield* this.#read(cleared, size, lastSampled)
    if (isLast && !this.#isFull) this.#finish()
    else if (!this.#isFull && rows[0] && rows[0].number <= lastSampled) this.#skipTop()
    return this.#trace
  }

  /** Skips a total in the first row of a streamed table. That is possible only before the handler has received the row. */
  #skipTop(): void {
    const summary = this.#hasJudgedTop ? undefined : this.#summaries?.onTop(false)
    if (!summary?.isSure || !this.#trace.takeBack(summary.row)) return
    this.#hasJudgedTop = true
    this.#setAside(summary)
  }

  /** True if no more rows will be read. */
  get hasStopped(): boolean {
    return this.#isFull
  }

  #note(row: Row, error: ConnegError): void {
    if (this.#isFull) return
    const { cellErrors: faults } = this.#trace
    if (this.#mostBadRows === undefined) {
      this.#trace.note(row, error)
      this.#isFull = errorWeightOf(faults) >= this.#mostFaults
      return
    }
    const ofRow = faults.slice(faults.findLastIndex(({ cell }) => cell.row !== row.number) + 1)
    if (errorWeightOf(ofRow) < this.#mostFaults) this.#trace.note(row, error)
    if (ofRow.length === 0) this.#isFull = ++this.tally.badRowCount > this.#mostBadRows
  }

  #noteRow(row: Row, error: ConnegError): void {
    if (this.#isFull) return
    this.#trace.noteRow(row, error)
    this.#isFull = this.isStreamed || errorWeightOf(this.#trace.cellErrors) >= this.#mostFaults
  }

  *#read(rows: Iterable<Row>, size: number, lastSampled: number): Steps<void> {
    this.#trace.summaryRows.push(...this.#rowsAbove.splice(0))
    const { budget } = this.#spending
    const keys = Math.max(this.#slots.count, this.#slots.headings.length)
    // A full row has a delimiter for each column. So only short rows or deeply nested names can expand beyond their text.
    const rowWeight = keys + 2 * this.#slots.undeclaredObjects
    let [paid, work, pausedAt] = [size, 0, budget.valuesLeft]
    for (const row of rows) {
      const unpaid = Math.max(rowWeight - paid, 0)
      paid -= rowWeight - unpaid
      if (!budget.chargeExpandedNodes(unpaid)) throw tooSparse(row, keys)
      if ((work += keys + row.cells.length) + pausedAt - budget.valuesLeft > CELLS_PER_STEP) {
        yield
        ;[work, pausedAt] = [0, budget.valuesLeft]
      }
      if (this.#surveysAhead && this.#evidence.mayRaiseDoubt(row)) {
        this.#surveysAhead = false
        yield* this.#evidence.surveyAll()
      }
      const contradiction = row.number > lastSampled ? this.#evidence.learn(row) : undefined
      if (contradiction) {
        this.#summaries?.release()
        this.#noteRow(row, contradiction)
      } else if (this.#summaries) this.#summaries.take(this.#withoutEmptyTexts(row))
      else this.#add(this.#withoutEmptyTexts(row))
      if (this.#isFull) break
      if (this.#summaries?.isWaiting) yield* this.#summaries.addUpSoFar()
    }
  }

  #finish(): void {
    this.#summaries?.release(true)
    const onTop = this.#hasJudgedTop ? undefined : this.#summaries?.onTop(true)
    const titles = this.#summaries?.titles().filter(({ row }) => row !== onTop?.row) ?? []
    for (const summary of onTop ? [onTop, ...titles] : titles) {
      if (this.#trace.takeBack(summary.row)) this.#setAside(summary)
      // The handler of a streamed table has already received that row, so it is too late to skip it.
      else this.#refuse(summary)
    }
  }

  #add(row: Row): void {
    if (this.#isFull) return
    if (this.#isSecondHeader?.(row)) {
      const cause = 'starts a second header, which differs from the first. Keep all the rows under one header'
      return this.#refuse({ row, index: row.cells.findIndex(Boolean), cause, kind: 'header', isSure: false })
    }
    const stray = this.#strays.check(row)
    if (stray) this.#note(row, stray)
    this.#trace.add(row, this.#bind(row) ?? null)
  }

  #setAside(summary: Summary): void {
    if (summary.isSure && this.sheet.rules.summaryRows === 'skip')
      this.#trace.summaryRows.push(summary.row.number)
    else this.#refuse(summary)
  }

  #refuse({ row, index, cause, kind, isSure }: Summary): void {
    this.#noteRow(row, this.sheet.refuse('summaryRow', row, index, cause, { kind, certain: isSure }))
  }

  /** Treats `""` as an empty cell in each column that does not take strings. */
  #withoutEmptyTexts(row: Row): Row {
    if (!row.cells.includes('')) return row
    const { headings } = this.#slots
    const cells = row.cells.map((cell, index) =>
      cell === '' && !headings[index]?.takesEmptyText ? undefined : cell,
    )
    return { ...row, cells }
  }
}

function isUntyped({ columns, row }: Table): boolean {
  return (
    columns.length === 0 &&
    variantsOf(row).every(
      (shape) => shape.kind !== 'object' || shape.extras.every(({ shape }) => shape.kind === 'any'),
    )
  )
}

function tooSparse({ number }: Row, keys: number): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `By row ${number}, the header's ${keys} keys expand to far more values than the body has characters (limits.expandedNodes).`,
    { extensions: { row: number } },
  )
}
