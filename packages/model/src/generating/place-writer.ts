import type { Property } from '../schema/shape.js'
import { isInstant } from './dates.js'
import type { Draft } from './draft.js'
import { fixedText, putFixed, type FixedText } from './fixed-text.js'
import type { Mask, Wanted } from './mask.js'
import type { Piece } from './pieces.js'
import type { PutScalar } from './scalars.js'

/** For a member of an object: its property, or that it has none. */
export type Role = Property | 'undeclared' | undefined

/** Stores any value of one place. `key` is the name of a member that the schema does not declare. */
export type PutOther = (out: Draft, at: number, value: unknown, mask: Wanted, key?: string) => number

/** How one kind of scalar is written: a fixed text, the value, and another fixed text. */
export interface Frame {
  before: FixedText
  put: PutScalar<never>
  after: FixedText
}

/** The values of a place that need no generated code. */
export interface Frames {
  type: 'string' | 'number' | 'integer' | 'boolean'
  usual: Frame
  instant: Frame | undefined
  null: FixedText | undefined
  absent: FixedText | undefined
}

/** Generates the code for `all` of a place's values, or only for those that have to be made `data`. */
export type Regenerate = (role: Role, part: 'all' | 'data') => PutOther

/** Writes the unusual values of one place, with code that is generated when it is first needed. Most places never need it. */
export class DeferredWriter {
  #put: PutOther | undefined = undefined

  constructor(
    private readonly regenerate: Regenerate,
    private readonly role: Role,
  ) {}

  other(out: Draft, at: number, value: unknown, mask: Wanted, key?: string): number {
    this.#put ??= this.regenerate(this.role, this instanceof ScalarWriter ? 'all' : 'data')
    return this.#put(out, at, value, mask, key)
  }
}

/**
 * Describes a place that holds one type of scalar. Most places do, and a call of shared code takes a fraction of the memory
 * that code of their own would.
 */
export class ScalarWriter extends DeferredWriter {
  readonly before: FixedText
  readonly put: PutScalar<never>
  readonly after: FixedText
  readonly instant: Frame | undefined
  readonly null: FixedText | undefined
  readonly absent: FixedText | undefined

  constructor(frames: Frames, regenerate: Regenerate, role: Role) {
    super(regenerate, role)
    this.before = frames.usual.before
    this.put = frames.usual.put
    this.after = frames.usual.after
    this.instant = frames.instant
    this.null = frames.null
    this.absent = frames.absent
  }
}

type PutTyped = (writer: ScalarWriter, out: Draft, at: number, value: unknown, mask?: Mask) => number

/** What generated code calls for a place of each type. */
export const TYPED_PUTS: Record<Frames['type'], PutTyped> = {
  string: (writer, out, at, value, mask) =>
    typeof value === 'string' ? putFramed(writer, out, at, value) : putUnusual(writer, out, at, value, mask),
  number: (writer, out, at, value, mask) =>
    Number.isFinite(value) ? putFramed(writer, out, at, value) : putUnusual(writer, out, at, value, mask),
  integer: (writer, out, at, value, mask) =>
    Number.isInteger(value) ? putFramed(writer, out, at, value) : putUnusual(writer, out, at, value, mask),
  boolean: (writer, out, at, value, mask) =>
    typeof value === 'boolean' ? putFramed(writer, out, at, value) : putUnusual(writer, out, at, value, mask),
}

/** For a property that the client does not want. It is still refused if it is required and has no value. */
export function leaveOut(writer: ScalarWriter, out: Draft, at: number, value: unknown): number {
  return value !== undefined || writer.absent ? at : writer.other(out, at, value, null)
}

function putFramed({ before, put, after }: Frame, out: Draft, at: number, value: unknown): number {
  return putFixed(out, put(out, putFixed(out, at, before), value as never), after)
}

function putUnusual(
  writer: ScalarWriter,
  out: Draft,
  at: number,
  value: unknown,
  mask: Mask | undefined,
): number {
  const text = value === undefined ? writer.absent : value === null ? writer.null : undefined
  if (text) return putFixed(out, at, text)
  const { instant } = writer
  return instant && isInstant(value) ? putFramed(instant, out, at, value) : writer.other(out, at, value, mask)
}

/** Turns pieces into frames and fixed texts. Equal texts are shared. */
export class FrameMaker {
  readonly #texts = new Map<string, FixedText>()

  /** It is `undefined` unless the pieces are all fixed. */
  text(pieces: readonly Piece[] | undefined): FixedText | undefined {
    if (!pieces?.every((piece) => typeof piece === 'string')) return undefined
    const text = pieces.join('')
    if (!this.#texts.has(text)) this.#texts.set(text, fixedText(text))
    return this.#texts.get(text)
  }

  /** It is `undefined` unless the pieces are one call for the variable `value`, between fixed texts. */
  frame(pieces: readonly Piece[] | undefined): Frame | undefined {
    const index = pieces?.findIndex((piece) => typeof piece !== 'string') ?? -1
    const call = pieces?.[index]
    if (typeof call !== 'object' || !('call' in call) || call.variables.join() !== 'value') return undefined
    const after = this.text(pieces!.slice(index + 1))
    return after && { before: this.text(pieces!.slice(0, index))!, put: call.call, after }
  }
}
