import { setImmediate } from 'node:timers/promises'
import type { ReadContext } from '@fastify-conneg/model'
import { isPause, runInTurns, type Steps } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import { setMember } from '@fastify-conneg/model/internal/data'
import { ByteCollector, usageOf, type RowBatch } from '@fastify-conneg/model/internal/reading'
import type { ColumnUnits, Grid } from '../../table/grid.js'
import { tableFor, type ReadOptions } from '../../table/options.js'
import { readRecords } from '../../table/reading/reader.js'
import { emptyResult, type TableResult } from '../../table/reading/result.js'
import { readTableStream, type RowChunk } from '../../table/reading/stream.js'
import { listSheetsOf } from '../list-sheets.js'
import { StoredRows } from './stored-rows.js'
import { Workbook, type LocatedTable } from './workbook.js'

type SheetSelector = string | number | undefined

/** Reads all rows of a workbook's table at once. */
export function* readWorkbook(
  bytes: Buffer,
  context: ReadContext,
  readOptions: ReadOptions,
  sheet: SheetSelector,
  canWait: boolean,
): Steps<unknown> {
  const workbook = yield* Workbook.open(bytes, context, canWait ? 'async' : 'sync')
  const lists = listSheetsOf(context.shape)
  const results: TableResult[] = []
  const unreadSheets: string[] = []

  function* rowsIn(wanted: SheetSelector, listContext: ReadContext): Steps<unknown[]> {
    const sheets = yield* workbook.locate(tableFor(listContext, readOptions), wanted)
    const first = results.length
    const shared = {
      isOneOfSeveral: sheets.length > 1 || lists.length > 1,
      unreadSheets,
      units: new Map<string, ColumnUnits>(),
    }
    for (const located of sheets) {
      const grid = yield* readGrid(located, shared)
      results.push(yield* readRecords(grid, listContext, readOptions, workbook.budget))
    }
    return results.slice(first).flatMap(({ records }) => records)
  }

  const body = lists.length > 0 ? {} : rowMappingOf(context.shape).bodyOf(yield* rowsIn(sheet, context))
  for (const { name, property, shape } of lists)
    if (workbook.hasSheet(name) || (property.required && property.default === undefined))
      setMember(body as Record<string, unknown>, name, yield* rowsIn(name, { ...context, shape }))
  for (const name of yield* workbook.unreadSheets()) unreadSheets.push(name)
  for (const result of results.length > 0 ? results : [emptyResult(unreadSheets)])
    usageOf(context).tables.push(Object.assign(result, { body }))
  return body
}

function* readGrid(
  { sheet, header, rowsAbove }: LocatedTable,
  shared: Pick<Grid, 'isOneOfSeveral' | 'unreadSheets' | 'units'>,
): Steps<Grid> {
  const rows = new StoredRows()
  for (const row of sheet.rows(header.number)) {
    if (isPause(row)) yield row
    else rows.add(row)
  }
  return {
    sheet: sheet.name,
    ...shared,
    rowsAbove,
    header,
    rows: (wanted) => (wanted ? rows.withNumbers(wanted) : rows),
    delimiter: undefined,
    size: sheet.file.size,
  }
}

/**
 * Reads a workbook's table row by row. The whole compressed file is buffered, because a ZIP archive has its directory
 * at the end.
 */
export async function* readWorkbookRows(
  chunks: AsyncIterable<Buffer>,
  context: ReadContext,
  readOptions: ReadOptions,
  sheet: SheetSelector,
): AsyncGenerator<RowBatch, void> {
  const file = new ByteCollector()
  for await (const chunk of chunks) file.append(chunk)
  const workbook = await runInTurns(Workbook.open(file, context, 'streamed'))
  const sheets = await runInTurns(workbook.locate(tableFor(context, readOptions), sheet))
  const unreadSheets = await runInTurns(workbook.unreadSheets())
  const units = new Map<string, ColumnUnits>()
  for (const located of sheets) {
    const grid = {
      sheet: located.sheet.name,
      isOneOfSeveral: sheets.length > 1,
      unreadSheets,
      units,
      rowsAbove: located.rowsAbove,
      header: located.header,
      delimiter: undefined,
    }
    yield* readTableStream(grid, scanRows(located), context, readOptions, workbook.budget)
  }
}

async function* scanRows({ sheet, header }: LocatedTable): AsyncGenerator<RowChunk, void> {
  let portion: RowChunk = { rows: [], size: 0 }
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
