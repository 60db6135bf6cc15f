import type { Shape } from '@fastify-conneg/model'
import {
  defaultName,
  isObject,
  isText,
  variantsOf,
  withoutDefaults,
  type Format,
  type SchemaNode,
} from '@fastify-conneg/model/internal'
import type { Components, Media } from './document.js'

const DATA_MODEL = /(?:^|[+.-])(?:json|xml|yaml|cbor|msgpack)$|^x-www-form-urlencoded$|^form-data$/
const TEXTUAL = /^text\/|(?:json|jsonl|xml|yaml|javascript)$/

/** The form that a route with `streamBody` takes. The part may have any name. */
export const ONE_FILE = {
  type: 'object',
  properties: {
    file: {
      type: 'string',
      format: 'binary',
      description: 'The rows, in the format that its name or type says.',
    },
  },
  required: ['file'],
}

/** Whether a body in this format is laid out as the schema says. A page, a table or a feed is not. */
function followsSchema({ parsed, converter }: Format): boolean {
  if (!converter) return false
  // The converters of feeds and of HAL's XML rearrange the data, so they hold no problem either.
  if (parsed.subtype.endsWith('xml')) return converter.writesProblems === true
  return converter.writesProblems === true || DATA_MODEL.test(parsed.subtype)
}

/** Describes a body in one format, given its description as JSON. `root` names an XML root that has no name. */
export function mediaFor(format: Format, json: Media, shape: Shape, root: string): Media {
  const { parsed } = format
  if (isText(shape) || (parsed.essence === 'text/plain' && shape.kind === 'scalar')) return json
  if (!followsSchema(format))
    return {
      schema: TEXTUAL.test(parsed.essence) ? { type: 'string' } : { type: 'string', format: 'binary' },
    }
  return parsed.subtype.endsWith('xml') && json.schema
    ? { ...json, schema: withRoot(json.schema, shape, root) }
    : json
}

/** Describes an event stream. The data of an event is one item of a list, or else the whole value. */
export function eventsOf(json: SchemaNode | undefined, shape: Shape, components: Components): Media {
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

/** Spells out the names that XML gives a root and its items, since OpenAPI has other defaults or none. */
function withRoot(schema: SchemaNode, shape: Shape, root: string): SchemaNode {
  if (shape.kind === 'union' || shape.kind === 'any') return schema
  if (shape.kind !== 'array') return named(schema, shape, root)
  if (xmlOf(shape)['x-list'] === true) return named(schema, shape, 'items')
  const { items } = schema
  const list =
    isObject(items) && shape.items ? { ...schema, items: named(items, shape.items, 'item') } : schema
  return withXml(list, { name: xmlOf(shape).name ?? defaultName(shape, 'items'), wrapped: true })
}

function named(schema: SchemaNode, shape: Shape, fallback: string): SchemaNode {
  const isNamed = xmlOf(shape).name !== undefined || shape.kind === 'union'
  return isNamed ? schema : withXml(schema, { name: defaultName(shape, fallback) })
}

function xmlOf({ keywords: { xml } }: Shape): Record<string, unknown> {
  return isObject(xml) ? withoutDefaults(xml) : {}
}

export function withXml(schema: SchemaNode, xml: object): SchemaNode {
  // OpenAPI 3.0 ignores what stands beside a reference.
  if ('$ref' in schema) return { allOf: [schema], xml }
  return { ...schema, xml: { ...(schema.xml as object | undefined), ...xml } }
}
