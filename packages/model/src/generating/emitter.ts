import type { ArrayShape, ObjectShape, Property, ScalarShape, Shape } from '../schema/shape.js'
import type { Draft } from './draft.js'
import type { Mask } from './mask.js'
import type { Piece, Scalar } from './pieces.js'

/** Stores a value at `at`, and gives the position after it. */
export type Put = (out: Draft, at: number, value: unknown, mask: Mask | undefined) => number

/** Stores the plain data under a key that the schema does not name. */
export type PutMember = (out: Draft, at: number, key: string, data: unknown) => number

/**
 * How a format spells the value in one place of a document. It knows nothing of what is hidden, selected, coerced or
 * replaced. Only `data` is needed: each other method is a short cut, which it may decline by giving `undefined`.
 */
export interface Emitter {
  /** Emitters with one key give the same pieces for an object or list, and so share its function. */
  key: string
  /** True if that holds across writers too, as for JSON and NDJSON. */
  isShared?: boolean
  /** True if its pieces respell a decimal's string by themselves, so that it need not be scanned before. */
  respellsDecimals?: boolean
  /** What stands around any value here. */
  before?: readonly Piece[]
  after?: readonly Piece[]
  /** What stands for a property that has no value. `mask` is code for what the client wants of it. */
  absent?(mask: string): Piece[]
  /** A function for any plain data here. */
  data(shape: Shape): Put
  /** For a value under no schema, of which `JSON.stringify` loses nothing. */
  untyped?(variable: string): Piece[]
  null?(shape: Shape): Piece[] | undefined
  scalar?(shape: ScalarShape, scalar: Scalar): Piece[] | undefined
  object?(shape: ObjectShape, members: Members): Piece[] | undefined
  list?(shape: ArrayShape, items: Items): Piece[] | undefined
  /** The emitter for a union's branch, if that is another. It has the same `before` and `after`. */
  branch?(branch: Shape): Emitter
}

export interface Members {
  /** In the order of the data. */
  properties: readonly Property[]
  declared(property: Property, emitter: Emitter): Piece
  /** The members that only a value can name, each made plain data first. */
  undeclared(putFor: (shape: Shape) => PutMember): Piece
  /** The same members, written by generated code. The emitter finds the name in the variable `key`. */
  undeclaredWith(emitter: Emitter): Piece
}

export type Items = (emitterFor: (item: Shape) => Emitter) => Piece
