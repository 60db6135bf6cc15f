import type { Property } from '../../schema/shape.js'
import { isWritableDate } from './dates.js'
import type { FieldMask, WantedFields } from './field-mask.js'
import { fixedText, putFixed, type FixedText } from './fixed-text.js'
import type { OutputBuffer } from './output-buffer.js'
import type { Piece } from './pieces.js'
import type { PutScalar } from './scalars.js'

/** For a member of an object: its declared property, or 'undeclared'. It is `undefined` for a root or a list item. */
export type SiteRole = Property | 'undeclared' | undefined

/** Stores any value at one site. `key` is the name of a member that the schema does not declare. */
export type PutFallback = (
  out: OutputBuffer,
  at: number,
  value: unknown,
  mask: WantedFields,
  key?: string,
) => number

/** How one kind of scalar is written: a fixed text, the value, and another fixed text. */
export interface ScalarTemplate {
  before: FixedText
  put: PutScalar<never>
  after: FixedText
}

/** The templates and fixed texts for the values of a site that need no generated code. */
export interface SiteTemplates {
  type: 'string' | 'number' | 'integer' | 'boolean'
  expected: ScalarTemplate
  date: ScalarTemplate | undefined
  null: FixedText | undefined
  absent: FixedText | undefined
}

/** Generates the code for `all` values of a site, or only for those that must be converted to plain `data`. */
export type LazyGenerator = (role: SiteRole, part: 'all' | 'data') => PutFallback

/**
 * Writes the values at one site that have no fast path. The code is generated on first use, and most sites never need
 * it.
 */
export class DeferredWriter {
  #put: PutFallback | undefined = undefined

  constructor(
    private readonly generateLazily: LazyGenerator,
    private readonly role: SiteRole,
  ) {}

  putFallback(out: OutputBuffer, at: number, value: unknown, mask: WantedFields, key?: string): number {
    this.#put ??= this.generateLazily(this.role, this instanceof ScalarWriter ? 'all' : 'data')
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
  readonly date: ScalarTemplate | undefined
  readonly null: FixedText | undefined
  readonly absent: FixedText | undefined

  constructor(templates: SiteTemplates, generateLazily: LazyGenerator, role: SiteRole) {
    super(generateLazily, role)
    this.before = templates.expected.before
    this.put = templates.expected.put
    this.after = templates.expected.after
    this.date = templates.date
    this.null = templates.null
    this.absent = templates.absent
  }
}

type PutTyped = (
  writer: ScalarWriter,
  out: OutputBuffer,
  at: number,
  value: unknown,
  mask?: FieldMask,
) => number

/** The function that generated code calls for a site of each type. */
export const TYPED_PUTS: Record<SiteTemplates['type'], PutTyped> = {
  string: (writer, out, at, value, mask) =>
    typeof value === 'string'
      ? putWithTemplate(writer, out, at, value)
      : putUnexpected(writer, out, at, value, mask),
  number: (writer, out, at, value, mask) =>
    Number.isFinite(value)
      ? putWithTemplate(writer, out, at, value)
      : putUnexpected(writer, out, at, value, mask),
  integer: (writer, out, at, value, mask) =>
    Number.isInteger(value)
      ? putWithTemplate(writer, out, at, value)
      : putUnexpected(writer, out, at, value, mask),
  boolean: (writer, out, at, value, mask) =>
    typeof value === 'boolean'
      ? putWithTemplate(writer, out, at, value)
      : putUnexpected(writer, out, at, value, mask),
}

/** Skips a property that the client has not selected. It still throws if the property is required and has no value. */
export function skipUnselected(writer: ScalarWriter, out: OutputBuffer, at: number, value: unknown): number {
  return value !== undefined || writer.absent ? at : writer.putFallback(out, at, value, null)
}

function putWithTemplate(
  { before, put, after }: ScalarTemplate,
  out: OutputBuffer,
  at: number,
  value: unknown,
): number {
  return putFixed(out, put(out, putFixed(out, at, before), value as never), after)
}

function putUnexpected(
  writer: ScalarWriter,
  out: OutputBuffer,
  at: number,
  value: unknown,
  mask: FieldMask | undefined,
): number {
  const text = value === undefined ? writer.absent : value === null ? writer.null : undefined
  if (text) return putFixed(out, at, text)
  const { date } = writer
  return date && isWritableDate(value)
    ? putWithTemplate(date, out, at, value)
    : writer.putFallback(out, at, value, mask)
}

/** Converts pieces to templates and fixed texts. Equal texts are shared. */
export class TemplateBuilder {
  readonly #texts = new Map<string, FixedText>()

  /** Returns `undefined` unless all the pieces are fixed text. */
  text(pieces: readonly Piece[] | undefined): FixedText | undefined {
    if (!pieces?.every((piece) => typeof piece === 'string')) return undefined
    const text = pieces.join('')
    if (!this.#texts.has(text)) this.#texts.set(text, fixedText(text))
    return this.#texts.get(text)
  }

  /** Returns `undefined` unless the pieces are one call for the variable `value`, between fixed texts. */
  template(pieces: readonly Piece[] | undefined): ScalarTemplate | undefined {
    const index = pieces?.findIndex((piece) => typeof piece !== 'string') ?? -1
    const call = pieces?.[index]
    if (typeof call !== 'object' || !('call' in call) || call.variables.join() !== 'value') return undefined
    const after = this.text(pieces!.slice(index + 1))
    return after && { before: this.text(pieces!.slice(0, index))!, put: call.call, after }
  }
}
