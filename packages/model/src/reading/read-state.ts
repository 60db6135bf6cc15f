import type { Limits } from '../contracts.js'
import type { ConverterSet } from '../converters/converter-set.js'
import type { HostRequest } from '../host.js'
import type { MediaType } from '../media/media-type.js'
import type { BodyOptions } from '../options.js'
import type { Shape } from '../schema/shape.js'
import { Budget } from './budget.js'
import type { TableTrace } from './table-trace.js'

/** The settings and shared state for reading one body. */
export interface ReadState extends Pick<BodyOptions, 'fallbackCharset' | 'timeZone' | 'firstYear'> {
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
  usage?: BodyUsage
  budget?: Budget
  /** The factor by which the body's memory use grows, because the server keeps copies of it. */
  copies?: number
  /**
   * True if the caller reports the cell errors in `usage.tables`. A reader then does not have to throw the first one.
   */
  reportsCellErrors?: boolean
}

/** The ambiguous texts, tables and error counts that the readers of one body and of its parts collect. */
export class BodyUsage {
  /**
   * Maps each text that was left unconverted to the reason. If the validator rejects the text, the reason is added to
   * its message.
   */
  readonly ambiguities = new Map<string, string>()
  readonly tables: TableTrace[] = []
  /** The cell errors so far, which count towards `limits.errors`. */
  cellErrorCount = 0
  /**
   * With `badRows: 'skip'`, the number of records that have an unreadable cell. They count towards `limits.errors`
   * too.
   */
  badRowCount = 0
}

export const READ_STATE = Symbol.for('fastify-conneg.reading')

/** Returns the internal state behind a public read context. A context that an app has created has none. */
export function readStateOf(context: object): ReadState | undefined {
  return (context as { [READ_STATE]?: ReadState })[READ_STATE]
}

export function usageOf(context: object): BodyUsage {
  const state = readStateOf(context)
  return state ? (state.usage ??= new BodyUsage()) : new BodyUsage()
}

/**
 * Returns the budget of the body that is being read. `bytes` is the body's size. A part shares the budget of the whole
 * body.
 */
export function budgetOf(context: { limits: Partial<Limits> }, bytes: number): Budget {
  const state = readStateOf(context)
  if (!state) return new Budget(context.limits, bytes)
  return (state.budget ??= new Budget(context.limits, bytes, state.copies))
}
