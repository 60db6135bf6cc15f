import {
  andThen,
  defaultLimits,
  isPause,
  pointerOf,
  runInTurns,
  valueAt,
  type CellFault,
  type Later,
  type Steps,
  type TableTrace,
} from '@fastify-conneg/model/internal'
import type { Exchange } from './exchange.js'
import { Import } from './import-report.js'
import {
  badRecords,
  entryOf,
  findingsIn,
  refusalFor,
  type BadRecord,
  type Finding,
  type Inspect,
} from './report.js'
import type { Violation } from './violations.js'

// Implements `badRows: 'skip'` for a body that is read whole.

/**
 * Whether `badRows: 'skip'` covers every cell that could not be read. `isProjectionPending` is true if the client's
 * projection is not known yet.
 */
export function maySkipFaults(tables: readonly TableTrace[], hasViews: boolean): boolean {
  const isOfRecord = ({ record, isTagged }: CellFault) => record !== undefined && !(hasViews && isTagged)
  return tables.every(
    ({ faults, source }) => faults.length === 0 || (source.skipsBadRows && faults.every(isOfRecord)),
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
  inspect: Inspect,
): Later<void> {
  const { limits } = plan.settings
  return andThen(
    runInTurns(skippable(body, tables, inspect, limits.errors ?? defaultLimits.errors)),
    (rows) => {
      if (rows) return takeOut(rows, body, Import.of(request)!)
      if (tables.every(({ faults }) => faults.length === 0)) return undefined
      return andThen(refusalFor(body, tables, inspect, limits), (error) => {
        throw error
      })
    },
  )
}

/** Returns the violations of the skipped rows. They are reported if the body is invalid even without those rows. */
export function violationsOfSkipped({ request }: Exchange): Violation[] {
  const errors = Import.of(request)?.skipped.flatMap((row) => row.errors) ?? []
  return errors.map(({ pointer, code, params, ...cell }) => ({
    instancePath: decodeURIComponent(pointer.slice(1)).replace(params?.missingProperty ? /\/[^/]*$/ : '', ''),
    keyword: code,
    params,
    message: cell.detail,
    cell,
  }))
}

interface BadRow extends Pick<BadRecord, 'placed'> {
  findings: Finding[]
}

function* skippable(
  body: unknown,
  tables: readonly TableTrace[],
  inspect: Inspect,
  most: number,
): Steps<BadRow[] | undefined> {
  const found: BadRecord[] = []
  for (const bad of badRecords(body, tables, [], inspect, most)) {
    if (isPause(bad)) yield bad
    else if (!bad.placed.table.source.skipsBadRows || !listOf(bad, body) || found.push(bad) > most)
      return undefined
  }
  const rows: BadRow[] = []
  for (const table of tables) {
    const own = found.filter(({ placed }) => placed.table === table)
    const places = new Map<number | undefined, readonly string[]>(
      own.map(({ placed }) => [placed.record, placed.keys]),
    )
    // A record with an unreadable cell cannot be found in the body, because a hook has replaced it.
    if (table.faults.some(({ record }) => !places.has(record))) return undefined
    const findings = findingsIn(
      table,
      places,
      own.flatMap(({ grievances }) => grievances),
    )
    if (findings.some(({ lacksColumn }) => lacksColumn)) return undefined
    for (const { placed } of own)
      rows.push({ placed, findings: findings.filter(({ cell }) => cell.row === table.rowOf(placed.record)) })
  }
  return rows
}

function listOf({ placed: { keys } }: Pick<BadRecord, 'placed'>, body: unknown): unknown[] | undefined {
  const list = keys.length > 0 ? valueAt(body, pointerOf(keys.slice(0, -1))) : undefined
  return Array.isArray(list) ? list : undefined
}

function takeOut(rows: readonly BadRow[], body: unknown, report: Import): void {
  const places = rows.map((row) => ({ list: listOf(row, body)!, index: Number(row.placed.keys.at(-1)) }))
  for (const { list, index } of places.sort((a, b) => b.index - a.index)) list.splice(index, 1)
  for (const {
    placed: { table, record },
    findings,
  } of rows)
    report.skip(table.source, table.rowOf(record), 'invalid', findings.map(entryOf))
  for (const table of new Set(rows.map(({ placed }) => placed.table)))
    table.drop(new Set(rows.flatMap(({ placed }) => (placed.table === table ? placed.record : []))))
}
