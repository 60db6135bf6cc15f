import type { ReadContext } from '@fastify-conneg/model'
import { Tally, type Batch } from '@fastify-conneg/model/internal'
import type { Grid, Row } from './grid.js'
import type { Rules } from './options.js'
import { Reader } from './reader.js'
import { Sheet } from './sheet.js'

/** The next rows of a streamed table, and the characters that they take up. */
export interface Portion {
  rows: Row[]
  size: number
}

/** How many rows settle the spellings of a streamed table. */
export const SAMPLE = 1000
const LONGEST_SAMPLE = 8_000_000

/** Reads a table that is never all there. Its first rows stand in for the whole, and each later one must agree with them. */
export async function* readPortions(
  { header, delimiter }: Pick<Grid, 'header' | 'delimiter'>,
  source: AsyncIterable<Portion>,
  context: ReadContext,
  rules: Rules,
): AsyncGenerator<Batch, void> {
  const portions = source[Symbol.asyncIterator]()
  const first: Portion = { rows: [], size: 0 }
  let next: IteratorResult<Portion, unknown>
  while (!(next = await portions.next()).done) {
    first.rows = first.rows.concat(next.value.rows)
    if ((first.size += next.value.size) > LONGEST_SAMPLE || first.rows.length > SAMPLE) break
  }
  const sample = first.rows.slice(0, SAMPLE)
  const sheet = new Sheet({ header, delimiter, size: first.size, rows: () => sample }, rules, context)
  const reader = new Reader(sheet, new Tally(), true)
  let table = reader.readPortion(first, sample.length, next.done === true)
  for (;;) {
    yield { rows: table.records, table }
    if (next.done || table.faults.length > 0) return
    next = await portions.next()
    table = reader.readPortion(next.done ? { rows: [], size: 0 } : next.value, 0, next.done === true)
  }
}
