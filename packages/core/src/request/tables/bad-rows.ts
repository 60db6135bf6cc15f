import {
  andThen,
  defaultLimits,
  isPause,
  runInTurns,
  type MaybePromise,
  type Steps,
} from '@fastify-conneg/model/internal/basics'
import { toPointer, valueAt } from '@fastify-conneg/model/internal/data'
import type { CellReadError, TableTrace } from '@fastify-conneg/model/internal/reading'
import type { Exchange } from '../exchange.js'
import type { Violation } from '../validation/violations.js'
import {
  findBadRecords,
  reportEntriesFor,
  toFieldError,
  unreadableCellsError,
  type BadRecord,
  type ReportEntry,
  type ValidateRecords,
} from './cell-errors.js'
import { ImportTracker } from './import-report.js'

// Implements `badRows: 'skip'` for a body that is read whole.

/**
 * Whether `badRows: 'skip'` covers every cell that could not be read. `isProjectionPending` is true if the client's
 * projection is not known yet.
 */
export function canSkipUnreadableCells(tables: readonly TableTrace[], isProjectionPending: boolean): boolean {
  const isOfRecord = ({ record, isTagged }: CellReadError) =>
    record !== undefined && !(isProjectionPending && isTagged)
  return tables.every(
    ({ cellErrors, source }) =>
      cellErrors.length === 0 || (source.skipsBadRows && cellErrors.every(isOfRecord)),
  )
}

/**
 * Removes the invalid records from a body's lists, and adds them to the request's import report.
 *
 * If any of them cannot be skipped, it removes none. It then throws if there are unreadable cells, and otherwise
 * leaves the errors to the validator.
 */
export function skipBadRows(
  { request, plan }: Exchange,
  body: unknown,
  tables: readonly TableTrace[],
  validateRecords: ValidateRecords,
): MaybePromise<void> {
  const { limits } = plan.settings
  return andThen(
    runInTurns(findSkippableRows(body, tables, validateRecords, limits.errors ?? defaultLimits.errors)),
    (rows) => {
      if (rows) return removeRows(rows, body, ImportTracker.of(request)!)
      if (tables.every(({ cellErrors }) => cellErrors.length === 0)) return undefined
      return andThen(unreadableCellsError(body, tables, validateRecords, limits), (error) => {
        throw error
      })
    },
  )
}

/** Returns the violations of the skipped rows. They are reported if the body is invalid even without those rows. */
export function violationsOfSkipped({ request }: Exchange): Violation[] {
  const errors = ImportTracker.of(request)?.skipped.flatMap((row) => row.errors) ?? []
  return errors.map(({ pointer, code, params, ...cell }) => ({
    instancePath: decodeURIComponent(pointer.slice(1)).replace(params?.missingProperty ? /\/[^/]*$/ : '', ''),
    keyword: code,
    params,
    message: cell.detail,
    cell,
  }))
}

interface BadRow extends Pick<BadRecord, 'located'> {
  entries: ReportEntry[]
}

function* findSkippableRows(
  body: unknown,
  tables: readonly TableTrace[],
  validateRecords: ValidateRecords,
  limit: number,
): Steps<BadRow[] | undefined> {
  const found: BadRecord[] = []
  for (const bad of findBadRecords(body, tables, [], validateRecords, limit)) {
    if (isPause(bad)) yield bad
    else if (!bad.located.table.source.skipsBadRows || !parentListOf(bad, body) || found.push(bad) > limit)
      return undefined
  }
  const rows: BadRow[] = []
  for (const table of tables) {
    const own = found.filter(({ located }) => located.table === table)
    const places = new Map<number | undefined, readonly string[]>(
      own.map(({ located }) => [located.record, located.keys]),
    )
    // A record with an unreadable cell cannot be found in the body, because a hook has replaced it.
    if (table.cellErrors.some(({ record }) => !places.has(record))) return undefined
    const entries = reportEntriesFor(
      table,
      places,
      own.flatMap(({ cellViolations }) => cellViolations),
    )
    if (entries.some(({ lacksColumn }) => lacksColumn)) return undefined
    for (const { located } of own)
      rows.push({ located, entries: entries.filter(({ cell }) => cell.row === table.rowOf(located.record)) })
  }
  return rows
}

function parentListOf(
  { located: { keys } }: Pick<BadRecord, 'located'>,
  body: unknown,
): unknown[] | undefined {
  const list = keys.length > 0 ? valueAt(body, toPointer(keys.slice(0, -1))) : undefined
  return Array.isArray(list) ? list : undefined
}

function removeRows(rows: readonly BadRow[], body: unknown, tracker: ImportTracker): void {
  const places = rows.map((row) => ({
    list: parentListOf(row, body)!,
    index: Number(row.located.keys.at(-1)),
  }))
  for (const { list, index } of places.sort((a, b) => b.index - a.index)) list.splice(index, 1)
  for (const {
    located: { table, record },
    entries,
  } of rows)
    tracker.skip(table.source, table.rowOf(record), 'invalid', entries.map(toFieldError))
  for (const table of new Set(rows.map(({ located }) => located.table)))
    table.drop(new Set(rows.flatMap(({ located }) => (located.table === table ? located.record : []))))
}
