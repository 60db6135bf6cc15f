import type { ObjectShape } from '@fastify-conneg/model'
import { CONTAINER_COST, isText, setMember, variantsOf } from '@fastify-conneg/model/internal'
import { isTextual, layoutOf, pathOf, type Field, type Layout } from './layout.js'

type Values = Record<string, unknown>

/** A value that a property has although the document does not spell it. */
export interface Implied {
  key: string
  value: () => unknown
}

/** The required properties whose absence means something: an empty list, text or group, or a null that has no element. Tags are always implied. */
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

/** What an object costs with all that may be filled in. */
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

/** Makes an object of the values of each group, which have been read among those of their parent. */
export function gatherGroups(values: Values, groups: readonly Field[]): void {
  for (const { group, property } of groups) {
    const gathered = gather(group!, property.name, values)
    if (gathered) setMember(values, property.name, gathered)
  }
}

/** Takes a group's values from among those of its parent, and gives them as one object if there are any. */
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
