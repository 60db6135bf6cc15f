import type { Limits } from '@fastify-conneg/model'
import {
  andThen,
  defaultLimits,
  fragmentOf,
  isObject,
  keysIn,
  pointerOf,
  quote,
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
import type { Violation } from './violations.js'

// The import report: all that is wrong with a body's tables, by row and column.

/** Every violation of a body that holds a few records. */
export type Inspect = (body: unknown) => Later<readonly Violation[]>

interface Finding {
  pointer: string
  cell: BadCell
  violation?: Violation
}

/** Gives a refused body's violations again, with those of all its records, and the cell of each. */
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
      [...others, ...findings.map(({ violation, cell }) => ({ ...violation, cell }))].slice(0, errors),
  )
}

/** The refusal of a body with cells that could not be read. It also lists those that the validator would refuse. */
export function refusalFor(
  body: unknown,
  tables: readonly TableTrace[],
  inspect: Inspect,
  { errors: most = defaultLimits.errors }: Limits,
): Later<Error> {
  return andThen(runInTurns(find(body, tables, [], inspect, most)), ({ findings }) => {
    const { error } = tables.find(({ faults }) => faults.length > 0)!.faults[0]!
    const { row, column, detail } = findings[0]!.cell
    const errors = findings.map(({ pointer, cell }) => ({ pointer, ...cell }))
    return Object.assign(error, { message: detail, extensions: { row, column, errors } })
  })
}

const RUN = 256

/** Records are judged in runs, and those of a bad run one by one. That ends at the limit, however many more are bad. */
function* find(
  body: unknown,
  tables: readonly TableTrace[],
  known: readonly Violation[],
  inspect: Inspect,
  most: number,
): Steps<{ findings: Finding[]; others: Violation[] }> {
  const others = new Set(known)
  const knownAt = byAncestor(known)
  const faulty = new Map(tables.map((table) => [table, new Set(table.faults.map(({ record }) => record))]))
  const places = new Map(tables.map((table) => [table, new Map<number | undefined, readonly string[]>()]))
  const complaints = new Map(tables.map((table) => [table, [] as Grievance[]]))
  const isFaulty = ({ table, record }: Placed) => faulty.get(table)!.has(record)
  let left = most

  for (const run of runsOf(new Records(tables).in(body), RUN)) {
    const isSuspect =
      run.length === 1 ||
      run.some((placed) => isFaulty(placed) || (knownAt.size > 0 && knownAt.has(pointerOf(placed.keys)))) ||
      (yield* resultOf(inspect(run[0]!.alone(...run.map(({ value }) => value))))).length > 0
    for (const placed of isSuspect ? run : []) {
      const { table, record, keys } = placed
      const violations = yield* resultOf(inspect(placed.alone(placed.value)))
      if (isFaulty(placed)) places.get(table)!.set(record, keys)
      const before = knownAt.size > 0 ? (knownAt.get(pointerOf(keys)) ?? []) : []
      for (const violation of before) others.delete(violation)
      const grievances = grievancesOf(placed, before, violations, most)
      complaints.get(table)!.push(...grievances)
      if ((left -= weightOf(grievances)) <= 0) break
    }
    if (left <= 0) break
  }

  const findings = tables.flatMap((table) => findingsIn(table, places.get(table)!, complaints.get(table)!))
  return { findings: findings.slice(0, most), others: [...others] }
}

interface Grievance extends Complaint {
  pointer: string
  violation: Violation
}

/** One complaint for each value of a record. `before` are from the verdict on the whole body, and `alone` from that on the record. */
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
    const { missingProperty, additionalProperty } = isObject(violation.params)
      ? violation.params
      : ({} as never)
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
      violation: { ...violation, instancePath: pointerOf([...outer, ...inner]) },
    })
  }
  return [...byPointer.values()]
}

/** In file order. The reader's word on a cell goes ahead of the validator's, which finds that value missing. */
function findingsIn(
  table: TableTrace,
  places: ReadonlyMap<number | undefined, readonly string[]>,
  grievances: readonly Grievance[],
): Finding[] {
  const unread = table.faults.map(({ record, keys, cell }) => {
    const place = places.get(record)
    return { cell, pointer: fragmentOf(place ? [...place, ...keys] : []) }
  })
  const taken = new Set(
    unread.flatMap(({ cell: { row, column } }) => [`${row}:${column}`, `${row}:undefined`]),
  )
  const invalid = (grievances.length > 0 ? table.locate(grievances) : [])
    .map((cell, index) => ({
      cell,
      pointer: grievances[index]!.pointer,
      violation: grievances[index]!.violation,
    }))
    .filter(({ cell: { row, column } }) => !taken.has(`${row}:${column}`))
  const part = table.part === undefined ? '' : `In the part ${quote(table.part)}: `
  return [...unread, ...invalid]
    .sort(
      ({ cell: a }, { cell: b }) =>
        a.row - b.row || (a.column ?? Number.MAX_VALUE) - (b.column ?? Number.MAX_VALUE),
    )
    .map((finding) => ({ ...finding, cell: { ...finding.cell, detail: part + finding.cell.detail } }))
}

/** The violations under the path of each value that holds theirs. */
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
