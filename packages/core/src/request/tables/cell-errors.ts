import { fieldErrors, type FieldError, type Limits } from '@fastify-conneg/model'
import {
  andThen,
  awaitInSteps,
  codeAndParamsOf,
  defaultLimits,
  isPause,
  quote,
  runInTurns,
  withSourceMessage,
  type MaybePromise,
  type Pause,
  type Steps,
} from '@fastify-conneg/model/internal/basics'
import { parsePointer, toPointer, toPointerFragment } from '@fastify-conneg/model/internal/data'
import {
  errorWeightOf,
  type BadCell,
  type RecordViolation,
  type TableTrace,
} from '@fastify-conneg/model/internal/reading'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { isContainer } from '../validation/snapshot.js'
import type { Violation } from '../validation/violations.js'
import { batchesOf, RecordFinder, type LocatedRecord } from './record-finder.js'

// Finds all errors in the tables of a body, and the row and column of each.

/** Returns every violation of a body that holds only a few records. */
export type ValidateRecords = (body: unknown) => MaybePromise<readonly Violation[]>

/** An error in one cell, from the reader or from the validator. */
export interface ReportEntry {
  pointer: string
  cell: BadCell
  reason: Pick<FieldError, 'code' | 'params'>
  violation?: Violation
  /** True if the header lacks a column that every row needs. */
  lacksColumn?: boolean
}

export function toFieldError({ pointer, cell, reason }: ReportEntry): FieldError {
  return { pointer, ...cell, ...reason }
}

/** Extends the violations of an invalid body with those of all its records, and adds the cell to each. */
export function withCells(
  violations: Violation[],
  body: unknown,
  tables: readonly TableTrace[],
  validateRecords: ValidateRecords,
  { errors = defaultLimits.errors }: Limits,
): MaybePromise<Violation[]> {
  return andThen(
    runInTurns(findCellErrors(body, tables, violations.slice(0, errors), validateRecords, errors)),
    ({ entries, others }) =>
      [
        ...others,
        ...entries.map(({ violation, cell }) => ({
          ...violation,
          cell: withSourceMessage(cell, violation?.message),
        })),
      ].slice(0, errors),
  )
}

/** Creates the error for a body with unreadable cells. The error also lists the cells that fail validation. */
export function unreadableCellsError(
  body: unknown,
  tables: readonly TableTrace[],
  validateRecords: ValidateRecords,
  { errors: limit = defaultLimits.errors }: Limits,
): MaybePromise<Error> {
  return andThen(runInTurns(findCellErrors(body, tables, [], validateRecords, limit)), ({ entries }) =>
    andThen(invalidFields(body, tables, validateRecords), (fields) => {
      const { error } = tables.find(({ cellErrors }) => cellErrors.length > 0)!.cellErrors[0]!
      const { sheet, row, column, detail } = entries[0]!.cell
      const errors = [...entries.map(toFieldError), ...fields].slice(0, limit)
      const extensions = { ...(sheet !== undefined && { sheet }), row, column, errors }
      return Object.assign(error, { message: detail, extensions })
    }),
  )
}

/** Returns the validation errors for those fields of a multipart body that contain no table. */
function invalidFields(
  body: unknown,
  tables: readonly TableTrace[],
  validateRecords: ValidateRecords,
): MaybePromise<FieldError[]> {
  if (!isObject(body) || tables.every(({ part }) => part === undefined)) return []
  const lists = new Set(tables.map((table) => table.body))
  const holdsTable = (value: unknown, depth = 0): boolean =>
    lists.has(value) ||
    (depth < 8 && isContainer(value) && Object.values(value).some((each) => holdsTable(each, depth + 1)))
  const files = new Set(Object.keys(body).filter((key) => holdsTable(body[key])))
  const fields = Object.fromEntries(Object.entries(body).filter(([key]) => !files.has(key)))
  return andThen(validateRecords(fields), (validation) =>
    fieldErrors({ validation }).filter(({ pointer }) => {
      const [key] = parsePointer(decodeURIComponent(pointer.slice(1)))
      return key !== undefined && !files.has(key)
    }),
  )
}

const BATCH_SIZE = 256

/** The search stops after `limit` errors, even if more records are invalid. */
function* findCellErrors(
  body: unknown,
  tables: readonly TableTrace[],
  known: readonly Violation[],
  validateRecords: ValidateRecords,
  limit: number,
): Steps<{ entries: ReportEntry[]; others: Violation[] }> {
  const others = new Set(known)
  const places = new Map(tables.map((table) => [table, new Map<number | undefined, readonly string[]>()]))
  const violationsByTable = new Map(tables.map((table) => [table, [] as CellViolation[]]))
  let remaining = limit
  for (const bad of findBadRecords(body, tables, known, validateRecords, limit)) {
    if (isPause(bad)) {
      yield bad
      continue
    }
    const { located, knownViolations, cellViolations } = bad
    places.get(located.table)!.set(located.record, located.keys)
    for (const violation of knownViolations) others.delete(violation)
    violationsByTable.get(located.table)!.push(...cellViolations)
    if ((remaining -= errorWeightOf(cellViolations)) <= 0) break
  }
  const entries = tables.flatMap((table) =>
    reportEntriesFor(table, places.get(table)!, violationsByTable.get(table)!),
  )
  return { entries: entries.slice(0, limit), others: [...others] }
}

export interface BadRecord {
  located: LocatedRecord
  /** The already known violations that are inside this record. */
  knownViolations: readonly Violation[]
  cellViolations: CellViolation[]
}

/**
 * Yields the records that have a violation or an unreadable cell. Records are validated in batches, and those of a
 * failing batch are then validated one by one.
 */
export function* findBadRecords(
  body: unknown,
  tables: readonly TableTrace[],
  known: readonly Violation[],
  validateRecords: ValidateRecords,
  limit: number,
): Generator<BadRecord | Pause, void, void> {
  const knownAt = indexByAncestor(known)
  const faulty = new Map(
    tables.map((table) => [table, new Set(table.cellErrors.map(({ record }) => record))]),
  )
  const isFaulty = ({ table, record }: LocatedRecord) => faulty.get(table)!.has(record)
  const knownIn = ({ keys }: LocatedRecord) => (knownAt.size > 0 ? knownAt.get(toPointer(keys)) : undefined)
  for (const batch of batchesOf(new RecordFinder(tables).findIn(body), BATCH_SIZE)) {
    const mayBeInvalid =
      batch.length === 1 ||
      batch.some((located) => isFaulty(located) || knownIn(located)) ||
      (yield* awaitInSteps(validateRecords(batch[0]!.buildBody(...batch.map(({ value }) => value))))).length >
        0
    for (const located of mayBeInvalid ? batch : []) {
      const violations = yield* awaitInSteps(validateRecords(located.buildBody(located.value)))
      const knownViolations = knownIn(located) ?? []
      const cellViolations = cellViolationsOf(located, knownViolations, violations, limit)
      if (cellViolations.length > 0 || isFaulty(located)) yield { located, knownViolations, cellViolations }
    }
  }
}

export interface CellViolation extends RecordViolation {
  pointer: string
  violation: Violation
}

/**
 * Returns at most one violation for each value of a record. `knownViolations` come from validating the whole body,
 * and `ownViolations` from validating only this record.
 */
function cellViolationsOf(
  located: LocatedRecord,
  knownViolations: readonly Violation[],
  ownViolations: readonly Violation[],
  limit: number,
): CellViolation[] {
  const { record, keys: outer } = located
  const isInside = (keys: string[]) =>
    keys.length >= outer.length && outer.every((key, at) => keys[at] === key || keys[at] === '0')
  const byPointer = new Map<string, CellViolation>()
  let weight = 0
  for (const violation of [...knownViolations, ...ownViolations]) {
    if (weight >= limit) break
    const all = pathOfViolation(violation)
    if (!isInside(all)) continue
    const inner = all.slice(outer.length)
    const { missingProperty, additionalProperty } = codeAndParamsOf(violation).params
    const named = missingProperty ?? additionalProperty
    const keys = typeof named === 'string' ? [...inner, named] : inner
    const pointer = toPointerFragment([...outer, ...keys])
    if (byPointer.has(pointer)) continue
    weight += errorWeightOf([{ keys }])
    byPointer.set(pointer, {
      record,
      keys,
      pointer,
      message: violation.message ?? 'is invalid',
      isMissing: missingProperty !== undefined,
      hasCustomMessage: violation.keyword === 'errorMessage',
      violation: { ...violation, instancePath: toPointer([...outer, ...inner]) },
    })
  }
  return [...byPointer.values()]
}

/**
 * Returns a table's errors in file order. If the reader could not read a cell, only the reader's error is kept,
 * because the validator would just report a missing value.
 */
export function reportEntriesFor(
  table: TableTrace,
  places: ReadonlyMap<number | undefined, readonly string[]>,
  cellViolations: readonly CellViolation[],
): ReportEntry[] {
  const unread = table.cellErrors.map(({ record, keys, cell, error }) => {
    const place = places.get(record)
    const reason = error.reason ?? { code: error.code, params: {} }
    return { cell, reason, pointer: toPointerFragment(place ? [...place, ...keys] : []) }
  })
  const taken = new Set(
    unread.flatMap(({ cell: { row, column } }) => [`${row}:${column}`, `${row}:undefined`]),
  )
  const invalid = (cellViolations.length > 0 ? table.locate(cellViolations) : [])
    .map((located, index) => {
      const { pointer, violation } = cellViolations[index]!
      return { ...located, pointer, violation, reason: codeAndParamsOf(violation) }
    })
    .filter(({ cell: { row, column } }) => !taken.has(`${row}:${column}`))
  const part = table.part === undefined ? '' : `In the part ${quote(table.part)}: `
  return [...unread, ...invalid]
    .sort(
      ({ cell: a }, { cell: b }) =>
        a.row - b.row || (a.column ?? Number.MAX_VALUE) - (b.column ?? Number.MAX_VALUE),
    )
    .map((entry) => ({ ...entry, cell: { ...entry.cell, detail: part + entry.cell.detail } }))
}

/** Indexes each violation under its own JSON pointer and under that of every ancestor. */
function indexByAncestor(violations: readonly Violation[]): Map<string, Violation[]> {
  const found = new Map<string, Violation[]>()
  for (const violation of violations) {
    const keys = pathOfViolation(violation)
    for (let length = 0; length <= keys.length; length++) {
      const path = toPointer(keys.slice(0, length))
      found.set(path, [...(found.get(path) ?? []), violation])
    }
  }
  return found
}

function pathOfViolation({ instancePath = '', path }: Violation): string[] {
  if (instancePath === '' && Array.isArray(path)) return path.map(String)
  return parsePointer(instancePath)
}
