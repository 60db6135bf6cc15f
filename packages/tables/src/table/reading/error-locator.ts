import type { Shape } from '@fastify-conneg/model'
import { quote } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import {
  dateKindOf,
  normalizeDate,
  type BadCell,
  type DateFormat,
  type LocatedCell,
  type RecordViolation,
  type TableSource,
} from '@fastify-conneg/model/internal/reading'
import { memberShapes, variantsOf } from '@fastify-conneg/model/internal/schema'
import type { Row } from '../grid.js'
import { titleOf } from '../name-index.js'
import { TableSchema, type Field } from '../schema.js'
import { wellFormedRows } from './cells/conventions.js'
import type { Header, HeaderNode } from './header/match-columns.js'
import type { Sheet } from './sheet.js'

/** Translates validation errors in records to rows and columns. */
export class ErrorLocator {
  constructor(
    private readonly sheet: Sheet,
    private readonly header: Header,
  ) {}

  /** The result holds only the header and not the sheet, so that the rows of a streamed table can be freed. */
  get source(): TableSource {
    const {
      names,
      grid: { sheet, unreadSheets },
      options,
      context,
    } = this.sheet
    const { row } = rowMappingOf(context.shape)
    return { ...sourceOf(sheet, options.badRows === 'skip', names, this.header, row), unreadSheets }
  }

  cellsOf(
    violations: readonly RecordViolation[],
    numberOf: (record: number) => number,
    source?: Iterable<Row>,
  ): LocatedCell[] {
    const wanted = new Set(violations.map(({ record }) => numberOf(record)))
    const rows = new Map<number, Row>()
    for (const row of source ?? wellFormedRows(this.sheet, wanted)) {
      if (wanted.has(row.number)) rows.set(row.number, row)
      if (rows.size === wanted.size) break
    }
    return violations.map((violation) => {
      const cell = this.#cellOf(rows.get(numberOf(violation.record))!, violation)
      return {
        cell: violation.hasCustomMessage ? { ...cell, detail: violation.message } : cell,
        lacksColumn: this.#lacksColumn(violation.keys),
      }
    })
  }

  #lacksColumn([key = '']: readonly string[]): boolean {
    const { row } = rowMappingOf(this.sheet.context.shape)
    return (
      row.kind === 'object' &&
      row.properties.get(key)?.required === true &&
      !this.header.root.members.has(key)
    )
  }

  #cellOf(row: Row, { keys, message, isMissing }: RecordViolation): BadCell {
    const index = columnOf(this.header, keys)
    const rowName = `R${this.sheet.describeRow(row).slice(1)}`
    if (index < 0) {
      const name = quote(keys.join('.'))
      const detail =
        isMissing && !nodesAlong(this.header, keys)[keys.length]
          ? `${rowName} needs a value for ${this.#titleAt(keys) ?? name}, but the header has no such column.`
          : `${rowName}${keys.length > 0 ? `, in ${name},` : ''} ${asPredicate(message)}.`
      return { ...this.sheet.placeOf(row), detail }
    }
    const { place, extensions } = this.sheet.locate(row, index)
    const value = row.cells[index] ?? ''
    const { field } = this.header.columns[index]!
    const node = nodesAlong(this.header, keys)[keys.length]
    const isEmpty = node && (isMissing || (field && value === '' && node.members.size === 0))
    const detail = isEmpty
      ? `The cell ${place} needs a value.`
      : `The value ${quote(value)} ${place} ${hasUnwantedTime(value, field) ? UNWANTED_TIME : asPredicate(message)}.`
    return { ...extensions, value: truncateValue(value), detail }
  }

  #titleAt(keys: readonly string[]): string | undefined {
    const { root, columns } = this.sheet.table
    const field = keys.reduce<Field | undefined>((outer, key) => outer?.members.get(key), root)
    const title = field && (columns[field.index]?.title ?? titleOf(field.shapes))
    return title && quote(title)
  }
}

function sourceOf(
  sheet: string | undefined,
  skipsBadRows: boolean,
  names: readonly string[],
  header: Header,
  row: Shape,
): TableSource {
  const isOpen = TableSchema.for(row).isOpen
  const isDeclared = (path: readonly string[]) =>
    path.reduce((shapes, key) => memberShapes(shapes.flatMap(variantsOf), key), [row]).length > 0
  return {
    sheet,
    skipsBadRows,
    // A hidden column is listed like an unknown one.
    unknownColumns: () =>
      header.columns.flatMap(({ field, path }, index) =>
        names[index] === '' || field || (path && (isOpen || isDeclared(path))) ? [] : names[index]!,
      ),
    columnOf: (keys) => columnOf(header, keys) + 1 || undefined,
  }
}

/** Returns the index of the column that holds the value at `keys`. The value may be inside a JSON cell. */
function columnOf(header: Header, keys: readonly string[]): number {
  return nodesAlong(header, keys).findLast(({ index }) => index >= 0)?.index ?? -1
}

function nodesAlong({ root }: Header, keys: readonly string[]): HeaderNode[] {
  const header = [root]
  for (const key of keys) {
    const member = header.at(-1)!.members.get(key)
    if (!member) break
    header.push(member)
  }
  return header
}

/** Ajv's messages continue a sentence ("must be…"). Zod's messages are whole sentences. */
function asPredicate(message: string): string {
  return /^\p{Lu}/u.test(message) ? `is not valid: ${message}` : message
}

const UNWANTED_TIME = 'has a time of day, but its column takes only a date. Remove the time'

/** Whether a date column's cell also has a time. The validator would only say that it is not a date. */
function hasUnwantedTime(text: string, field: Field | undefined): boolean {
  if (!field?.shapes.every((shape) => dateKindOf(shape)?.format === 'date')) return false
  const parsesAs = (format: DateFormat) => normalizeDate(text, format, {}, () => []) !== undefined
  return parsesAs('iso-date-time') && !parsesAs('date')
}

const MAX_VALUE_LENGTH = 200

export function truncateValue(value: string): string {
  return value.length > MAX_VALUE_LENGTH ? `${value.slice(0, MAX_VALUE_LENGTH)}…` : value
}
