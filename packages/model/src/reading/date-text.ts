import type { ReadContext } from '../contracts.js'
import { timestampsInZone } from './time-zones.js'

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
)
const NORMALIZED_FORMS: Partial<Record<DateFormat, RegExp>> = {
  date: /^\d{4}-\d\d-\d\d$/,
  'date-time': /^\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|[-+]\d\d:\d\d)$/,
  'iso-date-time': /^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d/,
  time: /^\d\d:\d\d:\d\d/,
  'iso-time': /^\d\d:\d\d:\d\d/,
}
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i
const TIME =
  /(?:^|T|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.? ?)?(z|utc?|gmt|[ecmp][sd]t)?(?:([-+]\d\d):?(\d\d)?)?$/i
const YEAR_FIRST = /^(\d{4})(?:[-/.] ?(\d\d?|[a-z]{3,})[-/.] ?(\d\d?)\.?|(\d\d)(\d\d))$/i
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,})\.?,?[-/ ]?(\d{4}|\d\d)$/i
const NAME_THEN_DAY = /^([a-z]{3,})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4}|\d\d)$/i
/** XML Schema's `date` with a time zone. The zone does not change which day it is. */
const ZONED_DATE = /^(\d{4}-\d\d-\d\d)(?:Z|[-+](?:(?:0\d|1[0-3]):[0-5]\d|14:00))$/
/** XML Schema allows `24:00:00` for midnight at the start of the next day. */
const END_OF_DAY = /^(\d{4}-\d\d-\d\d)T24:00:00(?:\.0+)?(Z|[-+]\d\d:\d\d|)$/
/**
 * RFC 822 §5.1. The letters for military zones are omitted, because that RFC has the wrong sign for them (RFC 1123
 * §5.2.14).
 */
const ZONE_NAMES: Record<string, string | undefined> = {
  EDT: '-04:00',
  EST: '-05:00',
  CDT: '-05:00',
  CST: '-06:00',
  MDT: '-06:00',
  MST: '-07:00',
  PDT: '-07:00',
  PST: '-08:00',
}
const MAX_DATE_LENGTH = 80

export type DateFormat = 'date' | 'date-time' | 'iso-date-time' | 'time' | 'iso-time' | 'Date'
export type DateOptions = Pick<ReadContext, 'timeZone' | 'firstYear'>
type DateOrder = 'day first' | 'month first'
/** Returns the orders of day and month that the body's other dates prove. */
export type KnownDateOrders = () => readonly DateOrder[]
type DateParts = [year: string, month: string, day: string]

/** The reason why a date can be read in more than one way. `explanation` is the end of a sentence about the date. */
export interface AmbiguousDate {
  explanation: string
  /** The reason in machine-readable form. `date` means that the text is not a date at all. */
  unclear: 'order' | 'century' | 'zone' | 'date'
}

function splitDateAndTime(text: string): { day: string; time: RegExpExecArray | null } {
  const rest = text.length > MAX_DATE_LENGTH ? '' : text.replace(/\s+/g, ' ').replace(WEEKDAY, '')
  const time = TIME.exec(rest)
  return { day: rest.slice(0, time?.index), time }
}

/** Returns the order of day and month, if a date such as `14/03/2025` allows only one. */
export function dateOrderOf(text: string): DateOrder | undefined {
  const [, first, , second] = YEAR_LAST.exec(splitDateAndTime(text).day) ?? []
  if (Number(first) > 12 === Number(second) > 12) return undefined
  return Number(first) > 12 ? 'day first' : 'month first'
}

function parseDateParts(
  text: string,
  { firstYear }: DateOptions,
  orders: KnownDateOrders,
): DateParts | AmbiguousDate | undefined {
  let match: string[] | null
  if ((match = YEAR_FIRST.exec(text))) return [match[1]!, match[2] ?? match[4]!, match[3] ?? match[5]!]
  if ((match = DAY_THEN_NAME.exec(text))) return withCentury([match[3]!, match[2]!, match[1]!], firstYear)
  if ((match = NAME_THEN_DAY.exec(text))) return withCentury([match[3]!, match[1]!, match[2]!], firstYear)
  const [, first = '', separator, second = '', last] = YEAR_LAST.exec(text) ?? []
  if (last === undefined) return undefined
  const dayFirst = withCentury([last, second, first], firstYear)
  if ('unclear' in dayFirst) return dayFirst
  // In dates with dashes, the year is first as often as it is last.
  if (
    last.length < 4 &&
    separator === '-' &&
    first.length === 2 &&
    Number(last) <= 31 &&
    Number(second) <= 12 &&
    first !== last
  )
    return {
      unclear: 'order',
      explanation: 'could have the year first or last. Write the date as YYYY-MM-DD',
    }
  const monthFirst: DateParts = [dayFirst[0], first, second]
  if (Number(first) > 12 || Number(first) === Number(second)) return dayFirst
  if (Number(second) > 12) return monthFirst
  const knownOrders = orders()
  if (knownOrders.length === 1) return knownOrders[0] === 'day first' ? dayFirst : monthFirst
  // No locale puts the month first in a date with dots.
  if (knownOrders.length === 0 && separator === '.') return dayFirst
  return {
    unclear: 'order',
    explanation: `could have the day or the month first. Write ${isoDate(dayFirst)} or ${isoDate(monthFirst)}`,
  }
}

function withCentury(
  [year, month, day]: DateParts,
  firstYear: number | undefined,
): DateParts | AmbiguousDate {
  if (year.length === 4) return [year, month, day]
  if (firstYear === undefined)
    return { unclear: 'century', explanation: 'has a year of two digits. Write the date as YYYY-MM-DD' }
  return [String(firstYear + ((Number(year) - (firstYear % 100) + 100) % 100)), month, day]
}

/**
 * Converts a date or time to RFC 3339 form. Returns `undefined` if the text is not a date or time, or if information
 * would be lost.
 */
export function normalizeDate(
  text: string,
  format: DateFormat,
  options: DateOptions,
  orders: KnownDateOrders,
): string | AmbiguousDate | undefined {
  const [, ending, offset] = (format !== 'date' && text.includes('T24') && END_OF_DAY.exec(text.trim())) || []
  if (ending && isRealDate(ending)) {
    const next = new Date(Date.parse(ending) + 86_400_000).toISOString().slice(0, 10)
    return normalizeDate(`${next}T00:00:00${offset}`, format, options, orders)
  }
  if (NORMALIZED_FORMS[format]?.test(text) && !/(?:m\.?|t|utc|\s)$/i.test(text)) return text
  const zoned = format === 'date' || format === 'Date' ? ZONED_DATE.exec(text.trim()) : null
  const { day, time } = splitDateAndTime(zoned?.[1] ?? text.trim())
  const clock = time ? formatTime(time) : '00:00:00'
  if (clock === undefined) return undefined
  const named = ZONE_NAMES[time?.[6]?.toUpperCase() ?? '']
  // Zone names count only in RFC 822's form, which has a month name. Elsewhere "CST" is just as likely to be China's
  // time.
  if (named && !/[a-z]{3}/i.test(day)) return undefined
  const zone = time?.[7] ? `${time[7]}:${time[8] ?? '00'}` : time?.[6] ? (named ?? 'Z') : ''
  if (format === 'time' || format === 'iso-time') {
    if (!time || day !== '') return undefined
    // Without a day, the offset cannot be derived from `timeZone`.
    return zone || format === 'iso-time'
      ? clock + zone
      : { unclear: 'zone', explanation: `has no time zone. Write ${clock}Z for UTC, or end it in an offset` }
  }

  const parts = parseDateParts(day, options, orders)
  if (!parts || 'unclear' in parts) return parts
  const date = isoDate(parts)
  if (!isRealDate(date)) return undefined
  // A spreadsheet adds midnight to a date. Any other time would be lost.
  if (format === 'date') return /^[0:.]+$/.test(clock) ? date : undefined
  if (format === 'Date' && !time) return date
  const local = `${date}T${clock}`
  return zone || format === 'iso-date-time' ? local + zone : withZone(local, options)
}

function withZone(local: string, { timeZone }: DateOptions): string | AmbiguousDate | undefined {
  if (timeZone === undefined)
    return {
      unclear: 'zone',
      explanation: `has no time zone. Write ${local}Z for UTC, or end it in an offset`,
    }
  const [first, second] = timestampsInZone(local, timeZone)
  if (first === undefined)
    return {
      unclear: 'zone',
      explanation: `is a time that the clocks of ${timeZone} skip. Correct it, or end it in an offset`,
    }
  return second === undefined
    ? first
    : {
        unclear: 'zone',
        explanation: `is a time that the clocks of ${timeZone} repeat. Write ${first} or ${second}`,
      }
}

function isRealDate(date: string): boolean {
  const time = Date.parse(date)
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(date)
}

function monthOf(text: string): number {
  return Number(text) || MONTHS.findIndex((month) => month.startsWith(text.toLowerCase())) + 1
}

const pad = (value: string | number) => String(value).padStart(2, '0')

function isoDate([year, month, day]: DateParts): string {
  return `${year}-${pad(monthOf(month))}-${pad(day)}`
}

function formatTime([, hours, minutes, seconds = '00', fraction, meridiem]: string[]): string | undefined {
  if (Number(hours) > (meridiem ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined
  const hour = meridiem ? (Number(hours) % 12) + (meridiem.toLowerCase() === 'p' ? 12 : 0) : hours!
  return `${pad(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ''}`
}
