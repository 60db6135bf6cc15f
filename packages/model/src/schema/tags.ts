import { speakersFor } from '../shaping/projection.js'
import { originOf, type SchemaModel } from './model.js'
import { childrenOf, isObject, reachableFrom, variantsOf } from './navigate.js'
import { subschemasOf, type SchemaNode } from './references.js'

// Finds the `x-projections` tags that would hide nothing, so that the start-up check can report them.

const TAG = 'x-projections'

/** The keywords that the model follows. A tag under any other keyword has no effect. */
const FOLLOWED = new Set(
  'properties patternProperties additionalProperties items prefixItems additionalItems allOf anyOf oneOf then else'.split(
    ' ',
  ),
)

/** A schema node that is in use, with the first keyword on the path to it that the model does not follow. */
export interface Reached {
  node: SchemaNode
  under: string | undefined
}

/** Returns every node of a schema and of the schemas that it refers to, except unused definitions. */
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

/**
 * Returns a phrase that says where a schema has a tag without effect, if it has one. A tag on the root is allowed,
 * because the schema may be used as a property elsewhere.
 */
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
