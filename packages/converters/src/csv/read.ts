import type { ReadContext } from '@fastify-conneg/model'
import { listingOf } from '../table/listing.js'
import type { Rules } from '../table/options.js'
import { bodyOfRecords, readTable } from '../table/reader.js'
import { Table } from '../table/table.js'
import { readPlain } from './plain.js'
import { splitText, type Splitting } from './split.js'

/** Reads a table that is all there: by the quick way if it is plain, and else by all the rules. */
export function readText(text: string, context: ReadContext, rules: Rules, splitting: Splitting): unknown {
  const open = (table: Table) => splitText(text, table, splitting)
  const records = readPlain(text, context, rules, splitting)
  if (!records) return readTable(context, rules, open)
  return bodyOfRecords(records, context, rules, () => open(Table.for(listingOf(context.shape).row))!)
}
