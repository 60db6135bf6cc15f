import type { Shape } from '@fastify-conneg/model'
import { isDecimal } from '@fastify-conneg/model/internal/data'
import { reachableFrom } from '@fastify-conneg/model/internal/schema'
import {
  createNumberPut,
  createQuotingPut,
  jsonEmitter,
  put,
  putText,
  scalarPiece,
  type Emitter,
  type FieldMask,
  type OutputBuffer,
  type Piece,
  type Put,
  type PutScalar,
} from '@fastify-conneg/model/internal/writing'
import type { Field, TableSchema } from '../../table/schema.js'
import { placeholderColumn, RowFlattener } from '../../table/write.js'
import { createDecimalPut } from './decimal-put.js'
import { CellFormatter, type Dialect } from './writer.js'

const QUOTE = 0x22

type CellEmitter = Omit<Emitter, 'key' | 'data'>

/** Returns the fields at or below `field` that have a column and that the mask selects. */
export function selectedFields(field: Field, mask: FieldMask | undefined): Field[] {
  const inner = [...field.members].flatMap(([key, member]) => {
    const wanted = mask?.inside(key)
    return wanted === null ? [] : selectedFields(member, wanted)
  })
  return field.index < 0 ? inner : [field, ...inner]
}

/**
 * Emits the code that writes the lines of a table with several columns. The delimiter is written after every cell, and
 * the line ending then overwrites the last one.
 */
export class LineEmitter {
  readonly #formatter: CellFormatter
  readonly #layout: RowFlattener
  readonly #delimiter: string
  readonly #defaultCell: CellEmitter
  readonly #putNumber: PutScalar<number>

  /** The delimiter must be an ASCII character that does not occur in an ISO date. */
  constructor(
    private readonly table: TableSchema,
    dialect: Dialect,
    private readonly takesPlainData: boolean,
  ) {
    const formatter = (this.#formatter = new CellFormatter(dialect, 'utf-8'))
    const format = (value: unknown) => formatter.format(value)
    const putInner = createQuotingPut(`"\r\n${dialect.delimiter}`, format)
    this.#layout = new RowFlattener(table)
    this.#delimiter = dialect.delimiter
    this.#defaultCell = this.#cellEmitter((out, at, text) =>
      hasSafeEnds(text) ? putInner(out, at, text) : putText(out, at, format(text)),
    )
    this.#putNumber =
      dialect.decimalMark === '.'
        ? createNumberPut(format)
        : (out, at, number) => putText(out, at, format(number))
  }

  get row(): Emitter {
    const { root } = this.table
    return {
      ...this.#fieldEmitter(root),
      before: [{ code: 'const line = at' }],
      after: [put(this.#endLine, 'line', 'mask')],
    }
  }

  /** Stores a row that is plain data. */
  readonly putRow: Put = (out, at, data, mask) =>
    this.#endLine(out, this.#putCells(this.table.root)(out, at, data, mask), at, mask)

  readonly #endLine = (
    out: OutputBuffer,
    end: number,
    start: number,
    mask: FieldMask | undefined,
  ): number => {
    const delimiter = this.#delimiter.charCodeAt(0)
    let at = start
    while (at < end && out.bytes[at] === delimiter) at++
    if (at < end) return putText(out, end - 1, '\r\n')
    const fields = selectedFields(this.table.root, mask)
    const neutral = placeholderColumn(fields)
    return putText(
      out,
      start,
      `${fields.map((_, index) => (index === neutral ? '""' : '')).join(this.#delimiter)}\r\n`,
    )
  }

  #putCells(field: Field): Put {
    const all = selectedFields(field, undefined)
    return (out, at, data, mask) => {
      const values = this.#layout.valuesIn(field, data)
      const cells = (mask ? selectedFields(field, mask) : all).map(
        (each) => this.#formatter.format(values[each.index], each) + this.#delimiter,
      )
      return putText(out, at, cells.join(''))
    }
  }

  #fieldEmitter(field: Field): Emitter {
    const key = JSON.stringify(field.path)
    if (field.members.size === 0) {
      const cell = field.isDecimal
        ? this.#cellEmitter(createDecimalPut(this.#formatter, field))
        : this.#defaultCell
      const normalizesDecimals = field.shapes.length === 1 && isDecimal(field.shapes[0]!)
      return { key, data: () => this.#putCells(field), normalizesDecimals, ...cell }
    }
    const putCells = this.#putCells(field)
    return {
      key,
      data: () => putCells,
      absent: (mask) => [put(putCells, 'undefined', mask)],
      object: (shape, members) => {
        // The branches of a union share one field, and each branch has only some of that field's members.
        if (field.index >= 0 || shape.properties.size !== field.members.size) return undefined
        return [...field.members].map(([key, member]) =>
          members.declared(shape.properties.get(key)!, this.#fieldEmitter(member)),
        )
      },
    }
  }

  #cellEmitter(putString: PutScalar<string>): CellEmitter {
    const end = [this.#delimiter]
    const asJson = (shape: Shape, pieces: () => Piece[]) =>
      // Plain data has its own key order, which can differ from the schema's.
      this.takesPlainData && [...reachableFrom(shape)].some(({ kind }) => kind === 'object')
        ? undefined
        : [{ code: 'const cell = at' }, ...pieces(), put(this.#quoteJson, 'cell'), ...end]
    return {
      absent: () => end,
      null: () => end,
      scalar: (_shape, scalar) => [scalarPiece(scalar, putString, this.#putNumber), ...end],
      list: (shape, items) => asJson(shape, () => jsonEmitter.list(shape, items)),
      object: (shape, members) => asJson(shape, () => jsonEmitter.object(shape, members)),
    }
  }

  /** Quotes the JSON between `start` and `end` in place, if it needs quotes. */
  readonly #quoteJson = (out: OutputBuffer, end: number, start: number): number => {
    out.reserve(end, end - start + 2)
    const { bytes } = out
    const delimiter = this.#delimiter.charCodeAt(0)
    let quotes = 0
    let hasDelimiter = false
    for (let at = start; at < end; at++) {
      if (bytes[at] === QUOTE) quotes++
      else if (bytes[at] === delimiter) hasDelimiter = true
    }
    if (quotes === 0 && !hasDelimiter) return end
    let to = end + quotes + 1
    bytes[to] = QUOTE
    for (let from = end - 1; from >= start; from--)
      if ((bytes[--to] = bytes[from]!) === QUOTE) bytes[--to] = QUOTE
    bytes[start] = QUOTE
    return end + quotes + 2
  }
}

/** Returns true only if the text cannot start a formula and has no whitespace at either end. */
function hasSafeEnds(text: string): boolean {
  const first = text.charCodeAt(0)
  const last = text.charCodeAt(text.length - 1)
  const hasSafeStart = (first >= 0x30 && first <= 0x39) || (first >= 0x41 && first < 0x7f) || isLetter(first)
  return hasSafeStart && ((last > 0x20 && last < 0x7f) || isLetter(last))
}

/** These ranges cover most scripts. They contain no whitespace and no character that starts a formula. */
function isLetter(code: number): boolean {
  return (code >= 0xc0 && code < 0x1680) || (code > 0x3000 && code < 0xd800)
}
