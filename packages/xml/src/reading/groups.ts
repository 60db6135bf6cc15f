import type { ObjectShape } from '@fastify-conneg/model'
import { setMember } from '@fastify-conneg/model/internal/data'
import { CONTAINER_COST } from '@fastify-conneg/model/internal/reading'
import { acceptsOnlyStrings, variantsOf } from '@fastify-conneg/model/internal/schema'
import { groupKeyOf, isTextField, layoutOf, type Field, type Layout } from '../mapping/layout.js'

// The last steps in reading an object: nest the values of its groups, and add the values that the document implies. A
// group is an object property with `nodeType: 'none'`, whose nodes are in the element of its parent.

type Values = Record<string, unknown>

/** A value that a property gets although the document has no node for it. */
export interface ImpliedValue {
  key: string
  value: () => unknown
}

/**
 * Lists the values to add for missing nodes. A missing required property can mean an empty list, an empty text, an
 * empty group or null. Tag properties (see `isTagProperty`) are always implied.
 */
export function impliedValuesOf({ fields, tags }: Pick<Layout, 'fields' | 'tags'>): ImpliedValue[] {
  const constants = tags.map(({ name, shape }) => ({ key: name, value: () => shape.keywords.const }))
  const absent = fields.flatMap((field): ImpliedValue | [] => {
    const { name: key, shape, required } = field.property
    const { place, group } = field
    if (!required) return []
    if (place === 'any attributes') return { key, value: () => ({}) }
    if (place === 'element' || place === 'any elements')
      return variantsOf(shape).some(({ kind }) => kind === 'array') ? { key, value: () => [] } : []
    if (shape.nullable) return { key, value: () => null }
    if (group) return { key, value: () => completeGroup(group, {}) }
    return isTextField(field) && acceptsOnlyStrings(shape) ? { key, value: () => '' } : []
  })
  return [...constants, ...absent]
}

/** Returns the cost of an object for the body's `Budget`, including all values that may be added to it. */
export function objectCostOf(implied: readonly ImpliedValue[]): number {
  return CONTAINER_COST * (1 + implied.length)
}

export function addImpliedValues(values: Values, implied: readonly ImpliedValue[]): Values {
  for (const { key, value } of implied) if (!Object.hasOwn(values, key)) setMember(values, key, value())
  return values
}

function completeGroup(group: ObjectShape, values: Values): Values {
  return addImpliedValues(values, impliedValuesOf(layoutOf(group)))
}

/** Moves the values of each group into a nested object. The reader has stored them among the values of the parent. */
export function nestGroups(values: Values, groups: readonly Field[]): void {
  for (const { group, property } of groups) {
    const nested = extractGroup(group!, property.name, values)
    if (nested) setMember(values, property.name, nested)
  }
}

/** Removes a group's values from its parent's. Returns them as one object, or `undefined` if there are none. */
function extractGroup(group: ObjectShape, path: string, values: Values): Values | undefined {
  let nested: Values | undefined
  for (const field of layoutOf(group).fields) {
    const key = groupKeyOf(path, field.property.name)
    const value = field.group ? extractGroup(field.group, key, values) : values[key]
    delete values[key]
    if (value !== undefined) setMember((nested ??= {}), field.property.name, value)
  }
  return nested && completeGroup(group, nested)
}
