import type { Converter } from '@fastify-conneg/model'
import { readTable } from './reader.js'
import { streamTable, writeTable, type Dialect } from './writer.js'

export interface CsvOptions {
  /** Starts each body with a byte-order mark, without which Excel takes UTF-8 for a legacy charset. */
  bom?: boolean
}

/**
 * Reads and writes a list as a table of comma-separated values.
 *
 * @example
 * await app.register(conneg, { converters: [csv({ bom: true })] })
 */
export function csv({ bom = false }: CsvOptions = {}): Converter {
  return table('csv', 'text/csv', { delimiter: ',', bom })
}

/**
 * The same as `csv`, with tabs between the cells.
 *
 * @example
 * app.get('/stock', { produces: ['json', 'tsv'] }, handler)
 */
export function tsv({ bom = false }: CsvOptions = {}): Converter {
  return table('tsv', 'text/tab-separated-values', { delimiter: '\t', bom })
}

function table(name: string, mediaType: string, dialect: Dialect): Converter {
  return {
    name,
    mediaTypes: [mediaType],
    read: (_bytes, context) => readTable(context, dialect.delimiter),
    write: (data, context) => writeTable(data, context, dialect),
    stream: (context) => streamTable(context, dialect),
  }
}
