import type { Limits } from '../contracts.js'
import type { HostRequest } from '../host.js'
import type { MediaType } from '../media/media-type.js'
import type { BodyOptions } from '../options.js'
import type { Shape } from '../schema/shape.js'
import { Budget } from './budget.js'
import type { ConverterSet } from './converter-set.js'
import type { TableTrace } from './tables.js'

/** What a reader needs to know besides the bytes. */
export interface Reading extends Pick<BodyOptions, 'fallbackCharset' | 'timeZone' | 'firstYear'> {
  mediaType: MediaType
  schema: unknown
  shape: Shape
  converters: ConverterSet
  limits: Limits
  request?: HostRequest
  /** The route's `bodyLimit`. The client has none. */
  bodyLimit?: number
  /** The server's own JSON parser, with the app's guards against prototype poisoning. */
  parseJson?: (text: string) => unknown
  tally?: Tally
  budget?: Budget
  /** How many times as much memory the body will take, because the server keeps copies of it. */
  copies?: number
  /** True if the caller refuses a body for the faults in `tally.tables`, so that a reader need not throw the first. */
  reportsFaults?: boolean
}

/** What the readers of one body and of its parts note together. */
export class Tally {
  /** Why a text was left as it stands, by that text. It explains the validator's refusal, should there be one. */
  readonly doubts = new Map<string, string>()
  readonly tables: TableTrace[] = []
  /** Towards `limits.errors`. */
  faults = 0
  /** Under `badRows: 'skip'`, the records with a cell that could not be read. They count towards `limits.errors` too. */
  badRows = 0
}

export const READING = Symbol.for('fastify-conneg.reading')

/** What the built-in readers know beyond the public context. It is absent from a context that an app has made. */
export function readingOf(context: object): Reading | undefined {
  return (context as { [READING]?: Reading })[READING]
}

export function tallyOf(context: object): Tally {
  const reading = readingOf(context)
  return reading ? (reading.tally ??= new Tally()) : new Tally()
}

/** The budget of the body that is being read. `bytes` is its size. A part has the budget of the whole body. */
export function budgetOf(context: { limits: Partial<Limits> }, bytes: number): Budget {
  const reading = readingOf(context)
  if (!reading) return new Budget(context.limits, bytes)
  return (reading.budget ??= new Budget(context.limits, bytes, reading.copies))
}
