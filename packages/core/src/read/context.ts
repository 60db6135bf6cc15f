import type { FastifyRequest } from 'fastify'
import type { Converter, Limits, ReadContext } from '../contracts.js'
import { decodeText } from '../media/charset.js'
import { parseMediaType, type MediaType } from '../media/media-type.js'
import { whenLoaded, type ConverterSet } from '../plan/converter-set.js'
import type { Shape } from '../schema/shape.js'

/** What a reader needs to know besides the bytes. */
export interface Reading {
  mediaType: MediaType
  schema: unknown
  shape: Shape
  converters: ConverterSet
  limits: Limits
  fallbackCharset?: string | undefined
  request?: FastifyRequest
}

/** Reads a body with a converter. Gives a promise only if the converter does, or has yet to load. */
export function readWith(converter: Converter, bytes: Buffer, reading: Reading): unknown {
  const { mediaType, schema, shape, limits, request } = reading
  const context: ReadContext = {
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
