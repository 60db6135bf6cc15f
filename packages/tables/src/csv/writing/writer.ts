import type { WriteContext } from '@fastify-conneg/model'
import { isDecimalText } from '@fastify-conneg/model/internal/data'
import { writeJson } from '@fastify-conneg/model/internal/writing'
import { NEEDS_QUOTES_IN_HEADER } from '../../table/column-names.js'
import { listJoiner } from '../../table/joined-lists.js'
import type { DecimalMark } from '../../table/locale.js'
import type { Field, TableSchema, Translate } from '../../table/schema.js'
import type { Joiner, JoinList } from '../../table/write.js'
import { escapeFormula } from '../formula-escapes.js'

export interface Dialect {
  delimiter: string
  decimalMark: DecimalMark
  bom: boolean
  titles: boolean | Translate
  joinLists?: string | undefined
  escapeFormulas: boolean
}

const NEEDS_QUOTES = /["\r\n]|^\s|\s$|^$/
// The encoder adds the byte-order mark for "utf-16" and "utf-32". Legacy charsets have no such mark.
const CHARSET_WITH_BOM = /^utf-?(?:8|(?:16|32)-?[bl]e)$/i

/** Formats values as RFC 4180 cells. */
export class CellFormatter {
  constructor(
    private readonly dialect: Dialect,
    private readonly charset: string,
    private readonly needsQuotes = NEEDS_QUOTES,
  ) {}

  format(value: unknown, field?: Field): string {
    if (value === undefined) return ''
    if (typeof value === 'string' && !(field?.isDecimal && isDecimalText(value)))
      return this.#formatText(value)
    if (typeof value === 'object')
      return this.#formatText(writeJson(value, { pretty: false, charset: this.charset }))
    const text = `${value as string | number | boolean | bigint}`
    return this.dialect.decimalMark === '.' || !text.includes('.')
      ? text
      : this.#quoteIfNeeded(text.replace('.', ','))
  }

  #formatText(value: string): string {
    return this.#quoteIfNeeded(this.dialect.escapeFormulas ? escapeFormula(value) : value)
  }

  #quoteIfNeeded(text: string): string {
    return this.needsQuotes.test(text) || text.includes(this.dialect.delimiter)
      ? `"${text.replaceAll('"', '""')}"`
      : text
  }
}

/** Joins cells into lines. */
export class LineJoiner implements Joiner {
  readonly joinList: JoinList | undefined
  readonly #formatter: CellFormatter

  constructor(
    private readonly table: TableSchema,
    private readonly context: WriteContext,
    private readonly dialect: Dialect,
  ) {
    this.#formatter = new CellFormatter(
      dialect,
      context.charset,
      table.columns.length === 1 ? NEEDS_QUOTES_IN_HEADER : NEEDS_QUOTES,
    )
    this.joinList =
      dialect.joinLists === undefined ? undefined : listJoiner(dialect.joinLists, dialect.decimalMark)
  }

  head(): string {
    const { table, context, dialect } = this
    const bom = dialect.bom && CHARSET_WITH_BOM.test(context.charset) ? '\uFEFF' : ''
    if (table.columns.length === 0 || context.parameters.header?.toLowerCase() === 'absent') return bom
    const formatter = new CellFormatter(dialect, context.charset, NEEDS_QUOTES_IN_HEADER)
    return `${bom}${table
      .header(dialect.titles)
      .map((name) => formatter.format(name))
      .join(dialect.delimiter)}\r\n`
  }

  row(values: readonly unknown[]): string {
    const { delimiter } = this.dialect
    let line = ''
    let last = 0
    for (let index = 0; index < values.length; index++) {
      if (values[index] === undefined) continue
      line +=
        (index - last === 1 ? delimiter : delimiter.repeat(index - last)) +
        this.#formatter.format(values[index], this.table.columns[index]!.field)
      last = index
    }
    return `${line}${delimiter.repeat(values.length - 1 - last)}\r\n`
  }
}
