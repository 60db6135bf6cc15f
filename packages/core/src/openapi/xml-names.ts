import { isDeepStrictEqual } from 'node:util'
import type { Shape } from '@fastify-conneg/model'
import {
  anyShape,
  defaultXmlName,
  encodeXmlName,
  isObject,
  itemShape,
  variantsOf,
  withoutJaxbDefaults,
  type SchemaNode,
} from '@fastify-conneg/model/internal/schema'
import type { Components } from './document.js'
import { CHOICES, isNull, mapKeywords, schemasIn, withXml } from './schema-walk.js'

const ITEMS = ['items', 'prefixItems']
const APPLICATORS = ['allOf', ...CHOICES, ...ITEMS, 'additionalProperties', 'then', 'else']

type Xml = Record<string, unknown>

/**
 * The position of a value in a document. `name` is its XML name if the schema sets none, or `undefined` if OpenAPI's
 * default is the same.
 */
type Position =
  { role: 'property' | 'item'; name: string | undefined } | { role: 'root'; name: string; shape: Shape }

/**
 * Adds explicit XML names to schemas wherever OpenAPI's default name is missing or differs from the one that the
 * suite uses.
 */
export class XmlNames {
  /** The name to use for a named schema in each position: its own name, or that of a copy. */
  readonly #copies = new Map<string, string>()
  /** The named schemas that are being inlined into a root right now. This stops endless recursion. */
  readonly #inlined = new Set<string>()

  constructor(private readonly components: Components) {}

  /**
   * Returns the schema with names for the root element and for the items of a root list. `name` is the default for
   * the root.
   */
  withRoot(schema: SchemaNode, shape: Shape, name: string): SchemaNode {
    return shape.kind === 'any' ? schema : this.#addNames(schema, { role: 'root', name, shape }, {})
  }

  /**
   * Adds names inside the schemas, in place: for properties whose key is not a valid XML name, and for the items of
   * nested lists.
   */
  nameProperties(schemas: readonly unknown[]): void {
    const nodes = new Set(schemasIn(schemas))
    for (const node of nodes) {
      const properties = isObject(node.properties) ? node.properties : {}
      for (const [key, schema] of Object.entries(properties)) {
        const name = encodeXmlName(key) === key ? undefined : encodeXmlName(key)
        if (isObject(schema)) properties[key] = this.#addNames(schema, { role: 'property', name }, {})
      }
      const inner = [...Object.values(properties), ...APPLICATORS.map((key) => node[key])]
      for (const next of [this.components.targetOf(node), ...inner].flatMap(schemasIn)) nodes.add(next)
    }
  }

  /** `outer` holds the `xml` keywords that enclosing schemas, such as a union, set for the same node. */
  #addNames(node: SchemaNode, position: Position, outer: Xml): SchemaNode {
    const xml = { ...this.#xmlOf(node), ...outer }
    const isList = this.#isList(node, xml)
    if (!isList && this.#namesDiffer(node, position, xml)) {
      return this.#edit(node, position, xml, (part) =>
        mapKeywords(part, CHOICES, (branch, index, branches) =>
          isNull(branch) ? branch : this.#addNames(branch, branchPosition(position, index!, branches), xml),
        ),
      )
    }
    const name = xml.name === undefined && makesNode(xml, isList) ? nameAt(position) : undefined
    if (!isList) return name === undefined ? node : withXml(node, { name })

    const isWrapped = xml.wrapped === true || xml.nodeType === 'element'
    const list = this.#edit(node, position, xml, (part) =>
      mapKeywords(part, ITEMS, (item, index) => {
        const itemName =
          position.role === 'property'
            ? isWrapped
              ? undefined
              : position.name
            : nameOfItems(position, index)
        return this.#addNames(item, { role: 'item', name: itemName }, {})
      }),
    )
    // A list that is not a property always has an element around its items.
    if (position.role === 'property' ? !isWrapped : isWrapped && name === undefined) return list
    if (position.role === 'property') return name === undefined ? list : withXml(list, { name })
    return withXml(list, {
      ...((name ?? xml.name) !== undefined && { name: name ?? xml.name }),
      wrapped: true,
    })
  }

  /** Whether a schema is a union whose branches need different XML names. */
  #namesDiffer(node: SchemaNode, position: Position, xml: Xml): boolean {
    const branches = new Set(this.#branchesOf(node))
    for (const branch of branches) for (const inner of this.#branchesOf(branch)) branches.add(inner)
    const hasOwnName = (branch: SchemaNode) => {
      const own = { ...this.#xmlOf(branch), ...xml }
      return own.name !== xml.name || own.nodeType !== xml.nodeType || this.#isList(branch, own)
    }
    const hasSeveralRoots = position.role === 'root' && xml.name === undefined && rootNames(position).size > 1
    return branches.size > 0 && (hasSeveralRoots || [...branches].some(hasOwnName))
  }

  /** Applies a change to a schema and to the schemas that it includes. A named schema is copied instead of changed. */
  #edit(
    node: SchemaNode,
    position: Position,
    xml: Xml,
    change: (part: SchemaNode) => SchemaNode,
  ): SchemaNode {
    const { components } = this
    const edit = (part: SchemaNode) => this.#edit(part, position, xml, change)
    const [name, target] = [components.nameIn(node), components.targetOf(node)]
    if (name === undefined || !target)
      return { ...node, ...mapKeywords(node, ['allOf'], edit), ...change(node) }

    if (position.role === 'root') {
      if (this.#inlined.has(name)) return node
      this.#inlined.add(name)
      const edited = edit(target)
      this.#inlined.delete(name)
      return isDeepStrictEqual(edited, target) ? node : structuredClone(edited)
    }
    const key = JSON.stringify([name, position, xml])
    if (!this.#copies.has(key)) {
      this.#copies.set(key, name)
      if (!isDeepStrictEqual(edit(target), target)) {
        // The copy gets its name before it is filled in, because it may refer to itself.
        const copy: SchemaNode = {}
        this.#copies.set(key, components.add(`${name}-xml`, copy))
        Object.assign(copy, structuredClone(edit(target)))
      }
    }
    return { $ref: components.referenceTo(this.#copies.get(key)!) }
  }

  #xmlOf(node: SchemaNode): Xml {
    const keywords = this.components.partsOf(node).flatMap(({ xml }) => schemasIn(xml))
    return withoutJaxbDefaults(Object.assign({}, ...keywords.reverse()) as Xml)
  }

  #branchesOf(node: SchemaNode): SchemaNode[] {
    return this.components.partsOf(node).flatMap((part) => CHOICES.flatMap((key) => schemasIn(part[key])))
  }

  /** Whether a schema is a list with an element for each item. */
  #isList(node: SchemaNode, xml: Xml): boolean {
    const isArray = ({ type, items }: SchemaNode) =>
      type ? [type].flat().includes('array') : items !== undefined
    return xml['x-list'] !== true && xml['x-any'] === undefined && this.components.partsOf(node).some(isArray)
  }
}

function makesNode(xml: Xml, isList: boolean): boolean {
  const { nodeType } = xml
  return xml['x-any'] === undefined && nodeType !== 'text' && (isList || nodeType !== 'none')
}

const takesOnlyNull = (shape: Shape) => shape.kind === 'scalar' && shape.types.length === 0

function rootNames({ shape, name }: { shape: Shape; name: string }): Set<string> {
  const variants = variantsOf(shape).filter((variant) => !takesOnlyNull(variant))
  return new Set(
    variants.map((variant) => defaultXmlName(variant, variant.kind === 'array' ? 'items' : name)),
  )
}

function nameAt(position: Position): string | undefined {
  return position.role === 'root' ? ([...rootNames(position)][0] ?? position.name) : position.name
}

/** `index` is the item's place in a tuple. */
function nameOfItems(position: Position, index: number | undefined): string {
  const list = position.role === 'root' && variantsOf(position.shape).find(({ kind }) => kind === 'array')
  const item = list && list.kind === 'array' && (index === undefined ? list.items : itemShape(list, index))
  return defaultXmlName(item || anyShape, 'item')
}

function branchPosition(position: Position, index: number, branches: readonly unknown[]): Position {
  if (position.role !== 'root' || position.shape.kind !== 'union') return position
  const all = position.shape.branches
  // OpenAPI 3.0 has no branch for null.
  const shapes = all.length === branches.length ? all : all.filter((branch) => !takesOnlyNull(branch))
  return { ...position, shape: shapes[index] ?? position.shape }
}
