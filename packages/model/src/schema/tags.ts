import { speakersFor } from '../shaping/projection.js'
import { applyChoice, changedChoices } from './choices.js'
import { originOf, type SchemaModel } from './model.js'
import { childrenOf, hidesKey, isObject, reachableFrom, variantsOf } from './navigate.js'
import { subschemasOf, type SchemaNode } from './references.js'
import type { ObjectShape, Shape } from './shape.js'

const TAG = 'x-projections'

/** The keywords under which the model finds what a tag is to hide. */
const FOLLOWED = new Set(
  'properties patternProperties additionalProperties items prefixItems additionalItems allOf anyOf oneOf then else'.split(
    ' ',
  ),
)

/** A schema node that a value can reach, with the first keyword on the way to it that the model does not follow. */
export interface Reached {
  node: SchemaNode
  under: string | undefined
}

/** Every node of a schema and of those that it refers to, but for the definitions that nothing uses. */
export function reachedNodes({ references }: SchemaModel): Reached[] {
  const reached: Reached[] = []
  const seen = [new Set<SchemaNode>(), new Set<SchemaNode>()] as const
  const visit = (node: unknown, under: string | undefined): void => {
    const known = seen[under === undefined ? 0 : 1]
    if (!isObject(node) || known.has(node)) return
    known.add(node)
    reached.push({ node, under })
    if (typeof node.$ref === 'string') for (const target of references.targets(node)) visit(target, under)
    for (const [keyword, inner] of subschemasOf(node))
      if (keyword !== 'definitions' && keyword !== '$defs')
        visit(inner, under ?? (FOLLOWED.has(keyword) ? undefined : keyword))
  }
  visit(references.root, undefined)
  return reached
}

/** Says where a schema has a tag that would hide nothing, if it does. One on the root itself is there for the schema's other uses. */
export function idleTag(model: SchemaModel, reached: readonly Reached[]): string | undefined {
  const tagged = reached.filter(({ node }) => node[TAG] !== undefined)
  const unfollowed = tagged.find(({ under }) => under !== undefined)
  if (unfollowed) return `under "${unfollowed.under}"`
  if (tagged.length === 0) return undefined
  const members = [...reachableFrom(model.shape)].flatMap((shape) =>
    shape.kind === 'object' ? childrenOf(shape) : [],
  )
  const speakers = [model.shape, ...variantsOf(model.shape), ...members.flatMap(speakersFor)]
  const honoured = new Set(speakers.flatMap((shape) => originOf(shape)?.parts ?? []))
  return tagged.some(({ node }) => !honoured.has(node))
    ? 'on something that is no property of an object'
    : undefined
}

/** The names that a schema demands or fills in although `shape` hides them, by the node that does so. */
function hiddenByNode(shape: Shape): Map<SchemaNode, (name: string) => boolean> {
  const users = new Map<SchemaNode, ObjectShape[]>()
  for (const each of reachableFrom(shape)) {
    if (each.kind !== 'object') continue
    for (const part of originOf(each)?.parts ?? []) {
      const dependent = [part.dependencies, part.dependentSchemas]
        .filter(isObject)
        .flatMap(Object.values<unknown>)
      for (const node of [part, ...dependent.filter(isObject)])
        users.set(node, [...(users.get(node) ?? []), each])
    }
  }
  // A node that is also used where the name is shown must go on demanding it.
  return new Map(
    [...users].map(([node, shapes]) => [node, (name) => shapes.every((each) => hidesKey(each, name))]),
  )
}

/**
 * The JSON Schema as a client sees it whose view is `shape`: it neither demands nor fills in what is hidden.
 * Gives `undefined` if the schema itself does neither, and there is no further `edit` to make.
 */
export function visibleSchema(
  model: SchemaModel,
  shape: Shape,
  edit?: (copy: SchemaNode, original: SchemaNode) => void,
): SchemaNode | undefined {
  const { references } = model
  const hidden = hiddenByNode(shape)
  const choices = changedChoices(shape)
  let changed = edit !== undefined || choices.length > 0
  const visible = references.bundle(references.root as SchemaNode, (copy, original) => {
    edit?.(copy, original)
    for (const [node, choice] of choices) if (node === original) applyChoice(copy, choice)
    const hides = hidden.get(original)
    if (!hides) return
    const shown = (names: unknown) => {
      if (!Array.isArray(names)) return names
      changed ||= (names as string[]).some(hides)
      return (names as string[]).filter((name) => !hides(name))
    }
    if (copy.required) copy.required = shown(copy.required)
    for (const lists of [copy.dependencies, copy.dependentRequired].filter(isObject))
      for (const name of Object.keys(lists)) lists[name] = shown(lists[name])
    const { properties } = copy
    if (!isObject(properties) || !isObject(original.properties)) return
    for (const [name, schema] of Object.entries(original.properties)) {
      if (!hides(name) || !('default' in model.shapeOf([schema]).keywords)) continue
      properties[name] = {}
      changed = true
    }
  })
  return changed ? visible : undefined
}
