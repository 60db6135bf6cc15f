import { isDeepStrictEqual } from 'node:util'
import { isObject, type SchemaNode } from '@fastify-conneg/model/internal/schema'

export const CHOICES = ['anyOf', 'oneOf']

/** The schemas in a keyword's value, which is one schema or a list of them. */
export function schemasIn(value: unknown): SchemaNode[] {
  return [value].flat().filter(isObject)
}

/** Returns only the given `keywords` of a schema, with `change` applied to each schema inside them. */
export function mapKeywords(
  node: SchemaNode,
  keywords: readonly string[],
  change: (schema: SchemaNode, index: number | undefined, siblings: readonly unknown[]) => SchemaNode,
): SchemaNode {
  const mapped = (value: unknown) =>
    Array.isArray(value)
      ? value.map((each: unknown, index) => (isObject(each) ? change(each, index, value) : each))
      : isObject(value)
        ? change(value, undefined, [])
        : value
  return Object.fromEntries(keywords.filter((key) => key in node).map((key) => [key, mapped(node[key])]))
}

export function withXml(schema: SchemaNode, xml: object): SchemaNode {
  // OpenAPI 3.0 ignores keywords next to a `$ref`.
  if ('$ref' in schema) return { allOf: [schema], xml }
  return { ...schema, xml: { ...(schema.xml as object | undefined), ...xml } }
}

export function isNull(schema: unknown): boolean {
  return isObject(schema) && (schema.type === 'null' || isDeepStrictEqual(schema.enum, [null]))
}
