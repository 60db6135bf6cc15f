import type { Converter, ReadContext, WriteContext } from '@fastify-conneg/model'
import {
  booleanRule,
  checkOptions,
  runSync,
  type OptionRule,
  type Steps,
} from '@fastify-conneg/model/internal/basics'
import { readInSteps, withRowReader, type RowBatch } from '@fastify-conneg/model/internal/reading'
import {
  ROWS_ONLY,
  withGeneratedFormat,
  type RowsOnlyConverter,
} from '@fastify-conneg/model/internal/writing'
import { streamRows, writeRows } from '../table/layout.js'
import type { Customs } from '../table/locale.js'
import { customsFor, rulesFor, tableRules, titlesFor, type TableOptions } from '../table/options.js'
import type { Table } from '../table/table.js'
import { decodeChunks, decodeTable } from './decode.js'
import { readTexts } from './feed.js'
import { generatingCsv } from './generating.js'
import { readText } from './read.js'
import { LineJoiner, type Dialect } from './writer.js'

export interface CsvOptions extends TableOptions {
  /**
   * Starts each body with a byte-order mark. Without the mark, Excel reads UTF-8 as a legacy charset. The default is
   * true if there is a `locale`.
   */
  bom?: boolean
  /** The character between cells, for both reading and writing. */
  delimiter?: string
  /**
   * By default, the writer puts an apostrophe before text that a spreadsheet would run as a formula, and the reader
   * removes it. `false` turns off both.
   */
  escapeFormulas?: boolean
}

const delimiterRule: OptionRule = [
  (value) => typeof value === 'string' && /^[^\w"\r\n .+-]$/.test(value),
  "one character that is no quote and no part of a number or word, such as ';'",
]

/**
 * Reads and writes a list as a table of comma-separated values.
 *
 * @example
 * await app.register(conneg, { converters: [csv({ locale: 'de-DE', titles: true })] })
 */
export function csv(options: CsvOptions = {}): Converter {
  return delimited('csv', 'text/csv', options, (customs) => customs?.listSeparator ?? ',')
}

/**
 * The same as `csv`, with tabs between the cells.
 *
 * @example
 * app.get('/stock', { produces: ['json', 'tsv'] }, handler)
 */
export function tsv(options: CsvOptions = {}): Converter {
  return delimited('tsv', 'text/tab-separated-values', options, () => '\t')
}

function delimited(
  name: string,
  mediaType: string,
  options: CsvOptions,
  usualDelimiter: (customs: Customs | undefined) => string,
): Converter {
  checkOptions(options, { ...tableRules, delimiter: delimiterRule, escapeFormulas: booleanRule }, `${name}()`)
  const { delimiter, joinLists, escapeFormulas = true } = options

  function settle(context: ReadContext) {
    const rules = rulesFor(options, context)
    const splitting = {
      usual: delimiter ?? usualDelimiter(rules.customs),
      isFixed: delimiter !== undefined,
      isGuarded: escapeFormulas,
      hasHeader: context.parameters.header?.toLowerCase() !== 'absent',
    }
    return { rules, splitting }
  }

  function read(bytes: Buffer, context: ReadContext): Steps<unknown> {
    const { rules, splitting } = settle(context)
    const text = decodeTable(bytes, context, rules.customs)
    return readText(text, context, rules, splitting)
  }

  function readRows(chunks: AsyncIterable<Buffer>, context: ReadContext): AsyncIterable<RowBatch> {
    const { rules, splitting } = settle(context)
    return readTexts(decodeChunks(chunks, context, rules.customs), context, rules, splitting)
  }

  function dialectFor(context: WriteContext): Dialect {
    const customs = customsFor(options, context)
    return {
      delimiter: delimiter ?? usualDelimiter(customs),
      decimalMark: customs?.decimalMark ?? '.',
      bom: options.bom ?? customs !== undefined,
      titles: titlesFor(options, context),
      joinLists,
      escapeFormulas,
    }
  }

  function joinerFor(context: WriteContext) {
    const dialect = dialectFor(context)
    return (table: Table) => new LineJoiner(table, context, dialect)
  }

  const converter: Converter & RowsOnlyConverter = {
    [ROWS_ONLY]: true,
    name,
    mediaTypes: [mediaType],
    read: readInSteps(read),
    write: (data, context) => runSync(writeRows(data, context, joinerFor(context))),
    stream: (context) => streamRows(context, joinerFor(context)),
  }
  return withRowReader(withGeneratedFormat(converter, generatingCsv(dialectFor)), readRows)
}
