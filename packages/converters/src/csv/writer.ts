import type { WriteContext } from '@fastify-conneg/model'
import { writeJson } from '../json/json.js'
import type { Joiner } from '../table/layout.js'
import type { Mark } from '../table/locale.js'
import { MISLEADS } from '../table/names.js'
import type { Table } from '../table/table.js'
import { guardFormula } from './formulas.js'

export interface Dialect {
  delimiter: string
  decimalMark: Mark
  bom: boolean
  titles: boolean
  escapeFormulas: boolean
}

const NEEDS_QUOTES = /["\r\n]|^\s|\s$|^$/
// "utf-16" and "utf-32" get their mark from the encoder, and legacy charsets have none.
const TAKES_MARK = /^utf-?(?:8|(?:16|32)-?[bl]e)$/i

/** Joins cells into the lines of RFC 4180. */
export class LineJoiner implements Joiner {
  readonly #needsQuotes: RegExp

  constructor(
    private readonly table: Table,
    private readonly context: WriteContext,
    private readonly dialect: Dialect,
  ) {
    this.#needsQuotes = table.columns.length === 1 ? MISLEADS : NEEDS_QUOTES
  }

  head(): string {
    const { table, context, dialect } = this
    const mark = dialect.bom && TAKES_MARK.test(context.charset) ? '\uFEFF' : ''
    if (table.columns.length === 0 || context.parameters.header?.toLowerCase() === 'absent') return mark
    const names = table.header(dialect.titles).map((name) => this.#text(name, MISLEADS))
    return `${mark}${names.join(dialect.delimiter)}\r\n`
  }

  row(values: readonly unknown[]): string {
    let line = this.#cell(values[0])
    for (let index = 1; index < values.length; index++)
      line += this.dialect.delimiter + this.#cell(values[index])
    return `${line}\r\n`
  }

  #cell(value: unknown): string {
    if (value === undefined) return ''
    if (typeof value === 'string') return this.#text(value, this.#needsQuotes)
    if (typeof value === 'object')
      return this.#text(writeJson(value, { pretty: false, charset: this.context.charset }), this.#needsQuotes)
    const text = `${value as number | boolean | bigint}`
    if (this.dialect.decimalMark === '.' || !text.includes('.')) return text
    return this.#quoted(text.replace('.', ','), this.#needsQuotes)
  }

  #text(value: string, needsQuotes: RegExp): string {
    return this.#quoted(this.dialect.escapeFormulas ? guardFormula(value) : value, needsQuotes)
  }

  #quoted(text: string, needsQuotes: RegExp): string {
    return needsQuotes.test(text) || text.includes(this.dialect.delimiter)
      ? `"${text.replaceAll('"', '""')}"`
      : text
  }
}
