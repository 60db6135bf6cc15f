import type { Shape } from '@fastify-conneg/model'
import type { Format } from '@fastify-conneg/model/internal/converters'
import {
  acceptsOnlyStrings,
  isObject,
  variantsOf,
  type SchemaNode,
} from '@fastify-conneg/model/internal/schema'
import type { Components, Media } from './document.js'

const DATA_MODEL = /(?:^|[+.-])(?:json|xml|yaml|cbor|msgpack)$|^x-www-form-urlencoded$|^form-data$/
const TEXTUAL = /^text\/|(?:json|jsonl|xml|yaml|javascript)$/

/** Whether a body in this format has the structure of the schema. A page, a table or a feed does not. */
function followsSchema({ parsed, converter }: Format): boolean {
  if (!converter) return false
  // Among XML formats, feeds and HAL rearrange the data. They are recognized by not being able to write problems.
  if (parsed.subtype.endsWith('xml')) return converter.writesProblems === true
  return converter.writesProblems === true || DATA_MODEL.test(parsed.subtype)
}

export function isXml(mediaType: string): boolean {
  return mediaType.split(';')[0]!.trim().endsWith('xml')
}

/**
 * Describes a body in one format, based on its JSON description. `withRoot` adds the names for an XML root element.
 * `convertsText` says that the route writes a string as data, and does not send it as it is.
 */
export function mediaFor(
  format: Format,
  json: Media,
  shape: Shape,
  withRoot: (schema: SchemaNode) => SchemaNode,
  convertsText = false,
): Media {
  const { parsed, converter } = format
  if (acceptsOnlyStrings(shape) && !converter && json.schema) {
    const schema: SchemaNode = { ...(!TEXTUAL.test(parsed.essence) && { format: 'binary' }), ...json.schema }
    // The key in `content` already states the media type, and OpenAPI 3.0 has no such keyword.
    if (schema.contentMediaType === format.mediaType) delete schema.contentMediaType
    return { ...json, schema }
  }
  const isFinishedText =
    acceptsOnlyStrings(shape) &&
    !(convertsText && isXml(parsed.essence) && shape.keywords.format !== 'binary')
  if (isFinishedText || (parsed.essence === 'text/plain' && shape.kind === 'scalar')) return json
  if (!followsSchema(format))
    return {
      schema: TEXTUAL.test(parsed.essence) ? { type: 'string' } : { type: 'string', format: 'binary' },
    }
  return isXml(parsed.essence) && json.schema ? { ...json, schema: withRoot(json.schema) } : json
}

/** Describes an event stream. The data of an event is one item of a list, or else the whole value. */
export function eventStreamMedia(json: SchemaNode | undefined, shape: Shape, components: Components): Media {
  const isList = variantsOf(shape).some(({ kind }) => kind === 'array')
  const row =
    json && isList
      ? components
          .partsOf(json)
          .map(({ items }) => items)
          .find(isObject)
      : json
  const properties = {
    data: {
      type: 'string',
      contentMediaType: 'application/json',
      ...(row && { contentSchema: structuredClone(row) }),
    },
    id: { type: 'string' },
    event: { type: 'string' },
    retry: { type: 'integer', minimum: 0 },
  }
  return { schema: { type: 'string' }, itemSchema: { type: 'object', properties, required: ['data'] } }
}
