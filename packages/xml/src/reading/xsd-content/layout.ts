import type { ArrayShape, ObjectShape, Shape } from '@fastify-conneg/model'
import {
  variantsOf,
  xmlHintsOf,
  XSI_NAMESPACE,
  type Variant,
  type XsdNamespaces,
} from '@fastify-conneg/model/internal/schema'
import { isTextField, layoutOf, type Field } from '../../mapping/layout.js'
import { elementFormsOf, isOnlyNull, isUnwrappedList, itemsOf } from '../../mapping/names.js'
import { allowsNamespace } from '../../mapping/wildcards.js'

/** Says which property of the parent's object takes a child element. */
export interface ChildSlot {
  key: string
  /** The index of the property in the required order of the elements. */
  position: number
  isRepeated: boolean
}

export interface ElementSlot extends ChildSlot {
  uri: string
  /** The shapes that an element with this name can have. Its `xsi:type` and `xsi:nil` select one. */
  variants: Variant[]
}

export interface WildcardSlot extends ChildSlot {
  namespaces: XsdNamespaces | undefined
  /** True in a tagged list, where the element's string is wrapped in an object. */
  isTagged: boolean
}

const layoutCache = new WeakMap<ObjectShape, XsdLayout>()

/**
 * The nodes that are allowed in the element of an object with `x-content`. Unlike in `Binding`, a name without a
 * namespace in the schema matches only a node without a namespace.
 */
export class XsdLayout {
  readonly isOrdered: boolean
  readonly text: Field | undefined
  /** The key of the list that takes the texts between the elements. */
  readonly mixed: string | undefined
  readonly anyAttributes: Field | undefined
  readonly xsiType: Field | undefined
  readonly xsiNil: Field | undefined
  readonly tags: readonly (readonly [key: string, value: unknown])[]
  readonly #attributes: readonly Field[]
  readonly #elements = new Map<string, ElementSlot[]>()
  readonly #wildcards: WildcardSlot[] = []
  /**
   * The fields that are not indexed yet. They are indexed only when a body has this type, and not for every type that
   * `xsi:type` could select.
   */
  #unindexed: readonly Field[] | undefined

  static of(shape: ObjectShape): XsdLayout {
    let layout = layoutCache.get(shape)
    if (!layout) layoutCache.set(shape, (layout = new XsdLayout(shape)))
    return layout
  }

  private constructor(shape: ObjectShape) {
    const { fields, tags } = layoutOf(shape)
    this.isOrdered = xmlHintsOf(shape).content === 'sequence'
    this.text = fields.find(isTextField)
    this.mixed = fields.find(({ mixed }) => mixed)?.property.name
    this.anyAttributes = fields.find(({ place }) => place === 'any attributes')
    this.tags = tags.map(({ name, shape }) => [name, shape.keywords.const])
    this.#attributes = fields.filter(({ place }) => place === 'attribute')
    this.xsiType = this.attribute('type', XSI_NAMESPACE)
    this.xsiNil = this.attribute('nil', XSI_NAMESPACE)
    this.#unindexed = fields
  }

  #indexFields(): void {
    this.#unindexed?.forEach((field, position) => this.#add(field, position))
    this.#unindexed = undefined
  }

  #add({ property: { name: key, shape }, place, name }: Field, position: number): void {
    const where = { key, position, isRepeated: isUnwrappedList(shape) }
    const wildcard = (each: Shape, isTagged: boolean) =>
      this.#wildcards.push({ ...where, namespaces: xmlHintsOf(each).namespaces, isTagged })
    if (place === 'any elements') wildcard(shape, false)
    if (place !== 'element') return
    const items = where.isRepeated ? itemsOf(shape as ArrayShape).flatMap(variantsOf) : []
    for (const item of items) if (xmlHintsOf(item).any) wildcard(item, true)
    for (const form of elementFormsOf(shape, name)) {
      const [{ local, uri = '' }, variant] = [form.name, form.shape as Variant]
      // For a list that has no named elements, `elementFormsOf` returns the list itself.
      if (where.isRepeated && variant === shape) continue
      const slots = this.#elements.get(local) ?? []
      this.#elements.set(local, slots)
      const found = slots.find((each) => each.uri === uri)
      if (found) found.variants.push(variant)
      else slots.push({ ...where, uri, variants: [variant] })
    }
  }

  attribute(local: string, uri: string): Field | undefined {
    return this.#attributes.find(({ name }) => name.local === local && (name.uri ?? '') === uri)
  }

  /** Returns the slots for the elements with this local name, in any namespace. */
  slotsNamed(local: string): readonly ElementSlot[] {
    this.#indexFields()
    return this.#elements.get(local) ?? []
  }

  /** Returns the first wildcard from `position` on that accepts the namespace, or else an earlier one. */
  wildcard(uri: string, position: number): WildcardSlot | undefined {
    this.#indexFields()
    const accepting = this.#wildcards.filter(({ namespaces }) => allowsNamespace(namespaces, uri))
    return accepting.find((each) => each.position >= position) ?? accepting[0]
  }

  get elementNames(): string[] {
    this.#indexFields()
    return [...this.#elements.keys()]
  }
}

const xsdContentCache = new WeakMap<Shape, boolean>()

/**
 * Whether the shape has `x-content`, which the `xsd` command generates. Its element is then read by the rules of XML
 * Schema, and must not contain undeclared nodes.
 */
export function hasXsdContent(shape: Shape): boolean {
  if (shape.kind !== 'union') return shape.kind === 'object' && xmlHintsOf(shape).content !== undefined
  if (!xsdContentCache.has(shape)) {
    const variants = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
    xsdContentCache.set(shape, variants.length > 0 && variants.every(hasXsdContent))
  }
  return xsdContentCache.get(shape)!
}
