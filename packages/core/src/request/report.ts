import { fieldErrors, type FieldError, type Limits } from '@fastify-conneg/model'
import {
  andThen,
  defaultLimits,
  fragmentOf,
  isObject,
  isPause,
  keysIn,
  pointerOf,
  quote,
  reasonOf,
  withSourceMessage,
  type Pause,
  resultOf,
  runInTurns,
  weightOf,
  type BadCell,
  type Complaint,
  type Later,
  type Steps,
  type TableTrace,
} from '@fastify-conneg/model/internal'
import { Records, runsOf, type Placed } from './records.js'
import { isData } from './snapshot.js'
import type { Violation } from './violations.js'

// Finds all errors in the tables of a body, and the row and column of each.

/** Returns every violation of a body that holds only a few records. */
export type Inspect = (body: unknown) => Later<readonly Violation[]>

/** An error in one cell, from the reader or from the validator. */
export interface Finding {
  pointer: string
  cell: BadCell
  reason: Pick<FieldError, 'code' | 'params'>
  violation?: Violation
  /** True if the header lacks a column that every row needs. */
  lacksColumn?: boolean
}

export function entryOf({ pointer, cell, reason }: Finding): FieldError {
  return { pointer, ...cell, ...reason }
}

/** Extends the violations of an invalid body with those of all its records, and adds the cell to each. */
export function withCells(
  violations: Violation[],
  body: unknown,
  tables: readonly TableTrace[],
  inspect: Inspect,
  { errors = defaultLimits.errors }: Limits,
): Later<Violation[]> {
  return andThen(
    runInTurns(find(body, tables, violations.slice(0, errors), inspect, errors)),
    ({ findings, others }) =>
      [
        ...others,
        ...findings.map(({ violation, cell }) => ({
          ...violation,
          cell: withSourceMessage(cell, violation?.message),
        })),
      ].slice(0, errors),
  )
}

/** Creates the error for a body with unreadable cells. The error also lists the cells that fail validation. */
export function refusalFor(
  body: unknown,
  tables: readonly TableTrace[],
  inspect: Inspect,
  { errors: most = defaultLimits.errors }: Limits,
): Later<Error> {
  return andThen(runInTurns(find(body, tables, [], inspect, most)), ({ findings }) =>
    andThen(badFields(body, tables, inspect), (fields) => {
      const { error } = tables.find(({ faults }) => faults.length > 0)!.faults[0]!
      const { sheet, row, column, detail } = findings[0]!.cell
      const errors = [...findings.map(entryOf), ...fields].slice(0, most)
      const extensions = { ...(sheet !== undefined && { sheet }), row, column, errors }
      return Object.assign(error, { message: detail, extensions })
    }),
  )
}

/** What is wrong with the fields of a multipart body that hold no table. */
function badFields(body: unknown, tables: readonly TableTrace[], inspect: Inspect): Later<FieldError[]> {
  if (!isObject(body) || tables.every(({ part }) => part === undefined)) return []
  const lists = new Set(tables.map((table) => table.body))
  const holdsTable = (value: unknown, depth = 0): boolean =>
    lists.has(value) ||
    (depth < 8 && isData(value) && Object.values(value).some((each) => holdsTable(each, depth + 1)))
  const files = new Set(Object.keys(body).filter((key) => holdsTable(body[key])))
  const fields = Object.fromEntries(Object.entries(body).filter(([key]) => !files.has(key)))
  return andThen(inspect(fields), (validation) =>
    fieldErrors({ validation }).filter(({ pointer }) => {
      const [key] = keysIn(decodeURIComponent(pointer.slice(1)))
      return key !== undefined && !files.has(key)
    }),
  )
}

const RUN = 256

/** The search stops after `limit` errors, even if more records are invalid. */
function* find(
  body: unknown,
  tables: readonly TableTrace[],
  known: readonly Violation[],
  inspect: Inspect,
  most: number,
): Steps<{ findings: Finding[]; others: Violation[] }> {
  const others = new Set(known)
  const places = new Map(tables.map((table) => [table, new Map<number | undefined, readonly string[]>()]))
  const complaints = new Map(tables.map((table) => [table, [] as Grievance[]]))
  let left = most
  for (const bad of badRecords(body, tables, known, inspect, most)) {
    if (isPause(bad)) {
      yield bad
      continue
    }
    const { placed, before, grievances } = bad
    places.get(placed.table)!.set(placed.record, placed.keys)
    for (const violation of before) others.delete(violation)
    complaints.get(placed.table)!.push(...grievances)
    if ((left -= weightOf(grievances)) <= 0) break
  }
  const findings = tables.flatMap((table) => findingsIn(table, places.get(table)!, complaints.get(table)!))
  return { findings: findings.slice(0, most), others: [...others] }
}

export interface BadRecord {
  placed: Placed
  /** The already known violations that are inside this record. */
  before: readonly Violation[]
  grievances: Grievance[]
}

/**
 * Yields the records that have a violation or an unreadable cell. Records are validated in batches, and those of a
 * failing batch are then validated one by one.
 */
export function* badRecords(
  body: unknown,
  tables: readonly TableTrace[],
  known: readonly Violation[],
  inspect: Inspect,
  most: number,
): Generator<BadRecord | Pause, void, void> {
  const knownAt = byAncestor(known)
  const faulty = new Map(tables.map((table) => [table, new Set(table.faults.map(({ record }) => record))]))
  const isFaulty = ({ table, record }: Placed) => faulty.get(table)!.has(record)
  const knownIn = ({ keys }: Placed) => (knownAt.size > 0 ? knownAt.get(pointerOf(keys)) : undefined)
  for (const run of runsOf(new Records(tables).in(body), RUN)) {
    const isSuspect =
      run.length === 1 ||
      run.some((placed) => isFaulty(placed) || knownIn(placed)) ||
      (yield* resultOf(inspect(run[0]!.alone(...run.map(({ value }) => value))))).length > 0
    for (const placed of isSuspect ? run : []) {
      const violations = yield* resultOf(inspect(placed.alone(placed.value)))
      const before = knownIn(placed) ?? []
      const grievances = grievancesOf(placed, before, violations, most)
      if (grievances.length > 0 || isFaulty(placed)) yield { placed, before, grievances }
    }
  }
}

export interface Grievance extends Complaint {
  pointer: string
  violation: Violation
}

/**
 * Returns at most one violation for each value of a record. `knownViolations` come from validating the whole body,
 * and `ownViolations` from validating only this record.
 */
function grievancesOf(
  placed: Placed,
  before: readonly Violation[],
  alone: readonly Violation[],
  most: number,
): Grievance[] {
  const { record, keys: outer } = placed
  const isInside = (keys: string[]) =>
    keys.length >= outer.length && outer.every((key, at) => keys[at] === key || keys[at] === '0')
  const byPointer = new Map<string, Grievance>()
  let weight = 0
  for (const violation of [...before, ...alone]) {
    if (weight >= most) break
    const all = keysOf(violation)
    if (!isInside(all)) continue
    const inner = all.slice(outer.length)
    const { missingProperty, additionalProperty } = reasonOf(violation).params
    const named = missingProperty ?? additionalProperty
    const keys = typeof named === 'string' ? [...inner, named] : inner
    const pointer = fragmentOf([...outer, ...keys])
    if (byPointer.has(pointer)) continue
    weight += weightOf([{ keys }])
    byPointer.set(pointer, {
      record,
      keys,
      pointer,
      message: violation.message ?? 'is invalid',
      isMissing: missingProperty !== undefined,
      isWorded: violation.keyword === 'errorMessage',
      violation: { ...violation, instancePath: pointerOf([...outer, ...inner]) },
    })
  }
  return [...byPointer.values()]
}

/**
 * Returns a table's errors in file order. If the reader could not read a cell, only the reader's error is kept,
 * because the validator would just report a missing value.
 */
export function findingsIn(
  table: TableTrace,
  places: ReadonlyMap<number | undefined, readonly string[]>,
  grievances: readonly Grievance[],
): Finding[] {
  const unread = table.faults.map(({ record, keys, cell, error }) => {
    const place = places.get(record)
    const reason = error.reason ?? { code: error.code, params: {} }
    return { cell, reason, pointer: fragmentOf(place ? [...place, ...keys] : []) }
  })
  const taken = new Set(
    unread.flatMap(({ cell: { row, column } }) => [`${row}:${column}`, `${row}:undefined`]),
  )
  const invalid = (grievances.length > 0 ? table.locate(grievances) : [])
    .map((located, index) => {
      const { pointer, violation } = grievances[index]!
      return { ...located, pointer, violation, reason: reasonOf(violation) }
    })
    .filter(({ cell: { row, column } }) => !taken.has(`${row}:${column}`))
  const part = table.part === undefined ? '' : `In the part ${quote(table.part)}: `
  return [...unread, ...invalid]
    .sort(
      ({ cell: a }, { cell: b }) =>
        a.row - b.row || (a.column ?? Number.MAX_VALUE) - (b.column ?? Number.MAX_VALUE),
    )
    .map((finding) => ({ ...finding, cell: { ...finding.cell, detail: part + finding.cell.detail } }))
}

/** Indexes each violation under its own JSON pointer and under that of every ancestor. */
function byAncestor(violations: readonly Violation[]): Map<string, Violation[]> {
  const found = new Map<string, Violation[]>()
  for (const violation of violations) {
    const keys = keysOf(violation)
    for (let length = 0; length <= keys.length; length++) {
      const path = pointerOf(keys.slice(0, length))
      found.set(path, [...(found.get(path) ?? []), violation])
    }
  }
  return found
}

function keysOf({ instancePath = '', path }: Violation): string[] {
  if (instancePath === '' && Array.isArray(path)) return path.map(String)
  return keysIn(instancePath)
}
