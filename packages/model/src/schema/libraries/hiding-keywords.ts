import { isDeepStrictEqual } from 'node:util'
import { valueAt } from '../../data/pointers.js'
import { isObject } from '../navigate.js'
import { forEachSchema, type SchemaNode } from '../references.js'

/**
 * Replaces hiding keywords that cannot be applied. A projection tag under `not` has no effect, so the start-up check
 * reports it and stops.
 */
export const UNSUPPORTED_HIDING = { not: { 'x-projections': [] } }

/**
 * Reduces a self-contained schema to its hiding keywords (`x-projections` and `writeOnly`) and the structure around
 * them. Returns `undefined` if it has none.
 */
export function onlyHidingKeywords(root: SchemaNode): SchemaNode | undefined {
  if (!/"x-projections":|"writeOnly":true/.test(JSON.stringify(root))) return undefined

  function reduce(node: unknown, ancestors: readonly unknown[]): SchemaNode | undefined {
    if (!isObject(node)) return undefined
    if (ancestors.includes(node) || isDeepStrictEqual(node.not, UNSUPPORTED_HIDING.not))
      return UNSUPPORTED_HIDING
    const inner = (each: unknown) => reduce(each, [...ancestors, node])
    const target = typeof node.$ref === 'string' ? valueAt(root, node.$ref.slice(1)) : undefined
    const parts = [target, node.allOf, node.anyOf, node.oneOf].flat().flatMap((part) => inner(part) ?? [])
    const items = [node.items].flat().flatMap((item) => inner(item) ?? [])
    const properties = Object.entries(isObject(node.properties) ? node.properties : {})
    return fromDefinedEntries([
      ['x-projections', node['x-projections']],
      ['writeOnly', node.writeOnly],
      ['allOf', parts.length > 0 ? parts : undefined],
      ['items', items.length > 0 ? { allOf: items } : undefined],
      ['properties', fromDefinedEntries(properties.map(([name, each]) => [name, inner(each)]))],
      ['additionalProperties', inner(node.additionalProperties)],
    ])
  }
  return reduce(root, [])
}

/** Allows unknown keys on every object, since only the hiding keywords are known. */
export function allowUnknownKeys(hiding: SchemaNode): SchemaNode {
  forEachSchema(hiding, (node) => node.properties && (node.additionalProperties ??= true))
  return hiding
}

function fromDefinedEntries(entries: readonly (readonly [string, unknown])[]): SchemaNode | undefined {
  const defined = entries.filter(([, value]) => value !== undefined)
  return defined.length > 0 ? Object.fromEntries(defined) : undefined
}
