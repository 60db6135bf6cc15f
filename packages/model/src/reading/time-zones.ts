const DAY_MS = 86_400_000
const MAX_CACHED_DAYS = 4096

/** Looks up a time zone's offsets from UTC with `Intl`. */
class ZoneOffsets {
  readonly #format: Intl.DateTimeFormat
  readonly #midnightOffsets = new Map<number, number>()

  constructor(timeZone: string) {
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset', year: 'numeric' })
  }

  /**
   * Returns the offsets in milliseconds for a local time. There are none if the clocks skip that time, and two if they
   * repeat it.
   */
  offsetsFor(localTime: number): number[] {
    const day = Math.floor(localTime / DAY_MS)
    const [before, after] = [this.#offsetOnDay(day - 1), this.#offsetOnDay(day + 2)]
    return before === after
      ? [before]
      : [before, after].filter((offset) => this.#offsetAt(localTime - offset) === offset)
  }

  #offsetOnDay(day: number): number {
    if (this.#midnightOffsets.size >= MAX_CACHED_DAYS) this.#midnightOffsets.clear()
    if (!this.#midnightOffsets.has(day)) this.#midnightOffsets.set(day, this.#offsetAt(day * DAY_MS))
    return this.#midnightOffsets.get(day)!
  }

  #offsetAt(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+−])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.#format.format(instant)) ?? []
    return (
      (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) || 0
    )
  }
}

const zones = new Map<string, ZoneOffsets>()

/** Returns the RFC 3339 timestamps for a local time such as `2025-03-14T09:30:00` in a zone: none, one or two. */
export function timestampsInZone(local: string, timeZone: string): string[] {
  if (!zones.has(timeZone)) zones.set(timeZone, new ZoneOffsets(timeZone))
  const [whole = '', fraction] = local.split('.')
  const localTime = Date.parse(`${whole}Z`)
  const tail = fraction === undefined ? '' : `.${fraction}`
  return zones
    .get(timeZone)!
    .offsetsFor(localTime)
    .map((offset) => {
      // RFC 3339 has no offset with seconds, which zones had before they were standardised.
      if (offset === 0 || offset % 60_000 !== 0)
        return `${new Date(localTime - offset).toISOString().slice(0, 19)}${tail}Z`
      return `${local}${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`
    })
}
