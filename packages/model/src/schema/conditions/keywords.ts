import { mergeKeywords, mergeTypes } from '../merge.js'
import type { SchemaNode } from '../references.js'

// The keywords and types that a shape takes from conditional schemas, such as a `then`.

/** These keywords name, position or hide a value. They do not change how its text is read. */
const HINT_KEYWORDS = [
  'xml',
  'title',
  'x-rows',
  'x-cell-format',
  'x-projections',
  'contentMediaType',
  'contentEncoding',
]
const BYTE_FORMATS: unknown[] = ['binary', 'byte']

/** Adds the hints of the conditional schemas that `keywords` does not have yet. */
export function withHints(keywords: SchemaNode, conditional: readonly SchemaNode[]): SchemaNode {
  if (conditional.length === 0) return keywords
  const merged = mergeKeywords(conditional)
  for (const name of HINT_KEYWORDS) if (merged[name] !== undefined) keywords[name] ??= merged[name]
  if (BYTE_FORMATS.includes(merged.format)) keywords.format ??= merged.format
  if (merged.writeOnly === true) keywords.writeOnly = true
  return keywords
}

function typesOf(part: SchemaNode): string[] {
  const values = 'const' in part ? [part.const] : Array.isArray(part.enum) ? (part.enum as unknown[]) : []
  const ofValues = values.flatMap((value) =>
    value === null ? 'null' : typeof value === 'object' ? [] : typeof value,
  )
  return mergeTypes([part], part) ?? (part.format === undefined ? ofValues : ['string'])
}

const hasConstOrEnum = (keywords: Readonly<SchemaNode>) => 'const' in keywords || 'enum' in keywords

/**
 * Returns every type that the conditional schemas may give to a value. It is used if no other schema declares a type.
 */
export function conditionalTypes(
  keywords: Readonly<SchemaNode>,
  conditional: readonly SchemaNode[],
): string[] | undefined {
  const types = new Set(hasConstOrEnum(keywords) ? [] : conditional.flatMap(typesOf))
  return [...types].some((type) => type !== 'null') ? [...types] : undefined
}

/** Whether the conditional schemas can change the type or format of a text. `declared` are the unconditional types. */
export function dependsOnCondition(
  keywords: Readonly<SchemaNode>,
  declared: readonly string[] | undefined,
  conditional: readonly SchemaNode[],
): boolean {
  if (hasConstOrEnum(keywords) || keywords.format !== undefined) return false
  const types = declared?.filter((type) => type !== 'null')
  if (types?.length !== 1) return conditional.some((part) => typesOf(part).length > 0)
  return (
    types[0] === 'string' && conditional.some((part) => part.format !== undefined || hasConstOrEnum(part))
  )
}
