import { variantsOf } from '../../schema/navigate.js'
import type { ScalarShape, Shape } from '../../schema/shape.js'
import type { OutputBuffer } from './output-buffer.js'
import { putDigits } from './scalars.js'
import type { Shaper } from './shaper.js'

// How a generated writer writes a `Date` under `format: 'date-time'`. Any other `Date` is converted to a string first,
// by `FastifyRules` under a typed schema and by `toPlainData` under none.

const SAMPLE_DATE = new Date(1_234_567_890_123)

/**
 * Returns the shape, or its branch, under which a `Date` is written as its ISO string. Fastify treats all dates alike,
 * so one sample date is tried.
 */
export function isoDateShapeOf(shape: Shape, shaper: Shaper): ScalarShape | undefined {
  const variants = variantsOf(shape)
  const mayHoldDate =
    variants.every(({ kind }) => kind === 'scalar') &&
    variants.some(({ keywords }) => keywords.format === 'date-time')
  if (!mayHoldDate || !shaper.convertsTo(shape, SAMPLE_DATE, SAMPLE_DATE.toISOString())) return undefined
  let branch = shape
  while (branch.kind === 'union') branch = branch.branches[shaper.rules.branch(branch)!(SAMPLE_DATE)]!
  return branch as ScalarShape
}

const DAY_MS = 86_400_000
const MIN_TIME = Date.parse('0001-01-01T00:00:00Z')
const MAX_TIME = Date.parse('9999-12-31T23:59:59.999Z')

/** Whether a value is a `Date` that `putDate` can store. */
export function isWritableDate(value: unknown): boolean {
  if (!(value instanceof Date) || value.toISOString !== Date.prototype.toISOString) return false
  const time = value.getTime()
  return time >= MIN_TIME && time <= MAX_TIME
}

/** Stores the same text as `toISOString`, ten times as fast. */
export function putDate(out: OutputBuffer, at: number, date: Date): number {
  out.reserve(at, 24)
  const { bytes } = out
  const days = Math.floor(date.getTime() / DAY_MS)
  const time = (date.getTime() - days * DAY_MS) | 0
  // Counted from 1 March of the year 0, each leap day is the last of its year, and the calendar repeats every 146,097 days.
  const era = ((days + 719_468) / 146_097) | 0
  const dayOfEra = (days + 719_468 - era * 146_097) | 0
  const year =
    ((dayOfEra - ((dayOfEra / 1460) | 0) + ((dayOfEra / 36_524) | 0) - ((dayOfEra / 146_096) | 0)) / 365) | 0
  const dayOfYear = dayOfEra - (365 * year + (year >> 2) - ((year / 100) | 0))
  const month = ((5 * dayOfYear + 2) / 153) | 0
  bytes[putDigits(bytes, at, era * 400 + year + Number(month >= 10), 4)] = 0x2d
  bytes[putDigits(bytes, at + 5, ((month + 2) % 12) + 1, 2)] = 0x2d
  bytes[putDigits(bytes, at + 8, dayOfYear - (((153 * month + 2) / 5) | 0) + 1, 2)] = 0x54
  bytes[putDigits(bytes, at + 11, time / 3_600_000, 2)] = 0x3a
  bytes[putDigits(bytes, at + 14, ((time / 60_000) | 0) % 60, 2)] = 0x3a
  bytes[putDigits(bytes, at + 17, ((time / 1000) | 0) % 60, 2)] = 0x2e
  bytes[putDigits(bytes, at + 20, time % 1000, 3)] = 0x5a
  return at + 24
}
