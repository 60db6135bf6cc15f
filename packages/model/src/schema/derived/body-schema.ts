import { setMember } from '../../data/objects.js'
import { compilePattern, originOf, type SchemaModel } from '../model.js'
import { hidesKey, isObject, itemShape } from '../navigate.js'
import { DATA_KEYWORDS, MAP_KEYWORDS, type SchemaNode } from '../references.js'
import type { ObjectShape, Shape } from '../shape.js'
import { dialectFor, type Dialect } from './dialects.js'
import { applyUnionChange, unionChangesOf } from './unions.js'

export const MERGE_PATCH = 'application/merge-patch+json'

/** The position of a schema in the body. Two positions may share one node, and each gets its own copy of it. */
interface SchemaPosition {
  /** All the shapes of the value, including unions. It is empty under a keyword that only tests, such as `if`. */
  shapes: readonly Shape[]
  /**
   * True where a merge patch is merged into the existing value. A patch replaces a list as a whole, so a null inside a
   * list removes nothing.
   */
  merges: boolean
}

const NO_POSITION: SchemaPosition = { shapes: [], merges: false }
const SAME_VALUE_KEYWORDS = ['allOf', 'anyOf', 'oneOf', 'then', 'else', 'dependencies', 'dependentSchemas']
const DOCUMENT_KEYWORDS = ['$id', '$schema', 'definitions', '$defs']

/**
 * Returns the JSON Schema that validates a body for the projected `shape`. Hidden properties are not required and get
 * no defaults. For a merge patch, the schema has no defaults and optional properties may be null. Returns `undefined`
 * if the original schema needs no change.
 */
export function deriveBodySchema(
  model: SchemaModel,
  shape: Shape,
  { isPatch, isAjv }: { isPatch: boolean; isAjv: boolean },
): SchemaNode | undefined {
  const root = model.references.root as SchemaNode
  const deriver = new SchemaDeriver(model, dialectFor(root, isAjv), isPatch)
  const derived = deriver.derive(root, createPosition([shape], isPatch))
  return isPatch || deriver.hasChanged ? derived : undefined
}

function createPosition(shapes: readonly (Shape | undefined)[], merges: boolean): SchemaPosition {
  const all = new Set(shapes.filter((shape) => shape !== undefined))
  for (const shape of all) if (shape.kind === 'union') for (const branch of shape.branches) all.add(branch)
  return { shapes: [...all], merges }
}

/** Copies a schema with the changes that `deriveBodySchema` describes. */
class SchemaDeriver {
  hasChanged = false
  readonly #ids = new Map<unknown, number>()
  /** The name of each definition, by its schema and position. */
  readonly #names = new Map<string, { name: string; schema: unknown; place: SchemaPosition }>()

  constructor(
    private readonly model: SchemaModel,
    private readonly dialect: Dialect,
    private readonly isPatch: boolean,
  ) {}

  derive(root: SchemaNode, position: SchemaPosition): SchemaNode {
    const derived = this.#copy(root, position) as SchemaNode
    const definitions: Record<string, unknown> = {}
    for (const { name, schema, place: position } of this.#names.values())
      definitions[name] = this.#copy(schema, position)
    return this.dialect.document(derived, definitions)
  }

  /** The copy keeps non-enumerable members and symbol keys, because TypeBox stores its refinements there. */
  #copy(node: unknown, outer: SchemaPosition): unknown {
    if (!isObject(node)) return node
    const position = this.#narrowed(outer, node)
    const members = Object.getOwnPropertyDescriptors(node)
    for (const keyword of Object.keys(node)) {
      if (DOCUMENT_KEYWORDS.includes(keyword) || (this.isPatch && keyword === 'default'))
        delete members[keyword]
      else
        members[keyword] = {
          value: this.#copyKeyword(node, keyword, position),
          enumerable: true,
          writable: true,
          configurable: true,
        }
    }
    const copy = Object.create(Object.getPrototypeOf(node) as object, members) as SchemaNode
    const [target] = typeof node.$ref === 'string' ? this.model.references.targets(node) : []
    if (target !== undefined) Object.assign(copy, this.dialect.reference(this.#nameOf(target, position)))
    for (const change of unionChangesOf(node, position.shapes)) {
      applyUnionChange(copy, change)
      this.hasChanged = true
    }
    const objects = position.shapes.filter((shape) => shape.kind === 'object')
    if (objects.length > 0) this.#makeHiddenOptional(copy, node, objects)
    if (objects.length > 0 && position.merges) this.#allowNulls(copy, objects)
    return copy
  }

  /**
   * Keeps only the shapes that were built from `node`. The model builds no shapes from a schema under `dependencies`,
   * so all are kept in that case.
   */
  #narrowed(position: SchemaPosition, node: SchemaNode): SchemaPosition {
    const shapes = position.shapes.filter((shape) => originOf(shape)?.parts.includes(node))
    return shapes.length > 0 ? { ...position, shapes } : position
  }

  #copyKeyword(node: SchemaNode, keyword: string, position: SchemaPosition): unknown {
    const value = node[keyword]
    if (DATA_KEYWORDS.includes(keyword)) return value
    if (Array.isArray(value))
      return value.map((each, index) => this.#copy(each, childPosition(position, keyword, index)))
    if (!MAP_KEYWORDS.includes(keyword) || !isObject(value))
      return this.#copy(value, childPosition(position, keyword))
    const map: SchemaNode = {}
    for (const [key, each] of Object.entries(value))
      setMember(map, key, this.#copy(each, childPosition(position, keyword, key)))
    return map
  }

  #nameOf(schema: unknown, position: SchemaPosition): string {
    const id = (each: unknown) => this.#ids.get(each) ?? this.#ids.set(each, this.#ids.size).size - 1
    const key = `${id(schema)} ${position.merges} ${position.shapes.map(id).join()}`
    if (!this.#names.has(key))
      this.#names.set(key, { name: `schema${this.#names.size}`, schema, place: position })
    return this.#names.get(key)!.name
  }

  #makeHiddenOptional(copy: SchemaNode, original: SchemaNode, objects: readonly ObjectShape[]): void {
    const hides = (name: string) => objects.every((object) => hidesKey(object, name))
    const visible = (names: unknown) => {
      if (!Array.isArray(names)) return names
      this.hasChanged ||= (names as string[]).some(hides)
      return (names as string[]).filter((name) => !hides(name))
    }
    if (copy.required) copy.required = visible(copy.required)
    for (const lists of [copy.dependencies, copy.dependentRequired].filter(isObject))
      for (const name of Object.keys(lists)) lists[name] = visible(lists[name])
    const { properties } = copy
    if (!isObject(properties) || !isObject(original.properties)) return
    for (const [name, schema] of Object.entries(original.properties)) {
      if (!hides(name) || !('default' in this.model.shapeOf([schema]).keywords)) continue
      properties[name] = this.dialect.anything()
      this.hasChanged = true
    }
  }

  #allowNulls(copy: SchemaNode, objects: readonly ObjectShape[]): void {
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
function childPosition(position: SchemaPosition, keyword: string, key?: string | number): SchemaPosition {
  if (SAME_VALUE_KEYWORDS.includes(keyword)) return position
  const objects = position.shapes.filter((shape) => shape.kind === 'object')
  const lists = position.shapes.filter((shape) => shape.kind === 'array')
  const extras = (source: string | undefined) =>
    objects.map(({ extras }) => extras.find(({ pattern }) => pattern?.source === source)?.shape)
  switch (keyword) {
    case 'properties':
      return createPosition(
        objects.map(({ properties }) => properties.get(key as string)?.shape),
        position.merges,
      )
    case 'patternProperties':
      return createPosition(extras(compilePattern(key as string, 'input').source), position.merges)
    case 'additionalProperties':
      return createPosition(extras(undefined), position.merges)
    case 'items':
    case 'prefixItems':
    case 'additionalItems':
      return createPosition(
        lists.map((list) => (key === undefined ? list.items : itemShape(list, key as number))),
        false,
      )
    default:
      return NO_POSITION
  }
}
