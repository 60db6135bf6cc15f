import type { ArrayShape, ObjectShape, Shape } from '@fastify-conneg/model'
import {
  anyShape,
  decodeXmlName,
  hidesKey,
  itemShape,
  memberShape,
  variantsOf,
  xmlHintsOf,
  XSI_NAMESPACE,
} from '@fastify-conneg/model/internal/schema'
import { hiddenPropertiesOf } from '@fastify-conneg/model/internal/shaping'
import { fieldOf, isTextField, layoutOf, nodesOf, type Field } from '../mapping/layout.js'
import {
  elementFormsOf,
  holdsScalars,
  isMixedContent,
  isOnlyNull,
  isTagProperty,
  isUnwrappedList,
  itemsOf,
  nameOf,
  type ElementForm,
  type XmlName,
} from '../mapping/names.js'
import { narrowUnion, selectedBranchOf, type SelectedBranch } from './branch-selection.js'
import { isFreeText } from './generic/inline-elements.js'
import { impliedValuesOf, type ImpliedValue } from './groups.js'

/** Says which property of the parent's object takes the child elements of one name. */
export interface Slot {
  key: string
  uri: string | undefined
  /** The shape of the whole property. */
  propertyShape: Shape
  /** The shape of each element. */
  elementShape: Shape
  /** The tuple that these elements are the items of, if there is one. */
  tuple: ArrayShape | undefined
  /** Whether the elements are the items of a list. With `'maybe'`, a single element can also be the whole value. */
  list: 'yes' | 'no' | 'maybe'
  /** False for a key that the schema does not declare. */
  declared: boolean
  /** The index of the property among the properties that map to elements. It is -1 if the key is not declared. */
  position: number
}

/** A property that maps to one element, which has a fixed name and contains only text. */
export interface Leaf extends XmlName {
  key: string
  shape: Shape
}

/**
 * The lookup tables with which a reader finds the property for each attribute, child element and text of an element.
 * There is one for each object shape, shared by the generic and the generated reader.
 */
export class Binding {
  readonly text: Field | undefined
  /** For mixed content: the list that takes both the element's text and its children, and one slot of that list. */
  readonly mixed: { list: ArrayShape; slot: Slot } | undefined
  /** True if the element holds free text, so that the text of a child element can become a part of it. */
  readonly takesFreeText: boolean
  /** The property that is mapped to `xsi:type`. */
  readonly xsiType: Field | undefined
  /** The properties with `x-any`. They take the nodes that no other property takes. */
  readonly anyElements: readonly Field[]
  readonly anyAttributes: Field | undefined
  readonly nodes: readonly Field[]
  readonly groups: readonly Field[]
  readonly implied: readonly ImpliedValue[]
  readonly required: readonly string[]

  /**
   * Indexed by a slot's `position`. Elements usually come in the schema's order, so the reader can expect the next.
   */
  readonly leaves: (Leaf | undefined)[] = []
  readonly #elements = new Map<string, Slot[]>()
  readonly #attributes = new Map<string, Field[]>()
  /** True if the element's text is a property that the active projection hides. */
  readonly hidesText: boolean
  readonly #hiddenElements: string[]
  readonly #hiddenAttributes: string[]

  readonly hasLists: boolean
  /** The names that the lists would have if they were wrapped. */
  readonly #wrappers = new Set<string>()
  readonly #keys: Set<string>
  /** The wrapped lists whose items have their own element name, keyed by that name. */
  readonly wrappedItems = new Map<string, { key: string; wrapper: string }>()

  constructor(
    private readonly shape: ObjectShape | undefined,
    choice?: SelectedBranch,
  ) {
    const { fields, nodes, tags } = shape ? layoutOf(shape) : { fields: [], nodes: [], tags: [] }
    for (const field of nodes) {
      if (field.place === 'attribute') append(this.#attributes, field.name.local, field)
      if (field.place !== 'element') continue
      const slot = this.#addElement(field)
      if (field.mixed) this.mixed = { list: field.mixed, slot }
      for (const list of variantsOf(field.property.shape)) {
        if (list.kind !== 'array' || isUnwrappedList(list)) continue
        const wrapped = { key: field.property.name, wrapper: nameOf(list, field.name).local }
        for (const { name } of itemsOf(list).flatMap(variantsOf).map(xmlHintsOf))
          if (name) this.wrappedItems.set(name, wrapped)
      }
      for (const list of variantsOf(field.property.shape).filter(isUnwrappedList))
        this.#wrappers.add(field.name.local).add(nameOf(list, field.name).local)
    }
    // A local name that is declared in two namespaces needs the full lookup.
    this.leaves = this.leaves.map((leaf) =>
      leaf && this.#elements.get(leaf.local)!.length === 1 ? leaf : undefined,
    )
    this.hasLists = this.#wrappers.size > 0
    this.#keys = new Set([...fields, ...nodes].map(({ property }) => property.name))
    for (const { name } of tags) this.#keys.add(name)
    this.anyElements = nodes.filter(({ place }) => place === 'any elements')
    this.anyAttributes = nodes.find(({ place }) => place === 'any attributes')
    this.text = nodes.find(isTextField)
    this.takesFreeText = this.text ? isFreeText(this.text.property.shape) : this.mixed !== undefined
    this.xsiType = nodes.find(({ isXsiType: isType }) => isType)
    this.nodes = nodes
    this.groups = fields.filter(({ group }) => group)

    const hidden = shape ? hiddenNodes(shape) : []
    this.hidesText = hidden.some((field) => isTextField(field) || field.mixed)
    this.#hiddenAttributes = hidden.filter(({ place }) => place === 'attribute').map(({ name }) => name.local)
    this.#hiddenElements = hidden
      .filter(({ place }) => place === 'element')
      .flatMap(({ property, name }) => elementFormsOf(property.shape, name).map((each) => each.name.local))
    this.required = fields.filter(({ property }) => property.required).map(({ property }) => property.name)
    const constants = (choice?.constants ?? []).map(({ key, value }) => ({ key, value: () => value }))
    this.implied = [...constants, ...impliedValuesOf({ fields, tags })]
  }

  #addElement({ property: { name: key, shape }, name }: Field): Slot {
    const position = this.leaves.length
    const slots = slotsOf(key, shape, name)
    for (const [local, slot] of slots) append(this.#elements, local, { ...slot, position })
    const [local, { uri, elementShape: each }] = slots[0]!
    const isLeaf = slots.length === 1 && key !== '__proto__' && holdsScalars(shape)
    this.leaves.push(isLeaf ? { key, local, uri, shape: each } : undefined)
    return slots[0]![1]
  }

  /** The declared elements, each with its local name. */
  get elements(): (readonly [local: string, slot: Slot])[] {
    return [...this.#elements].flatMap(([local, slots]) => slots.map((slot) => [local, slot] as const))
  }

  element(local: string, uri: string): Slot {
    const slots = this.#elements.get(local)
    if (slots) {
      const slot =
        slots.length === 1 && slots[0]!.uri === undefined
          ? slots[0]
          : matchNamespace(slots, uri, (each) => each.uri)
      if (slot) return slot
    }
    return this.undeclaredSlot(local, uri)
  }

  /**
   * Whether a property takes the element, or the schema allows its name as an additional key. A hidden name is
   * treated like an unknown one.
   */
  accepts(
    { local, uri }: { local: string; uri: string },
    { declared, key } = this.element(local, uri),
  ): boolean {
    return declared || this.#allowsKey(key)
  }

  #allowsKey(key: string): boolean {
    return (
      this.shape?.extras.some(({ pattern, hidden }) => !hidden && (!pattern || pattern.test(key))) === true
    )
  }

  /** Whether `local` is the name of an unwrapped list, although no property takes an element of that name. */
  isUnwrappedListName(local: string): boolean {
    if (!this.#wrappers.has(local) || this.#elements.has(local)) return false
    const key = decodeXmlName(local)
    return this.#keys.has(key) || !this.#allowsKey(key)
  }

  hidesElement(local: string): boolean {
    return (
      this.#hiddenElements.includes(local) ||
      (this.shape !== undefined && hidesKey(this.shape, decodeXmlName(local)))
    )
  }

  hidesAttribute(local: string): boolean {
    return this.#hiddenAttributes.includes(local)
  }

  attribute(local: string, uri: string): Field | undefined {
    const fields = this.#attributes.get(local)
    // `xsi:type` must not fill a property that is called `type`.
    return (
      fields &&
      matchNamespace(fields, uri, ({ name }) => name.uri ?? (uri === XSI_NAMESPACE ? '' : undefined))
    )
  }

  /**
   * Returns the key for a node that the schema does not declare. The key never equals that of a declared property,
   * because only the property's own node may set it.
   */
  undeclaredKey(key: string, uri: string): string {
    return this.#keys.has(key) ? `{${uri.slice(0, 200)}}${key}` : key
  }

  /** Returns the slot for an element that no declared property takes. */
  undeclaredSlot(local: string, uri: string): Slot {
    const key = this.undeclaredKey(decodeXmlName(local), uri)
    const propertyShape = this.shape && memberShape(this.shape, key)
    if (!propertyShape || propertyShape.kind === 'any')
      return {
        key,
        uri,
        propertyShape: anyShape,
        elementShape: anyShape,
        tuple: undefined,
        list: 'no',
        declared: false,
        position: -1,
      }
    if (!recordSlots.has(propertyShape))
      recordSlots.set(propertyShape, slotsOf(key, propertyShape, { local: '', fixed: true })[0]![1])
    return { ...recordSlots.get(propertyShape)!, key, declared: false }
  }
}

function hiddenNodes(shape: ObjectShape): Field[] {
  const inGroups = layoutOf(shape).fields.flatMap(({ group }) => (group ? hiddenNodes(group) : []))
  return [
    ...hiddenPropertiesOf(shape)
      .filter((property) => !isTagProperty(property.shape))
      .flatMap((property) => nodesOf(fieldOf(property))),
    ...inGroups,
  ]
}

const recordSlots = new WeakMap<Shape, Slot>()
const bindings = new WeakMap<ObjectShape, Binding>()
const EMPTY_BINDING = new Binding(undefined)

export function bindingOf(shape: Shape): Binding {
  if (shape.kind !== 'object') return EMPTY_BINDING
  let binding = bindings.get(shape)
  if (!binding) {
    const choice = selectedBranchOf(shape)
    bindings.set(shape, (binding = new Binding(choice?.original ?? shape, choice)))
  }
  return binding
}

/** Whether the slot's list can turn out to be a single value or null. */
export function mayCollapseToValue({ list, propertyShape }: Slot): boolean {
  return list === 'maybe' || (list === 'yes' && propertyShape.nullable)
}

/** Returns the shape of the slot's next element, after `count` elements have been read. */
export function shapeAt({ tuple, elementShape: each }: Slot, count: number): Shape {
  return tuple ? (itemShape(tuple, count) ?? anyShape) : each
}

/** Prefers the candidate with this namespace. Otherwise it returns one for which the schema names no namespace. */
function matchNamespace<T>(
  candidates: readonly T[],
  uri: string,
  uriOf: (candidate: T) => string | undefined,
): T | undefined {
  return (
    candidates.find((candidate) => uriOf(candidate) === uri) ??
    candidates.find((candidate) => uriOf(candidate) === undefined)
  )
}

function append<T>(map: Map<string, T[]>, key: string, item: T): void {
  map.set(key, [...(map.get(key) ?? []), item])
}

function slotsOf(key: string, propertyShape: Shape, fallbackName: XmlName): [local: string, slot: Slot][] {
  const byName = new Map<string, ElementForm[]>()
  const allForms = elementFormsOf(propertyShape, fallbackName)
  for (const form of allForms) append(byName, `${form.name.local} ${form.name.uri}`, form)
  const variants = variantsOf(propertyShape).filter((variant) => !isOnlyNull(variant))
  const lists = variants.filter(isUnwrappedList)
  const list = lists.length === 0 ? 'no' : lists.length === variants.length ? 'yes' : 'maybe'
  const tuple = list === 'yes' && lists.length === 1 && lists[0]!.tuple.length > 0 ? lists[0] : undefined
  const all = [
    ...allForms.map(({ shape }) => shape),
    ...lists.filter(isMixedContent).flatMap(itemsOf).flatMap(variantsOf),
  ]
  return [...byName.values()].map((forms) => {
    const { local, uri } = forms[0]!.name
    // A null list is written with `xsi:nil`, so an empty item must not be read as that null.
    const shapes = forms.filter((each) => list !== 'yes' || each.list).map(({ shape }) => shape)
    return [
      local,
      {
        key,
        uri,
        propertyShape,
        elementShape: narrowUnion(shapes, all),
        tuple,
        list,
        declared: true,
        position: -1,
      },
    ]
  })
}
