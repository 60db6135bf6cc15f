import { isDeepStrictEqual } from 'node:util'
import type { Shape } from '@fastify-conneg/model'
import {
  anyShape,
  defaultName,
  encodeName,
  isObject,
  itemShape,
  variantsOf,
  withoutDefaults,
  type SchemaNode,
} from '@fastify-conneg/model/internal'
import type { Components } from './document.js'
import { CHOICES, isNull, mapKeywords, schemasIn, withXml } from './schema-walk.js'

const ITEMS = ['items', 'prefixItems']
const APPLICATORS = ['allOf', ...CHOICES, ...ITEMS, 'additionalProperties', 'then', 'else']

type Xml = Record<string, unknown>

/**
 * The position of a value in a document. `name` is its XML name if the schema sets none, or `undefined` if OpenAPI's
 * default is the same.
 */
type Place =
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
    return shape.kind === 'any' ? schema : this.#spell(schema, { role: 'root', name, shape }, {})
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
        const name = encodeName(key) === key ? undefined : encodeName(key)
        if (isObject(schema)) properties[key] = this.#spell(schema, { role: 'property', name }, {})
      }
      const inner = [...Object.values(properties), ...APPLICATORS.map((key) => node[key])]
      for (const next of [this.components.targetOf(node), ...inner].flatMap(schemasIn)) nodes.add(next)
    }
  }

  /** `outer` holds the `xml` keywords that enclosing schemas, such as a union, set for the same node. */
  #spell(node: SchemaNode, place: Place, outer: Xml): SchemaNode {
    const xml = { ...this.#xmlOf(node), ...outer }
    const isList = this.#isList(node, xml)
    if (!isList && this.#namesDiffer(node, place, xml)) {
      return this.#edit(node, place, xml, (part) =>
        mapKeywords(part, CHOICES, (branch, index, branches) =>
          isNull(branch) ? branch : this.#spell(branch, branchPlace(place, index!, branches), xml),
        ),
      )
    }
    const name = xml.name === undefined && makesNode(xml, isList) ? nameIn(place) : undefined
    if (!isList) return name === undefined ? node : withXml(node, { name })

    const isWrapped = xml.wrapped === true || xml.nodeType === 'element'
    const list = this.#edit(node, place, xml, (part) =>
      mapKeywords(part, ITEMS, (item, index) => {
        const itemName =
          place.role === 'property' ? (isWrapped ? undefined : place.name) : nameOfItems(place, index)
        return this.#spell(item, { role: 'item', name: itemName }, {})
      }),
    )
    // A list that is not a property always has an element around its items.
    if (place.role === 'property' ? !isWrapped : isWrapped && name === undefined) return list
    if (place.role === 'property') return name === undefined ? list : withXml(list, { name })
    return withXml(list, {
      ...((name ?? xml.name) !== undefined && { name: name ?? xml.name }),
      wrapped: true,
    })
  }

  /** Whether a schema is a union whose branches need different XML names. */
  #namesDiffer(node: SchemaNode, place: Place, xml: Xml): boolean {
    const branches = new Set(this.#branchesOf(node))
    for (const branch of branches) for (const inner of this.#branchesOf(branch)) branches.add(inner)
    const hasOwnName = (branch: SchemaNode) => {
      const own = { ...this.#xmlOf(branch), ...xml }
      return own.name !== xml.name || own.nodeType !== xml.nodeType || this.#isList(branch, own)
    }
    const hasSeveralRoots = place.role === 'root' && xml.name === undefined && rootNames(place).size > 1
    return branches.size > 0 && (hasSeveralRoots || [...branches].some(hasOwnName))
  }

  /** Applies a change to a schema and to the schemas that it includes. A named schema is copied instead of changed. */
  #edit(node: SchemaNode, place: Place, xml: Xml, change: (part: SchemaNode) => SchemaNode): SchemaNode {
    const { components } = this
    const edit = (part: SchemaNode) => this.#edit(part, place, xml, change)
    const [name, target] = [components.nameIn(node), components.targetOf(node)]
    if (name === undefined || !target)
      return { ...node, ...mapKeywords(node, ['allOf'], edit), ...change(node) }

    if (place.role === 'root') {
      if (this.#inlined.has(name)) return node
      this.#inlined.add(name)
      const edited = edit(target)
      this.#inlined.delete(name)
      return isDeepStrictEqual(edited, target) ? node : structuredClone(edited)
    }
    const key = JSON.stringify([name, place, xml])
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
    return withoutDefaults(Object.assign({}, ...keywords.reverse()) as Xml)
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
  return new Set(variants.map((variant) => defaultName(variant, variant.kind === 'array' ? 'items' : name)))
}

function nameIn(place: Place): string | undefined {
  return place.role === 'root' ? ([...rootNames(place)][0] ?? place.name) : place.name
}

/** `index` is the item's place in a tuple. */
function nameOfItems(place: Place, index: number | undefined): string {
  const list = place.role === 'root' && variantsOf(place.shape).find(({ kind }) => kind === 'array')
  const item = list && list.kind === 'array' && (index === undefined ? list.items : itemShape(list, index))
  return defaultName(item || anyShape, 'item')
}

function branchPlace(place: Place, index: number, branches: readonly unknown[]): Place {
  if (place.role !== 'root' || place.shape.kind !== 'union') return place
  const all = place.shape.branches
  // OpenAPI 3.0 has no branch for null.
  const shapes = all.length === branches.length ? all : all.filter((branch) => !takesOnlyNull(branch))
  return { ...place, shape: shapes[index] ?? place.shape }
}
