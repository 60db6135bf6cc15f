import type { ArrayShape, ObjectShape, Property, Shape } from '@fastify-conneg/model'
import { isObject, itemShape, variantsOf, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import { removeHidden } from '@fastify-conneg/model/internal/shaping'

export interface HideOptions {
  /** Returns the schema that a node refers to. That schema is changed in place, like the node. */
  resolve(node: SchemaNode): unknown
  /** Whether a property may be absent although the shape includes it. */
  isOptional(property: Property): boolean
  /** Collects the schemas of the removed properties. */
  removed: unknown[]
}

/**
 * Removes from a document's schema the properties that a projected shape hides. It uses the shape instead of the tags
 * in the document, because @fastify/swagger drops the tags that are next to a `$ref`.
 */
export function hideProperties(root: unknown, rootShape: Shape, options: HideOptions): void {
  const seen = new Map<SchemaNode, Set<Shape>>()

  function visit(node: unknown, shape: Shape | undefined): void {
    if (!isObject(node) || !shape || seen.get(node)?.has(shape)) return
    seen.set(node, (seen.get(node) ?? new Set<Shape>()).add(shape))
    hideInExamples(node, shape)
    for (const part of [options.resolve(node), node.allOf, node.if, node.then, node.else].flat())
      visit(part, shape)
    for (const branches of [node.anyOf, node.oneOf]) {
      if (Array.isArray(branches))
        branches.forEach((branch, index) => visit(branch, branchOf(shape, index, branches.length)))
    }
    for (const variant of variantsOf(shape)) {
      if (variant.kind === 'object') visitMembers(node, variant)
      else if (variant.kind === 'array') visitItems(node, variant)
    }
  }

  function visitMembers(node: SchemaNode, shape: ObjectShape): void {
    const optional = [...shape.properties.values()].filter((property) => options.isOptional(property))
    for (const name of shape.hidden) options.removed.push(removeProperty(node, name))
    for (const { name } of optional) makeOptional(node, name)
    for (const [name, property] of Object.entries(isObject(node.properties) ? node.properties : {}))
      visit(property, shape.properties.get(name)?.shape)
    // @fastify/swagger turns `patternProperties` into `additionalProperties`.
    for (const extra of shape.extras) {
      if (!extra.hidden) visit(node.additionalProperties, extra.shape)
      else if (isObject(node.additionalProperties)) {
        options.removed.push(node.additionalProperties)
        delete node.additionalProperties
      }
    }
  }

  function visitItems({ items, prefixItems, additionalItems }: SchemaNode, shape: ArrayShape): void {
    for (const tuple of [items, prefixItems])
      if (Array.isArray(tuple)) tuple.forEach((item, index) => visit(item, itemShape(shape, index)))
    for (const item of [...shape.tuple, shape.items]) visit(items, item)
    visit(additionalItems, shape.items)
  }

  visit(root, rootShape)
}

/**
 * Returns the shape of one branch of a union. If the branches cannot be matched by index, it returns the whole union,
 * so that a property is hidden if any branch hides it.
 */
function branchOf(shape: Shape, index: number, count: number): Shape | undefined {
  const isOneChoice =
    shape.kind === 'union' &&
    shape.branches.length === count &&
    shape.branches.every(({ kind }) => kind !== 'union')
  return isOneChoice ? shape.branches[index] : shape
}

/** Removes hidden properties from the examples and the default of a schema or a media type. */
export function hideInExamples(
  node: { example?: unknown; examples?: unknown; default?: unknown },
  shape: Shape,
): void {
  const { examples } = node
  for (const keyword of ['example', 'default'] as const)
    if (node[keyword] !== undefined) node[keyword] = removeHidden(node[keyword], [shape])
  if (Array.isArray(examples)) node.examples = examples.map((example) => removeHidden(example, [shape]))
  else if (isObject(examples)) {
    for (const example of Object.values(examples))
      if (isObject(example) && 'value' in example) example.value = removeHidden(example.value, [shape])
  }
}

/** Removes a property from a schema, and returns that property's schema. */
export function removeProperty(node: SchemaNode, name: string): unknown {
  const properties = isObject(node.properties) ? node.properties : {}
  const schema = properties[name]
  delete properties[name]
  makeOptional(node, name)
  return schema
}

function makeOptional(node: SchemaNode, name: string): void {
  if (!Array.isArray(node.required) || !node.required.includes(name)) return
  const required = node.required.filter((other) => other !== name)
  // OpenAPI 3.0 allows no empty list here.
  if (required.length > 0) node.required = required
  else delete node.required
}
