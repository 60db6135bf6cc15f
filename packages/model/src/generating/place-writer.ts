import type { Property } from '../schema/shape.js'
import { isInstant } from './dates.js'
import type { Draft } from './draft.js'
import { fixedText, putFixed, type FixedText } from './fixed-text.js'
import type { Mask, Wanted } from './mask.js'
import type { Piece } from './pieces.js'
import type { PutScalar } from './scalars.js'

/** For a member of an object: its declared property, or 'undeclared'. It is `undefined` for a root or a list item. */
export type Role = Property | 'undeclared' | undefined

/** Stores any value at one site. `key` is the name of a member that the schema does not declare. */
export type PutOther = (out: Draft, at: number, value: unknown, mask: Wanted, key?: string) => number

/** How one kind of scalar is written: a fixed text, the value, and another fixed text. */
export interface Frame {
  before: FixedText
  put: PutScalar<never>
  after: FixedText
}

/** The templates and fixed texts for the values of a site that need no generated code. */
export interface Frames {
  type: 'string' | 'number' | 'integer' | 'boolean'
  usual: Frame
  instant: Frame | undefined
  null: FixedText | undefined
  absent: FixedText | undefined
}

/** Generates the code for `all` values of a site, or only for those that must be converted to plain `data`. */
export type Regenerate = (role: Role, part: 'all' | 'data') => PutOther

/**
 * Writes the values at one site that have no fast path. The code is generated on first use, and most sites never need
 * it.
 */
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
 * Describes a site that holds one type of scalar, as most sites do. Calling shared code with this object takes much
 * less memory than separate code for each site.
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

/** The function that generated code calls for a site of each type. */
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

/** Skips a property that the client has not selected. It still throws if the property is required and has no value. */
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

/** Converts pieces to templates and fixed texts. Equal texts are shared. */
export class FrameMaker {
  readonly #texts = new Map<string, FixedText>()

  /** Returns `undefined` unless all the pieces are fixed text. */
  text(pieces: readonly Piece[] | undefined): FixedText | undefined {
    if (!pieces?.every((piece) => typeof piece === 'string')) return undefined
    const text = pieces.join('')
    if (!this.#texts.has(text)) this.#texts.set(text, fixedText(text))
    return this.#texts.get(text)
  }

  /** Returns `undefined` unless the pieces are one call for the variable `value`, between fixed texts. */
  frame(pieces: readonly Piece[] | undefined): Frame | undefined {
    const index = pieces?.findIndex((piece) => typeof piece !== 'string') ?? -1
    const call = pieces?.[index]
    if (typeof call !== 'object' || !('call' in call) || call.variables.join() !== 'value') return undefined
    const after = this.text(pieces!.slice(index + 1))
    return after && { before: this.text(pieces!.slice(0, index))!, put: call.call, after }
  }
}
