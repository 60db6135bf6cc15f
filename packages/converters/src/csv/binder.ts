import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { anyShape, fits, isObject, memberShape, setMember, variantsOf } from '@fastify-conneg/model/internal'
import { forbiddenKey, isForbidden } from '../reading/guards.js'
import { bestBranch, type ObjectReader } from './branches.js'
import { cellReader } from './cells.js'
import type { Row } from './scanner.js'
import type { Sheet } from './sheet.js'
import type { Slot } from './slots.js'

/** Gives a slot's value in a row, or `undefined` if the row leaves it out. */
type Reader = (row: Row) => unknown

/** Builds, from a header's slots and the schema, the function that turns a row into data. */
export class Binder {
  readonly #choices = new Map<Slot, Map<Shape, ObjectReader>>()

  constructor(
    private readonly sheet: Sheet,
    /** True if the schema says nothing of the cells, which are then all strings. */
    private readonly untyped: boolean,
  ) {}

  reader(slot: Slot, shape: Shape, required: boolean, depth: number): Reader {
    const { index } = slot
    const readCell = index < 0 ? undefined : cellReader(this.sheet, index, shape, depth)
    const readOwn: Reader = (row) => {
      const text = readCell && row.cells[index]
      return text === undefined ? undefined : readCell!(text, row)
    }
    const readEmpty = this.#emptyValue(shape, required)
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
      // An object's own cell holds the members that have no column, and must not repeat the others.
      if (isObject(own) && !Object.keys(own).some((key) => slot.members.get(key)?.isFilled(row))) {
        for (const [key, value] of Object.entries(readMembers(row)))
          if (!Object.hasOwn(own, key)) setMember(own, key, value)
        return own
      }
      const cause = 'is at odds with the columns for its members. Leave one or the other empty'
      throw this.sheet.refuse('FST_CONNEG_INVALID_VALUE', row, index, cause)
    }
  }

  #emptyValue(shape: Shape, required: boolean): () => unknown {
    if (this.untyped) return () => ''
    if (shape.nullable && (required || shape.kind !== 'any')) return () => null
    if (!required) return () => undefined
    if (fits(shape, '')) return () => ''
    return fits(shape, [], 0) ? () => [] : () => undefined
  }

  #object(slot: Slot, shape: Shape, depth: number): ObjectReader {
    const objects = variantsOf(shape).filter((variant) => variant.kind === 'object')
    if (objects.length < 2) return this.#members(slot, objects[0], depth)
    // The branches of a recursive union share their readers, which would otherwise double with each level.
    const known = this.#choices.get(slot) ?? new Map<Shape, ObjectReader>()
    this.#choices.set(slot, known)
    if (!known.has(shape)) {
      const branches = objects.map((object) => ({ shape: object, read: this.#members(slot, object, depth) }))
      known.set(shape, bestBranch(branches, slot))
    }
    return known.get(shape)!
  }

  #members(slot: Slot, shape: ObjectShape | undefined, depth: number): ObjectReader {
    const members = [...slot.members].map(([key, member]) => {
      const property = shape?.properties.get(key)
      const inner = (shape && memberShape(shape, key)) ?? anyShape
      const read = this.reader(
        member,
        inner,
        property?.required === true && property.default === undefined,
        depth,
      )
      // An empty cell says that the row lacks a key which only the header names, even where null is allowed.
      return { key, read: property || this.untyped ? read : (row: Row) => read(row) ?? undefined }
    })
    const suspect = slot.members.get('constructor')
    return (row) => {
      const result: Record<string, unknown> = {}
      for (const { key, read } of members) {
        const value = read(row)
        if (value !== undefined) setMember(result, key, value)
      }
      if (suspect && isForbidden('constructor', result.constructor))
        throw forbiddenKey('constructor', this.sheet.locate(row, suspect.index).place)
      return result
    }
  }
}
