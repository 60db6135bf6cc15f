import type { ArrayShape, ObjectShape, Property, ScalarShape, Shape } from '../../schema/shape.js'
import type { FieldMask } from './field-mask.js'
import type { OutputBuffer } from './output-buffer.js'
import type { Piece, ScalarVariable } from './pieces.js'

/** Stores a value at `at`, and returns the position after it. */
export type Put = (out: OutputBuffer, at: number, value: unknown, mask: FieldMask | undefined) => number

/** Stores a member that the schema does not declare. Its value is plain data. */
export type PutMember = (out: OutputBuffer, at: number, key: string, data: unknown) => number

/**
 * Tells the generator how a format writes the value at one position in a document. An emitter does not deal with
 * hiding, field selection, coercion or serializers. `data` is the only required method. The methods for a kind of
 * value are optimisations, and they may decline by returning `undefined`.
 */
export interface Emitter {
  /**
   * Emitters with the same key must return the same pieces for an object or list, because they share its generated
   * function.
   */
  key: string
  /** True if different writers can share those functions too, as JSON and NDJSON do. */
  isShared?: boolean
  /**
   * True if the emitter's pieces normalize a decimal string themselves, so that it does not have to be scanned first.
   */
  normalizesDecimals?: boolean
  /** The output before and after every value at this position. */
  before?: readonly Piece[]
  after?: readonly Piece[]
  /** The output for a property that has no value. `mask` is code for the property's `WantedFields`. */
  absent?(mask: string): Piece[]
  /** Returns the generic function that writes any plain data at this position. */
  data(shape: Shape): Put
  /** Writes a value that has no schema, and that `JSON.stringify` can write without loss. */
  untyped?(variable: string): Piece[]
  null?(shape: Shape): Piece[] | undefined
  scalar?(shape: ScalarShape, scalar: ScalarVariable): Piece[] | undefined
  object?(shape: ObjectShape, members: MemberPieces): Piece[] | undefined
  list?(shape: ArrayShape, items: ItemPieces): Piece[] | undefined
  /** Returns the emitter for a union's branch, if that differs. It must have the same `before` and `after`. */
  branch?(branch: Shape): Emitter
}

/** Lets an emitter place the code for an object's members. */
export interface MemberPieces {
  /** The declared properties, in the order that the data has. */
  properties: readonly Property[]
  declared(property: Property, emitter: Emitter): Piece
  /** Writes the members that the schema does not declare. Each is converted to plain data first. */
  undeclared(putFor: (shape: Shape) => PutMember): Piece
  /** Like `undeclared`, but with generated code. The emitter finds the member's name in the variable `key`. */
  undeclaredWith(emitter: Emitter): Piece
}

/** Lets an emitter place the code for a list's items. */
export type ItemPieces = (emitterFor: (item: Shape) => Emitter) => Piece
