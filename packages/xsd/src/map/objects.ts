import type { SchemaNode, XsdNamespaces } from '@fastify-conneg/model/internal/schema'
import type { Attribute, ComplexType, Element, Name, Occurrence, SimpleType } from '../resolve/components.js'
import type { Hierarchy } from '../resolve/hierarchy.js'
import { union } from '../resolve/namespaces.js'
import type { Definitions } from './definitions.js'
import { groupRulesOf } from './group-rules.js'
import { capitalized, UniqueNames } from './names.js'
import { omitUndefined } from './scalars.js'
import { assignSlots, idsOf, isTagged, type Slot } from './slots.js'
import { canOccur, countOf, leavesOf, termOf, type Leaf, type Term } from './terms.js'

/** Maps the attributes, elements and text of a complex type to schemas. `Mapper` implements it. */
interface MemberMapper {
  readonly hierarchy: Hierarchy
  readonly definitions: Definitions
  simple(type: SimpleType, options: { isWritten: boolean }): SchemaNode
  text(type: SimpleType | undefined, element: Element | undefined): SchemaNode
  element(element: Element, owner: string, isRequired: boolean): SchemaNode
  tagged(element: Element, text: string, owner: string): SchemaNode[]
  taggedWildcard(hints: SchemaNode): SchemaNode
  oneOf(branches: SchemaNode[], name: string): SchemaNode
}

/** Builds the JSON Schema properties for the attributes and the content of a complex type. */
export class ObjectSchemaBuilder {
  readonly properties: [key: string, schema: SchemaNode][] = []
  readonly required: string[] = []
  readonly xml: SchemaNode = { 'x-content': 'sequence' }
  readonly #names = UniqueNames.forProperties()

  constructor(
    private readonly mapper: MemberMapper,
    /** The prefix for the names of anonymous types. */
    private readonly owner: string,
  ) {}

  add(key: string, schema: SchemaNode, isRequired: boolean, description?: string): void {
    this.properties.push([key, omitUndefined({ ...schema, description })!])
    if (isRequired) this.required.push(key)
  }

  /** `element` supplies the default or fixed value of the text. A nil element has only attributes. */
  addType(type: ComplexType, element: Element | undefined, isNil: boolean): void {
    const given = type.particle && termOf(type.particle, this.mapper.hierarchy)
    const leaves = given ? leavesOf(given).filter(canOccur) : []
    const isMixed = type.isMixed === true && leaves.length > 0
    const hasText = type.text !== undefined || (type.isMixed === true && !isMixed)
    const { term, slots }: { term?: Term; slots: Slot[] } =
      given && !isMixed ? assignSlots(given) : { term: given, slots: isMixed ? [{ leaves }] : [] }

    // Elements get their property names first, then attributes, and last the properties that the XSD does not name.
    if (hasText) this.#names.allocate('value')
    const single = slots.filter((slot) => !isMixed && !isTagged(slot) && slot.leaves[0]!.element)
    const keys = this.#keysFor(single, ({ leaves }) => leaves[0]!.element!.name, 'Element')
    const attributeKeys = this.#keysFor(type.attributes, ({ name }) => name, 'Attribute')
    for (const attribute of type.attributes) this.#addAttribute(attribute, attributeKeys.get(attribute)!)
    if (type.anyAttribute) {
      const xml = wildcardHints('attributes', type.anyAttribute)
      this.add(
        this.#names.allocate('anyAttributes'),
        { type: 'object', additionalProperties: { type: 'string' }, xml },
        false,
      )
    }
    if (isNil) return
    if (hasText) this.add('value', this.mapper.text(type.text, element), type.text !== undefined)
    if (!term) return

    const names = new Map<string, string>()
    for (const slot of slots) {
      const isList = isMixed || isTagged(slot)
      const key =
        keys.get(slot) ?? this.#names.allocate(isMixed ? 'content' : isList ? (slot.name ?? 'items') : 'any')
      const count = countOf(term, idsOf(slot))
      const tags = isList ? this.#tagsOf(slot) : undefined
      for (const { id } of slot.leaves) names.set(id, tags ? `${key}/${tags.get(id)}` : key)
      if (tags) this.#addList(key, slot, tags, count, isMixed, element?.whenEmpty)
      else this.#addSingle(key, slot, count)
    }
    const isOrdered = type.particle?.kind !== 'all'
    const rules = groupRulesOf(term, slots, ({ id }) => names.get(id) ?? id, { isMixed, isOrdered })
    if (!isOrdered) this.xml['x-content'] = 'all'
    if (rules.length > 0) this.xml['x-groups'] = rules
  }

  /**
   * Chooses the property names. If two nodes have the same name, the one from another namespace gets its prefix as a
   * suffix.
   */
  #keysFor<Node>(nodes: readonly Node[], nameOf: (node: Node) => Name, suffix: string): Map<Node, string> {
    const { namespace, prefixes } = this.mapper.definitions
    const prefixOf = (node: Node) =>
      nameOf(node).uri === namespace ? '' : (prefixes.get(nameOf(node).uri) ?? '')
    const ownFirst = [...nodes.filter((node) => !prefixOf(node)), ...nodes.filter(prefixOf)]
    return new Map(
      ownFirst.map((node) => {
        const { local } = nameOf(node)
        return [node, this.#names.allocate(local, local + (capitalized(prefixOf(node)) || suffix))]
      }),
    )
  }

  #addAttribute({ name, type, isRequired, isFixed, documentation }: Attribute, key: string): void {
    const schema = this.mapper.simple(type, { isWritten: isRequired && isFixed })
    this.add(key, this.mapper.definitions.asAttribute(name, schema, key), isRequired, documentation)
  }

  #addSingle(key: string, slot: Slot, count: Occurrence): void {
    const { element, documentation } = slot.leaves[0]!
    const isRequired = count.min > 0
    if (!element) {
      const xml = wildcardHints('elements', namespacesOf(slot.leaves))
      return this.add(key, { ...listOf({ type: 'string' }, count), xml }, isRequired)
    }
    const value = this.mapper.element(element, this.owner, isRequired && count.max === 1)
    const each = this.mapper.definitions.asElement(element.name, value, key)
    this.add(key, count.max > 1 ? listOf(each, count) : each, isRequired, documentation)
  }

  /** Returns the tag for each leaf. The tag of an element outside the root's namespace includes its prefix. */
  #tagsOf({ leaves }: Slot): Map<string, string> {
    const { namespace, prefixes } = this.mapper.definitions
    const hasSameName = (local: string) =>
      leaves.some(({ element }) => element?.name.local === local && element.name.uri === namespace)
    const tagOf = ({ uri, local }: Name) =>
      uri === namespace
        ? local
        : uri !== ''
          ? `${prefixes.get(uri)}:${local}`
          : hasSameName(local)
            ? `{}${local}`
            : local
    return new Map(leaves.map(({ id, element }) => [id, element ? tagOf(element.name) : '*']))
  }

  #addList(
    key: string,
    slot: Slot,
    tags: ReadonlyMap<string, string>,
    count: Occurrence,
    isMixed: boolean,
    whenEmpty: string | undefined,
  ): void {
    const { mapper } = this
    const elements = new Map(slot.leaves.map(({ id, element }) => [id, element]))
    const branches = [...elements].flatMap(([id, element]) =>
      element ? mapper.tagged(element, tags.get(id)!, this.owner) : [],
    )
    if (slot.leaves.some(({ namespaces }) => namespaces))
      branches.push(mapper.taggedWildcard(wildcardHints('elements', namespacesOf(slot.leaves))))
    if (isMixed) branches.unshift({ type: 'string', xml: { nodeType: 'text' } })
    const items = mapper.oneOf(branches, `${capitalized(slot.name ?? this.owner)}Item`)
    const xml = omitUndefined({ 'x-default': whenEmpty })
    this.add(key, isMixed ? { type: 'array', items, xml } : listOf(items, count), count.min > 0)
  }
}

function listOf(items: SchemaNode, { min, max }: Occurrence): SchemaNode {
  return omitUndefined({
    type: 'array',
    items,
    minItems: min || undefined,
    maxItems: max < Infinity ? max : undefined,
  })!
}

function namespacesOf(leaves: readonly Leaf[]): XsdNamespaces {
  return leaves.flatMap(({ namespaces }) => namespaces ?? []).reduce(union)
}

function wildcardHints(kind: 'elements' | 'attributes', namespaces: XsdNamespaces): SchemaNode {
  const takesAll = 'not' in namespaces && namespaces.not.length === 0
  return takesAll ? { 'x-any': kind } : { 'x-any': kind, 'x-namespaces': namespaces }
}
