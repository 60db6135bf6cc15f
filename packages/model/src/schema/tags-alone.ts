import { isDeepStrictEqual } from 'node:util'
import { isObject } from './navigate.js'
import { valueAt } from '../pointers.js'
import { eachSchema, type SchemaNode } from './references.js'

/**
 * Replaces hiding keywords that cannot be applied. A projection tag under `not` has no effect, so the start-up check
 * reports it and stops.
 */
export const UNHONOURED = { not: { 'x-projections': [] } }

/**
 * Reduces a self-contained schema to its hiding keywords (`x-projections` and `writeOnly`) and the structure around
 * them. Returns `undefined` if it has none.
 */
export function tagsAlone(root: SchemaNode): SchemaNode | undefined {
  if (!/"x-projections":|"writeOnly":true/.test(JSON.stringify(root))) return undefined

  function reduce(node: unknown, above: readonly unknown[]): SchemaNode | undefined {
    if (!isObject(node)) return undefined
    if (above.includes(node) || isDeepStrictEqual(node.not, UNHONOURED.not)) return UNHONOURED
    const inner = (each: unknown) => reduce(each, [...above, node])
    const target = typeof node.$ref === 'string' ? valueAt(root, node.$ref.slice(1)) : undefined
    const parts = [target, node.allOf, node.anyOf, node.oneOf].flat().flatMap((part) => inner(part) ?? [])
    const items = [node.items].flat().flatMap((item) => inner(item) ?? [])
    const properties = Object.entries(isObject(node.properties) ? node.properties : {})
    return definedIn([
      ['x-projections', node['x-projections']],
      ['writeOnly', node.writeOnly],
      ['allOf', parts.length > 0 ? parts : undefined],
      ['items', items.length > 0 ? { allOf: items } : undefined],
      ['properties', definedIn(properties.map(([name, each]) => [name, inner(each)]))],
      ['additionalProperties', inner(node.additionalProperties)],
    ])
  }
  return reduce(root, [])
}

/** Allows unknown keys on every object, since only the hiding keywords are known. */
export function opened(tags: SchemaNode): SchemaNode {
  eachSchema(tags, (node) => node.properties && (node.additionalProperties ??= true))
  return tags
}

function definedIn(entries: readonly (readonly [string, unknown])[]): SchemaNode | undefined {
  const defined = entries.filter(([, value]) => value !== undefined)
  return defined.length > 0 ? Object.fromEntries(defined) : undefined
}
