// Dates, times and durations, and their partial order (XML Schema part 2, §3.2.6 to §3.2.14).

/** A point in time. Without a zone, it is counted as if it were in UTC. */
export interface DateTimeValue {
  seconds: number
  fraction: number
  hasZone: boolean
}

export interface Duration {
  months: number
  seconds: number
}

const YEAR = '(?<year>-?(?:[1-9]\\d{4,17}|\\d{4}))'
const MONTH = '(?<month>0[1-9]|1[0-2])'
const DAY = '(?<day>0[1-9]|[12]\\d|3[01])'
const TIME = '(?<hour>[01]\\d|2[0-4]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d)(?<fraction>\\.\\d+)?'
const ZONE = '(?<zone>Z|[+-](?:(?:0\\d|1[0-3]):[0-5]\\d|14:00))?'

const PATTERNS_BY_TYPE = new Map(
  Object.entries({
    dateTime: `${YEAR}-${MONTH}-${DAY}T${TIME}`,
    date: `${YEAR}-${MONTH}-${DAY}`,
    time: TIME,
    gYearMonth: `${YEAR}-${MONTH}`,
    gYear: YEAR,
    gMonthDay: `--${MONTH}-${DAY}`,
    gDay: `---${DAY}`,
    gMonth: `--${MONTH}`,
  }).map(([type, form]) => [type, new RegExp(`^${form}${ZONE}$`)]),
)
const DURATION =
  /^(-)?P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?|\.\d+)S)?)?$/

const HOUR_SECONDS = 3600
const DAY_SECONDS = 24 * HOUR_SECONDS
const DAYS_IN_400_YEARS = 146_097
const MAX_OFFSET_SECONDS = 14 * HOUR_SECONDS
/** One duration is shorter than another only if it ends earlier from each of these start months. */
const REFERENCE_MONTHS = [
  [1696, 9],
  [1697, 2],
  [1903, 3],
  [1903, 7],
] as const

/**
 * Returns the day number of a month's first day. The calendar repeats every 400 years, so any year can be shifted
 * into the range of `Date`.
 */
function firstDayOf(year: number, month: number): number {
  const cycles = Math.floor((year + (month - 1) / 12) / 400)
  const start = Date.UTC(2000 + (year - cycles * 400), month - 1)
  return cycles * DAYS_IN_400_YEARS + start / 1000 / DAY_SECONDS
}

export function parseDateTime(text: string, type: string): DateTimeValue | undefined {
  const parts = PATTERNS_BY_TYPE.get(type)?.exec(text)?.groups
  if (!parts) return undefined
  // A type without a year or month uses a leap year and a month of 31 days.
  const [year, month, day] = [Number(parts.year ?? 2000), Number(parts.month ?? 1), Number(parts.day ?? 1)]
  const clock =
    Number(parts.hour ?? 0) * HOUR_SECONDS + Number(parts.minute ?? 0) * 60 + Number(parts.second ?? 0)
  const fraction = Number(parts.fraction ?? 0)
  if (year === 0 || clock + fraction > DAY_SECONDS) return undefined
  if (day > 28 && day > firstDayOf(year % 400, month + 1) - firstDayOf(year % 400, month)) return undefined
  const seconds =
    (firstDayOf(year, month) + day - 1) * DAY_SECONDS + (type === 'time' ? clock % DAY_SECONDS : clock)
  return { seconds: seconds - offsetOf(parts.zone), fraction, hasZone: parts.zone !== undefined }
}

function offsetOf(zone = 'Z'): number {
  if (zone === 'Z') return 0
  return (
    (zone.startsWith('-') ? -1 : 1) * (Number(zone.slice(1, 3)) * HOUR_SECONDS + Number(zone.slice(4)) * 60)
  )
}

/** Negative if `a` is earlier. It is NaN if that depends on a zone which only one of them has. */
export function compareDateTimes(a: DateTimeValue, b: DateTimeValue): number {
  const difference = a.seconds - b.seconds || a.fraction - b.fraction
  return a.hasZone === b.hasZone || Math.abs(difference) > MAX_OFFSET_SECONDS ? difference : NaN
}

export function parseDuration(text: string): Duration | undefined {
  const match = DURATION.exec(text)
  if (!match) return undefined
  const sign = match[1] ? -1 : 1
  const part = (index: number) => sign * Number(match[index] ?? 0)
  return {
    months: part(2) * 12 + part(3),
    seconds: part(4) * DAY_SECONDS + part(5) * HOUR_SECONDS + part(6) * 60 + part(7),
  }
}

/** Negative if `a` is shorter. It is NaN if that depends on the lengths of the months. */
export function compareDurations(a: Duration, b: Duration): number {
  const [first, ...others] = REFERENCE_MONTHS.map(([year, month]) => {
    const end = ({ months, seconds }: Duration) => firstDayOf(year, month + months) * DAY_SECONDS + seconds
    return Math.sign(end(a) - end(b))
  })
  return others.every((sign) => sign === first) ? first! : NaN
}
