import { isDeepStrictEqual } from 'node:util'
import { isObject } from '../navigate.js'
import type { SchemaNode } from '../references.js'
import { findHidingKeywords } from './find-hiding-keywords.js'
import { allowUnknownKeys, onlyHidingKeywords, UNSUPPORTED_HIDING } from './hiding-keywords.js'
import { metadataReader, zodModule } from './zod-module.js'

type Side = 'input' | 'output'

/** Standard JSON Schema (standardschema.dev), which Zod, Valibot, ArkType and others implement. */
interface StandardSchema {
  '~standard'?: { vendor?: string; jsonSchema?: Partial<Record<Side, (options: object) => SchemaNode>> }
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

/** Whether a schema is already JSON Schema (as TypeBox's schemas are), and not an object of another library. */
export function isJsonSchema(schema: unknown): schema is SchemaNode {
  return (
    isObject(schema) &&
    !schema.isFluentSchema &&
    typeof schema.parse !== 'function' &&
    typeof schema.validate !== 'function' &&
    // JSON Schema that Zod has generated has this member too, but there it is not enumerable.
    !Object.prototype.propertyIsEnumerable.call(schema, '~standard')
  )
}

/** Converts a route's schema to JSON Schema. Returns `undefined` if its library cannot do that. */
export function toJsonSchema(schema: unknown, side: Side): SchemaNode | undefined {
  if (isJsonSchema(schema)) return schema
  if (isObject(schema) && schema.isFluentSchema) return schema.valueOf() as SchemaNode
  try {
    return isObject(schema) && '_zod' in schema
      ? fromZod(schema, side)
      : fromStandard(schema as StandardSchema, side)
  } catch {
    return undefined
  }
}

/**
 * The options that make each library skip a rule that JSON Schema cannot express. The library's validator still
 * applies that rule.
 */
const LENIENT_OPTIONS: Record<string, object | undefined> = {
  valibot: { errorMode: 'ignore' },
  arktype: { fallback: ({ base }: { base: unknown }) => base },
}

function convert(
  schema: StandardSchema,
  side: Side,
  libraryOptions: object | undefined,
): SchemaNode | undefined {
  return schema['~standard']?.jsonSchema?.[side]?.({ target: 'draft-07', libraryOptions })
}

/**
 * A hiding keyword before a transform appears only in the input schema, and one after it only in the output schema.
 * Both must hide the property on both sides.
 */
function fromStandard(schema: StandardSchema, side: Side): SchemaNode | undefined {
  const options = LENIENT_OPTIONS[schema['~standard']?.vendor ?? '']
  const converted = convert(schema, side, options)
  let other: SchemaNode | undefined
  try {
    other = convert(schema, side === 'input' ? 'output' : 'input', options)
  } catch {
    return converted
  }
  const hiding = other && onlyHidingKeywords(other)
  if (!converted || !hiding || isDeepStrictEqual(hiding, onlyHidingKeywords(converted))) return converted
  return { ...converted, allOf: [...((converted.allOf as unknown[] | undefined) ?? []), hiding] }
}

function fromZod(schema: StandardSchema, side: Side): SchemaNode | undefined {
  const override = ({ zodSchema, jsonSchema }: { zodSchema?: ZodSchema; jsonSchema: SchemaNode }) => {
    const definition = zodSchema?._zod?.def
    if (definition?.type === 'pipe') addHidingOfOtherEnd(definition, jsonSchema, side)
    if (definition?.type === 'map' || definition?.type === 'set')
      addHidingOfValues(definition, jsonSchema, side)
    if (side === 'input') markDateOrBigInt(definition?.type, jsonSchema)
    else if (definition?.type === 'map') jsonSchema[MAP_OBJECT] = true
  }
  const options = { unrepresentable: 'any', override }
  if (schema['~standard']?.jsonSchema) return convert(schema, side, options)
  const get = metadataReader(schema)
  const metadata = get && { get, has: (each: object) => get(each) !== undefined }
  return metadata && zodModule()?.toJSONSchema(schema, { ...options, target: 'draft-7', io: side, metadata })
}

/** Marks a schema whose validator expects a `Date`, or would coerce any text to a `Date` by its own rules. */
export const DATE_OBJECT = 'x-conneg-date'

/** Marks a schema whose serializer expects an unconverted `Map`. */
export const MAP_OBJECT = 'x-conneg-map'

/** JSON Schema cannot express Zod's `z.date()` and `z.bigint()`. Without these marks they would accept any value. */
function markDateOrBigInt(type: string | undefined, jsonSchema: SchemaNode): void {
  if (type === 'date') Object.assign(jsonSchema, { type: 'string', [DATE_OBJECT]: true })
  if (type === 'bigint') jsonSchema.type = 'bigint'
}

const beingConverted = new WeakSet<ZodDefinition>()

/** The maps and sets whose value schemas refer back to them. */
const recursive = new WeakSet<ZodDefinition>()

/**
 * Zod's JSON Schema omits the values of a map or set. A codec may turn them into a record or a list, so their hiding
 * keywords are added here.
 */
function addHidingOfValues(holder: ZodDefinition, jsonSchema: SchemaNode, side: 'input' | 'output'): void {
  if (beingConverted.has(holder)) return void recursive.add(holder)
  const hiding = hidingKeywordsOf(holder, holder.valueType, side)
  if (hiding)
    jsonSchema[holder.type === 'map' ? 'additionalProperties' : 'items'] = recursive.has(holder)
      ? UNSUPPORTED_HIDING
      : allowUnknownKeys(hiding)
}

/** Returns the hiding keywords of a schema inside `owner`, by converting that schema separately. */
function hidingKeywordsOf(
  owner: ZodDefinition,
  inner: ZodSchema | undefined,
  side: 'input' | 'output',
): SchemaNode | undefined {
  beingConverted.add(owner)
  const converted = toJsonSchema(inner, side)
  beingConverted.delete(owner)
  if (converted) return onlyHidingKeywords(converted)
  return inner && findHidingKeywords(inner)?.size ? UNSUPPORTED_HIDING : undefined
}

/**
 * JSON Schema describes only one end of a pipe or codec. Data may pass in either direction, so the hiding keywords of
 * the other end are added.
 */
function addHidingOfOtherEnd(pipe: ZodDefinition, jsonSchema: SchemaNode, side: 'input' | 'output'): void {
  const showsOut = side === 'output' || pipe.in?._zod?.def.type === 'transform'
  if (beingConverted.has(pipe)) return
  const hiding = hidingKeywordsOf(pipe, showsOut ? pipe.in : pipe.out, side)
  if (!hiding) return
  // The result of a transform may have any other key.
  const isOpen = ['type', '$ref', 'allOf', 'anyOf', 'oneOf'].every((keyword) => !(keyword in jsonSchema))
  const rest = isOpen && hiding.properties ? { additionalProperties: true } : {}
  jsonSchema.allOf = [...((jsonSchema.allOf as unknown[] | undefined) ?? []), { ...rest, ...hiding }]
}

const SCHEMA_KEYWORDS = new Set(
  `type properties patternProperties additionalProperties items required enum const allOf anyOf oneOf not if
   definitions default example examples xml headers content`.split(/\s+/),
)

/**
 * Whether a schema is a bare map of properties. Fastify 4 treated that as an object schema, while Fastify 5 treats it
 * as "any value".
 */
export function isPropertyMap(schema: unknown): boolean {
  if (!isJsonSchema(schema)) return false
  const keys = Object.keys(schema).filter((key) => !key.startsWith('x-') && typeof schema[key] !== 'string')
  const declaresType = typeof schema.type === 'string' || '$ref' in schema
  return (
    !declaresType &&
    keys.length > 0 &&
    keys.every((key) => !SCHEMA_KEYWORDS.has(key) && !key.startsWith('$') && isObject(schema[key]))
  )
}
