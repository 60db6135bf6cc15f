import type { Converter, Limits, ReadContext } from '../contracts.js'
import type { HostRequest } from '../host.js'
import { decodeText } from '../media/charset.js'
import { parseMediaType, type MediaType } from '../media/media-type.js'
import type { BodyOptions } from '../options.js'
import type { Shape } from '../schema/shape.js'
import { runAtOnce, runInTurns, type Steps } from '../steps.js'
import { Budget } from './budget.js'
import { readsParts, whenLoaded, type ConverterSet } from './converter-set.js'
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
}

const READING = Symbol.for('fastify-conneg.reading')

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

/** It may yield a promise only if `canWait`. */
type StepReader = (bytes: Buffer, context: ReadContext, canWait: boolean) => Steps<unknown>

const stepReaders = new WeakMap<object, StepReader>()

/** A converter's `read` for work that may take long. The suite runs it in turns. Code of the app's that calls it gets the value at once. */
export function readInSteps(
  steps: StepReader,
  /** Runs a function once the converter's library has loaded. */
  whenReady: (read: () => unknown) => unknown = (read) => read(),
): NonNullable<Converter['read']> {
  const read = (bytes: Buffer, context: ReadContext) =>
    whenReady(() => runAtOnce(steps(bytes, context, false)))
  stepReaders.set(read, steps)
  return read
}

/** Reads a body with a converter. Gives a promise only if the converter does, has yet to load, or takes long. */
export function readWith(converter: Converter, bytes: Buffer, reading: Reading): unknown {
  return whenLoaded(converter, () => {
    const context = contextFor(bytes, reading)
    const steps = stepReaders.get(converter.read!)
    return steps ? runInTurns(steps(bytes, context, true)) : converter.read!(bytes, context)
  })
}

export function contextFor(bytes: Buffer, reading: Reading): ReadContext {
  const { mediaType, schema, shape, limits, request, timeZone, firstYear } = reading
  const context: ReadContext & { [READING]: Reading } = {
    mediaType: mediaType.essence,
    parameters: mediaType.parameters,
    schema,
    shape,
    limits,
    timeZone,
    firstYear,
    request,
    text: (declared) => decodeText(bytes, mediaType.parameters.charset || declared, reading.fallbackCharset),
    readPart(part, contentType, partShape) {
      const partType = parseMediaType(contentType)
      const reader = partType && reading.converters.find(partType, 'read')
      if (!reader || !readsParts(reader)) return part
      return readWith(reader, part, {
        ...reading,
        mediaType: partType,
        schema: undefined,
        shape: partShape,
        tally: tallyOf(context),
        budget: budgetOf(context, bytes.length),
      })
    },
    // V8 builds a literal from a template only up to its first computed key.
    [READING]: reading,
  }
  return context
}
