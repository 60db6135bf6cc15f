import type { ArrayShape, ObjectShape, Shape } from '@fastify-conneg/model'
import {
  anyShape,
  hiddenOf,
  hidesKey,
  itemShape,
  memberShape,
  variantsOf,
} from '@fastify-conneg/model/internal'
import {
  appearancesOf,
  fieldOf,
  hintsOf,
  isOnlyNull,
  isRepeated,
  layoutOf,
  type Appearance,
  type Field,
  type Place,
  type XmlName,
} from './mapping.js'
import { decodeName, XSI_NAMESPACE } from './names.js'

/** Where the elements of one name go in their parent's object. */
export interface Slot {
  key: string
  uri: string | undefined
  /** The shape of the value under `key`. */
  whole: Shape
  /** The shape of each element. */
  each: Shape
  /** A tuple whose items these elements are. */
  tuple: ArrayShape | undefined
  /** Whether the elements are the items of a list. With `'maybe'`, one of them alone can also be the whole value. */
  list: 'yes' | 'no' | 'maybe'
  /** False for a key that the schema does not declare. */
  declared: boolean
  /** The place of its property among those that are elements, or -1. */
  position: number
}

/** A property that is one element of one name, with nothing but text in it. */
export interface Leaf extends XmlName {
  key: string
  shape: Shape
}

/** How the attributes, elements and text of an element fill an object. */
export class Binding {
  readonly text: Field | undefined
  /** The required properties whose absence means something: an empty list, or a null attribute or text. */
  readonly implied: readonly { key: string; value: () => unknown }[]
  readonly required: readonly string[]

  /** By position. Elements mostly come in the schema's order, so the reader knows which to expect. */
  readonly leaves: (Leaf | undefined)[] = []
  readonly #elements = new Map<string, Slot[]>()
  readonly #attributes = new Map<string, Field[]>()
  /** True if the element's text is a property that the active projection hides. */
  readonly hidesText: boolean
  readonly #hiddenElements: string[]
  readonly #hiddenAttributes: string[]

  constructor(private readonly shape: ObjectShape | undefined) {
    const fields = shape ? layoutOf(shape).fields : []
    for (const field of fields) {
      if (field.place === 'attribute') append(this.#attributes, field.name.local, field)
      if (field.place === 'element') this.#addElement(field)
    }
    // A name that stands in two namespaces takes the long way.
    this.leaves = this.leaves.map((leaf) =>
      leaf && this.#elements.get(leaf.local)!.length === 1 ? leaf : undefined,
    )
    this.text = fields.find(({ place }) => place === 'text' || place === 'cdata')
    const hidden = (shape ? hiddenOf(shape) : []).map(fieldOf)
    const at = (...places: Place[]) => hidden.filter(({ place }) => places.includes(place))
    this.hidesText = at('text', 'cdata').length > 0
    this.#hiddenAttributes = at('attribute').map(({ name }) => name.local)
    this.#hiddenElements = at('element').flatMap(({ property, name }) =>
      appearancesOf(property.shape, name).map((each) => each.name.local),
    )
    const required = fields.filter(({ property }) => property.required)
    this.required = required.map(({ property }) => property.name)
    this.implied = required.flatMap(
      ({ place, property: { name: key, shape: member } }): Binding['implied'] => {
        if (place !== 'element') return member.nullable ? [{ key, value: () => null }] : []
        return variantsOf(member).some(({ kind }) => kind === 'array') ? [{ key, value: () => [] }] : []
      },
    )
  }

  #addElement({ property: { name: key, shape }, name }: Field): void {
    const position = this.leaves.length
    const slots = slotsOf(key, shape, name)
    for (const [local, slot] of slots) append(this.#elements, local, { ...slot, position })
    const [local, { uri, each }] = slots[0]!
    const isLeaf =
      slots.length === 1 && key !== '__proto__' && variantsOf(shape).every(({ kind }) => kind === 'scalar')
    this.leaves.push(isLeaf ? { key, local, uri, shape: each } : undefined)
  }

  element(local: string, uri: string): Slot {
    const slots = this.#elements.get(local)
    if (slots) {
      const slot =
        slots.length === 1 && slots[0]!.uri === undefined ? slots[0] : match(slots, uri, (each) => each.uri)
      if (slot) return slot
    }
    return this.#extra(decodeName(local), uri)
  }

  hidesElement(local: string): boolean {
    return (
      this.#hiddenElements.includes(local) ||
      (this.shape !== undefined && hidesKey(this.shape, decodeName(local)))
    )
  }

  hidesAttribute(local: string): boolean {
    return this.#hiddenAttributes.includes(local)
  }

  attribute(local: string, uri: string): Field | undefined {
    const fields = this.#attributes.get(local)
    // `xsi:type` is no value for a property called `type`.
    return fields && match(fields, uri, ({ name }) => name.uri ?? (uri === XSI_NAMESPACE ? '' : undefined))
  }

  /** The key for what the schema has no place for. It is never a declared property's, which only its own node may set. */
  extraKey(key: string, uri: string): string {
    return this.shape?.properties.has(key) ? `{${uri.slice(0, 200)}}${key}` : key
  }

  #extra(name: string, uri: string): Slot {
    const key = this.extraKey(name, uri)
    const whole = this.shape && memberShape(this.shape, key)
    if (!whole || whole.kind === 'any')
      return {
        key,
        uri,
        whole: anyShape,
        each: anyShape,
        tuple: undefined,
        list: 'no',
        declared: false,
        position: -1,
      }
    if (!recordSlots.has(whole))
      recordSlots.set(whole, slotsOf(key, whole, { local: '', fixed: true })[0]![1])
    return { ...recordSlots.get(whole)!, key, declared: false }
  }
}

const recordSlots = new WeakMap<Shape, Slot>()
const bindings = new WeakMap<ObjectShape, Binding>()
const UNDECLARED = new Binding(undefined)

export function bindingOf(shape: Shape): Binding {
  if (shape.kind !== 'object') return UNDECLARED
  let binding = bindings.get(shape)
  if (!binding) bindings.set(shape, (binding = new Binding(shape)))
  return binding
}

/** Whether a slot's list can turn out to be a single value or null. */
export function isUnsettled({ list, whole }: Slot): boolean {
  return list === 'maybe' || (list === 'yes' && whole.nullable)
}

/** The shape of a slot's element that follows `count` others. */
export function shapeAt({ tuple, each }: Slot, count: number): Shape {
  return tuple ? (itemShape(tuple, count) ?? anyShape) : each
}

/** By namespace where the schema gives one, else by local name alone. */
function match<T>(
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

function slotsOf(key: string, whole: Shape, given: XmlName): [local: string, slot: Slot][] {
  const byName = new Map<string, Appearance[]>()
  for (const appearance of appearancesOf(whole, given))
    append(byName, `${appearance.name.local} ${appearance.name.uri}`, appearance)
  const variants = variantsOf(whole).filter((variant) => !isOnlyNull(variant))
  const lists = variants.filter(isRepeated)
  const list = lists.length === 0 ? 'no' : lists.length === variants.length ? 'yes' : 'maybe'
  const tuple = list === 'yes' && lists.length === 1 && lists[0]!.tuple.length > 0 ? lists[0] : undefined
  return [...byName.values()].map((appearances) => {
    const { local, uri } = appearances[0]!.name
    // A list's own null is written with `xsi:nil`, so an empty item does not stand for it.
    const shapes = appearances.filter((each) => list !== 'yes' || each.list).map(({ shape }) => shape)
    return [local, { key, uri, whole, each: oneOf(shapes), tuple, list, declared: true, position: -1 }]
  })
}

function oneOf(shapes: readonly Shape[]): Shape {
  const branches = [...new Set(shapes)]
  if (branches.length <= 1) return branches[0] ?? anyShape
  return { kind: 'union', branches, nullable: branches.some(({ nullable }) => nullable), keywords: {} }
}

const namedShapes = new WeakMap<Shape, Map<string, Shape>>()

/** The branches of a root or item that an element can be, by its name. `undefined` if the schema wants other names. */
export function shapeForName(shape: Shape, local: string, uri: string): Shape | undefined {
  const takes = (variant: Shape) => {
    const hints = hintsOf(variant)
    return (
      hints.name === undefined || (hints.name === local && (hints.uri === undefined || hints.uri === uri))
    )
  }
  if (shape.kind !== 'union') return takes(shape) ? shape : undefined
  const variants = variantsOf(shape)
  const taking = variants.filter(takes)
  if (taking.every(isOnlyNull) && !variants.every(isOnlyNull)) return undefined
  const known = namedShapes.get(shape) ?? new Map<string, Shape>()
  namedShapes.set(shape, known)
  const key = taking.map((variant) => variants.indexOf(variant)).join()
  if (!known.has(key)) known.set(key, oneOf(taking))
  return known.get(key)
}
