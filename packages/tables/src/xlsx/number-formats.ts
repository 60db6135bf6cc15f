import type { CellFormat } from '../table/grid.js'
import { createMaskFormatter, literalTextOf } from './digit-masks.js'

/** What a number format (ECMA-376 Part 1, §18.8.31) says about the meaning of a cell's number. */
export interface NumberFormat {
  /** Present if the number is a date, time or duration, measured in days. */
  calendar?: {
    hasDate: boolean
    hasTime: boolean
    isElapsed: boolean
    hasMilliseconds: boolean
    zone: string
  }
  /** Present if the format affects how the number must be read. */
  cellFormat?: CellFormat
}

const TOKEN = /"[^"]*"|\\.|[_*].|\[[^[\]]*\]|General|E[-+]|./gis
const MAX_FORMAT_LENGTH = 255
const SCALE_WORD = /^(?:[kmbt]|mm|mn|mio|mrd|bn|tsd|[kt](?:eur|usd|chf)|(?:thousand|million|billion)s?)$/i
const DAY_MS = 86_400_000
/** The serial number of 1 January 1970. */
const [UNIX_DAY, UNIX_DAY_1904] = [25_569, 24_107]
const MAX_SERIAL = 2_958_465

/**
 * Returns the code of a built-in format, which a workbook refers to only by id (§18.8.30). The code is simplified to
 * what affects reading.
 */
export function builtInFormat(id: number): string {
  const within = (...ranges: [number, number][]) => ranges.some(([first, last]) => id >= first && id <= last)
  if ([2, 4, 7, 8, 39, 40, 43, 44].includes(id)) return '0.00'
  if (id === 9 || id === 10) return id === 9 ? '0%' : '0.00%'
  if (id === 22) return 'y h'
  if (id === 46) return '[h]'
  if (within([18, 21], [32, 33], [45, 47])) return 'h'
  return within([14, 17], [27, 36], [50, 58]) ? 'y' : 'General'
}

export function parseFormat(code: string): NumberFormat {
  const all = code.slice(0, MAX_FORMAT_LENGTH).match(TOKEN) ?? ([] as string[])
  const sections: string[][] = [[]]
  for (const token of all) {
    if (token === ';') sections.push([])
    else sections.at(-1)!.push(token)
  }
  const tokens = sections[0]!
  const letters = tokens.filter((token) => token.length === 1).join('')
  const literalText = tokens.map(literalTextOf).join('')
  const isElapsed = tokens.some((token) => /^\[(?:h+|m+|s+)\]$/i.test(token))
  const hasTime = isElapsed || /[hs]/i.test(letters)
  const hasDate = /[yd]/i.test(letters) || (!hasTime && /m/i.test(letters))
  if (hasDate || hasTime) {
    const zone = /(?:UTC|Z|[-+]\d\d:\d\d)$/.exec(hasDate ? literalText : '')?.[0].replace('UTC', 'Z') ?? ''
    return { calendar: { hasDate, hasTime, isElapsed, hasMilliseconds: letters.includes('.000'), zone } }
  }
  const literals = tokens
    .filter((token) => !/^(?:general|e[-+])$/i.test(token))
    .map(literalTextOf)
    .join('')
  const currency = /\p{Sc}|\b[A-Z]{3}\b/u.exec(literals)?.[0]
  const words = literals.replace(/[A-Z]{0,2}\p{Sc}|\b[A-Z]{3}\b/u, '').match(/\p{L}+/gu) ?? []
  // A comma after the digits divides the displayed number by 1000. The "k" in `0,"k"` only compensates for that, so it
  // is not a unit and the stored number is the intended one.
  const isScaled = /[0#?],+(?![0#?,])/.test(letters)
  const unit = words.filter((word) => !(isScaled && SCALE_WORD.test(word))).join(' ') || undefined
  const show = createMaskFormatter(sections)
  if (show) return { cellFormat: { currency, unit, code: all.join(''), show } }
  const decimals = tokens.some((token) => /^e[-+]$/i.test(token)) ? 0 : countDecimals(letters)
  if (showsNegative(tokens)) return { cellFormat: { currency, unit, decimals, showsNegative: true } }
  return currency || unit || decimals > 0 ? { cellFormat: { currency, unit, decimals } } : {}
}

/**
 * Whether the format shows positive numbers with a minus sign or in parentheses. In `0.-`, the dash means "no cents"
 * and is not a minus sign.
 */
function showsNegative(tokens: readonly string[]): boolean {
  if (tokens.some((token) => /^\[[<>=]/.test(token))) return false
  const literalText = tokens
    .map((token) => (/^(?:general|[#?])$/i.test(token) ? '0' : literalTextOf(token)))
    .join('')
    .replace(/[A-Z]{0,2}\p{Sc}|\b[A-Z]{3}\b|\s/gu, '')
  return /^(?:[-−–]\.?0|\(\.?0[^)]*\)|[0.,]*0[-−–]$)/.test(literalText)
}

/** Returns how many decimals of the stored number a format always shows. A percentage shows two more than its zeros. */
function countDecimals(letters: string): number {
  const zeros = /\.(0*)/.exec(letters)?.[1]?.length ?? 0
  return letters.includes('%') ? zeros + 2 : zeros
}

/**
 * Converts a serial number (a count of days) to ISO 8601. Returns `undefined` if no spreadsheet would show it as a
 * date.
 */
export function serialToIso(
  serial: number,
  { calendar }: NumberFormat,
  uses1904Dates: boolean,
): string | undefined {
  if (!calendar || serial < 0 || serial >= MAX_SERIAL - (uses1904Dates ? 1461 : -1)) return undefined
  const total = Math.round(serial * DAY_MS)
  const [day, time] = [Math.floor(total / DAY_MS), total % DAY_MS]
  const clock = () =>
    new Date(time).toISOString().slice(11, time % 1000 === 0 && !calendar.hasMilliseconds ? 19 : 23)
  if (calendar.isElapsed) return String(Math.floor(total / 3_600_000)).padStart(2, '0') + clock().slice(2)
  if (!calendar.hasDate && day === 0) return clock()
  const date = uses1904Dates ? isoDay(day - UNIX_DAY_1904) : dayFrom1900(day)
  return calendar.hasTime || calendar.zone || time !== 0 ? `${date}T${clock()}${calendar.zone}` : date
}

/**
 * Excel has a 29 February 1900, and shows day 0 as 0 January. Both are returned as shown, so a validator rejects them.
 */
function dayFrom1900(day: number): string {
  if (day === 0 || day === 60) return day === 0 ? '1900-01-00' : '1900-02-29'
  return isoDay(day - UNIX_DAY + (day < 60 ? 1 : 0))
}

const twoDigits = (number: number) => (number < 10 ? `0${number}` : number)

function isoDay(unixDay: number): string {
  const date = new Date(unixDay * DAY_MS)
  return `${date.getUTCFullYear()}-${twoDigits(date.getUTCMonth() + 1)}-${twoDigits(date.getUTCDate())}`
}

/** Converts an ISO date or date-time to a serial number. Returns `undefined` if it would not be read back unchanged. */
export function isoToSerial(local: string): number | undefined {
  const time = Date.parse(local.length > 10 ? `${local}Z` : local)
  const serial = time / DAY_MS + UNIX_DAY
  return serial >= 61 && new Date(time).toISOString().startsWith(local) ? serial : undefined
}
