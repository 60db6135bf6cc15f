import { isObject } from './navigate.js'
import type { SchemaNode } from './references.js'
import { opened, tagsAlone, UNHONOURED } from './tags-alone.js'

interface StandardSchema {
  '~standard'?: { jsonSchema?: Partial<Record<'input' | 'output', (options: object) => SchemaNode>> }
}

interface ZodDefinition {
  type: string
  in?: ZodSchema
  out?: ZodSchema
  valueType?: ZodSchema
}

interface ZodSchema {
  _zod?: { def: ZodDefinition }
}

/** Whether a schema is JSON Schema as it stands (TypeBox's are), and not an object of another library. */
export function isJsonSchema(schema: unknown): schema is SchemaNode {
  return (
    isObject(schema) &&
    !schema.isFluentSchema &&
    typeof schema.parse !== 'function' &&
    typeof schema.validate !== 'function'
  )
}

/** A route's schema as JSON Schema, or `undefined` if its library has no way to say. */
export function toJsonSchema(schema: unknown, side: 'input' | 'output'): SchemaNode | undefined {
  if (isJsonSchema(schema)) return schema
  if (isObject(schema) && schema.isFluentSchema) return schema.valueOf() as SchemaNode
  const override = ({ zodSchema, jsonSchema }: { zodSchema?: ZodSchema; jsonSchema: SchemaNode }) => {
    const definition = zodSchema?._zod?.def
    if (definition?.type === 'pipe') addTagsOfOtherEnd(definition, jsonSchema, side)
    if (definition?.type === 'map' || definition?.type === 'set')
      addTagsOfValues(definition, jsonSchema, side)
    if (side === 'input') markNative(definition?.type, jsonSchema)
    else if (definition?.type === 'map') jsonSchema[MAP_OBJECT] = true
  }
  try {
    // Standard JSON Schema, which Zod, ArkType and others implement.
    const convert = (schema as StandardSchema | undefined)?.['~standard']?.jsonSchema?.[side]
    return convert?.({
      target: 'draft-07',
      libraryOptions: { unrepresentable: 'any', override },
    })
  } catch {
    return undefined
  }
}

/** Marks a place where the validator wants a `Date`, or would make one of any text in its own way. */
export const DATE_OBJECT = 'x-conneg-date'

/** Marks a place where the serializer wants a `Map` as it is. */
export const MAP_OBJECT = 'x-conneg-map'

/** JSON Schema has no words for Zod's `z.date()` and `z.bigint()`, and would leave them open. */
function markNative(type: string | undefined, jsonSchema: SchemaNode): void {
  if (type === 'date') Object.assign(jsonSchema, { type: 'string', [DATE_OBJECT]: true })
  if (type === 'bigint') jsonSchema.type = 'bigint'
}

const beingConverted = new WeakSet<ZodDefinition>()

/** The maps and sets whose values have turned out to hold them again. */
const recursive = new WeakSet<ZodDefinition>()

/** JSON Schema shows nothing of a map's or a set's values, which a codec may turn into those of a record or a list. */
function addTagsOfValues(holder: ZodDefinition, jsonSchema: SchemaNode, side: 'input' | 'output'): void {
  if (beingConverted.has(holder)) return void recursive.add(holder)
  const tags = tagsOf(holder, holder.valueType, side)
  if (tags)
    jsonSchema[holder.type === 'map' ? 'additionalProperties' : 'items'] = recursive.has(holder)
      ? UNHONOURED
      : opened(tags)
}

/** The tags of a schema inside `owner`, which is converted by itself. */
function tagsOf(
  owner: ZodDefinition,
  inner: ZodSchema | undefined,
  side: 'input' | 'output',
): SchemaNode | undefined {
  beingConverted.add(owner)
  const converted = toJsonSchema(inner, side)
  beingConverted.delete(owner)
  return converted && tagsAlone(converted)
}

/** JSON Schema shows one end of a pipe or codec, and data may pass through it in either direction. */
function addTagsOfOtherEnd(pipe: ZodDefinition, jsonSchema: SchemaNode, side: 'input' | 'output'): void {
  const showsOut = side === 'output' || pipe.in?._zod?.def.type === 'transform'
  if (beingConverted.has(pipe)) return
  const tags = tagsOf(pipe, showsOut ? pipe.in : pipe.out, side)
  if (!tags) return
  // What a transform gives may have any other key.
  const isOpen = ['type', '$ref', 'allOf', 'anyOf', 'oneOf'].every((keyword) => !(keyword in jsonSchema))
  const rest = isOpen && tags.properties ? { additionalProperties: true } : {}
  jsonSchema.allOf = [...((jsonSchema.allOf as unknown[] | undefined) ?? []), { ...rest, ...tags }]
}

const KEYWORDS = new Set(
  `type properties patternProperties additionalProperties items required enum const allOf anyOf oneOf not if
   definitions default example examples xml headers content`.split(/\s+/),
)

/** Whether a schema is a bare map of properties, which Fastify 4 took for an object's schema and Fastify 5 takes for "anything". */
export function isPropertyMap(schema: unknown): boolean {
  if (!isJsonSchema(schema)) return false
  const keys = Object.keys(schema).filter((key) => !key.startsWith('x-') && typeof schema[key] !== 'string')
  const declaresType = typeof schema.type === 'string' || '$ref' in schema
  return (
    !declaresType &&
    keys.length > 0 &&
    keys.every((key) => !KEYWORDS.has(key) && !key.startsWith('$') && isObject(schema[key]))
  )
}
