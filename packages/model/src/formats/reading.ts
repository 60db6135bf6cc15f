import type { Converter, Limits, ReadContext } from '../contracts.js'
import type { HostRequest } from '../host.js'
import { decodeText } from '../media/charset.js'
import { parseMediaType, type MediaType } from '../media/media-type.js'
import type { Shape } from '../schema/shape.js'
import { whenLoaded, type ConverterSet } from './converter-set.js'

/** What a reader needs to know besides the bytes. */
export interface Reading {
  mediaType: MediaType
  schema: unknown
  shape: Shape
  converters: ConverterSet
  limits: Limits
  fallbackCharset?: string | undefined
  request?: HostRequest
  /** The server's own JSON parser, with the app's guards against prototype poisoning. */
  parseJson?: (text: string) => unknown
}

const READING = Symbol.for('fastify-conneg.reading')

/** What the built-in readers know beyond the public context. It is absent from a context that an app has made. */
export function readingOf(context: object): Reading | undefined {
  return (context as { [READING]?: Reading })[READING]
}

/** Reads a body with a converter. Gives a promise only if the converter does, or has yet to load. */
export function readWith(converter: Converter, bytes: Buffer, reading: Reading): unknown {
  const { mediaType, schema, shape, limits, request } = reading
  const context: ReadContext & { [READING]: Reading } = {
    [READING]: reading,
    mediaType: mediaType.essence,
    parameters: mediaType.parameters,
    schema,
    shape,
    limits,
    request,
    text: (declared) => decodeText(bytes, mediaType.parameters.charset || declared, reading.fallbackCharset),
    readPart(part, contentType, partShape) {
      const partType = parseMediaType(contentType)
      const reader = partType && reading.converters.find(partType, 'read')
      // A form inside a form is not read, so that parts cannot nest without end.
      if (!reader || reader.explicit) return part
      return readWith(reader, part, { ...reading, mediaType: partType, schema: undefined, shape: partShape })
    },
  }
  return whenLoaded(converter, () => converter.read!(bytes, context))
}
