import type { Converter } from '@fastify-conneg/model'
import { problemSchema } from '@fastify-conneg/model/internal/basics'
import { decodeText, parseMediaType, type MediaType } from '@fastify-conneg/model/internal/media'
import { xmlHintsOf } from '@fastify-conneg/model/internal/schema'
import type { Codec } from './codec.js'
import { findMismatch } from './mismatch.js'

const numberOrText = { type: ['number', 'string'] }

/** A schema for the numbers in a problem's `errors`, which are strings in XML. */
const FIELD_ERRORS = {
  type: 'object',
  properties: {
    errors: {
      type: 'array',
      items: {
        type: 'object',
        properties: {
          line: numberOrText,
          row: numberOrText,
          column: numberOrText,
          params: { type: 'object', properties: { limit: numberOrText, multipleOf: numberOrText } },
        },
      },
    },
  },
}

/**
 * Reads the body of an error response as data, or else as text, or else as bytes. It never throws, because that would
 * hide the status.
 */
export async function readError(
  bytes: Buffer | undefined,
  contentType: string | null,
  codec: Codec,
  schema: unknown,
): Promise<unknown> {
  if (!bytes?.length) return undefined
  const mediaType = parseMediaType(contentType ?? '')
  const converter = mediaType && codec.converters.find(mediaType, 'read')
  const data = converter && (await readData(converter, bytes, mediaType, codec, schema))
  try {
    return data ?? decodeText(bytes, mediaType?.parameters.charset)
  } catch {
    return bytes
  }
}

/** A body that does not fit the schema, such as a gateway's own, is read without it. */
async function readData(
  converter: Converter,
  bytes: Buffer,
  mediaType: MediaType,
  codec: Codec,
  schema: unknown,
): Promise<unknown> {
  const read = (bodySchema: unknown) =>
    codec.read(converter, bytes, mediaType, bodySchema).catch(() => undefined)
  const ifMatching = (data: unknown) =>
    findMismatch(data, [codec.shapeOf(schema)], 'body') ? undefined : data
  if (mediaType.essence !== 'application/problem+xml')
    return (schema === undefined ? undefined : ifMatching(await read(schema))) ?? (await read(undefined))

  // RFC 9457 defines its own XML layout for a problem. The schema therefore supplies only the types, unless it names
  // the problem's root element.
  const mapsProblem =
    schema !== undefined && xmlHintsOf(codec.shapeOf(schema)).name === problemSchema.xml.name
  const mapped = mapsProblem ? ifMatching(await read(schema)) : undefined
  if (mapped !== undefined) return mapped
  const typed = (value: unknown, bodySchema: unknown) =>
    codec.applyTypes(value, bytes, mediaType, bodySchema).catch(() => value)
  const problem = await typed(await read(problemSchema), FIELD_ERRORS)
  return schema === undefined ? problem : (ifMatching(await typed(problem, schema)) ?? problem)
}
