import type { ObjectShape } from '@fastify-conneg/model'
import { CONTAINER_COST, isText, setMember, variantsOf } from '@fastify-conneg/model/internal'
import { isTextual, layoutOf, pathOf, type Field, type Layout } from './layout.js'

// The last steps in reading an object: nest the values of its groups, and add the values that the document implies. A
// group is an object property with `nodeType: 'none'`, whose nodes are in the element of its parent.

type Values = Record<string, unknown>

/** A value that a property gets although the document has no node for it. */
export interface Implied {
  key: string
  value: () => unknown
}

/**
 * Lists the values to add for missing nodes. A missing required property can mean an empty list, an empty text, an
 * empty group or null. Tag properties (see `isTagProperty`) are always implied.
 */
export function impliedOf({ fields, tags }: Pick<Layout, 'fields' | 'tags'>): Implied[] {
  const constants = tags.map(({ name, shape }) => ({ key: name, value: () => shape.keywords.const }))
  const absent = fields.flatMap((field): Implied | [] => {
    const { name: key, shape, required } = field.property
    const { place, group } = field
    if (!required) return []
    if (place === 'any attributes') return { key, value: () => ({}) }
    if (place === 'element' || place === 'any elements')
      return variantsOf(shape).some(({ kind }) => kind === 'array') ? { key, value: () => [] } : []
    if (shape.nullable) return { key, value: () => null }
    if (group) return { key, value: () => complete(group, {}) }
    return isTextual(field) && isText(shape) ? { key, value: () => '' } : []
  })
  return [...constants, ...absent]
}

/** Returns the cost of an object for the body's `Budget`, including all values that may be added to it. */
export function costWith(implied: readonly Implied[]): number {
  return CONTAINER_COST * (1 + implied.length)
}

export function fillIn(values: Values, implied: readonly Implied[]): Values {
  for (const { key, value } of implied) if (!Object.hasOwn(values, key)) setMember(values, key, value())
  return values
}

function complete(group: ObjectShape, values: Values): Values {
  return fillIn(values, impliedOf(layoutOf(group)))
}

/** Moves the values of each group into a nested object. The reader has stored them among the values of the parent. */
export function gatherGroups(values: Values, groups: readonly Field[]): void {
  for (const { group, property } of groups) {
    const gathered = gather(group!, property.name, values)
    if (gathered) setMember(values, property.name, gathered)
  }
}

/** Removes a group's values from its parent's. Returns them as one object, or `undefined` if there are none. */
function gather(group: ObjectShape, path: string, values: Values): Values | undefined {
  let gathered: Values | undefined
  for (const field of layoutOf(group).fields) {
    const key = pathOf(path, field.property.name)
    const value = field.group ? gather(field.group, key, values) : values[key]
    delete values[key]
    if (value !== undefined) setMember((gathered ??= {}), field.property.name, value)
  }
  return gathered && complete(group, gathered)
}
