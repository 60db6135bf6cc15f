import type { Converter, ReadContext } from '../contracts.js'
import { connegError, type ConnegError } from '../errors.js'
import { defaultLimits } from '../options.js'
import { Blocks } from './blocks.js'
import { contextFor, readWith, Tally, type Reading } from './reading.js'
import type { TableTrace } from './tables.js'

/** Some of a streamed body's rows, in their order. */
export interface Batch {
  rows: readonly unknown[]
  /**
   * Present if the rows are the records of a table. No batch follows a cell error, unless the bad row may be skipped.
   */
  table?: TableTrace | undefined
  /** Maps each text that was left unconverted to the reason. */
  doubts?: ReadonlyMap<string, string> | undefined
}

/** Reads a list while its bytes arrive. It cannot use `context.text()`. */
export type RowReader = (chunks: AsyncIterable<Buffer>, context: ReadContext) => AsyncIterable<Batch, void>

// The key is the converter's `read`, so that a copy of the converter with a different `read` has no row reader.
const rowReaders = new WeakMap<object, RowReader>()

export function withRowReader(converter: Converter, reader: RowReader): Converter {
  rowReaders.set(converter.read!, reader)
  return converter
}

export function readsRows(converter: Converter): boolean {
  return rowReaders.has(converter.read!)
}

/** Yields the rows of a body in batches. A converter without a row reader reads the whole body at once. */
export async function* readRowsWith(
  converter: Converter,
  chunks: AsyncIterable<Buffer>,
  reading: Reading,
): AsyncGenerator<Batch, void> {
  const reader = rowReaders.get(converter.read!)
  if (reader) return yield* reader(chunks, contextFor(Buffer.alloc(0), reading))
  const tally = new Tally()
  const body = await readWith(converter, await readWhole(chunks, converter, reading), { ...reading, tally })
  if (!Array.isArray(body)) throw noList()
  const table = tally.tables.find((each) => each.body === body)
  // If a custom converter has built new rows from a table, the table's errors cannot be matched to those rows.
  const fault = table ? undefined : tally.tables.find(({ faults }) => faults.length > 0)?.faults[0]
  if (fault) throw fault.error
  yield { rows: body, table, doubts: tally.doubts }
}

/**
 * The `bodyLimit` of a streamed route is too large for a body that is held in memory. `limits.rowBytes` applies
 * instead.
 */
async function readWhole(
  chunks: AsyncIterable<Buffer>,
  { name }: Converter,
  { limits, bodyLimit }: Reading,
): Promise<Buffer> {
  const most = bodyLimit === undefined ? Infinity : (limits.rowBytes ?? defaultLimits.rowBytes)
  const blocks = new Blocks()
  for await (const chunk of chunks) {
    if (blocks.length + chunk.length > most)
      throw connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `The format "${name}" cannot be read row by row here, so the file may have at most ${most} bytes (limits.rowBytes). Split it, or send it in a format such as CSV or NDJSON.`,
      )
    blocks.append(chunk)
  }
  return blocks.subarray(0, blocks.length)
}

export function noList(): ConnegError {
  return connegError('FST_CONNEG_INVALID_VALUE', 'The body must be a list of rows.')
}

/**
 * Throws if the text of a row, complete or not, exceeds `limits.rowBytes`. `place` returns a phrase such as `at line
 * 3`.
 */
export function checkRowSize(
  text: string,
  { limits }: Pick<ReadContext, 'limits'>,
  place: () => string,
  isWhole = true,
): void {
  const most = limits.rowBytes ?? defaultLimits.rowBytes
  // The bytes of an incomplete row are not counted, because counting them again for every chunk would take quadratic
  // time.
  if (text.length <= most && (!isWhole || 3 * text.length <= most || Buffer.byteLength(text) <= most)) return
  throw connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The row ${place()} is longer than ${most} bytes (limits.rowBytes). Shorten it, or close the quote or bracket that it leaves open.`,
  )
}
