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
import type { LocaleConventions } from '../table/locale.js'
import {
  conventionsFor,
  readOptionsFor,
  tableOptionRules,
  titlesFor,
  type TableOptions,
} from '../table/options.js'
import type { TableSchema } from '../table/schema.js'
import { streamRows, writeRows } from '../table/write.js'
import { decodeChunks, decodeTable } from './reading/decode.js'
import { readCsv } from './reading/read.js'
import { readCsvStream } from './reading/stream.js'
import { createGeneratedFormat } from './writing/generated-format.js'
import { LineJoiner, type Dialect } from './writing/writer.js'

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
  return createConverter('csv', 'text/csv', options, (conventions) => conventions?.listSeparator ?? ',')
}

/**
 * The same as `csv`, with tabs between the cells.
 *
 * @example
 * app.get('/stock', { produces: ['json', 'tsv'] }, handler)
 */
export function tsv(options: CsvOptions = {}): Converter {
  return createConverter('tsv', 'text/tab-separated-values', options, () => '\t')
}

function createConverter(
  name: string,
  mediaType: string,
  options: CsvOptions,
  defaultDelimiter: (conventions: LocaleConventions | undefined) => string,
): Converter {
  checkOptions(
    options,
    { ...tableOptionRules, delimiter: delimiterRule, escapeFormulas: booleanRule },
    `${name}()`,
  )
  const { delimiter, joinLists, escapeFormulas = true } = options

  function prepareRead(context: ReadContext) {
    const readOptions = readOptionsFor(options, context)
    const splitOptions = {
      preferredDelimiter: delimiter ?? defaultDelimiter(readOptions.conventions),
      isDelimiterFixed: delimiter !== undefined,
      unescapesFormulas: escapeFormulas,
      hasHeader: context.parameters.header?.toLowerCase() !== 'absent',
    }
    return { readOptions, splitOptions }
  }

  function read(bytes: Buffer, context: ReadContext): Steps<unknown> {
    const { readOptions, splitOptions } = prepareRead(context)
    const text = decodeTable(bytes, context, readOptions.conventions)
    return readCsv(text, context, readOptions, splitOptions)
  }

  function readRows(chunks: AsyncIterable<Buffer>, context: ReadContext): AsyncIterable<RowBatch> {
    const { readOptions, splitOptions } = prepareRead(context)
    return readCsvStream(
      decodeChunks(chunks, context, readOptions.conventions),
      context,
      readOptions,
      splitOptions,
    )
  }

  function dialectFor(context: WriteContext): Dialect {
    const conventions = conventionsFor(options, context)
    return {
      delimiter: delimiter ?? defaultDelimiter(conventions),
      decimalMark: conventions?.decimalMark ?? '.',
      bom: options.bom ?? conventions !== undefined,
      titles: titlesFor(options, context),
      joinLists,
      escapeFormulas,
    }
  }

  function joinerFor(context: WriteContext) {
    const dialect = dialectFor(context)
    return (table: TableSchema) => new LineJoiner(table, context, dialect)
  }

  const converter: Converter & RowsOnlyConverter = {
    [ROWS_ONLY]: true,
    name,
    mediaTypes: [mediaType],
    read: readInSteps(read),
    write: (data, context) => runSync(writeRows(data, context, joinerFor(context))),
    stream: (context) => streamRows(context, joinerFor(context)),
  }
  return withRowReader(withGeneratedFormat(converter, createGeneratedFormat(dialectFor)), readRows)
}
