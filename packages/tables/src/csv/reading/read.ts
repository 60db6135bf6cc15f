import type { ReadContext } from '@fastify-conneg/model'

import type { Steps } from '@fastify-conneg/model/internal/basics'
import { budgetOf } from '@fastify-conneg/model/internal/reading'
import { tableFor, type ReadOptions } from '../../table/options.js'
import { bodyOfRecords, readTable } from '../../table/reading/reader.js'

import { readGenerated } from './generated/reader.js'
import { splitText, type SplitOptions } from './split.js'

/** Reads a complete table. It tries the generated reader first, and falls back to the generic reader. */
export function* readCsv(
  text: string,
  context: ReadContext,
  readOptions: ReadOptions,
  splitOptions: SplitOptions,
): Steps<unknown> {
  const open = () => splitText(text, tableFor(context, readOptions), splitOptions)
  const budget = budgetOf(context, text.length)
  const records = yield* readGenerated(text, context, readOptions, splitOptions, budget)
  if (!records) return yield* readTable(open(), context, readOptions, budget)
  return bodyOfRecords(records, context, readOptions, () => open()!)
}
