import type { Converter, Limits, ReadContext } from '../contracts.js'
import type { HostRequest } from '../host.js'
import { decodeText } from '../media/charset.js'
import { parseMediaType, type MediaType } from '../media/media-type.js'
import type { BodyOptions } from '../options.js'
import type { Shape } from '../schema/shape.js'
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
  /** The server's own JSON parser, with the app's guards against prototype poisoning. */
  parseJson?: (text: string) => unknown
  tally?: Tally
  /** True if the caller refuses a body for the faults in `tally.tables`, so that a reader need not throw the first. */
  reportsFaults?: boolean
}

/** What the readers of one body and of its parts count and note together. */
export class Tally {
  /** Towards `limits.expandedNodes`. */
  expandedNodes = 0
  /** Why a text was left as it stands, by that text. It explains the validator's refusal, should there be one. */
  readonly doubts = new Map<string, string>()
  readonly tables: TableTrace[] = []
  /** Towards `limits.errors`. */
  faults = 0
  /** Towards `limits.unpackedBytes`. */
  unpackedBytes = 0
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

/** Reads a body with a converter. Gives a promise only if the converter does, or has yet to load. */
export function readWith(converter: Converter, bytes: Buffer, reading: Reading): unknown {
  return whenLoaded(converter, () => converter.read!(bytes, contextFor(bytes, reading)))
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
      const tally = tallyOf(context)
      return readWith(reader, part, {
        ...reading,
        mediaType: partType,
        schema: undefined,
        shape: partShape,
        tally,
      })
    },
    // V8 builds a literal from a template only up to its first computed key.
    [READING]: reading,
  }
  return context
}
