import { isDeepStrictEqual } from 'node:util'
import { isObject } from './navigate.js'
import { valueAt } from '../pointers.js'
import { eachSchema, type SchemaNode } from './references.js'

/** It stands where no tag is honoured, and so stops the start-up. */
export const UNHONOURED = { not: { 'x-projections': [] } }

/** What a schema that stands alone hides, and nothing else of it. It is `undefined` if that is nothing. */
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

/** Such tags as all that is known of a value, whose objects may so have any other key. */
export function opened(tags: SchemaNode): SchemaNode {
  eachSchema(tags, (node) => node.properties && (node.additionalProperties ??= true))
  return tags
}

function definedIn(entries: readonly (readonly [string, unknown])[]): SchemaNode | undefined {
  const defined = entries.filter(([, value]) => value !== undefined)
  return defined.length > 0 ? Object.fromEntries(defined) : undefined
}
