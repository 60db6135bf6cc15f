import type { Converter, ReadContext, WriteContext } from '@fastify-conneg/model'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import { readEmbeddedJson, withRowReader } from '@fastify-conneg/model/internal/reading'
import {
  ROWS_ONLY,
  withGeneratedFormat,
  writeJson,
  type RowsOnlyConverter,
} from '@fastify-conneg/model/internal/writing'
import { decodeJsonText } from '../json/json.js'
import { ndjsonRows } from '../streaming/ndjson-rows.js'
import { generatedNdjson } from './generated.js'

/**
 * Reads and writes a list as NDJSON, with one JSON value per line.
 *
 * @example
 * app.get('/events', { produces: ['ndjson', 'json'] }, () => database.cursor())
 */
export function ndjson(): Converter {
  const converter: Converter & RowsOnlyConverter = {
    [ROWS_ONLY]: true,
    name: 'ndjson',
    mediaTypes: ['application/x-ndjson', 'application/jsonl'],
    read: (bytes, context) => readLines(decodeJsonText(bytes, context), context),
    write: (data, context) => rowMappingOf(context.shape).rowsOf(data).map(lineWriter(context)).join(''),
    stream: (context) => ({ start: () => '', row: lineWriter(context), end: () => '' }),
  }
  return withRowReader(withGeneratedFormat(converter, generatedNdjson), ndjsonRows)
}

function lineWriter({ charset }: WriteContext): (row: unknown) => string {
  const layout = { charset, pretty: false }
  return (row) => `${writeJson(row, layout)}\n`
}

// Matches text that may contain `__proto__` or `constructor`. Any of their letters can be written as a `\u` escape.
const MAY_POISON = /__proto__|constructor|\\u00[5-7]/

function readLines(text: string, context: ReadContext): unknown {
  const listing = rowMappingOf(context.shape)
  // Each level of nesting takes two characters. A line up to this length cannot exceed the depth limit.
  const safeLength = MAY_POISON.test(text) ? 0 : 2 * (context.limits.depth - listing.depth)
  const lines = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n')
  const rows: unknown[] = []
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]!
    if (line.trim() === '') continue
    const row = line.length <= safeLength ? tryParse(line) : undefined
    const locate = () => ({ place: `at line ${index + 1}`, extensions: { line: index + 1 } })
    rows.push(row === undefined ? readEmbeddedJson(line, context, listing.depth, locate) : row)
  }
  return listing.bodyOf(rows)
}

function tryParse(line: string): unknown {
  try {
    return JSON.parse(line)
  } catch {
    return undefined
  }
}
