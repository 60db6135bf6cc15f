import { shapesThatCanHide } from '../shaping/projection.js'
import { originOf, type SchemaModel } from './model.js'
import { childrenOf, isObject, reachableFrom, variantsOf } from './navigate.js'
import { subschemasOf, type SchemaNode } from './references.js'

// Finds the `x-projections` tags that would hide nothing, so that the start-up check can report them.

const TAG = 'x-projections'

/** The keywords that the model follows. A tag under any other keyword has no effect. */
const FOLLOWED_KEYWORDS = new Set(
  'properties patternProperties additionalProperties items prefixItems additionalItems allOf anyOf oneOf then else'.split(
    ' ',
  ),
)

/** A schema node that is in use, with the first keyword on the path to it that the model does not follow. */
export interface UsedNode {
  node: SchemaNode
  under: string | undefined
}

/** Returns every node of a schema and of the schemas that it refers to, except unused definitions. */
export function usedNodesOf({ references }: SchemaModel): UsedNode[] {
  const used: UsedNode[] = []
  const seen = [new Set<SchemaNode>(), new Set<SchemaNode>()] as const
  const visit = (node: unknown, under: string | undefined): void => {
    const known = seen[under === undefined ? 0 : 1]
    if (!isObject(node) || known.has(node)) return
    known.add(node)
    used.push({ node, under })
    if (typeof node.$ref === 'string') for (const target of references.targets(node)) visit(target, under)
    for (const [keyword, inner] of subschemasOf(node))
      if (keyword !== 'definitions' && keyword !== '$defs')
        visit(inner, under ?? (FOLLOWED_KEYWORDS.has(keyword) ? undefined : keyword))
  }
  visit(references.root, undefined)
  return used
}

/**
 * Returns a phrase that says where a schema has a tag without effect, if it has one. A tag on the root is allowed,
 * because the schema may be used as a property elsewhere.
 */
export function findIneffectiveTag(model: SchemaModel, used: readonly UsedNode[]): string | undefined {
  const tagged = used.filter(({ node }) => node[TAG] !== undefined)
  const unfollowed = tagged.find(({ under }) => under !== undefined)
  if (unfollowed) return `under "${unfollowed.under}"`
  if (tagged.length === 0) return undefined
  const members = [...reachableFrom(model.shape)].flatMap((shape) =>
    shape.kind === 'object' ? childrenOf(shape) : [],
  )
  const deciding = [model.shape, ...variantsOf(model.shape), ...members.flatMap(shapesThatCanHide)]
  const effective = new Set(deciding.flatMap((shape) => originOf(shape)?.parts ?? []))
  return tagged.some(({ node }) => !effective.has(node))
    ? 'on something that is no property of an object'
    : undefined
}
