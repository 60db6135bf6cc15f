import type { ReadContext } from '@fastify-conneg/model'
import { connegError, tallyOf, variantsOf } from '@fastify-conneg/model/internal'
import { Binder } from './binder.js'
import { findHeader, nameIn, type Start } from './header.js'
import { listingOf } from './listing.js'
import { MISLEADS } from './names.js'
import { Scanner, type Row } from './scanner.js'
import { Sheet } from './sheet.js'
import { slotsOf, type Slots } from './slots.js'
import { Table } from './table.js'
import { refuseTotals } from './totals.js'

export function readTable(context: ReadContext, usualDelimiter: string): unknown {
  const text = withoutEndMark(context.text())
  const listing = listingOf(context.shape)
  const table = Table.for(listing.row)
  const start =
    context.parameters.header?.toLowerCase() === 'absent'
      ? impliedHeader(new Scanner(text, usualDelimiter), table)
      : findHeader(text, table, usualDelimiter)
  if (!start) return listing.bodyOf([])

  const sheet = new Sheet(start.header.cells.map(nameIn), start.scanner.delimiter, context)
  const slots = slotsOf(sheet, start.header, table, listing.depth)
  // A full row has a character for each column, so only short rows or deep names can outgrow the text.
  const rowWeight = slots.count + 2 * slots.undeclaredObjects
  const tally = tallyOf(context)
  collectRows(
    sheet,
    start,
    slots,
    (text.length + context.limits.expandedNodes - tally.expandedNodes) / rowWeight,
  )
  tally.expandedNodes += Math.max(sheet.rows.length * rowWeight - text.length, 0)
  const binder = new Binder(sheet, isUntyped(table))
  const readRow = binder.reader(slots.root, listing.row, true, listing.depth)
  const records = sheet.rows.map((row) => readRow(row) ?? null)
  refuseTotals(sheet, records)
  return listing.bodyOf(records)
}

/** Programs from DOS end a file with Ctrl-Z. */
function withoutEndMark(text: string): string {
  return text.endsWith('\x1a') ? text.slice(0, -1) : text
}

/** With `header=absent` (RFC 4180 §3), the columns are the schema's, in its order. */
function impliedHeader(scanner: Scanner, { columns }: Table): Start {
  const cells = columns.filter(({ field }) => !field.tagged).map(({ name }) => name)
  return { scanner, header: { number: 0, cells, allQuoted: false, start: 0 } }
}

function isUntyped({ columns, row }: Table): boolean {
  return (
    columns.length === 0 &&
    variantsOf(row).every(
      (shape) => shape.kind !== 'object' || shape.extras.every(({ shape }) => shape.kind === 'any'),
    )
  )
}

function collectRows(sheet: Sheet, { header, scanner }: Start, slots: Slots, mostRows: number): void {
  const { names } = sheet
  // The header shows the habits of whatever wrote the file: spaces around cells, and quotes around everything.
  scanner.padded = header.cells.some((cell) => cell !== cell?.trim())
  const quotesAll = header.allQuoted && names.some((name) => !MISLEADS.test(name))
  const hasGaps = names.includes('')

  for (let row; (row = scanner.next());) {
    if (hasGaps || row.cells.length > names.length) checkNamed(sheet, row)
    if (row.cells.includes('')) {
      row.cells = row.cells.map((cell, index) =>
        cell === '' && (quotesAll || !slots.takesEmptyText[index]) ? undefined : cell,
      )
      if (quotesAll && row.cells.every((cell) => cell === undefined)) continue
    }
    if (sheet.rows.push(row) > mostRows) {
      throw connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `By row ${row.number}, the header's ${slots.count} keys expand to far more values than the body has characters (limits.expandedNodes).`,
        { extensions: { row: row.number } },
      )
    }
  }
}

function checkNamed(sheet: Sheet, row: Row): void {
  const index = row.cells.findIndex((cell, index) => !sheet.names[index] && cell?.trim())
  if (index < 0) return
  const cause = `has no name in the header. Name the column, or put quotes around a value that has ${JSON.stringify(sheet.delimiter)} in it`
  throw sheet.refuse('FST_CONNEG_MALFORMED_BODY', row, index, cause)
}
