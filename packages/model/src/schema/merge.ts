import { isDeepStrictEqual } from 'node:util'
import { isObject } from './navigate.js'
import type { SchemaNode } from './references.js'

/** The keywords that decide what Fastify writes. */
const WRITING_KEYWORDS = [
  ...['type', 'format', 'const', 'default', 'nullable', 'required', 'properties', 'patternProperties'],
  ...['additionalProperties', 'items', 'additionalItems', 'allOf', 'anyOf', 'oneOf', 'if'],
]

// The types that fast-json-stringify infers for a schema without `type`, in the order in which it tries them.
const TYPE_BY_KEYWORD = Object.entries({
  object: [
    'properties',
    'required',
    'additionalProperties',
    'patternProperties',
    'maxProperties',
    'minProperties',
    'dependencies',
  ],
  array: ['items', 'additionalItems', 'maxItems', 'minItems', 'uniqueItems', 'contains'],
  string: ['maxLength', 'minLength', 'pattern'],
  number: ['multipleOf', 'maximum', 'exclusiveMaximum', 'minimum', 'exclusiveMinimum'],
})

export function affectsWriting(node: SchemaNode): boolean {
  return WRITING_KEYWORDS.some((keyword) => keyword in node)
}

/** Returns the value of a keyword in each part that has it. */
export function keywordValues(parts: readonly SchemaNode[], keyword: string): unknown[] {
  return parts.map((part) => part[keyword]).filter((value) => value !== undefined)
}

/**
 * Merges the keywords of schemas that all apply to one value. The first part wins, except that `xml` and `required`
 * are combined and `writeOnly` in any part counts.
 */
export function mergeKeywords(parts: readonly SchemaNode[]): SchemaNode {
  if (parts.length === 1) return parts[0]!
  const reversed = parts.toReversed()
  const merged = Object.assign({}, ...reversed) as SchemaNode
  const xml = reversed.filter((part) => part.xml !== undefined).map(inheritedXml)
  if (xml.length > 0) merged.xml = xml.length > 1 ? Object.assign({}, ...xml) : xml[0]
  if (parts.some((part) => part.writeOnly === true)) merged.writeOnly = true
  if (merged.required) merged.required = [...new Set(keywordValues(parts, 'required').flat())]
  return merged
}

/**
 * Next to a `$ref`, `anyOf` or `oneOf`, `nodeType: 'none'` only means that the inner schemas define the node (OpenAPI
 * 3.2).
 */
function inheritedXml({ xml, $ref, anyOf, oneOf, properties }: SchemaNode): unknown {
  const onlyPoints = ($ref ?? anyOf ?? oneOf) !== undefined && properties === undefined
  if (!onlyPoints || !isObject(xml) || xml.nodeType !== 'none') return xml
  return Object.fromEntries(Object.entries(xml).filter(([member]) => member !== 'nodeType'))
}

/** Returns the types that every part allows, or `undefined` if no type is declared or can be inferred. */
export function mergeTypes(parts: readonly SchemaNode[], keywords: SchemaNode): string[] | undefined {
  if (parts.length === 1 && typeof keywords.type === 'string') return [keywords.type]
  const lists = keywordValues(parts, 'type').map((type) => [type].flat() as string[])
  if (lists.length === 0) {
    const inferred = TYPE_BY_KEYWORD.find(([, typeKeywords]) =>
      typeKeywords.some((keyword) => keyword in keywords),
    )
    return inferred && [inferred[0]]
  }
  const allows = (list: string[], type: string) =>
    list.includes(type) || (type === 'integer' && list.includes('number'))
  return [...new Set(lists.flat())].filter((type) => lists.every((list) => allows(list, type)))
}

/**
 * Whether the parts can be merged in only one sensible way. If they contradict each other, the result depends on the
 * details of Fastify's merging, and the model cannot predict it.
 */
export function mergesCleanly(parts: readonly SchemaNode[]): boolean {
  if (parts.length < 2) return true
  const agree = (keyword: string) =>
    keywordValues(parts, keyword).every((value, _, all) => isDeepStrictEqual(value, all[0]))
  if (!['type', 'format', 'const', 'default', 'nullable'].every(agree)) return false
  const typed = parts.filter((part) => part.type !== undefined)
  if (keywordValues(parts, 'nullable').length > 0 && !typed.every((part) => part.nullable !== undefined))
    return false
  const items = keywordValues(parts, 'items')
  if (items.length > 1 && items.some(Array.isArray)) return false

  const keysOf = (part: SchemaNode) => (isObject(part.properties) ? Object.keys(part.properties) : [])
  const open = parts.filter(
    (part) => part.additionalProperties !== undefined || part.patternProperties !== undefined,
  )
  if (open.length === 0) return true
  const onlyClosed = open.every(
    (part) => part.additionalProperties === false && part.patternProperties === undefined,
  )
  const allKeys = new Set(parts.flatMap(keysOf))
  return (open.length === 1 || onlyClosed) && open.every((part) => keysOf(part).length === allKeys.size)
}
