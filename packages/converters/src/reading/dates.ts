import type { Shape } from '@fastify-conneg/model'

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
)
const CLEAN = {
  date: /^\d{4}-\d\d-\d\d$/,
  'date-time': /^\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|[-+]\d\d:\d\d)$/,
}
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i
const TIME =
  /(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?$/i
const YEAR_FIRST = /^(\d{4})(?:[-/.] ?(\d\d?|[a-z]{3,})[-/.] ?(\d\d?)\.?|(\d\d)(\d\d))$/i
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,})\.?,?[-/ ]?(\d{4}|\d\d)$/i
const NAME_THEN_DAY = /^([a-z]{3,})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4}|\d\d)$/i
const LONGEST = 80

export type DateFormat = keyof typeof CLEAN
type Order = 'day first' | 'month first'
type Parts = [year: string, month: string, day: string]

/** Why a date can be read in more than one way, as the end of a sentence about it. */
interface Ambiguous {
  doubt: string
}

function split(text: string): { day: string; time: RegExpExecArray | null } {
  const rest = text.length > LONGEST ? '' : text.replace(WEEKDAY, '')
  const time = TIME.exec(rest)
  return { day: rest.slice(0, time?.index), time }
}

/** The order that a date such as `14/03/2025` proves. */
export function orderOf(text: string): Order | undefined {
  const [, first, , second] = YEAR_LAST.exec(split(text).day) ?? []
  if (Number(first) > 12 === Number(second) > 12) return undefined
  return Number(first) > 12 ? 'day first' : 'month first'
}

function partsOf(text: string, orders: () => readonly Order[]): Parts | Ambiguous | undefined {
  let match: string[] | null
  if ((match = YEAR_FIRST.exec(text))) return [match[1]!, match[2] ?? match[4]!, match[3] ?? match[5]!]
  if ((match = DAY_THEN_NAME.exec(text))) return [match[3]!, match[2]!, match[1]!]
  if ((match = NAME_THEN_DAY.exec(text))) return [match[3]!, match[1]!, match[2]!]
  const [, first = '', separator, second = '', year] = YEAR_LAST.exec(text) ?? []
  if (year === undefined) return undefined
  const dayFirst: Parts = [year, second, first]
  const monthFirst: Parts = [year, first, second]
  if (year.length < 4 || Number(first) > 12 || Number(first) === Number(second)) return dayFirst
  if (Number(second) > 12) return monthFirst
  const shown = orders()
  if (shown.length === 1) return shown[0] === 'day first' ? dayFirst : monthFirst
  // No locale puts the month first between dots.
  if (shown.length === 0 && separator === '.') return dayFirst
  return {
    doubt: `could have the day or the month first, and no other date settles which. Write ${isoDate(dayFirst)} or ${isoDate(monthFirst)}`,
  }
}

/** Respells a date as RFC 3339 has it, and gives other text back as it is. `orders` gives those that other dates prove. */
export function respellDate(
  text: string,
  format: DateFormat,
  orders: () => readonly Order[],
): string | Ambiguous {
  if (CLEAN[format].test(text)) return text
  const { day, time } = split(text.trim())
  const parts = partsOf(day, orders)
  if (parts && 'doubt' in parts) return parts
  if (!parts || !(monthOf(parts[1]) > 0)) return text
  if (parts[0].length < 4) return { doubt: 'has a year of two digits. Write the date as YYYY-MM-DD' }
  const clock = time ? clockOf(time) : '00:00:00'
  if (clock === undefined) return text
  // A spreadsheet adds midnight to a date. Any other time would be lost, so it is left for the validator to refuse.
  if (format === 'date') return /^[0:.]+$/.test(clock) ? isoDate(parts) : text
  const zone = time?.[7] ? `${time[7]}:${time[8] ?? '00'}` : time?.[6] && 'Z'
  if (zone) return `${isoDate(parts)}T${clock}${zone}`
  return { doubt: `has no time zone. Write ${isoDate(parts)}T${clock}Z for UTC, or end it in an offset` }
}

/** What Fastify's validator takes for a `date-time` besides RFC 3339's own spelling. */
const ALSO_VALID = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d(?::?\d\d)?)$/i

/** Respells a string whose schema asks for a date, if it can mean only one. Any other is left for the validator to judge. */
export function dateOrText(text: string, { keywords: { format } }: Shape): string {
  if (format !== 'date' && (format !== 'date-time' || ALSO_VALID.test(text))) return text
  const date = respellDate(text, format, () => [])
  return typeof date === 'string' ? date : text
}

function monthOf(text: string): number {
  return Number(text) || MONTHS.findIndex((month) => month.startsWith(text.toLowerCase())) + 1
}

const pad = (value: string | number) => String(value).padStart(2, '0')

function isoDate([year, month, day]: Parts): string {
  return `${year}-${pad(monthOf(month))}-${pad(day)}`
}

function clockOf([, hours, minutes, seconds = '00', fraction, half]: string[]): string | undefined {
  if (half && Number(hours) > 12) return undefined
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hours!
  return `${pad(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ''}`
}
