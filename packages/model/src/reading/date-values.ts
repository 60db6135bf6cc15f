import { connegError, quote } from '../errors.js'
import { DATE_OBJECT } from '../schema/libraries/to-json-schema.js'
import { variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'
import {
  normalizeDate,
  type AmbiguousDate,
  type DateFormat,
  type DateOptions,
  type KnownDateOrders,
} from './date-text.js'
import { usageOf } from './read-state.js'

/** Where a text is in the body, and the options for reading it. */
export interface TextSource {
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

const DATE_FORMATS: unknown[] = [
  'date',
  'date-time',
  'iso-date-time',
  'time',
  'iso-time',
] satisfies DateFormat[]
/** The forms that Fastify's validator accepts as a `date-time`, which are more than RFC 3339 allows. */
const ACCEPTED_DATE_TIME = /^\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d(?::?\d\d)?)$/i
const MAX_AMBIGUITIES = 16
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
    const known = isObject ? 'Date' : DATE_FORMATS.includes(format) ? (format as DateFormat) : undefined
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
  orders: KnownDateOrders,
): string | Date | AmbiguousDate {
  if (pattern?.test(text)) return text
  const date = normalizeDate(text, format, options, orders)
  if (typeof date === 'object') return date
  // `new Date()` would accept "31/02/2025" or "room 1", so such a text must not reach a validator that coerces.
  if (format === 'Date')
    return date === undefined
      ? { unclear: 'date', explanation: 'is no date. Write it as YYYY-MM-DD' }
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
export function readDateOrText(text: string, kind: DateKind, source: TextSource): string | Date {
  if (kind.format === 'date-time' && !kind.pattern && ACCEPTED_DATE_TIME.test(text)) return text
  const date = readDate(text, kind, source.context, () =>
    source.dateOrder && !/^\s*\d\d?\./.test(text) ? [source.dateOrder] : [],
  )
  if (typeof date === 'string' || date instanceof Date) return date
  const explain = () => `The value ${quote(text)} ${source.place()} ${date.explanation}.`
  if (kind.format === 'Date') throw connegError('FST_CONNEG_AMBIGUOUS_VALUE', explain())
  const { ambiguities } = usageOf(source.context)
  if (ambiguities.size < MAX_AMBIGUITIES && !ambiguities.has(text)) ambiguities.set(text, explain())
  return text
}
