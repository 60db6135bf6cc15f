import { connegError, quote } from '../errors.js'
import { tallyOf } from '../formats/reading-state.js'
import { DATE_OBJECT } from '../schema/json-schema.js'
import { variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'
import { respellDate, type Ambiguous, type DateFormat, type DateOptions, type Orders } from './dates.js'

/** Where a text is in the body, and the options for reading it. */
export interface Source {
  context: DateOptions
  /** Returns a phrase such as `at line 3, column 7`. It is a function because it can be slow. */
  place: () => string
  /** The locale's order, for a date in which either the day or the month could be first. */
  dateOrder?: 'day first' | 'month first' | undefined
}

/** The kind of date that a schema expects: one of JSON Schema's formats, or a `Date` object. */
export interface DateKind {
  format: DateFormat
  pattern: RegExp | undefined
}

const FORMATS: unknown[] = ['date', 'date-time', 'iso-date-time', 'time', 'iso-time'] satisfies DateFormat[]
/** The forms that Fastify's validator accepts as a `date-time`, which are more than RFC 3339 allows. */
const ALSO_VALID = /^\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d(?::?\d\d)?)$/i
const MOST_DOUBTS = 16
const kinds = new WeakMap<Shape, DateKind | undefined>()

/** Returns the kind of date that a shape accepts, provided that it accepts no other strings. */
export function dateKindOf(shape: Shape): DateKind | undefined {
  if (shape.kind === 'scalar' && shape.keywords.format === undefined && !shape.keywords[DATE_OBJECT])
    return undefined
  if (!kinds.has(shape)) {
    const texts = variantsOf(shape).filter(
      (each) => each.kind === 'any' || (each.kind === 'scalar' && each.types.includes('string')),
    )
    const {
      format,
      pattern,
      [DATE_OBJECT]: isObject,
    } = texts.length === 1 ? texts[0]!.keywords : ({} as Shape['keywords'])
    const known = isObject ? 'Date' : FORMATS.includes(format) ? (format as DateFormat) : undefined
    kinds.set(
      shape,
      known && { format: known, pattern: typeof pattern === 'string' ? new RegExp(pattern, 'u') : undefined },
    )
  }
  return kinds.get(shape)
}

/**
 * Returns the value of a date text, or the reason why it is ambiguous. A text that is not a date is returned
 * unchanged, for the validator to reject.
 */
export function readDate(
  text: string,
  { format, pattern }: DateKind,
  options: DateOptions,
  orders: Orders,
): string | Date | Ambiguous {
  if (pattern?.test(text)) return text
  const date = respellDate(text, format, options, orders)
  if (typeof date === 'object') return date
  // `new Date()` would accept "31/02/2025" or "room 1", so such a text must not reach a validator that coerces.
  if (format === 'Date')
    return date === undefined
      ? { unclear: 'date', doubt: 'is no date. Write it as YYYY-MM-DD' }
      : new Date(date)
  if (date === undefined) return text
  // By default, Zod's pattern does not allow an offset.
  return format === 'date-time' && pattern && !pattern.test(date) && date !== text
    ? new Date(date).toISOString()
    : date
}

/**
 * Reads a single date, without evidence from the body's other dates. An ambiguous text is returned unchanged, since
 * the app's validator may accept it.
 */
export function dateOrText(text: string, kind: DateKind, source: Source): string | Date {
  if (kind.format === 'date-time' && !kind.pattern && ALSO_VALID.test(text)) return text
  const date = readDate(text, kind, source.context, () =>
    source.dateOrder && !/^\s*\d\d?\./.test(text) ? [source.dateOrder] : [],
  )
  if (typeof date === 'string' || date instanceof Date) return date
  const explain = () => `The value ${quote(text)} ${source.place()} ${date.doubt}.`
  if (kind.format === 'Date') throw connegError('FST_CONNEG_AMBIGUOUS_VALUE', explain())
  const { doubts } = tallyOf(source.context)
  if (doubts.size < MOST_DOUBTS && !doubts.has(text)) doubts.set(text, explain())
  return text
}
