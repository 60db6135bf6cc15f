import { toJsonSchema } from './json-schema.js'
import { affectsWriting, mergeKeywords, mergesCleanly, mergeTypes, valuesOf } from './merge.js'
import { isObject, variantsOf } from './navigate.js'
import { References, type SchemaNode } from './references.js'
import {
  anyShape,
  type ArrayShape,
  type Extra,
  type ObjectShape,
  type Property,
  type ScalarType,
  type Shape,
  type UnionShape,
} from './shape.js'

/** What a shape was made from. It is kept under the shape's `keywords`, which projected copies share. */
export interface Origin {
  parts: readonly SchemaNode[]
  references: References
  /** For a union: the schema that a value must pass to take each branch. */
  tests?: readonly unknown[]
}

const origins = new WeakMap<object, Origin>()

export function originOf(shape: Shape): Origin | undefined {
  return origins.get(shape.keywords)
}

const SCALAR_TYPES: readonly string[] = [
  'string',
  'number',
  'integer',
  'boolean',
  'bigint',
] satisfies ScalarType[]
const NONE: ReadonlySet<string> = new Set()

/** One schema, as a graph of shapes. */
export class SchemaModel {
  readonly shape: Shape
  readonly references: References
  /** True if the shapes predict all that Fastify's serializer writes, so that a writer may be compiled from them. */
  exact: boolean
  readonly #shapes = new Map<SchemaNode | string, Shape>()
  readonly #ids = new Map<object, number>()

  constructor(
    schema: unknown,
    private readonly side: 'input' | 'output',
    sharedSchemas: () => Record<string, unknown> = () => ({}),
  ) {
    const root = toJsonSchema(schema, side)
    this.exact = root !== undefined
    this.references = new References(root, sharedSchemas)
    this.shape = this.shapeOf([root])
  }

  /** The shape of a value to which all of `schemas` apply. `settled` names the choices that a branch has made. */
  shapeOf(schemas: readonly unknown[], settled: readonly string[] = []): Shape {
    const parts = this.#partsOf(schemas, true)
    if (parts.length === 0) return anyShape
    const isAlone = parts.length === 1 && settled.length === 0
    const key = isAlone ? parts[0]! : `${parts.map((part) => this.#id(part)).join()}|${settled.join()}`
    const known = this.#shapes.get(key)
    if (known) return known

    const keywords = { ...mergeKeywords(parts) }
    const origin: Origin = { parts, references: this.references }
    origins.set(keywords, origin)
    // The shape is known before it is filled, so that a recursive schema finds it.
    const shape = { kind: 'any', nullable: false, keywords } as Shape
    this.#shapes.set(key, shape)
    if (!mergesCleanly(parts)) this.exact = false
    if (!this.#fillChoice(shape, origin, settled)) this.#fill(shape, parts, mergeTypes(parts, keywords))
    return shape
  }

  #id(node: object): number {
    if (!this.#ids.has(node)) this.#ids.set(node, this.#ids.size)
    return this.#ids.get(node)!
  }

  #partsOf(schemas: readonly unknown[], followAllOf: boolean): SchemaNode[] {
    const parts = new Set<SchemaNode>()
    const add = (node: unknown) => {
      if (node === false && schemas.length > 1) this.exact = false
      if (!isObject(node) || parts.has(node)) return
      parts.add(node)
      if (typeof node.$ref === 'string') {
        const targets = this.references.targets(node)
        // Whether keywords beside a reference count depends on the version of fast-json-stringify.
        if (targets.length !== 1 || affectsWriting(node)) this.exact = false
        targets.forEach(add)
      }
      if (followAllOf && Array.isArray(node.allOf)) node.allOf.forEach(add)
    }
    schemas.forEach(add)
    return [...parts]
  }

  #fillChoice(shape: Shape, origin: Origin, settled: readonly string[]): boolean {
    const { parts } = origin
    if (!parts.some((part) => part.anyOf ?? part.oneOf ?? part.if)) return false
    const choices = parts
      .flatMap((part) => ['anyOf', 'oneOf', 'if'].map((keyword) => ({ part, keyword })))
      .filter(({ part, keyword }) => part[keyword] && (keyword !== 'if' || part.then || part.else))
      .map((choice) => ({ ...choice, id: `${this.#id(choice.part)}${choice.keyword}` }))
      .filter(({ id }) => !settled.includes(id))
    if (!choices[0]) return false
    if (choices.length > 1) this.exact = false

    const { part, keyword, id } = choices[0]
    const options = keyword === 'if' ? [part.then, part.else] : (part[keyword] as unknown[])
    origin.tests = keyword === 'if' ? [part.if, true] : options
    const branches: Shape[] = []
    const union = Object.assign(shape, { kind: 'union', branches }) as UnionShape
    for (const option of options) branches.push(this.shapeOf([...parts, option], [...settled, id]))
    union.nullable = branches.some((branch) => branch.nullable)
    return true
  }

  #fill(shape: Shape, parts: readonly SchemaNode[], declared: readonly string[] | undefined): void {
    const { keywords } = shape
    const values = keywords.const !== undefined ? [keywords.const] : (keywords.enum as unknown[] | undefined)
    const types =
      declared ??
      (values?.every((value) => !isStructured(value)) ? [...new Set(values.map(typeOf))] : undefined)
    shape.nullable = !types || types.includes('null') || keywords.nullable === true
    if (isStructured(keywords.const)) this.exact = false
    if (!types) return

    const others = types.filter((type) => type !== 'null')
    if (others.every((type) => SCALAR_TYPES.includes(type))) {
      Object.assign(shape, { kind: 'scalar', types: others, values })
    } else if (others.length > 1) {
      this.exact = false
      const branches = types.map((): Shape => ({ kind: 'any', nullable: false, keywords }))
      Object.assign(shape, { kind: 'union', branches })
      branches.forEach((branch, index) => this.#fill(branch, parts, [types[index]!]))
    } else if (others[0] === 'object') {
      this.#fillObject(Object.assign(shape, { kind: 'object' }) as ObjectShape, parts)
    } else if (others[0] === 'array') {
      this.#fillArray(Object.assign(shape, { kind: 'array' }) as ArrayShape, parts)
    }
  }

  #fillObject(shape: ObjectShape, parts: readonly SchemaNode[]): void {
    const properties = new Map<string, Property>()
    const extras: Extra[] = []
    Object.assign(shape, { properties, extras, hidden: NONE })
    const required = valuesOf(parts, 'required').flat()
    for (const [name, schemas] of groupByKey(valuesOf(parts, 'properties'))) {
      const member = this.shapeOf(schemas)
      // Fastify takes a default from behind a reference, but not from a part of an `allOf`.
      const [fallback] =
        'default' in member.keywords ? valuesOf(this.#partsOf(schemas, false), 'default') : []
      properties.set(name, { name, shape: member, required: required.includes(name), default: fallback })
    }
    for (const [source, schemas] of groupByKey(valuesOf(parts, 'patternProperties'))) {
      extras.push({ pattern: patternOf(source, this.side), shape: this.shapeOf(schemas), hidden: false })
    }
    const additional = valuesOf(parts, 'additionalProperties').filter((schema) => schema !== false)
    if (additional.length > 0)
      extras.push({ pattern: undefined, shape: this.shapeOf(additional), hidden: false })
  }

  #fillArray(shape: ArrayShape, parts: readonly SchemaNode[]): void {
    const items = valuesOf(parts, 'items')
    const prefixes = valuesOf(parts, 'prefixItems')
    const tuples = [...prefixes, ...items].filter((value): value is unknown[] => Array.isArray(value))
    const uniform = items.filter((value) => !Array.isArray(value))
    const rest = tuples.length > prefixes.length ? valuesOf(parts, 'additionalItems') : uniform
    // Fastify knows no `prefixItems`, and writes `additionalItems` without looking at their schema.
    if (prefixes.length > 0 || (tuples.length > 0 && rest.some(isObject))) this.exact = false
    shape.tuple = []
    shape.tuple = (tuples[0] ?? []).map((_, index) => this.shapeOf(tuples.map((tuple) => tuple[index])))
    shape.items = tuples.length === 0 || rest.some(Boolean) ? this.shapeOf(rest) : undefined
  }
}

/** The shape of a schema that stands alone or refers to `sharedSchemas`. */
export function shapeOfSchema(
  schema: unknown,
  side: 'input' | 'output',
  sharedSchemas: Record<string, unknown> = {},
): Shape {
  return new SchemaModel(schema, side, () => sharedSchemas).shape
}

/** The property of an envelope that `x-rows` names. */
export function rowsProperty(shape: Shape): Property | undefined {
  for (const variant of variantsOf(shape)) {
    const name = variant.keywords['x-rows']
    if (variant.kind === 'object' && typeof name === 'string') return variant.properties.get(name)
  }
  return undefined
}

/** Ajv reads a pattern as Unicode, and fast-json-stringify does not. */
export function patternOf(source: string, side: 'input' | 'output'): RegExp {
  try {
    return new RegExp(source, side === 'input' ? 'u' : '')
  } catch {
    return new RegExp(source)
  }
}

function groupByKey(maps: readonly unknown[]): Map<string, unknown[]> {
  const groups = new Map<string, unknown[]>()
  for (const map of maps.filter(isObject)) {
    for (const key of Object.keys(map)) groups.set(key, [...(groups.get(key) ?? []), map[key]])
  }
  return groups
}

function isStructured(value: unknown): boolean {
  return typeof value === 'object' && value !== null
}

function typeOf(value: unknown): string {
  return value === null ? 'null' : typeof value
}
