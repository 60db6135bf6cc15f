import type { ObjectShape, Shape } from '@fastify-conneg/model'
import type { ConnegError } from '@fastify-conneg/model/internal/basics'
import { acceptsDecimal, ObjectBuilder } from '@fastify-conneg/model/internal/data'
import {
  CONTAINER_COST,
  costOfMember,
  costOfText,
  forbiddenKeyError,
  INDEX_KEYS_COST,
  isForbiddenKey,
} from '@fastify-conneg/model/internal/reading'
import {
  anyShape,
  convertConditionalTexts,
  fits,
  hasConditionalTexts,
  isObject,
  memberShape,
  variantsOf,
  type ConvertText,
} from '@fastify-conneg/model/internal/schema'
import type { CellReader, Row } from '../grid.js'
import { cellReader } from './cells/cell-reader.js'
import type { TableConventions } from './cells/conventions.js'
import type { HeaderNode } from './header/match-columns.js'
import type { Sheet } from './sheet.js'
import { unionReader, type ObjectReader } from './union-reader.js'

/** Returns the value of one node in a row, or `undefined` if the row has none. */
type ValueReader = (row: Row) => unknown

const CELL_ERROR_CODES = [
  'FST_CONNEG_AMBIGUOUS_VALUE',
  'FST_CONNEG_INVALID_VALUE',
  'FST_CONNEG_MALFORMED_BODY',
]

/** Returns a function that creates the value of an empty cell. */
export function emptyValueFactory(shape: Shape, required: boolean): () => unknown {
  if (shape.nullable && (required || shape.kind !== 'any')) return () => null
  if (!required) return () => undefined
  if (fits(shape, '') && !acceptsDecimal(shape)) return () => ''
  return fits(shape, [], 0) ? () => [] : () => undefined
}

/** Builds the function that turns a row into a record, from the header and the schema. */
export class RecordReaderBuilder {
  readonly #unionReaders = new Map<HeaderNode, Map<Shape, ObjectReader>>()

  readonly #sheet: Sheet
  /** The number of unions around the readers being built. Inside a union, an invalid cell only counts against its branch. */
  #unionDepth = 0
  /** The number of branches of the innermost union. */
  #branchCount = 1
  constructor(
    private readonly conventions: TableConventions,
    /** True if the schema says nothing of the cells, which are then all strings. */
    private readonly untyped: boolean,
    private readonly onError: (row: Row, error: ConnegError) => void,
  ) {
    this.#sheet = conventions.sheet
  }

  /** Returns the reader for whole rows. It omits each value that it cannot read, and calls `onError` for it. */
  build(node: HeaderNode, shape: Shape, depth: number): ValueReader {
    const read = this.#reportingErrors(this.#valueReader(node, shape, true, depth))
    const readRow: ValueReader =
      node.members.size === 0 ? read : (row) => read(row) ?? (shape.nullable ? null : {})
    if (!hasConditionalTexts(shape)) return readRow
    const readCell = this.#conditionalCellReader(node, depth)
    return (row) => {
      const record = readRow(row)
      return this.#reportingErrors(() => convertConditionalTexts(record, shape, readCell(row)))(row) ?? record
    }
  }

  /** Reads a cell again after the schema's conditions have decided its type. A string inside a JSON cell is kept. */
  #conditionalCellReader(root: HeaderNode, depth: number): (row: Row) => ConvertText {
    const readers = new Map<HeaderNode, Map<Shape, CellReader>>()
    return (row) => (text, shape, keys) => {
      const node = keys.reduce<HeaderNode | undefined>((outer, key) => outer?.members.get(key), root)
      const cell = node && row.cells[node.index]
      if (!node || cell === undefined) return text
      const cache = readers.get(node) ?? readers.set(node, new Map()).get(node)!
      if (!cache.has(shape))
        cache.set(shape, cellReader(this.conventions, node.index, shape, depth + keys.length))
      return this.#withLocation(cache.get(shape)!, node.index)(row)
    }
  }

  /** Adds the row and the column to the errors of a cell reader. */
  #withLocation(readCell: CellReader, index: number): ValueReader {
    return (row) => {
      const text = row.cells[index]
      try {
        return text === undefined ? undefined : readCell(text, row)
      } catch (error) {
        throw Object.assign(error as Error, { extensions: this.#sheet.locate(row, index).extensions })
      }
    }
  }

  #reportingErrors(read: ValueReader): ValueReader {
    if (this.#unionDepth > 0) return read
    return (row) => {
      try {
        return read(row)
      } catch (error) {
        if (!CELL_ERROR_CODES.includes((error as ConnegError).code)) throw error
        return void this.onError(row, error as ConnegError)
      }
    }
  }

  #valueReader(node: HeaderNode, shape: Shape, required: boolean, depth: number): ValueReader {
    const { index } = node
    const readOwn: ValueReader =
      index < 0
        ? () => undefined
        : this.#withLocation(cellReader(this.conventions, index, shape, depth), index)
    const readEmpty = this.untyped ? () => '' : emptyValueFactory(shape, required)
    if (node.members.size === 0) return (row) => readOwn(row) ?? readEmpty()

    const readMembers = this.#objectReader(node, shape, depth + 1)
    const isNull = shape.nullable && shape.kind !== 'any'
    const isAlwaysThere = this.untyped || (required && !isNull)
    if (index < 0 && isAlwaysThere) return readMembers
    return (row) => {
      const own = readOwn(row)
      const hasMembers = node.hasFilledMember(row)
      if (own === undefined) return hasMembers || isAlwaysThere ? readMembers(row) : isNull ? null : undefined
      if (!hasMembers && !isObject(own)) return own
      // The object's own cell holds the members that have no column. It must not repeat a member that has one.
      if (isObject(own) && !Object.keys(own).some((key) => node.members.get(key)?.isFilled(row))) {
        const all = new ObjectBuilder()
        for (const [key, value] of [...Object.entries(own), ...Object.entries(readMembers(row))])
          if (!all.has(key)) all.set(key, value)
        return all.build()
      }
      const cause = 'is at odds with the columns for its members. Leave one or the other empty'
      throw this.#sheet.cellError('conflictingCells', row, index, cause)
    }
  }

  #objectReader(node: HeaderNode, shape: Shape, depth: number): ObjectReader {
    const objects = variantsOf(shape).filter((variant) => variant.kind === 'object')
    if (objects.length < 2) return this.#membersReader(node, objects[0], depth)
    // The branches of a recursive union share their readers, which would otherwise double with each level.
    const cache = this.#unionReaders.get(node) ?? new Map<Shape, ObjectReader>()
    this.#unionReaders.set(node, cache)
    if (!cache.has(shape)) {
      const outer = this.#branchCount
      this.#unionDepth++
      this.#branchCount = objects.length
      const branches = objects.map((object) => ({
        shape: object,
        read: this.#membersReader(node, object, depth),
      }))
      this.#unionDepth--
      this.#branchCount = outer
      cache.set(shape, unionReader(branches, node))
    }
    return cache.get(shape)!
  }

  #membersReader(node: HeaderNode, shape: ObjectShape | undefined, depth: number): ObjectReader {
    const members = [...node.members].map(([key, member]) => {
      const property = shape?.properties.get(key)
      const inner = (shape && memberShape(shape, key)) ?? anyShape
      const isRequired = property?.required === true && property.default === undefined
      const read = this.#reportingErrors(this.#valueReader(member, inner, isRequired, depth))
      // An undeclared key is repeated in each record, so it costs its length.
      // Its empty cell means that the record lacks the key, even where null is allowed.
      const cost = Math.max(property ? 0 : costOfText(key), costOfMember(node.members.size))
      return { key, cost, read: property || this.untyped ? read : (row: Row) => read(row) ?? undefined }
    })
    const constructorNode = node.members.get('constructor')
    const { rowBudget } = this.conventions
    // Only the result of one branch of a union is kept, so each branch is charged its share.
    const share = 1 / this.#branchCount
    return (row) => {
      const builder = new ObjectBuilder()
      let total = CONTAINER_COST
      for (const { key, cost, read } of members) {
        const value = read(row)
        if (value === undefined) continue
        builder.set(key, value)
        total += Array.isArray(value) ? cost + 1 : cost
      }
      rowBudget.charge(share * (builder.hasIndexKeys ? total + INDEX_KEYS_COST : total), row)
      const result = builder.build()
      if (constructorNode && isForbiddenKey('constructor', result.constructor))
        throw forbiddenKeyError('constructor', this.#sheet.locate(row, constructorNode.index).place)
      return result
    }
  }
}
