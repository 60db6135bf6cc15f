import type { Converter } from '@fastify-conneg/model'
import { checkOptions, type OptionRule } from '@fastify-conneg/model/internal/basics'
import { lazyModule } from '@fastify-conneg/model/internal/converters'
import { readInSteps, withRowReader } from '@fastify-conneg/model/internal/reading'
import { ROWS_ONLY, writeInSteps, type RowsOnlyConverter } from '@fastify-conneg/model/internal/writing'
import { readOptionsFor, tableOptionRules } from '../table/options.js'
import { checkSchema, isSheetName } from './list-sheets.js'
import type { XlsxOptions } from './options.js'

const codec = lazyModule(async () => ({
  ...(await import('./reading/read.js')),
  ...(await import('./writing/write.js')),
}))

const sheetRule: OptionRule = [
  (value) =>
    typeof value === 'string'
      ? value === '*' || isSheetName(value)
      : Number.isInteger(value) && Number(value) >= 0,
  '"*", an index from 0, or a name of up to 31 characters without [ ] : * ? / \\',
]

/**
 * Reads and writes a list as a sheet of an Excel workbook, with typed cells.
 *
 * @example
 * app.get('/orders', { produces: ['json', 'xlsx'], converters: [xlsx({ sheet: 'Orders', titles: true })] }, handler)
 */
export function xlsx(options: XlsxOptions = {}): Converter {
  checkOptions(options, { ...tableOptionRules, sheet: sheetRule }, 'xlsx()')
  const { sheet } = options
  const converter: Converter & RowsOnlyConverter = {
    [ROWS_ONLY]: true,
    check: checkSchema,
    name: 'xlsx',
    mediaTypes: ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
    load: codec.load,
    read: readInSteps(
      (bytes, context, canWait) =>
        codec.loaded().readWorkbook(bytes, context, readOptionsFor(options, context), sheet, canWait),
      codec.use,
    ),
    write: writeInSteps(
      (data, context, canWait) => codec.loaded().writeWorkbook(data, context, options, canWait),
      codec.use,
    ),
    stream: (context) => codec.loaded().streamWorkbook(context, options),
  }
  return withRowReader(converter, async function* (chunks, context) {
    await codec.load()
    yield* codec.loaded().readWorkbookRows(chunks, context, readOptionsFor(options, context), sheet)
  })
}
