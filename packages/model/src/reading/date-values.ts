import { connegError, quote } from '../errors.js'
import { tallyOf } from '../formats/reading-state.js'
import { DATE_OBJECT } from '../schema/json-schema.js'
import { variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'
import { respellDate, type Ambiguous, type DateFormat, type DateOptions, type Orders } from './dates.js'

/** Where a text stands, and under which options it is read. */
export interface Source {
  context: DateOptions
  /** A phrase such as `at line 3, column 7`. It may take time to work out. */
  place: () => string
  /** What a locale says of a date that could have the day or the month first. */
  dateOrder?: 'day first' | 'month first' | undefined
}

/** What a schema wants of a date: one of JSON Schema's formats, or a `Date`. */
export interface DateKind {
  format: DateFormat
  pattern: RegExp | undefined
}

const FORMATS: unknown[] = ['date', 'date-time', 'iso-date-time', 'time', 'iso-time'] satisfies DateFormat[]
/** What Fastify's validator takes for a `date-time` besides RFC 3339's own spelling. */
const ALSO_VALID = /^\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d(?::?\d\d)?)$/i
const MOST_DOUBTS = 16
const kinds = new WeakMap<Shape, DateKind | undefined>()

/** The kind of date that a shape takes, if that is the only string that it takes. */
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

/** The value for a date's text, or why it could be more than one. A text that is no date stays, for the validator to refuse. */
export function readDate(
  text: string,
  { format, pattern }: DateKind,
  options: DateOptions,
  orders: Orders,
): string | Date | Ambiguous {
  if (pattern?.test(text)) return text
  const date = respellDate(text, format, options, orders)
  if (typeof date === 'object') return date
  // `new Date()` would make a date of "31/02/2025" or "room 1", so such a text must not get to a validator that coerces.
  if (format === 'Date')
    return date === undefined
      ? { unclear: 'date', doubt: 'is no date. Write it as YYYY-MM-DD' }
      : new Date(date)
  if (date === undefined) return text
  // Zod's pattern takes no offset unless it is told to.
  return format === 'date-time' && pattern && !pattern.test(date) && date !== text
    ? new Date(date).toISOString()
    : date
}

/** Reads a date that stands alone. One in doubt is left as it is, since the app's validator may have a use for it. */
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
