import { isObject } from './navigate.js'
import { DATA_KEYWORDS, MAP_KEYWORDS, type SchemaNode } from './references.js'

/** A copy of a schema in which `replace` has been applied to each schema that is written directly inside it. */
export function mapSubschemas(schema: SchemaNode, replace: (inner: SchemaNode) => SchemaNode): SchemaNode {
  const one = (value: unknown) => (isObject(value) ? replace(value) : value)
  const mapped = (map: SchemaNode, change: (value: unknown, key: string) => unknown) =>
    Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value, key)]))
  return mapped(schema, (value, keyword) => {
    if (DATA_KEYWORDS.includes(keyword)) return value
    if (Array.isArray(value)) return value.map(one)
    return MAP_KEYWORDS.includes(keyword) && isObject(value) ? mapped(value, one) : one(value)
  })
}
