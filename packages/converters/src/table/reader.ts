import type { ReadContext } from '@fastify-conneg/model'
import {
  connegError,
  defaultLimits,
  readingOf,
  tallyOf,
  variantsOf,
  type ConnegError,
  type Tally,
} from '@fastify-conneg/model/internal'
import { Binder } from './binder.js'
import { Evidence, soundRows } from './evidence.js'
import type { Grid, Row } from './grid.js'
import { listingOf } from './listing.js'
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
  tally.tables.push(trace)
  tally.faults += trace.faults.length
  return (trace.body = listing.bodyOf(trace.records.slice()))
}

/** No footer is longer. */
const MOST_HELD = 100

/** Turns the rows of one table into records, one by one. */
export class Reader {
  readonly #slots: Slots
  readonly #evidence: Evidence
  readonly #strays: Strays
  readonly #summaries: Summaries | undefined
  readonly #bind: (row: Row) => unknown
  readonly #mostFaults: number
  #trace: Trace
  /** The rows that are a footer unless a record follows them. */
  #held: { row: Row; summary: Summary }[] = []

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
    const hasSummaries = table.columns.length > 0 || sheet.rules.summaryRows !== undefined
    this.#summaries = hasSummaries ? new Summaries(sheet, headings) : undefined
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
      if (contradiction) this.#trace.noteRow(row, contradiction)
      else this.#take(this.#withoutEmptyTexts(row))
      if (this.#isFull) break
    }
    return Math.max(count * rowWeight - size, 0)
  }

  #finish(): void {
    for (const { row, summary } of this.#held) this.#setAside(row, summary)
    const top = this.#summaries?.above()
    if (!top) return
    if (this.#trace.takeBack(top.row)) this.#setAside(top.row, top.summary)
    // The handler of a streamed table has had that row already, so it is too late to skip it.
    else this.#refuse(top.row, top.summary)
  }

  #take(row: Row): void {
    const summary = this.#summaries?.within(row)
    if (summary) return this.#setAside(row, summary)
    const footer = this.#summaries?.below(row, this.#held.length > 0)
    if (footer && this.#held.length < MOST_HELD) return void this.#held.push({ row, summary: footer })
    if (this.#held.length > 0) {
      for (const held of this.#held) if (!this.#isFull) this.#add(held.row)
      this.#held = []
    }
    if (!this.#isFull) this.#add(row)
  }

  #add(row: Row): void {
    this.#summaries?.count(row)
    const stray = this.#strays.check(row)
    if (stray) this.#trace.note(row, stray)
    this.#trace.add(row, this.#bind(row) ?? null)
  }

  #setAside(row: Row, summary: Summary): void {
    if (this.sheet.rules.summaryRows !== 'skip') this.#refuse(row, summary)
  }

  #refuse(row: Row, { index, cause }: Summary): void {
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
