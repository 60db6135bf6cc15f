import { setMember } from '../objects.js'
import { applyChoice, changedChoices } from './choices.js'
import { dialectFor, type Dialect } from './dialects.js'
import { originOf, patternOf, type SchemaModel } from './model.js'
import { hidesKey, isObject, itemShape } from './navigate.js'
import { DATA, MAPS, type SchemaNode } from './references.js'
import type { ObjectShape, Shape } from './shape.js'

export const MERGE_PATCH = 'application/merge-patch+json'

/** The position of a schema in the body. Two positions may share one node, and each gets its own copy of it. */
interface Place {
  /** All the shapes of the value, including unions. It is empty under a keyword that only tests, such as `if`. */
  shapes: readonly Shape[]
  /**
   * True where a merge patch is merged into the existing value. A patch replaces a list as a whole, so a null inside a
   * list removes nothing.
   */
  merges: boolean
}

const NOWHERE: Place = { shapes: [], merges: false }
const FOR_SAME_VALUE = ['allOf', 'anyOf', 'oneOf', 'then', 'else', 'dependencies', 'dependentSchemas']
const OF_DOCUMENT = ['$id', '$schema', 'definitions', '$defs']

/**
 * Returns the JSON Schema that validates a body for the projected `shape`. Hidden properties are not required and get
 * no defaults. For a merge patch, the schema has no defaults and optional properties may be null. Returns `undefined`
 * if the original schema needs no change.
 */
export function deriveSchema(
  model: SchemaModel,
  shape: Shape,
  { isPatch, isAjv }: { isPatch: boolean; isAjv: boolean },
): SchemaNode | undefined {
  const root = model.references.root as SchemaNode
  const derivation = new Derivation(model, dialectFor(root, isAjv), isPatch)
  const derived = derivation.document(root, placeOf([shape], isPatch))
  return isPatch || derivation.hasChanged ? derived : undefined
}

function placeOf(shapes: readonly (Shape | undefined)[], merges: boolean): Place {
  const all = new Set(shapes.filter((shape) => shape !== undefined))
  for (const shape of all) if (shape.kind === 'union') for (const branch of shape.branches) all.add(branch)
  return { shapes: [...all], merges }
}

/** Copies a schema with the changes that `deriveBodySchema` describes. */
class Derivation {
  hasChanged = false
  readonly #ids = new Map<unknown, number>()
  /** The name of each definition, by its schema and position. */
  readonly #names = new Map<string, { name: string; schema: unknown; place: Place }>()

  constructor(
    private readonly model: SchemaModel,
    private readonly dialect: Dialect,
    private readonly isPatch: boolean,
  ) {}

  document(root: SchemaNode, place: Place): SchemaNode {
    const derived = this.#copy(root, place) as SchemaNode
    const definitions: Record<string, unknown> = {}
    for (const { name, schema, place } of this.#names.values()) definitions[name] = this.#copy(schema, place)
    return this.dialect.document(derived, definitions)
  }

  /** The copy keeps non-enumerable members and symbol keys, because TypeBox stores its refinements there. */
  #copy(node: unknown, outer: Place): unknown {
    if (!isObject(node)) return node
    const place = this.#narrowed(outer, node)
    const members = Object.getOwnPropertyDescriptors(node)
    for (const keyword of Object.keys(node)) {
      if (OF_DOCUMENT.includes(keyword) || (this.isPatch && keyword === 'default')) delete members[keyword]
      else
        members[keyword] = {
          value: this.#member(node, keyword, place),
          enumerable: true,
          writable: true,
          configurable: true,
        }
    }
    const copy = Object.create(Object.getPrototypeOf(node) as object, members) as SchemaNode
    const [target] = typeof node.$ref === 'string' ? this.model.references.targets(node) : []
    if (target !== undefined) Object.assign(copy, this.dialect.reference(this.#nameOf(target, place)))
    for (const choice of changedChoices(node, place.shapes)) {
      applyChoice(copy, choice)
      this.hasChanged = true
    }
    const objects = place.shapes.filter((shape) => shape.kind === 'object')
    if (objects.length > 0) this.#spareHidden(copy, node, objects)
    if (objects.length > 0 && place.merges) this.#admitNulls(copy, objects)
    return copy
  }

  /**
   * Keeps only the shapes that were built from `node`. The model builds no shapes from a schema under `dependencies`,
   * so all are kept in that case.
   */
  #narrowed(place: Place, node: SchemaNode): Place {
    const shapes = place.shapes.filter((shape) => originOf(shape)?.parts.includes(node))
    return shapes.length > 0 ? { ...place, shapes } : place
  }

  #member(node: SchemaNode, keyword: string, place: Place): unknown {
    const value = node[keyword]
    if (DATA.includes(keyword)) return value
    if (Array.isArray(value))
      return value.map((each, index) => this.#copy(each, inside(place, keyword, index)))
    if (!MAPS.includes(keyword) || !isObject(value)) return this.#copy(value, inside(place, keyword))
    const map: SchemaNode = {}
    for (const [key, each] of Object.entries(value))
      setMember(map, key, this.#copy(each, inside(place, keyword, key)))
    return map
  }

  #nameOf(schema: unknown, place: Place): string {
    const id = (each: unknown) => this.#ids.get(each) ?? this.#ids.set(each, this.#ids.size).size - 1
    const key = `${id(schema)} ${place.merges} ${place.shapes.map(id).join()}`
    if (!this.#names.has(key)) this.#names.set(key, { name: `schema${this.#names.size}`, schema, place })
    return this.#names.get(key)!.name
  }

  #spareHidden(copy: SchemaNode, original: SchemaNode, objects: readonly ObjectShape[]): void {
    const hides = (name: string) => objects.every((object) => hidesKey(object, name))
    const shown = (names: unknown) => {
      if (!Array.isArray(names)) return names
      this.hasChanged ||= (names as string[]).some(hides)
      return (names as string[]).filter((name) => !hides(name))
    }
    if (copy.required) copy.required = shown(copy.required)
    for (const lists of [copy.dependencies, copy.dependentRequired].filter(isObject))
      for (const name of Object.keys(lists)) lists[name] = shown(lists[name])
    const { properties } = copy
    if (!isObject(properties) || !isObject(original.properties)) return
    for (const [name, schema] of Object.entries(original.properties)) {
      if (!hides(name) || !('default' in this.model.shapeOf([schema]).keywords)) continue
      properties[name] = this.dialect.anything()
      this.hasChanged = true
    }
  }

  #admitNulls(copy: SchemaNode, objects: readonly ObjectShape[]): void {
    const required: unknown[] = Array.isArray(copy.required) ? copy.required : []
    const isRequired = (name: string) =>
      required.includes(name) || objects.some(({ properties }) => properties.get(name)?.required)
    for (const members of [copy.properties, copy.patternProperties].filter(isObject))
      for (const name of Object.keys(members))
        if (!isRequired(name)) members[name] = this.dialect.orNull(members[name])
    if (isObject(copy.additionalProperties))
      copy.additionalProperties = this.dialect.orNull(copy.additionalProperties)
  }
}

/** Returns the position of the subschema under `keyword`. `key` selects one if the keyword has several subschemas. */
function inside(place: Place, keyword: string, key?: string | number): Place {
  if (FOR_SAME_VALUE.includes(keyword)) return place
  const objects = place.shapes.filter((shape) => shape.kind === 'object')
  const lists = place.shapes.filter((shape) => shape.kind === 'array')
  const extras = (source: string | undefined) =>
    objects.map(({ extras }) => extras.find(({ pattern }) => pattern?.source === source)?.shape)
  switch (keyword) {
    case 'properties':
      return placeOf(
        objects.map(({ properties }) => properties.get(key as string)?.shape),
        place.merges,
      )
    case 'patternProperties':
      return placeOf(extras(patternOf(key as string, 'input').source), place.merges)
    case 'additionalProperties':
      return placeOf(extras(undefined), place.merges)
    case 'items':
    case 'prefixItems':
    case 'additionalItems':
      return placeOf(
        lists.map((list) => (key === undefined ? list.items : itemShape(list, key as number))),
        false,
      )
    default:
      return NOWHERE
  }
}
