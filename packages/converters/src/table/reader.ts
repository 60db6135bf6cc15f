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
import { Evidence } from './evidence.js'
import type { Grid, Row } from './grid.js'
import { listingOf, type Listing } from './listing.js'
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
  const table = Table.for(listing.row)
  const grid = open(table)
  if (!grid) return listing.bodyOf([])

  const tally = tallyOf(context)
  const trace = new Reader(new Sheet(grid, rules, context), table, listing, tally).read()
  // A server lists these faults with those that its validator finds.
  if (!readingOf(context)?.reportsFaults && trace.faults[0]) throw trace.faults[0].error
  tally.tables.push(trace)
  tally.faults += trace.faults.length
  return (trace.body = listing.bodyOf(trace.records.slice()))
}

/** Turns the rows of one table into records, one by one. */
class Reader {
  readonly #slots: Slots
  readonly #trace: Trace
  readonly #strays: Strays
  readonly #summaries: Summaries | undefined
  readonly #bind: (row: Row) => unknown
  readonly #mostFaults: number
  /** The rows that are a footer unless a record follows them. */
  #held: { row: Row; summary: Summary }[] = []

  constructor(
    private readonly sheet: Sheet,
    table: Table,
    listing: Listing,
    private readonly tally: Tally,
  ) {
    const { headings, root } = (this.#slots = slotsOf(sheet, table, listing.depth))
    const trace = (this.#trace = new Trace(sheet, this.#slots))
    this.#strays = new Strays(sheet, headings, table.isOpen)
    // Without declared columns a table may be anything, unless the app says that it has summaries.
    const hasSummaries = table.columns.length > 0 || sheet.rules.summaryRows !== undefined
    this.#summaries = hasSummaries ? new Summaries(sheet, headings) : undefined
    const binder = new Binder(new Evidence(sheet, headings), isUntyped(table), (row, error) =>
      trace.note(row, error),
    )
    this.#bind = binder.root(root, listing.row, listing.depth)
    this.#mostFaults = Math.max((sheet.context.limits.errors ?? defaultLimits.errors) - tally.faults, 1)
  }

  read(): Trace {
    const { sheet, tally } = this
    const { count, undeclaredObjects } = this.#slots
    // A full row has a character for each column, so only short rows or deep names can outgrow the text.
    const rowWeight = Math.max(count, sheet.names.length) + 2 * undeclaredObjects
    const budget = sheet.grid.size + sheet.context.limits.expandedNodes - tally.expandedNodes
    let weight = 0
    for (const row of sheet.rows()) {
      if ((weight += rowWeight) > budget) throw tooSparse(row, Math.max(count, sheet.names.length))
      this.#take(this.#withoutEmptyTexts(row))
      if (this.#trace.faults.length >= this.#mostFaults) return this.#trace
    }
    tally.expandedNodes += Math.max(weight - sheet.grid.size, 0)
    for (const { row, summary } of this.#held.slice(0, this.#mostFaults)) this.#setAside(row, summary)
    const top = this.#summaries?.above()
    if (top) this.#setAside(this.#trace.takeBackFirst(), top)
    return this.#trace
  }

  #take(row: Row): void {
    const summary = this.#summaries?.within(row)
    if (summary) return this.#setAside(row, summary)
    const footer = this.#summaries?.below(row, this.#held.length > 0)
    if (footer) return void this.#held.push({ row, summary: footer })
    if (this.#held.length > 0) {
      for (const held of this.#held) if (this.#trace.faults.length < this.#mostFaults) this.#add(held.row)
      this.#held = []
    }
    this.#add(row)
  }

  #add(row: Row): void {
    this.#summaries?.count(row)
    const stray = this.#strays.check(row)
    if (stray) this.#trace.note(row, stray)
    this.#trace.add(row, this.#bind(row) ?? null)
  }

  #setAside(row: Row, { index, cause }: Summary): void {
    if (this.sheet.rules.summaryRows === 'skip') return
    this.#trace.noteSummary(row, this.sheet.refuse('FST_CONNEG_AMBIGUOUS_VALUE', row, index, cause))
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
