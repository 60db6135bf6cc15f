import { setImmediate } from 'node:timers/promises'
import type { ReadContext } from '@fastify-conneg/model'
import { listingOf } from '@fastify-conneg/model/converting'
import { Blocks, isPause, runInTurns, type Batch, type Steps } from '@fastify-conneg/model/internal'
import type { Grid } from '../table/grid.js'
import type { Rules } from '../table/options.js'
import { readPortions, type Portion } from '../table/portions.js'
import { readTable } from '../table/reader.js'
import { Table } from '../table/table.js'
import { StoredRows } from './stored-rows.js'
import { Workbook, type Located } from './workbook.js'

type SheetName = string | number | undefined

/** Reads a workbook's table as a whole. */
export function* readWorkbook(
  bytes: Buffer,
  context: ReadContext,
  rules: Rules,
  sheet: SheetName,
  canWait: boolean,
): Steps<unknown> {
  const workbook = yield* Workbook.open(bytes, context, canWait ? 'in turns' : 'at once')
  const located = yield* workbook.locate(Table.for(listingOf(context.shape).row), sheet)
  return yield* readTable(located && (yield* gridOf(located)), context, rules, workbook.budget)
}

function* gridOf({ sheet, header }: Located): Steps<Grid> {
  const rows = new StoredRows()
  for (const row of sheet.rows(header.number)) {
    if (isPause(row)) yield row
    else rows.add(row)
  }
  return {
    sheet: sheet.name,
    header,
    rows: (wanted) => (wanted ? rows.withNumbers(wanted) : rows),
    delimiter: undefined,
    size: sheet.file.size,
  }
}

/** Reads it row by row. The file is kept packed, since an archive has its directory at its end. */
export async function* readWorkbookRows(
  chunks: AsyncIterable<Buffer>,
  context: ReadContext,
  rules: Rules,
  sheet: SheetName,
): AsyncGenerator<Batch, void> {
  const file = new Blocks()
  for await (const chunk of chunks) file.append(chunk)
  const workbook = await runInTurns(Workbook.open(file, context, 'streamed'))
  const located = await runInTurns(workbook.locate(Table.for(listingOf(context.shape).row), sheet))
  if (!located) return
  const grid = { sheet: located.sheet.name, header: located.header, delimiter: undefined }
  yield* readPortions(grid, portionsOf(located), context, rules, workbook.budget)
}

async function* portionsOf({ sheet, header }: Located): AsyncGenerator<Portion, void> {
  let portion: Portion = { rows: [], size: 0 }
  let position = 0
  try {
    for (const row of sheet.rows(header.number)) {
      if (isPause(row)) {
        if (portion.rows.length > 0) yield portion
        portion = { rows: [], size: 0 }
        await (row ?? setImmediate())
        continue
      }
      portion.rows.push(row)
      portion.size += sheet.position - position + row.cells.length
      position = sheet.position
    }
  } catch (error) {
    yield portion
    throw error
  }
  yield portion
}
