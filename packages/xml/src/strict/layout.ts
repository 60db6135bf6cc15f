import type { ArrayShape, ObjectShape, Shape } from '@fastify-conneg/model'
import {
  hintsOf,
  variantsOf,
  XSI_NAMESPACE,
  type Variant,
  type XsdNamespaces,
} from '@fastify-conneg/model/internal'
import { isTextual, layoutOf, type Field } from '../layout.js'
import { appearancesOf, isOnlyNull, isRepeated, itemsOf } from '../mapping.js'
import { takesNamespace } from '../wildcards.js'

/** Says which property of the parent's object takes a child element. */
export interface Place {
  key: string
  /** The index of the property in the required order of the elements. */
  position: number
  isRepeated: boolean
}

export interface ElementPlace extends Place {
  uri: string
  /** The shapes that an element with this name can have. Its `xsi:type` and `xsi:nil` select one. */
  variants: Variant[]
}

export interface WildcardPlace extends Place {
  namespaces: XsdNamespaces | undefined
  /** True in a tagged list, where the element's string is wrapped in an object. */
  isTagged: boolean
}

const known = new WeakMap<ObjectShape, StrictLayout>()

/**
 * The nodes that are allowed in the element of an object with `x-content`. Unlike in `Binding`, a name without a
 * namespace in the schema matches only a node without a namespace.
 */
export class StrictLayout {
  readonly isOrdered: boolean
  readonly text: Field | undefined
  /** The key of the list that takes the texts between the elements. */
  readonly mixed: string | undefined
  readonly anyAttributes: Field | undefined
  readonly type: Field | undefined
  readonly nil: Field | undefined
  readonly tags: readonly (readonly [key: string, value: unknown])[]
  readonly #attributes: readonly Field[]
  readonly #elements = new Map<string, ElementPlace[]>()
  readonly #wildcards: WildcardPlace[] = []
  /**
   * The fields that are not indexed yet. They are indexed only when a body has this type, and not for every type that
   * `xsi:type` could select.
   */
  #unplaced: readonly Field[] | undefined

  static of(shape: ObjectShape): StrictLayout {
    let layout = known.get(shape)
    if (!layout) known.set(shape, (layout = new StrictLayout(shape)))
    return layout
  }

  private constructor(shape: ObjectShape) {
    const { fields, tags } = layoutOf(shape)
    this.isOrdered = hintsOf(shape).content === 'sequence'
    this.text = fields.find(isTextual)
    this.mixed = fields.find(({ mixed }) => mixed)?.property.name
    this.anyAttributes = fields.find(({ place }) => place === 'any attributes')
    this.tags = tags.map(({ name, shape }) => [name, shape.keywords.const])
    this.#attributes = fields.filter(({ place }) => place === 'attribute')
    this.type = this.attribute('type', XSI_NAMESPACE)
    this.nil = this.attribute('nil', XSI_NAMESPACE)
    this.#unplaced = fields
  }

  #place(): void {
    this.#unplaced?.forEach((field, position) => this.#add(field, position))
    this.#unplaced = undefined
  }

  #add({ property: { name: key, shape }, place, name }: Field, position: number): void {
    const where = { key, position, isRepeated: isRepeated(shape) }
    const wildcard = (each: Shape, isTagged: boolean) =>
      this.#wildcards.push({ ...where, namespaces: hintsOf(each).namespaces, isTagged })
    if (place === 'any elements') wildcard(shape, false)
    if (place !== 'element') return
    const items = where.isRepeated ? itemsOf(shape as ArrayShape).flatMap(variantsOf) : []
    for (const item of items) if (hintsOf(item).any) wildcard(item, true)
    for (const appearance of appearancesOf(shape, name)) {
      const [{ local, uri = '' }, variant] = [appearance.name, appearance.shape as Variant]
      // For a list that has no named elements, `elementFormsOf` returns the list itself.
      if (where.isRepeated && variant === shape) continue
      const places = this.#elements.get(local) ?? []
      this.#elements.set(local, places)
      const found = places.find((each) => each.uri === uri)
      if (found) found.variants.push(variant)
      else places.push({ ...where, uri, variants: [variant] })
    }
  }

  attribute(local: string, uri: string): Field | undefined {
    return this.#attributes.find(({ name }) => name.local === local && (name.uri ?? '') === uri)
  }

  /** Returns the slots for the elements with this local name, in any namespace. */
  named(local: string): readonly ElementPlace[] {
    this.#place()
    return this.#elements.get(local) ?? []
  }

  /** Returns the first wildcard from `position` on that accepts the namespace, or else an earlier one. */
  wildcard(uri: string, position: number): WildcardPlace | undefined {
    this.#place()
    const taking = this.#wildcards.filter(({ namespaces }) => takesNamespace(namespaces, uri))
    return taking.find((each) => each.position >= position) ?? taking[0]
  }

  get elementNames(): string[] {
    this.#place()
    return [...this.#elements.keys()]
  }
}

const strictness = new WeakMap<Shape, boolean>()

/**
 * Whether the shape has `x-content`, which the `xsd` command generates. Its element is then read by the rules of XML
 * Schema, and must not contain undeclared nodes.
 */
export function isStrict(shape: Shape): boolean {
  if (shape.kind !== 'union') return shape.kind === 'object' && hintsOf(shape).content !== undefined
  if (!strictness.has(shape)) {
    const variants = variantsOf(shape).filter((variant) => !isOnlyNull(variant))
    strictness.set(shape, variants.length > 0 && variants.every(isStrict))
  }
  return strictness.get(shape)!
}
