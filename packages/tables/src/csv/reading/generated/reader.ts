import type { ReadContext } from '@fastify-conneg/model'
import type { Steps } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import type { Budget } from '@fastify-conneg/model/internal/reading'
import { hasConditionalTexts } from '@fastify-conneg/model/internal/schema'
import type { ReadOptions } from '../../../table/options.js'
import { TableSchema } from '../../../table/schema.js'
import { stripEofMarker, type SplitOptions } from '../split.js'
import { compileRow, type CompiledRow } from './compile-row.js'
import { CellCursor } from './cursor.js'

/**
 * The client chooses the header, so the number of compiled headers per table is limited. The header that the writer
 * produces for the table is compiled even beyond this limit.
 */
const MAX_COMPILED_HEADERS = 8
const MAX_HEADER_LENGTH = 16_384
const ROWS_PER_STEP = 2000
const compiledRows = new WeakMap<TableSchema, Map<string, CompiledRow>>()

/**
 * Reads a table with code generated for its header. It handles what programs usually write: exact column names,
 * complete rows and unambiguous values.
 * For anything else it returns `undefined`. It never rejects a body, so only the generic reader decides what is
 * invalid.
 */
export function* readGenerated(
  text: string,
  context: ReadContext,
  { nulls }: ReadOptions,
  splitOptions: SplitOptions,
  budget: Budget,
): Steps<unknown[] | undefined> {
  const { row, depth } = rowMappingOf(context.shape)
  const end = text.indexOf('\n')
  if (!splitOptions.hasHeader || nulls?.length || end < 0 || end > MAX_HEADER_LENGTH) return undefined
  if (hasConditionalTexts(row)) return undefined
  const compiled = compiledRowFor(
    TableSchema.for(row),
    text.slice(0, text[end - 1] === '\r' ? end - 1 : end),
    splitOptions.preferredDelimiter,
  )
  if (!compiled || depth + compiled.depth > context.limits.depth) return undefined

  const cursor = new CellCursor(
    stripEofMarker(text),
    end + 1,
    splitOptions,
    compiled.firstColumnName,
    context,
    depth,
  )
  const records: unknown[] = []
  const cost = () => records.length * compiled.cost + cursor.costOfJson
  while (cursor.hasRow()) {
    records.push(compiled.read(cursor))
    if (!cursor.endRow() || cost() > budget.valuesLeft) return undefined
    if (records.length % ROWS_PER_STEP === 0) yield
  }
  if (cursor.mayEndWithTotal) return undefined
  // Records with more keys than the text has characters count towards a limit, which the generic reader enforces.
  if (records.length * compiled.keyCount >= text.length) return undefined
  budget.charge(cost())
  return records
}

function compiledRowFor(table: TableSchema, header: string, delimiter: string): CompiledRow | undefined {
  let cache = compiledRows.get(table)
  if (!cache) compiledRows.set(table, (cache = new Map<string, CompiledRow>()))
  const key = delimiter + header
  if (cache.has(key)) return cache.get(key)
  const mayCompile = cache.size < MAX_COMPILED_HEADERS || header === table.header(false).join(delimiter)
  const compiled = mayCompile ? compileRow(table, header.split(delimiter)) : undefined
  // Copy the key, because a slice of the text would keep the whole body in memory.
  if (compiled) cache.set(structuredClone(key), compiled)
  return compiled
}
