import { DECIMAL_FORMAT, isDecimal } from '../formats/decimals.js'
import { isObject, reachableFrom } from '../schema/navigate.js'
import { subschemasOf, type SchemaNode } from '../schema/references.js'
import type { Shape } from '../schema/shape.js'

const known = new WeakMap<Shape, boolean>()

const knownSchemas = new WeakMap<object, boolean>()

const isFromXsd = ({ xml }: Readonly<SchemaNode>) => isObject(xml) && xml['x-content'] !== undefined

/**
 * Whether the suite writes a schema's JSON even on a route without `produces`. Fastify's serializer cannot write a
 * decimal, and it never finishes compiling the schema of a large XSD.
 */
export function needsOwnWriter(root: Shape): boolean {
  if (!known.has(root))
    known.set(
      root,
      [...reachableFrom(root)].some((shape) => isDecimal(shape) || isFromXsd(shape.keywords)),
    )
  return known.get(root)!
}

/** The same for a schema whose references cannot be followed yet. It checks only what is written inside the schema. */
export function hasOwnWriterKeywords(schema: unknown): boolean {
  if (!isObject(schema)) return false
  if (!knownSchemas.has(schema)) {
    const nodes = new Set<SchemaNode>([schema])
    for (const node of nodes) for (const [, inner] of subschemasOf(node)) nodes.add(inner)
    knownSchemas.set(
      schema,
      [...nodes].some((node) => node.format === DECIMAL_FORMAT || isFromXsd(node)),
    )
  }
  return knownSchemas.get(schema)!
}
