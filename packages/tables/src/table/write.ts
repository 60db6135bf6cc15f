import type { RowWriter, WriteContext } from '@fastify-conneg/model'
import { connegError, quote, type ConnegError, type Steps } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import { setMember } from '@fastify-conneg/model/internal/data'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { TextBuilder } from '@fastify-conneg/model/internal/writing'
import { dottedName, type Path } from './column-names.js'
import { TableSchema, takesEmptyText, type Field } from './schema.js'

const MAX_CELLS = 50_000_000
const CELLS_PER_STEP = 2000
/** Turns the rows of one table into the text of a format. */
export interface Joiner {
  head(): string
  /** A value is `undefined` for an empty cell, and an object or array for a JSON cell. */
  row(values: readonly unknown[]): string
  end?(): string
  /** Converts a list to the value of its cell. Without it, a list is written as JSON. */
  readonly joinList?: JoinList | undefined
}

export type JoinList = (list: unknown[], field: Field) => unknown

/** Writes a whole list. Keys that the schema does not declare become extra columns. */
export function* writeRows(
  data: unknown,
  context: WriteContext,
  joinerFor: (table: TableSchema) => Joiner,
): Steps<string> {
  const rowMapping = rowMappingOf(context.shape)
  const rows = rowMapping.rowsOf(data)
  function* join(table: TableSchema): Steps<string | undefined> {
    const joiner = joinerFor(table)
    const flattener = new RowFlattener(table, joiner.joinList)
    const text = new TextBuilder()
    text.add(joiner.head())
    let cells = 0
    for (const row of rows) {
      const values = flattener.valuesOf(row)
      if (!values) return undefined
      text.add(joiner.row(values))
      if ((cells += values.length) < CELLS_PER_STEP) continue
      cells = 0
      yield
    }
    text.add(joiner.end?.() ?? '')
    return text.toString()
  }
  const declared = yield* join(TableSchema.for(rowMapping.row))
  if (declared !== undefined) return declared
  const table = new TableSchema(rowMapping.row, rows)
  if (table.columns.length * rows.length <= MAX_CELLS) return (yield* join(table))!
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `The ${rows.length} rows have ${table.columns.length} different keys, too many for a table. Declare the object that holds them in the response schema, or offer another format.`,
  )
}

/** Writes a stream of rows. The header is written with the first row, whose undeclared keys become extra columns. */
export function streamRows(context: WriteContext, joinerFor: (table: TableSchema) => Joiner): RowWriter {
  const { row: shape } = rowMappingOf(context.shape)
  let open: { flattener: RowFlattener; joiner: Joiner } | undefined
  return {
    start: () => '',
    row(row) {
      let head = ''
      if (!open) {
        const table = new TableSchema(shape, [row])
        const joiner = joinerFor(table)
        open = { flattener: new RowFlattener(table, joiner.joinList), joiner }
        head = open.joiner.head()
      }
      const values = open.flattener.valuesOf(row)
      if (!values) throw missingColumnError(open.flattener.missingPath)
      return head + open.joiner.row(values)
    },
    end() {
      const joiner = open?.joiner ?? joinerFor(TableSchema.for(shape))
      return (open ? '' : joiner.head()) + (joiner.end?.() ?? '')
    },
  }
}

/**
 * Readers skip an empty row, so the writer puts an empty string into one cell.
 * Returns the index of that cell. It prefers a column in which an empty string is read as no value.
 */
export function placeholderColumn(fields: readonly Field[]): number {
  return Math.max(
    fields.findIndex((field) => !takesEmptyText(field)),
    0,
  )
}

const missingColumnErrors = new WeakSet<object>()

export function isMissingColumnError(error: unknown): boolean {
  return missingColumnErrors.has(error as object)
}

function missingColumnError(path: Path): ConnegError {
  const error = connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `A streamed row has ${quote(dottedName(path))}, for which the header has no column. Declare it in the response schema, or give the first row every key. A null that omitNulls drops does not count.`,
  )
  missingColumnErrors.add(error)
  return error
}

/** Flattens a row into one value for each column. */
export class RowFlattener {
  /** The path of the last value that had no column. */
  missingPath: Path = []
  readonly #values: unknown[]

  constructor(
    private readonly table: TableSchema,
    private readonly joinList?: JoinList,
  ) {
    this.#values = table.columns.map(() => undefined)
  }

  /** Returns `undefined` if some value has no column. The returned array is reused for the next row. */
  valuesOf(row: unknown): readonly unknown[] | undefined {
    const values = this.#values.fill(undefined)
    if (values.length === 0 || !this.#place(this.table.root, row)) return undefined
    if (!values.some((value) => value !== undefined))
      values[placeholderColumn(this.table.columns.map(({ field }) => field))] = ''
    return values
  }

  /** Like `valuesOf`, but fills only the columns of one field. Throws if a value has no column. */
  valuesIn(field: Field, value: unknown): readonly unknown[] {
    this.#values.fill(undefined)
    if (!this.#place(field, value)) throw missingColumnError(this.missingPath)
    return this.#values
  }

  #place(field: Field, value: unknown): boolean {
    if (value === null || value === undefined) return true
    if (this.joinList && Array.isArray(value))
      return this.#fill(field, this.joinList(value, field), field.path)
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
    if (index >= 0) this.#values[index] = value
    else this.missingPath = path
    return index >= 0
  }
}
