import type { ReadContext } from '@fastify-conneg/model'
import { listingOf } from '@fastify-conneg/model/converting'
import {
  connegError,
  defaultLimits,
  readingOf,
  tallyOf,
  variantsOf,
  weightOf,
  type Budget,
  type Complaint,
  type ConnegError,
  type Steps,
  type TableTrace,
  type Tally,
} from '@fastify-conneg/model/internal'
import { Binder } from './binder.js'
import { Evidence, soundRows } from './evidence.js'
import type { Grid, Row } from './grid.js'
import { Locator } from './locator.js'
import type { Rules } from './options.js'
import { Sheet } from './sheet.js'
import { slotsOf, type Slots } from './slots.js'
import { Spending } from './spending.js'
import { Strays } from './strays.js'
import { Summaries, type Summary } from './summaries.js'
import { Table } from './table.js'
import { Trace } from './trace.js'

const CELLS_PER_STEP = 2000
/** The characters from which a workbook's sheet is surveyed and added up step by step, and not when that is first needed. */
const LARGE_SHEET = 200_000

/** Makes a body of a table. There is no `grid` for a file without rows. */
export function* readTable(
  grid: Grid | undefined,
  context: ReadContext,
  rules: Rules,
  budget: Budget,
): Steps<unknown> {
  if (!grid) return listingOf(context.shape).bodyOf([])
  yield
  const trace = yield* new Reader(new Sheet(grid, rules, context), tallyOf(context), false).readAll(budget)
  // A server lists these faults with those that its validator finds.
  if (!readingOf(context)?.reportsFaults && trace.faults[0]) throw trace.faults[0].error
  return bodyOf(trace, context)
}

/** Makes a body of records that stand row upon row below the header. `open` is called only to find a bad one's cells. */
export function bodyOfRecords(
  records: unknown[],
  context: ReadContext,
  rules: Rules,
  open: () => Grid,
): unknown {
  function locate(complaints: readonly Complaint[]) {
    const { row, depth } = listingOf(context.shape)
    const sheet = new Sheet(open(), rules, context)
    const first = sheet.grid.header.number + 1
    return new Locator(sheet, slotsOf(sheet, Table.for(row), depth)).cellsOf(
      complaints,
      (record) => first + record,
    )
  }
  return bodyOf({ records, faults: [], body: undefined, part: undefined, locate }, context)
}

function bodyOf(trace: TableTrace & { body: unknown }, context: ReadContext): unknown {
  const tally = tallyOf(context)
  tally.tables.push(trace)
  tally.faults += weightOf(trace.faults)
  return (trace.body = listingOf(context.shape).bodyOf(trace.records.slice()))
}

/** Turns the rows of one table into records, one by one. */
export class Reader {
  readonly #slots: Slots
  readonly #evidence: Evidence
  readonly #strays: Strays
  readonly #summaries: Summaries | undefined
  readonly #bind: (row: Row) => unknown
  readonly #mostFaults: number
  readonly #spending = new Spending()
  #trace: Trace

  constructor(
    private readonly sheet: Sheet,
    tally: Tally,
    /** True if the sheet has only the first rows. Reading then ends at the first bad row. */
    isStreamed: boolean,
  ) {
    const { shape, limits } = sheet.context
    const listing = listingOf(shape)
    const table = Table.for(listing.row)
    const { headings, root } = (this.#slots = slotsOf(sheet, table, listing.depth))
    this.#trace = new Trace(sheet, this.#slots, isStreamed)
    this.#evidence = new Evidence(sheet, headings, this.#spending)
    this.#strays = new Strays(sheet, headings, table.isOpen)
    // Without declared columns a table may be anything, unless the app says that it has summaries.
    const { summaryRows = table.columns.length > 0 ? 'refuse' : 'keep' } = sheet.rules
    const sorting = { record: (row: Row) => this.#add(row), summary: (each: Summary) => this.#setAside(each) }
    this.#summaries = summaryRows === 'keep' ? undefined : new Summaries(sheet, headings, sorting)
    const binder = new Binder(this.#evidence, isUntyped(table), (row, error) => {
      if (!this.#isFull) this.#trace.note(row, error)
    })
    this.#bind = binder.root(root, listing.row, listing.depth)
    this.#mostFaults = isStreamed ? 1 : Math.max((limits.errors ?? defaultLimits.errors) - tally.faults, 1)
  }

  *readAll(budget: Budget): Steps<Trace> {
    const { sheet } = this
    const worksAhead = sheet.grid.delimiter === undefined && sheet.grid.size > LARGE_SHEET
    this.#spending.budget = budget
    this.#summaries?.expect(soundRows(sheet))
    if (worksAhead) yield* this.#evidence.surveyAll()
    for (const pause of this.#read(sheet.rows(), sheet.grid.size, Infinity)) {
      if (worksAhead) this.#summaries?.addUpSoFar()
      yield pause
    }
    if (!this.#isFull) this.#finish()
    return this.#trace
  }

  /** Reads the next rows of a streamed table. The sheet's own go up to the one with the number `lastSampled`. */
  *readPortion(
    { rows, size }: { rows: Row[]; size: number },
    budget: Budget,
    lastSampled: number,
    isLast: boolean,
  ): Steps<Trace> {
    const cleared = rows.map((row) => this.sheet.withoutNulls(row))
    this.#trace = new Trace(this.sheet, this.#slots, true)
    this.#spending.budget = budget
    this.#summaries?.expect(cleared)
    yield* this.#read(cleared, size, lastSampled)
    if (isLast && !this.#isFull) this.#finish()
    return this.#trace
  }

  get #isFull(): boolean {
    return this.#trace.faults.length > 0 && weightOf(this.#trace.faults) >= this.#mostFaults
  }

  *#read(rows: Iterable<Row>, size: number, lastSampled: number): Steps<void> {
    const { budget } = this.#spending
    const keys = Math.max(this.#slots.count, this.#slots.headings.length)
    // A full row has a character for each column, so only short rows or deep names can outgrow the text.
    const rowWeight = keys + 2 * this.#slots.undeclaredObjects
    let [paid, work, pausedAt] = [size, 0, budget.valuesLeft]
    for (const row of rows) {
      const unpaid = Math.max(rowWeight - paid, 0)
      paid -= rowWeight - unpaid
      if (!budget.repeat(unpaid)) throw tooSparse(row, keys)
      if ((work += keys + row.cells.length) + pausedAt - budget.valuesLeft > CELLS_PER_STEP) {
        yield
        ;[work, pausedAt] = [0, budget.valuesLeft]
      }
      const contradiction = row.number > lastSampled ? this.#evidence.learn(row) : undefined
      if (contradiction) {
        this.#summaries?.release()
        this.#trace.noteRow(row, contradiction)
      } else if (this.#summaries) this.#summaries.take(this.#withoutEmptyTexts(row))
      else this.#add(this.#withoutEmptyTexts(row))
      if (this.#isFull) break
    }
  }

  #finish(): void {
    this.#summaries?.release(true)
    for (const summary of this.#summaries?.inHindsight() ?? []) {
      if (this.#trace.takeBack(summary.row)) this.#setAside(summary)
      // The handler of a streamed table has had that row already, so it is too late to skip it.
      else this.#refuse(summary)
    }
  }

  #add(row: Row): void {
    if (this.#isFull) return
    const stray = this.#strays.check(row)
    if (stray) this.#trace.note(row, stray)
    this.#trace.add(row, this.#bind(row) ?? null)
  }

  #setAside(summary: Summary): void {
    if (!summary.isSure || this.sheet.rules.summaryRows !== 'skip') this.#refuse(summary)
  }

  #refuse({ row, index, cause }: Summary): void {
    if (!this.#isFull)
      this.#trace.noteRow(row, this.sheet.refuse('FST_CONNEG_AMBIGUOUS_VALUE', row, index, cause))
  }

  /** Outside a column of strings, `""` is one more way to leave a cell empty. */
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
