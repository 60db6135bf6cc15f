import type { Converter, ReadContext } from '../contracts.js'
import { connegError, type ConnegError } from '../errors.js'
import { defaultLimits } from '../options.js'
import { ByteCollector } from './byte-collector.js'
import { BodyUsage, createReadContext, readWith, type ReadState } from './read-body.js'
import type { TableTrace } from './table-trace.js'

/** Some of a streamed body's rows, in their order. */
export interface RowBatch {
  rows: readonly unknown[]
  /**
   * Present if the rows are the records of a table. No batch follows a cell error, unless the bad row may be skipped.
   */
  table?: TableTrace | undefined
  /** Maps each text that was left unconverted to the reason. */
  ambiguities?: ReadonlyMap<string, string> | undefined
}

/** Reads a list while its bytes arrive. It cannot use `context.text()`. */
export type RowReader = (chunks: AsyncIterable<Buffer>, context: ReadContext) => AsyncIterable<RowBatch, void>

// The key is the converter's `read`, so that a copy of the converter with a different `read` has no row reader.
const rowReaders = new WeakMap<object, RowReader>()

export function withRowReader(converter: Converter, reader: RowReader): Converter {
  rowReaders.set(converter.read!, reader)
  return converter
}

export function hasRowReader(converter: Converter): boolean {
  return rowReaders.has(converter.read!)
}

/** Yields the rows of a body in batches. A converter without a row reader reads the whole body at once. */
export async function* readRowsWith(
  converter: Converter,
  chunks: AsyncIterable<Buffer>,
  state: ReadState,
): AsyncGenerator<RowBatch, void> {
  const reader = rowReaders.get(converter.read!)
  if (reader) return yield* reader(chunks, createReadContext(Buffer.alloc(0), state))
  const usage = new BodyUsage()
  const body = await readWith(converter, await readWhole(chunks, converter, state), { ...state, usage })
  if (!Array.isArray(body)) throw notAListError()
  const table = usage.tables.find((each) => each.body === body)
  // If a custom converter has built new rows from a table, the table's errors cannot be matched to those rows.
  const cellError = table
    ? undefined
    : usage.tables.find(({ cellErrors }) => cellErrors.length > 0)?.cellErrors[0]
  if (cellError) throw cellError.error
  yield { rows: body, table, ambiguities: usage.ambiguities }
}

/**
 * The `bodyLimit` of a streamed route is too large for a body that is held in memory. `limits.rowBytes` applies
 * instead.
 */
async function readWhole(
  chunks: AsyncIterable<Buffer>,
  { name }: Converter,
  { limits, bodyLimit }: ReadState,
): Promise<Buffer> {
  const maxBytes = bodyLimit === undefined ? Infinity : (limits.rowBytes ?? defaultLimits.rowBytes)
  const collector = new ByteCollector()
  for await (const chunk of chunks) {
    if (collector.length + chunk.length > maxBytes)
      throw connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `The format "${name}" cannot be read row by row here, so the file may have at most ${maxBytes} bytes (limits.rowBytes). Split it, or send it in a format such as CSV or NDJSON.`,
      )
    collector.append(chunk)
  }
  return collector.subarray(0, collector.length)
}

export function notAListError(): ConnegError {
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
  isComplete = true,
): void {
  const maxBytes = limits.rowBytes ?? defaultLimits.rowBytes
  // The bytes of an incomplete row are not counted, because counting them again for every chunk would take quadratic
  // time.
  if (
    text.length <= maxBytes &&
    (!isComplete || 3 * text.length <= maxBytes || Buffer.byteLength(text) <= maxBytes)
  )
    return
  throw connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The row ${place()} is longer than ${maxBytes} bytes (limits.rowBytes). Shorten it, or close the quote or bracket that it leaves open.`,
  )
}
