import type { Shape } from '@fastify-conneg/model'
import { isObject, variantsOf, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import type { Components, Media } from './document.js'
import { mapKeywords } from './schema-walk.js'

const FILE_MEMBERS = ['name', 'type', 'size', 'lastModified']
const BINARY = { type: 'string', format: 'binary' }
const ROWS_DESCRIPTION = 'The rows, in the format that its name or type says.'

/** Describes the form for a route with `streamBody`, which has one file. The real part may have any name. */
export function singleFileForm(): Media {
  return {
    schema: {
      type: 'object',
      properties: { file: { ...BINARY, description: ROWS_DESCRIPTION } },
      required: ['file'],
    },
  }
}

/**
 * Describes a multipart form. The route's schema describes what the handler gets for a file, but the document must
 * describe what the client sends.
 */
export function withUploads(media: Media, shape: Shape, components: Components): Media {
  const properties = variantsOf(shape).flatMap((each) =>
    each.kind === 'object' ? [...each.properties.values()] : [],
  )
  const uploads = new Map<string, Upload>()
  for (const { name, shape: member } of properties) {
    const upload = uploadOf(member)
    if (upload) uploads.set(name, { ...upload, schema: withoutUndefined(upload.schema) })
  }
  if (!media.schema || uploads.size === 0) return media

  function edit(node: SchemaNode, path: readonly SchemaNode[]): SchemaNode {
    const target = components.targetOf(node)
    // A shared schema also describes the other formats, so the form gets a copy.
    if (target) return path.includes(target) ? node : edit(structuredClone(target), [...path, target])
    const edited = { ...node, ...mapKeywords(node, ['allOf', 'anyOf', 'oneOf'], (part) => edit(part, path)) }
    if (!isObject(node.properties)) return edited
    const entries = Object.entries(node.properties).map(([name, own]) => [
      name,
      uploads.get(name)?.schema ?? own,
    ])
    return { ...edited, properties: Object.fromEntries(entries) as unknown }
  }
  const typed = [...uploads].filter(([, upload]) => upload.types.length > 0)
  const encoding = Object.fromEntries(
    typed.map(([name, upload]) => [name, { contentType: upload.types.join(', ') }]),
  )
  return { ...media, schema: edit(media.schema, []), ...(typed.length > 0 && { encoding }) }
}

interface Upload {
  schema: SchemaNode
  /** The media types that the file may have. */
  types: unknown[]
}

function uploadOf(shape: Shape): Upload | undefined {
  const value = withoutNull(shape)
  const { description, contentMediaType, minItems, maxItems } = { ...value.keywords, ...shape.keywords }
  if (isFile(value)) return { schema: { ...BINARY, description }, types: typesOf(value) }
  const types = contentMediaType === undefined ? [] : [contentMediaType]
  if (value.kind === 'object' && types.length > 0) return { schema: { ...BINARY, description }, types }
  if (value.kind !== 'array' || !value.items) return undefined
  const item = withoutNull(value.items)
  if (isFile(item))
    return {
      schema: { type: 'array', items: { ...BINARY }, description, minItems, maxItems },
      types: typesOf(item),
    }
  const isTable = types.length > 0 || variantsOf(item).every(({ kind }) => kind === 'object')
  return isTable ? { schema: { ...BINARY, description: description ?? ROWS_DESCRIPTION }, types } : undefined
}

function withoutNull(shape: Shape): Shape {
  const variants = variantsOf(shape).filter((each) => each.kind !== 'scalar' || each.types.length > 0)
  return variants.length === 1 ? variants[0]! : shape
}

/**
 * Whether a schema describes a `File`. A schema with only a `name`, or with a `type` that is not a media type, does
 * not count, because it may just as well describe a record.
 */
function isFile(shape: Shape): boolean {
  if (shape.kind !== 'object' || shape.extras.length > 0 || shape.keywords.contentMediaType) return false
  const { properties } = shape
  const { enum: types, const: type, pattern } = properties.get('type')?.shape.keywords ?? {}
  const namesMediaType = JSON.stringify([types, type, pattern]).includes('/')
  const isUnambiguous = properties.size === 0 || properties.has('size') || namesMediaType
  return isUnambiguous && [...properties.keys()].every((name) => FILE_MEMBERS.includes(name))
}

function typesOf(file: Shape): unknown[] {
  const type = file.kind === 'object' ? file.properties.get('type')?.shape : undefined
  return type ? variantsOf(type).flatMap((each) => (each.kind === 'scalar' && each.values) || []) : []
}

function withoutUndefined(schema: SchemaNode): SchemaNode {
  return Object.fromEntries(Object.entries(schema).filter(([, value]) => value !== undefined))
}
