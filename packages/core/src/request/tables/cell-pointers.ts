import { Problem } from '@fastify-conneg/model'
import { mapMembers, parsePointer } from '@fastify-conneg/model/internal/data'
import type { TableSource, TableTrace } from '@fastify-conneg/model/internal/reading'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { FastifyRequest } from 'fastify'
import { isContainer } from '../validation/snapshot.js'
import { ImportTracker, type RowPosition } from './import-report.js'

// Maps the JSON pointers in a handler's `Problem` to the table cells that the values came from.

/**
 * The original `errors` of each problem. They are kept because an app may throw the same problem for several
 * requests.
 */
const originalErrors = new WeakMap<Problem, unknown[]>()

/** Adds `sheet`, `row` and `column` to each entry of a problem's `errors` that points into a table's record. */
export function addCellsToProblem(request: FastifyRequest, problem: unknown): void {
  if (!(problem instanceof Problem) || !Array.isArray(problem.extensions.errors)) return
  const tracker = ImportTracker.of(request)
  if (!tracker && !originalErrors.has(problem)) return
  if (!originalErrors.has(problem)) originalErrors.set(problem, problem.extensions.errors)
  const errors = originalErrors.get(problem)!.map((entry) => (tracker ? withCell(entry, tracker) : entry))
  for (const holder of [problem, problem.extensions]) Reflect.set(holder, 'errors', errors)
}

function withCell(entry: unknown, tracker: ImportTracker): unknown {
  if (!isObject(entry) || typeof entry.pointer !== 'string' || 'row' in entry || 'in' in entry) return entry
  const position = tracker.positionOf(parsePointer(decodePointer(entry.pointer)))
  if (!position) return entry
  const { source, row, keys } = position
  const column = source.columnOf(keys)
  return {
    ...entry,
    ...(source.sheet !== undefined && { sheet: source.sheet }),
    row,
    ...(column && { column }),
  }
}

function decodePointer(pointer: string): string {
  try {
    return pointer.startsWith('#') ? decodeURIComponent(pointer) : pointer
  } catch {
    return pointer
  }
}

const MAX_DEPTH = 4
/** A longer list is assumed to hold records, and not further lists of records. */
const MAX_NESTED_LISTS = 32

/**
 * Remembers the position of each record in a body, because the handler may later sort or empty the lists. A validator
 * may have replaced the records with copies. Positions from an earlier call therefore still apply to a list of the
 * same length.
 */
export function rememberRowPositions(
  tracker: ImportTracker,
  body: unknown,
  tables: readonly TableTrace[],
): void {
  const firstRecords = new Set(tables.map(({ records }) => records[0]))
  function outlineOf(value: unknown, depth: number): unknown {
    if (!isContainer(value) || depth === MAX_DEPTH || firstRecords.has(value)) return value
    if (!Array.isArray(value)) return mapMembers(value, (member) => outlineOf(member, depth + 1))
    const items = value as unknown[]
    return items.length > MAX_NESTED_LISTS || !items.some(Array.isArray)
      ? items.slice()
      : items.map((item) => outlineOf(item, depth + 1))
  }

  const [outline, before] = [outlineOf(body, 0), tracker.positionOf]
  let origins: Map<unknown, [TableTrace, number]> | undefined
  // Keep this a function declaration. Node treats an arrow function that is assigned to a property as long-lived.
  // The body would then stay in memory until a full garbage collection, which halves the speed of CSV imports.
  tracker.positionOf = positionOf
  function positionOf(keys: readonly string[]): RowPosition | undefined {
    origins ??= new Map(
      tables.flatMap((table) => table.records.map((each, record) => [each, [table, record]] as const)),
    )
    let [value, length] = [outline, 1]
    for (let depth = 0; ; depth++) {
      // A scalar has no identity, so it is recognized only if it is still at its original index.
      const table = isContainer(value)
        ? undefined
        : tables.find(({ records }) => value !== undefined && records[Number(keys[depth - 1])] === value)
      const [origin, record] = table
        ? [table, Number(keys[depth - 1])]
        : (isContainer(value) && origins.get(value)) || []
      if (origin)
        return { source: origin.source, row: origin.rowOf(record!), keys: keys.slice(depth), length }
      if (depth === keys.length || !isContainer(value)) return undefined
      if (Array.isArray(value)) length = value.length
      const earlier =
        Array.isArray(value) && !origins.has(value[Number(keys[depth])]) ? before(keys) : undefined
      if (earlier?.length === length) return earlier
      value = value[keys[depth]!]
    }
  }
}

const MAX_RUNS = 100_000

/**
 * Remembers the row number of each record that a handler has received from a streamed table. Evenly spaced rows are
 * stored as one entry, to save memory.
 */
export class StreamedRowPositions {
  #runs: { source: TableSource; index: number; row: number; step: number }[] = []
  #count = 0

  add(source: TableSource, row: number): void {
    const index = this.#count++
    const last = this.#runs.at(-1)
    if (last?.source === source) {
      if (index === last.index + 1) last.step = row - last.row
      if (row === last.row + (index - last.index) * last.step) return
    }
    if (this.#runs.length === MAX_RUNS) this.#runs = this.#runs.slice(MAX_RUNS / 2)
    this.#runs.push({ source, index, row, step: 1 })
  }

  readonly positionOf = ([first = '', ...keys]: readonly string[]): RowPosition | undefined => {
    const index = /^\d+$/.test(first) ? Number(first) : Infinity
    const run = index < this.#count ? this.#runs.findLast((each) => each.index <= index) : undefined
    return run && { source: run.source, row: run.row + (index - run.index) * run.step, keys }
  }
}
