import type { ReadContext } from '@fastify-conneg/model'
import { runInTurns } from '@fastify-conneg/model/internal/basics'
import { BodyUsage, Budget, type RowBatch } from '@fastify-conneg/model/internal/reading'
import type { Grid, Row } from '../grid.js'
import type { ReadOptions } from '../options.js'
import { TableReader } from './reader.js'
import { Sheet } from './sheet.js'

/** The next rows of a streamed table, and their size in characters. */
export interface RowChunk {
  rows: Row[]
  size: number
}

/** The number of rows that decide the conventions of a streamed table. */
export const SAMPLE_ROWS = 1000
const MAX_SAMPLE_LENGTH = 8_000_000

/** Reads a streamed table. Its first rows decide how numbers and dates are read. Each later row must agree with them. */
export async function* readTableStream(
  grid: Omit<Grid, 'rows' | 'size'>,
  source: AsyncIterable<RowChunk>,
  context: ReadContext,
  options: ReadOptions,
  /** The budget for all rows together. A format passes one if its rows can expand to more than their text. */
  budget?: Budget,
): AsyncGenerator<RowBatch, void> {
  const chunks = source[Symbol.asyncIterator]()
  try {
    const first: RowChunk = { rows: [], size: 0 }
    let next: IteratorResult<RowChunk, unknown>
    while (!(next = await chunks.next()).done) {
      first.rows = first.rows.concat(next.value.rows)
      if ((first.size += next.value.size) > MAX_SAMPLE_LENGTH || first.rows.length > SAMPLE_ROWS) break
    }
    const sample = first.rows.slice(0, SAMPLE_ROWS)
    const sheet = new Sheet({ ...grid, size: first.size, rows: () => sample }, options, context)
    const reader = new TableReader(sheet, new BodyUsage(), true)
    for (let chunk = first; ; chunk = (next = await chunks.next()).done ? NO_ROWS : next.value) {
      for (const [rows, isLastBatch] of batchesOf(chunk.rows)) {
        const own = budget?.forBatch() ?? new Budget(context.limits, 0)
        const last = sample.at(-1)?.number ?? 0
        const isLast = isLastBatch && next.done === true
        const table = await runInTurns(reader.readChunk({ rows, size: chunk.size }, own, last, isLast))
        yield { rows: table.records, table }
        if (isLast || reader.hasStopped) return
      }
    }
  } finally {
    await chunks.return?.()
  }
}

const NO_ROWS: RowChunk = { rows: [], size: 0 }
const MAX_BATCH_SIZE = 500_000

/** Splits rows into batches of limited memory. The second value is true for the last batch. */
function* batchesOf(rows: readonly Row[]): Generator<[Row[], boolean], void> {
  let [start, size] = [0, 0]
  for (const [index, { cells }] of rows.entries()) {
    let own = cells.length
    for (const cell of cells) if (cell && cell.length > 16 && mayBeJson(cell)) own += cell.length
    if ((size += own) <= MAX_BATCH_SIZE || index === start) continue
    yield [rows.slice(start, index), false]
    ;[start, size] = [index, own]
  }
  yield [rows.slice(start), true]
}

function mayBeJson(cell: string): boolean {
  const first = cell[0]!
  return first === '[' || first === '{' || (first.trim() === '' && /^\s*[[{]/.test(cell))
}
