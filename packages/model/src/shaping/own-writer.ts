import { isDecimal } from '../data/decimals.js'
import { isObject, reachableFrom } from '../schema/navigate.js'
import { subschemasOf, type SchemaNode } from '../schema/references.js'
import type { Shape } from '../schema/shape.js'

const shapeCache = new WeakMap<Shape, boolean>()

const schemaCache = new WeakMap<object, boolean>()

const isFromXsd = ({ xml }: Readonly<SchemaNode>) => isObject(xml) && xml['x-content'] !== undefined

/**
 * Whether the suite writes a schema's JSON even on a route without `produces`. Fastify's serializer cannot write a
 * decimal, and it never finishes compiling the schema of a large XSD.
 */
export function needsOwnWriter(root: Shape): boolean {
  if (!shapeCache.has(root))
    shapeCache.set(
      root,
      [...reachableFrom(root)].some((shape) => isDecimal(shape) || isFromXsd(shape.keywords)),
    )
  return shapeCache.get(root)!
}

/** The same for a schema whose references cannot be followed yet. It checks only what is written inside the schema. */
export function hasOwnWriterKeywords(schema: unknown): boolean {
  if (!isObject(schema)) return false
  if (!schemaCache.has(schema)) {
    const nodes = new Set<SchemaNode>([schema])
    for (const node of nodes) for (const [, inner] of subschemasOf(node)) nodes.add(inner)
    schemaCache.set(
      schema,
      [...nodes].some((node) => node.format === 'decimal' || isFromXsd(node)),
    )
  }
  return schemaCache.get(schema)!
}
