import type { RowWriter, WriteContext } from '@fastify-conneg/model'
import { connegError, isObject, quote, setMember } from '@fastify-conneg/model/internal'
import { writeJson } from '../json/json.js'
import { guardFormula } from './formulas.js'
import { listingOf } from './listing.js'
import { dottedName, MISLEADS, type Path } from './names.js'
import { Table, takesEmptyText, type Field } from './table.js'

export interface Dialect {
  delimiter: ',' | '\t'
  bom: boolean
}

const NEEDS_QUOTES = { ',': /[",\r\n]|^\s|\s$|^$/, '\t': /["\t\r\n]|^\s|\s$|^$/ }
// "utf-16" and "utf-32" get their mark from the encoder, and legacy charsets have none.
const TAKES_MARK = /^utf-?(?:8|(?:16|32)-?[bl]e)$/i
const MOST_CELLS = 50_000_000

export function writeTable(data: unknown, context: WriteContext, dialect: Dialect): string {
  const listing = listingOf(context.shape)
  const rows = listing.rowsOf(data)
  const declared = new LineWriter(Table.for(listing.row), context, dialect).all(rows)
  if (declared !== undefined) return declared
  const table = new Table(listing.row, rows)
  if (table.columns.length * rows.length <= MOST_CELLS)
    return new LineWriter(table, context, dialect).all(rows)!
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `The ${rows.length} rows have ${table.columns.length} different keys, too many for a table. Declare the object that holds them in the response schema, or offer another format.`,
  )
}

/** The header waits for the first row, which gives the columns that the schema leaves open. */
export function streamTable(context: WriteContext, dialect: Dialect): RowWriter {
  const { row: shape } = listingOf(context.shape)
  let writer: LineWriter | undefined
  return {
    start: () => '',
    row(row) {
      const isFirst = !writer
      writer ??= new LineWriter(new Table(shape, [row]), context, dialect)
      const line = writer.line(row)
      if (line !== undefined) return isFirst ? writer.header() + line : line
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        `A streamed row has ${quote(dottedName(writer.missing))}, for which the header has no column. Declare it in the response schema, or give the first row every key.`,
      )
    },
    end: () => (writer ? '' : new LineWriter(Table.for(shape), context, dialect).header()),
  }
}

class LineWriter {
  /** The value that last found no column. */
  missing: Path = []
  readonly #cells: string[]
  readonly #needsQuotes: RegExp

  constructor(
    private readonly table: Table,
    private readonly context: WriteContext,
    private readonly dialect: Dialect,
  ) {
    this.#cells = table.columns.map(() => '')
    this.#needsQuotes = table.columns.length === 1 ? MISLEADS : NEEDS_QUOTES[dialect.delimiter]
  }

  header(): string {
    const { table, context, dialect } = this
    const mark = dialect.bom && TAKES_MARK.test(context.charset) ? '\uFEFF' : ''
    if (table.columns.length === 0 || context.parameters.header?.toLowerCase() === 'absent') return mark
    return `${mark}${table.columns.map(({ name }) => textCell(name, MISLEADS)).join(dialect.delimiter)}\r\n`
  }

  /** The whole table, or `undefined` if it lacks a column for some value. */
  all(rows: readonly unknown[]): string | undefined {
    let text = this.header()
    for (const row of rows) {
      const line = this.line(row)
      if (line === undefined) return undefined
      text += line
    }
    return text
  }

  line(row: unknown): string | undefined {
    const cells = this.#cells.fill('')
    if (cells.length === 0 || !this.#place(this.table.root, row)) return undefined
    if (!cells.some(Boolean)) {
      // Readers skip a row with nothing in it, so one cell gets quotes: if possible one where they mean nothing.
      const neutral = this.table.columns.findIndex(({ field }) => !takesEmptyText(field))
      cells[Math.max(neutral, 0)] = '""'
    }
    return `${cells.join(this.dialect.delimiter)}\r\n`
  }

  #place(field: Field, value: unknown): boolean {
    if (value === null || value === undefined) return true
    if (field.members.size === 0 || !isObject(value)) return this.#fill(field, value, field.path)
    const keys = Object.keys(value)
    let rest: Record<string, unknown> | undefined
    for (const key of keys) {
      const member = field.members.get(key)
      if (!member) setMember((rest ??= {}), key, value[key])
      else if (!this.#place(member, value[key])) return false
    }
    if (rest) return this.#fill(field, rest, [...field.path, Object.keys(rest)[0]!])
    return keys.length > 0 || field.index < 0 || this.#fill(field, value, field.path)
  }

  #fill({ index }: Field, value: unknown, path: Path): boolean {
    if (index >= 0) this.#cells[index] = this.#cell(value)
    else this.missing = path
    return index >= 0
  }

  #cell(value: unknown): string {
    if (typeof value === 'string') return textCell(value, this.#needsQuotes)
    if (typeof value !== 'object') return `${value as number | boolean | bigint}`
    return textCell(writeJson(value, { pretty: false, charset: this.context.charset }), this.#needsQuotes)
  }
}

function textCell(value: string, needsQuotes: RegExp): string {
  const text = guardFormula(value)
  return needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}
