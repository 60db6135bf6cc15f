import type { ReadContext } from '@fastify-conneg/model'

import type { Steps } from '@fastify-conneg/model/internal/basics'
import { budgetOf } from '@fastify-conneg/model/internal/reading'
import { tableFor, type Rules } from '../table/options.js'
import { bodyOfRecords, readTable } from '../table/reader.js'

import { readPlain } from './plain.js'
import { splitText, type Splitting } from './split.js'

/** Reads a complete table. It tries the generated reader first, and falls back to the generic reader. */
export function* readText(
  text: string,
  context: ReadContext,
  rules: Rules,
  splitting: Splitting,
): Steps<unknown> {
  const open = () => splitText(text, tableFor(context, rules), splitting)
  const budget = budgetOf(context, text.length)
  const records = yield* readPlain(text, context, rules, splitting, budget)
  if (!records) return yield* readTable(open(), context, rules, budget)
  return bodyOfRecords(records, context, rules, () => open()!)
}
