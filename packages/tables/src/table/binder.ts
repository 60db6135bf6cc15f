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
import { bestBranch, type ObjectReader } from './branches.js'
import { cellReader } from './cells.js'
import type { Evidence } from './evidence.js'
import type { CellReader, Row } from './grid.js'
import type { Sheet } from './sheet.js'
import type { Slot } from './slots.js'

/** Returns the value of one node in a row, or `undefined` if the row has none. */
type Reader = (row: Row) => unknown

const CELL_FAULTS = ['FST_CONNEG_AMBIGUOUS_VALUE', 'FST_CONNEG_INVALID_VALUE', 'FST_CONNEG_MALFORMED_BODY']

/** Returns a function that creates the value of an empty cell. */
export function emptyValue(shape: Shape, required: boolean): () => unknown {
  if (shape.nullable && (required || shape.kind !== 'any')) return () => null
  if (!required) return () => undefined
  if (fits(shape, '') && !acceptsDecimal(shape)) return () => ''
  return fits(shape, [], 0) ? () => [] : () => undefined
}

/** Builds the function that turns a row into a record, from the header and the schema. */
export class Binder {
  readonly #choices = new Map<Slot, Map<Shape, ObjectReader>>()

  readonly #sheet: Sheet
  /** The number of unions around the readers being built. Inside a union, an invalid cell only counts against its branch. */
  #unions = 0
  /** The number of branches of the innermost union. */
  #branches = 1
  constructor(
    private readonly evidence: Evidence,
    /** True if the schema says nothing of the cells, which are then all strings. */
    private readonly untyped: boolean,
    private readonly onFault: (row: Row, error: ConnegError) => void,
  ) {
    this.#sheet = evidence.sheet
  }

  /** Returns the reader for whole rows. It omits each value that it cannot read, and calls `onError` for it. */
  root(slot: Slot, shape: Shape, depth: number): Reader {
    const read = this.#tolerant(this.#reader(slot, shape, true, depth))
    const readRow: Reader =
      slot.members.size === 0 ? read : (row) => read(row) ?? (shape.nullable ? null : {})
    if (!hasConditionalTexts(shape)) return readRow
    const readCell = this.#conditionalCells(slot, depth)
    return (row) => {
      const record = readRow(row)
      return this.#tolerant(() => convertConditionalTexts(record, shape, readCell(row)))(row) ?? record
    }
  }

  /** Reads a cell again after the schema's conditions have decided its type. A string inside a JSON cell is kept. */
  #conditionalCells(root: Slot, depth: number): (row: Row) => ConvertText {
    const readers = new Map<Slot, Map<Shape, CellReader>>()
    return (row) => (text, shape, keys) => {
      const slot = keys.reduce<Slot | undefined>((outer, key) => outer?.members.get(key), root)
      const cell = slot && row.cells[slot.index]
      if (!slot || cell === undefined) return text
      const known = readers.get(slot) ?? readers.set(slot, new Map()).get(slot)!
      if (!known.has(shape))
        known.set(shape, cellReader(this.evidence, slot.index, shape, depth + keys.length))
      return this.#located(known.get(shape)!, slot.index)(row)
    }
  }

  /** Adds the row and the column to the errors of a cell reader. */
  #located(readCell: CellReader, index: number): Reader {
    return (row) => {
      const text = row.cells[index]
      try {
        return text === undefined ? undefined : readCell(text, row)
      } catch (error) {
        throw Object.assign(error as Error, { extensions: this.#sheet.locate(row, index).extensions })
      }
    }
  }

  #tolerant(read: Reader): Reader {
    if (this.#unions > 0) return read
    return (row) => {
      try {
        return read(row)
      } catch (error) {
        if (!CELL_FAULTS.includes((error as ConnegError).code)) throw error
        return void this.onFault(row, error as ConnegError)
      }
    }
  }

  #reader(slot: Slot, shape: Shape, required: boolean, depth: number): Reader {
    const { index } = slot
    const readOwn: Reader =
      index < 0 ? () => undefined : this.#located(cellReader(this.evidence, index, shape, depth), index)
    const readEmpty = this.untyped ? () => '' : emptyValue(shape, required)
    if (slot.members.size === 0) return (row) => readOwn(row) ?? readEmpty()

    const readMembers = this.#object(slot, shape, depth + 1)
    const isNull = shape.nullable && shape.kind !== 'any'
    const isAlwaysThere = this.untyped || (required && !isNull)
    if (index < 0 && isAlwaysThere) return readMembers
    return (row) => {
      const own = readOwn(row)
      const hasMembers = slot.hasFilledMember(row)
      if (own === undefined) return hasMembers || isAlwaysThere ? readMembers(row) : isNull ? null : undefined
      if (!hasMembers && !isObject(own)) return own
      // The object's own cell holds the members that have no column. It must not repeat a member that has one.
      if (isObject(own) && !Object.keys(own).some((key) => slot.members.get(key)?.isFilled(row))) {
        const all = new ObjectBuilder()
        for (const [key, value] of [...Object.entries(own), ...Object.entries(readMembers(row))])
          if (!all.has(key)) all.set(key, value)
        return all.build()
      }
      const cause = 'is at odds with the columns for its members. Leave one or the other empty'
      throw this.#sheet.refuse('conflictingCells', row, index, cause)
    }
  }

  #object(slot: Slot, shape: Shape, depth: number): ObjectReader {
    const objects = variantsOf(shape).filter((variant) => variant.kind === 'object')
    if (objects.length < 2) return this.#members(slot, objects[0], depth)
    // The branches of a recursive union share their readers, which would otherwise double with each level.
    const known = this.#choices.get(slot) ?? new Map<Shape, ObjectReader>()
    this.#choices.set(slot, known)
    if (!known.has(shape)) {
      const outer = this.#branches
      this.#unions++
      this.#branches = objects.length
      const branches = objects.map((object) => ({ shape: object, read: this.#members(slot, object, depth) }))
      this.#unions--
      this.#branches = outer
      known.set(shape, bestBranch(branches, slot))
    }
    return known.get(shape)!
  }

  #members(slot: Slot, shape: ObjectShape | undefined, depth: number): ObjectReader {
    const members = [...slot.members].map(([key, member]) => {
      const property = shape?.properties.get(key)
      const inner = (shape && memberShape(shape, key)) ?? anyShape
      const isRequired = property?.required === true && property.default === undefined
      const read = this.#tolerant(this.#reader(member, inner, isRequired, depth))
      // An undeclared key is repeated in each record, so it costs its length.
      // Its empty cell means that the record lacks the key, even where null is allowed.
      const cost = Math.max(property ? 0 : costOfText(key), costOfMember(slot.members.size))
      return { key, cost, read: property || this.untyped ? read : (row: Row) => read(row) ?? undefined }
    })
    const suspect = slot.members.get('constructor')
    const { spending } = this.evidence
    // Only the result of one branch of a union is kept, so each branch is charged its share.
    const share = 1 / this.#branches
    return (row) => {
      const builder = new ObjectBuilder()
      let total = CONTAINER_COST
      for (const { key, cost, read } of members) {
        const value = read(row)
        if (value === undefined) continue
        builder.set(key, value)
        total += Array.isArray(value) ? cost + 1 : cost
      }
      spending.make(share * (builder.hasIndexKeys ? total + INDEX_KEYS_COST : total), row)
      const result = builder.build()
      if (suspect && isForbiddenKey('constructor', result.constructor))
        throw forbiddenKeyError('constructor', this.#sheet.locate(row, suspect.index).place)
      return result
    }
  }
}
