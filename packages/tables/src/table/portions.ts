import type { ReadContext } from '@fastify-conneg/model'
import { runInTurns } from '@fastify-conneg/model/internal/basics'
import { BodyUsage, Budget, type RowBatch } from '@fastify-conneg/model/internal/reading'
import type { Grid, Row } from './grid.js'
import type { Rules } from './options.js'
import { Reader } from './reader.js'
import { Sheet } from './sheet.js'

/** The next rows of a streamed table, and their size in characters. */
export interface Portion {
  rows: Row[]
  size: number
}

/** The number of rows that decide the conventions of a streamed table. */
export const SAMPLE = 1000
const LONGEST_SAMPLE = 8_000_000

/** Reads a streamed table. Its first rows decide how numbers and dates are read. Each later row must agree with them. */
export async function* readPortions(
  grid: Omit<Grid, 'rows' | 'size'>,
  source: AsyncIterable<Portion>,
  context: ReadContext,
  rules: Rules,
  /** The budget for all rows together. A format passes one if its rows can expand to more than their text. */
  budget?: Budget,
): AsyncGenerator<RowBatch, void> {
  const portions = source[Symbol.asyncIterator]()
  try {
    const first: Portion = { rows: [], size: 0 }
    let next: IteratorResult<Portion, unknown>
    while (!(next = await portions.next()).done) {
      first.rows = first.rows.concat(next.value.rows)
      if ((first.size += next.value.size) > LONGEST_SAMPLE || first.rows.length > SAMPLE) break
    }
    const sample = first.rows.slice(0, SAMPLE)
    const sheet = new Sheet({ ...grid, size: first.size, rows: () => sample }, rules, context)
    const reader = new Reader(sheet, new BodyUsage(), true)
    for (let portion = first; ; portion = (next = await portions.next()).done ? NO_ROWS : next.value) {
      for (const [rows, isRest] of batchesOf(portion.rows)) {
        const own = budget?.forBatch() ?? new Budget(context.limits, 0)
        const last = sample.at(-1)?.number ?? 0
        const isLast = isRest && next.done === true
        const table = await runInTurns(reader.readPortion({ rows, size: portion.size }, own, last, isLast))
        yield { rows: table.records, table }
        if (isLast || reader.hasStopped) return
      }
    }
  } finally {
    await portions.return?.()
  }
}

const NO_ROWS: Portion = { rows: [], size: 0 }
const LARGEST_BATCH = 500_000

/** Splits rows into batches of limited memory. The second value is true for the last batch. */
function* batchesOf(rows: readonly Row[]): Generator<[Row[], boolean], void> {
  let [start, size] = [0, 0]
  for (const [index, { cells }] of rows.entries()) {
    let own = cells.length
    for (const cell of cells) if (cell && cell.length > 16 && mayBeJson(cell)) own += cell.length
    if ((size += own) <= LARGEST_BATCH || index === start) continue
    yield [rows.slice(start, index), false]
    ;[start, size] = [index, own]
  }
  yield [rows.slice(start), true]
}

function mayBeJson(cell: string): boolean {
  const first = cell[0]!
  return first === '[' || first === '{' || (first.trim() === '' && /^\s*[[{]/.test(cell))
}
