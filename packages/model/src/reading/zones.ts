const DAY_MS = 86_400_000
const MOST_DAYS = 4096

/** Looks up a time zone's offsets from UTC with `Intl`. */
class Zone {
  readonly #format: Intl.DateTimeFormat
  readonly #atMidnight = new Map<number, number>()

  constructor(timeZone: string) {
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset', year: 'numeric' })
  }

  /**
   * Returns the offsets in milliseconds for a local time. There are none if the clocks skip that time, and two if they
   * repeat it.
   */
  offsetsFor(clock: number): number[] {
    const day = Math.floor(clock / DAY_MS)
    const [before, after] = [this.#onDay(day - 1), this.#onDay(day + 2)]
    return before === after
      ? [before]
      : [before, after].filter((offset) => this.#at(clock - offset) === offset)
  }

  #onDay(day: number): number {
    if (this.#atMidnight.size >= MOST_DAYS) this.#atMidnight.clear()
    if (!this.#atMidnight.has(day)) this.#atMidnight.set(day, this.#at(day * DAY_MS))
    return this.#atMidnight.get(day)!
  }

  #at(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+−])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.#format.format(instant)) ?? []
    return (
      (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) || 0
    )
  }
}

const zones = new Map<string, Zone>()

/** Returns the RFC 3339 timestamps for a local time such as `2025-03-14T09:30:00` in a zone: none, one or two. */
export function inZone(local: string, timeZone: string): string[] {
  if (!zones.has(timeZone)) zones.set(timeZone, new Zone(timeZone))
  const [whole = '', fraction] = local.split('.')
  const clock = Date.parse(`${whole}Z`)
  const tail = fraction === undefined ? '' : `.${fraction}`
  return zones
    .get(timeZone)!
    .offsetsFor(clock)
    .map((offset) => {
      // RFC 3339 has no offset with seconds, which zones had before they were standardised.
      if (offset === 0 || offset % 60_000 !== 0)
        return `${new Date(clock - offset).toISOString().slice(0, 19)}${tail}Z`
      return `${local}${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`
    })
}
