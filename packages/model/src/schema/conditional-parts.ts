import { mergeKeywords, mergeTypes } from './merge.js'
import type { SchemaNode } from './references.js'

// What a shape takes from the schemas that apply only under a condition, such as a `then`.

/** These name, place or hide a value, and do not change how its text is read. */
const HINTS = [
  'xml',
  'title',
  'x-rows',
  'x-cell-format',
  'x-projections',
  'contentMediaType',
  'contentEncoding',
]
const BYTES: unknown[] = ['binary', 'byte']

/** Adds to `keywords` the hints that they lack. */
export function withHints(keywords: SchemaNode, conditional: readonly SchemaNode[]): SchemaNode {
  if (conditional.length === 0) return keywords
  const merged = mergeKeywords(conditional)
  for (const name of HINTS) if (merged[name] !== undefined) keywords[name] ??= merged[name]
  if (BYTES.includes(merged.format)) keywords.format ??= merged.format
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

const listsValues = (keywords: Readonly<SchemaNode>) => 'const' in keywords || 'enum' in keywords

/** Every type that a value may get from them, where no other schema names one. */
export function conditionalTypes(
  keywords: Readonly<SchemaNode>,
  conditional: readonly SchemaNode[],
): string[] | undefined {
  const types = new Set(listsValues(keywords) ? [] : conditional.flatMap(typesOf))
  return [...types].some((type) => type !== 'null') ? [...types] : undefined
}

/** Whether they can change what a text is read as. `declared` are the types that hold in any case. */
export function dependsOnCondition(
  keywords: Readonly<SchemaNode>,
  declared: readonly string[] | undefined,
  conditional: readonly SchemaNode[],
): boolean {
  if (listsValues(keywords) || keywords.format !== undefined) return false
  const types = declared?.filter((type) => type !== 'null')
  if (types?.length !== 1) return conditional.some((part) => typesOf(part).length > 0)
  return types[0] === 'string' && conditional.some((part) => part.format !== undefined || listsValues(part))
}
