import type { WriteContext } from '@fastify-conneg/model'
import { isDecimalText } from '@fastify-conneg/model/internal/data'
import { writeJson } from '@fastify-conneg/model/internal/writing'
import type { Joiner, JoinList } from '../table/layout.js'
import { listJoiner } from '../table/lists.js'
import type { Mark } from '../table/locale.js'
import { MISLEADS } from '../table/names.js'
import type { Field, Table, Translate } from '../table/table.js'
import { guardFormula } from './formulas.js'

export interface Dialect {
  delimiter: string
  decimalMark: Mark
  bom: boolean
  titles: boolean | Translate
  joinLists?: string | undefined
  escapeFormulas: boolean
}

const NEEDS_QUOTES = /["\r\n]|^\s|\s$|^$/
// The encoder adds the byte-order mark for "utf-16" and "utf-32". Legacy charsets have no such mark.
const TAKES_MARK = /^utf-?(?:8|(?:16|32)-?[bl]e)$/i

/** Formats values as RFC 4180 cells. */
export class Cells {
  constructor(
    private readonly dialect: Dialect,
    private readonly charset: string,
    private readonly needsQuotes = NEEDS_QUOTES,
  ) {}

  of(value: unknown, field?: Field): string {
    if (value === undefined) return ''
    if (typeof value === 'string' && !(field?.isDecimal && isDecimalText(value))) return this.#text(value)
    if (typeof value === 'object')
      return this.#text(writeJson(value, { pretty: false, charset: this.charset }))
    const text = `${value as string | number | boolean | bigint}`
    return this.dialect.decimalMark === '.' || !text.includes('.')
      ? text
      : this.#quoted(text.replace('.', ','))
  }

  #text(value: string): string {
    return this.#quoted(this.dialect.escapeFormulas ? guardFormula(value) : value)
  }

  #quoted(text: string): string {
    return this.needsQuotes.test(text) || text.includes(this.dialect.delimiter)
      ? `"${text.replaceAll('"', '""')}"`
      : text
  }
}

/** Joins cells into lines. */
export class LineJoiner implements Joiner {
  readonly joinList: JoinList | undefined
  readonly #cells: Cells

  constructor(
    private readonly table: Table,
    private readonly context: WriteContext,
    private readonly dialect: Dialect,
  ) {
    this.#cells = new Cells(dialect, context.charset, table.columns.length === 1 ? MISLEADS : NEEDS_QUOTES)
    this.joinList =
      dialect.joinLists === undefined ? undefined : listJoiner(dialect.joinLists, dialect.decimalMark)
  }

  head(): string {
    const { table, context, dialect } = this
    const mark = dialect.bom && TAKES_MARK.test(context.charset) ? '\uFEFF' : ''
    if (table.columns.length === 0 || context.parameters.header?.toLowerCase() === 'absent') return mark
    const cells = new Cells(dialect, context.charset, MISLEADS)
    return `${mark}${table
      .header(dialect.titles)
      .map((name) => cells.of(name))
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
        this.#cells.of(values[index], this.table.columns[index]!.field)
      last = index
    }
    return `${line}${delimiter.repeat(values.length - 1 - last)}\r\n`
  }
}
