import type { ReadContext } from '@fastify-conneg/model'
import type { Steps } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import type { Budget } from '@fastify-conneg/model/internal/reading'
import { hasConditionalTexts } from '@fastify-conneg/model/internal/schema'
import type { Rules } from '../table/options.js'
import { Table } from '../table/table.js'
import { Cursor } from './plain-cursor.js'
import { compileRow, type RowProgram } from './plain-program.js'
import { withoutEndMark, type Splitting } from './split.js'

/**
 * The client chooses the header, so the number of compiled headers per table is limited. The header that the writer
 * produces for the table is compiled even beyond this limit.
 */
const MOST_HEADERS = 8
const LONGEST_HEADER = 16_384
const ROWS_PER_STEP = 2000
const programs = new WeakMap<Table, Map<string, RowProgram>>()

/**
 * Reads a table with code generated for its header. It handles what programs usually write: exact column names,
 * complete rows and unambiguous values.
 * For anything else it returns `undefined`. It never rejects a body, so only the generic reader decides what is
 * invalid.
 */
export function* readPlain(
  text: string,
  context: ReadContext,
  { nulls }: Rules,
  splitting: Splitting,
  budget: Budget,
): Steps<unknown[] | undefined> {
  const { row, depth } = rowMappingOf(context.shape)
  const end = text.indexOf('\n')
  if (!splitting.hasHeader || nulls?.length || end < 0 || end > LONGEST_HEADER) return undefined
  if (hasConditionalTexts(row)) return undefined
  const program = programFor(
    Table.for(row),
    text.slice(0, text[end - 1] === '\r' ? end - 1 : end),
    splitting.usual,
  )
  if (!program || depth + program.levels > context.limits.depth) return undefined

  const cursor = new Cursor(withoutEndMark(text), end + 1, splitting, program.firstName, context, depth)
  const records: unknown[] = []
  const cost = () => records.length * program.cost + cursor.costOfJson
  while (cursor.hasRow()) {
    records.push(program.read(cursor))
    if (!cursor.endRow() || cost() > budget.valuesLeft) return undefined
    if (records.length % ROWS_PER_STEP === 0) yield
  }
  if (cursor.mayEndWithTotal) return undefined
  // Records with more keys than the text has characters count towards a limit, which the generic reader enforces.
  if (records.length * program.keys >= text.length) return undefined
  budget.charge(cost())
  return records
}

function programFor(table: Table, header: string, delimiter: string): RowProgram | undefined {
  let known = programs.get(table)
  if (!known) programs.set(table, (known = new Map<string, RowProgram>()))
  const key = delimiter + header
  if (known.has(key)) return known.get(key)
  const mayCompile = known.size < MOST_HEADERS || header === table.header(false).join(delimiter)
  const program = mayCompile ? compileRow(table, header.split(delimiter)) : undefined
  // Copy the key, because a slice of the text would keep the whole body in memory.
  if (program) known.set(structuredClone(key), program)
  return program
}
