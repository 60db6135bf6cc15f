import type { ReadContext } from '@fastify-conneg/model'
import {
  connegError,
  defaultLimits,
  readingOf,
  tallyOf,
  variantsOf,
  type Complaint,
  type ConnegError,
  type TableTrace,
  type Tally,
} from '@fastify-conneg/model/internal'
import { Binder } from './binder.js'
import { Evidence, soundRows } from './evidence.js'
import type { Grid, Row } from './grid.js'
import { listingOf } from './listing.js'
import { Locator } from './locator.js'
import type { Rules } from './options.js'
import { Sheet } from './sheet.js'
import { slotsOf, type Slots } from './slots.js'
import { Strays } from './strays.js'
import { Summaries, type Summary } from './summaries.js'
import { Table } from './table.js'
import { Trace } from './trace.js'

/** Makes a body of the table that `open` finds. That gives `undefined` for a file without rows. */
export function readTable(
  context: ReadContext,
  rules: Rules,
  open: (table: Table) => Grid | undefined,
): unknown {
  const listing = listingOf(context.shape)
  const grid = open(Table.for(listing.row))
  if (!grid) return listing.bodyOf([])

  const tally = tallyOf(context)
  const trace = new Reader(new Sheet(grid, rules, context), tally, false).readAll()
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
  tally.faults += trace.faults.length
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
  #trace: Trace

  constructor(
    private readonly sheet: Sheet,
    private readonly tally: Tally,
    /** True if the sheet has only the first rows. Reading then ends at the first bad row. */
    isStreamed: boolean,
  ) {
    const { shape, limits } = sheet.context
    const listing = listingOf(shape)
    const table = Table.for(listing.row)
    const { headings, root } = (this.#slots = slotsOf(sheet, table, listing.depth))
    this.#trace = new Trace(sheet, this.#slots, isStreamed)
    this.#evidence = new Evidence(sheet, headings)
    this.#strays = new Strays(sheet, headings, table.isOpen)
    // Without declared columns a table may be anything, unless the app says that it has summaries.
    const { summaryRows = table.columns.length > 0 ? 'refuse' : 'keep' } = sheet.rules
    const sorting = { record: (row: Row) => this.#add(row), summary: (each: Summary) => this.#setAside(each) }
    this.#summaries = summaryRows === 'keep' ? undefined : new Summaries(sheet, headings, sorting)
    const binder = new Binder(this.#evidence, isUntyped(table), (row, error) => this.#trace.note(row, error))
    this.#bind = binder.root(root, listing.row, listing.depth)
    this.#mostFaults = isStreamed ? 1 : Math.max((limits.errors ?? defaultLimits.errors) - tally.faults, 1)
  }

  readAll(): Trace {
    const { sheet } = this
    this.#summaries?.expect(soundRows(sheet))
    this.tally.expandedNodes += this.#read(sheet.rows(), sheet.grid.size, Infinity)
    if (!this.#isFull) this.#finish()
    return this.#trace
  }

  /** Reads the next rows of a streamed table, of which the first `sampled` are the sheet's own. */
  readPortion({ rows, size }: { rows: Row[]; size: number }, sampled: number, isLast: boolean): Trace {
    const cleared = rows.map((row) => this.sheet.withoutNulls(row))
    this.#trace = new Trace(this.sheet, this.#slots, true)
    this.#summaries?.expect(cleared)
    this.#read(cleared, size, sampled)
    if (isLast && !this.#isFull) this.#finish()
    return this.#trace
  }

  get #isFull(): boolean {
    return this.#trace.faults.length >= this.#mostFaults
  }

  /** Gives by how many values the rows outgrow their `size`. */
  #read(rows: Iterable<Row>, size: number, sampled: number): number {
    const { context } = this.sheet
    const keys = Math.max(this.#slots.count, this.#slots.headings.length)
    // A full row has a character for each column, so only short rows or deep names can outgrow the text.
    const rowWeight = keys + 2 * this.#slots.undeclaredObjects
    const budget = size + context.limits.expandedNodes - this.tally.expandedNodes
    let count = 0
    for (const row of rows) {
      if (++count * rowWeight > budget) throw tooSparse(row, keys)
      const contradiction = count > sampled ? this.#evidence.learn(row) : undefined
      if (contradiction) {
        this.#summaries?.release()
        this.#trace.noteRow(row, contradiction)
      } else if (this.#summaries) this.#summaries.take(this.#withoutEmptyTexts(row))
      else this.#add(this.#withoutEmptyTexts(row))
      if (this.#isFull) break
    }
    return Math.max(count * rowWeight - size, 0)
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
