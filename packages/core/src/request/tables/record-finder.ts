import type { TableTrace } from '@fastify-conneg/model/internal/reading'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { isContainer } from '../validation/snapshot.js'

/** A table's record, together with its position in a body. */
export interface LocatedRecord {
  table: TableTrace
  /** Its index among the table's records. */
  record: number
  value: unknown
  keys: readonly string[]
  /**
   * Builds a body that holds only the given records. The first is then at `keys`, with every list index replaced by
   * 0. All records of one list share the same function.
   */
  buildBody: (...values: unknown[]) => unknown
}

// The search depth is limited, because a form can put a table at any depth and a hook can make a body circular.
const MAX_DEPTH = 8
const MAX_SIBLINGS = 32
const MAX_SIBLING_LENGTH = 1000

/**
 * Finds the records of tables in a body. It compares object identity, so it works after a hook has sorted, filtered
 * or moved them.
 */
export class RecordFinder {
  #origins: Map<unknown, { table: TableTrace; record: number }> | undefined
  readonly #lists = new Map<unknown, TableTrace>()

  constructor(private readonly tables: readonly TableTrace[]) {
    for (const table of tables) {
      for (const list of isObject(table.body) ? Object.values(table.body) : [table.body])
        if (
          Array.isArray(list) &&
          table.body !== table.records[0] &&
          (!this.#lists.has(list) || list[0] === table.records[0])
        )
          this.#lists.set(list, table)
    }
  }

  /** Most records are still at their original index. This map is therefore built only when a record has moved. */
  #originOf(value: unknown) {
    if (!this.#origins) {
      const origins = (this.#origins = new Map())
      for (const table of this.tables)
        table.records.forEach((each, record) => isContainer(each) && origins.set(each, { table, record }))
    }
    return this.#origins.get(value)
  }

  *findIn(
    value: unknown,
    keys: string[] = [],
    buildBody: LocatedRecord['buildBody'] = (inner) => inner,
  ): Generator<LocatedRecord, void> {
    const origin = this.#lists.has(value) ? undefined : this.#originOf(value)
    if (origin) yield { table: origin.table, record: origin.record, value, keys, buildBody }
    if (origin || !isContainer(value) || keys.length >= MAX_DEPTH) return
    if (Array.isArray(value)) {
      const table = this.#lists.get(value)
      const inList = (...items: unknown[]) => buildBody(items)
      for (const [record, item] of (value as unknown[]).entries()) {
        const at = [...keys, String(record)]
        // A scalar has no identity, so it is recognized only if it is still at its original index.
        const own = table && table.records[record] === item ? { table, record } : this.#originOf(item)
        if (own) yield { table: own.table, record: own.record, value: item, keys: at, buildBody: inList }
        else if (isContainer(item)) yield* this.findIn(item, at, inList)
      }
      return
    }
    // Small sibling properties are kept, because they may select the branch of a union.
    const siblings = Object.fromEntries(
      Object.entries(value)
        .filter(([, each]) => isSmall(each))
        .slice(0, MAX_SIBLINGS),
    )
    for (const [key, member] of Object.entries(value))
      yield* this.findIn(member, [...keys, key], (inner) => buildBody({ ...siblings, [key]: inner }))
  }
}

/** Groups consecutive records of the same list into batches of at most `maxLength` records. */
export function* batchesOf(
  records: Iterable<LocatedRecord>,
  maxLength: number,
): Generator<LocatedRecord[], void> {
  let batch: LocatedRecord[] = []
  for (const located of records) {
    if (batch.length === maxLength || (batch.length > 0 && batch[0]!.buildBody !== located.buildBody)) {
      yield batch
      batch = []
    }
    batch.push(located)
  }
  if (batch.length > 0) yield batch
}

function isSmall(value: unknown): boolean {
  return typeof value === 'string' ? value.length <= MAX_SIBLING_LENGTH : typeof value !== 'object'
}
