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

/** Clients choose the header, so only this many are ever compiled for a table, besides the one that is written for it. */
const MOST_HEADERS = 8
const LONGEST_HEADER = 16_384
const ROWS_PER_STEP = 2000
const programs = new WeakMap<Table, Map<string, RowProgram>>()

/**
 * The records of a table as programs write it: exact names, full rows, and values that can be read in one way only.
 * Gives `undefined` at anything else, and never refuses, so that the general reader stays the only judge.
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
  // Rows that outgrow their text count towards a limit.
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
  // A slice would keep the whole body alive.
  if (program) known.set(structuredClone(key), program)
  return program
}
