import { originOf } from './model.js'
import { childrenOf, isObject, variantsOf } from './navigate.js'
import type { SchemaNode } from './references.js'
import type { ObjectShape, Shape } from './shape.js'

export const MERGE_PATCH = 'application/merge-patch+json'

/** The objects that a merge patch is merged into. It replaces a list as a whole, so a null in there would remove nothing. */
function mergedObjects(root: Shape): ObjectShape[] {
  const objects = new Set(variantsOf(root).filter((variant) => variant.kind === 'object'))
  for (const object of objects)
    for (const variant of childrenOf(object).flatMap(variantsOf))
      if (variant.kind === 'object') objects.add(variant)
  return [...objects]
}

/** An edit for `References.bundle` that makes a schema fit a merge patch: it has no defaults, and what is optional may be null. */
export function patchEdit(shape: Shape): (copy: SchemaNode, original: SchemaNode) => void {
  const users = new Map<SchemaNode, ObjectShape[]>()
  for (const object of mergedObjects(shape))
    for (const part of originOf(object)?.parts ?? []) users.set(part, [...(users.get(part) ?? []), object])
  // Unlike a type, a constant is not coerced to.
  const orNull = (schema: unknown) => ({ if: { const: null }, else: schema })
  return (copy, original) => {
    delete copy.default
    const objects = users.get(original)
    if (!objects) return
    for (const members of [copy.properties, copy.patternProperties].filter(isObject))
      for (const name of Object.keys(members))
        if (!objects.some(({ properties }) => properties.get(name)?.required))
          members[name] = orNull(members[name])
    if (isObject(copy.additionalProperties)) copy.additionalProperties = orNull(copy.additionalProperties)
  }
}
