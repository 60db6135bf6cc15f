import { BranchCounter, branchingsOf, type Branching } from './branching.js'
import { conditionalTypes, dependsOnCondition, withHints } from './conditions/keywords.js'
import { toJsonSchema } from './libraries/to-json-schema.js'
import { affectsWriting, keywordValues, mergeKeywords, mergesCleanly, mergeTypes } from './merge.js'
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

/**
 * The schemas from which a shape was built. It is looked up by the shape's `keywords` object, which projected copies
 * share.
 */
export interface ShapeOrigin {
  /** The schemas that apply to the value, or may apply. */
  parts: readonly SchemaNode[]
  /**
   * The parts that apply only under a condition. They can add and hide properties, but cannot require one or set the
   * type of a text.
   */
  conditional: ReadonlySet<SchemaNode>
  /** The branchings whose options are among the conditional parts, with each option's own parts. */
  merged: readonly (Branching & { partsOfOptions: readonly SchemaNode[][] })[]
  model: SchemaModel
  references: References
  /** For a union: the schema that a value must pass to take each branch. */
  tests?: readonly unknown[]
  /** For a conditional text: returns its shape without the conditional schemas. */
  unconditional?: () => Shape
}

/** The schemas for one value: those that always apply, and those that apply under a condition. */
interface ValueSchemas {
  certain: readonly unknown[]
  conditional: readonly unknown[]
}

const origins = new WeakMap<object, ShapeOrigin>()

export function originOf(shape: Shape): ShapeOrigin | undefined {
  return origins.get(shape.keywords)
}

const SCALAR_TYPES: readonly string[] = [
  'string',
  'number',
  'integer',
  'boolean',
  'bigint',
] satisfies ScalarType[]
const NONE: ReadonlySet<never> = new Set()

/** Converts one schema to a graph of shapes. */
export class SchemaModel {
  readonly shape: Shape
  readonly references: References
  /** True if the shapes predict all that Fastify's serializer writes, so that a writer may be compiled from them. */
  exact: boolean
  /**
   * True for a library's schema that cannot be converted to JSON Schema. Its shape then accepts any value and hides
   * nothing.
   */
  readonly isOpaque: boolean
  readonly #shapes = new Map<SchemaNode | string, Shape>()
  readonly #ids = new Map<object, number>()
  /**
   * The objects whose properties are not filled in yet. With recursion instead of this list, a long chain of types
   * would overflow the stack.
   */
  readonly #unfilled: [ObjectShape, ShapeOrigin][] = []
  readonly #combinations = new BranchCounter((schema) => this.partsOf([schema]))
  constructor(
    schema: unknown,
    private readonly side: 'input' | 'output',
    sharedSchemas: () => Record<string, unknown> = () => ({}),
  ) {
    const root = toJsonSchema(schema, side)
    this.exact = root !== undefined
    this.isOpaque = root === undefined && Object(schema) === schema
    this.references = new References(root, sharedSchemas)
    this.shape = this.shapeOf([root])
  }

  /** The shape of a value to which all of `schemas` apply. */
  shapeOf(schemas: readonly unknown[]): Shape {
    return this.#fillPending(this.#shapeOf({ certain: schemas, conditional: [] }))
  }

  /**
   * Like `shapeOf`, for schemas whose `if` has been evaluated. `parts` must include the `then` or `else` that holds.
   */
  shapeAfterConditions(parts: readonly SchemaNode[]): Shape {
    const resolved = branchingsOf(this.partsOf(parts)).filter(({ keyword }) => keyword === 'if')
    const names = resolved.map((each) => this.#nameOf(each))
    return this.#fillPending(this.#shapeOf({ certain: parts, conditional: [] }, names))
  }

  #fillPending(shape: Shape): Shape {
    for (let next; (next = this.#unfilled.pop());) this.#fillObject(...next)
    return shape
  }

  /** `resolved` names the branchings that are already handled. */
  #shapeOf(
    schemas: ValueSchemas,
    resolved: readonly string[] = [],
    merged: ShapeOrigin['merged'] = [],
  ): Shape {
    const certain = this.partsOf(schemas.certain)
    const parts =
      schemas.conditional.length > 0 ? this.partsOf([...certain, ...schemas.conditional]) : certain
    if (parts.length === 0) return anyShape
    const conditional = parts.slice(certain.length)
    const done = new Set(resolved)
    const open = branchingsOf(parts).filter((each) => !done.has(this.#nameOf(each)))
    const toMerge = this.#branchingsToMerge(open)
    if (toMerge.length > 0) {
      this.exact = false
      const withParts = toMerge.map((each) => ({
        ...each,
        partsOfOptions: each.options.map((option) => this.partsOf([option])),
      }))
      return this.#shapeOf(
        { certain, conditional: [...conditional, ...toMerge.flatMap(({ options }) => options)] },
        [...resolved, ...toMerge.map((each) => this.#nameOf(each))],
        [...merged, ...withParts],
      )
    }

    const ids = (nodes: readonly SchemaNode[]) => nodes.map((node) => this.#id(node)).join()
    const isAlone = certain.length === 1 && parts.length === 1 && resolved.length === 0
    const key = isAlone ? parts[0]! : `${ids(certain)}|${ids(conditional)}|${resolved.join()}`
    const known = this.#shapes.get(key)
    if (known) return known

    const keywords = withHints({ ...mergeKeywords(certain) }, conditional)
    const { references } = this
    const origin: ShapeOrigin = {
      parts,
      conditional: conditional.length > 0 ? new Set(conditional) : NONE,
      merged,
      model: this,
      references,
    }
    origins.set(keywords, origin)
    // The shape is cached before it is filled, so that a recursive schema finds it.
    const shape = { kind: 'any', nullable: false, keywords } as Shape
    this.#shapes.set(key, shape)
    if (!mergesCleanly(certain) || open.length > 1) this.exact = false
    const types = mergeTypes(certain, keywords)
    if (open[0]) this.#fillUnion(shape, origin, open[0], resolved)
    else if (conditional.length > 0) this.#fillConditional(shape, origin, types)
    else this.#fill(shape, origin, types)
    return shape
  }

  /**
   * Returns the branchings to merge into the shape instead of building a union. On input that includes every `if`,
   * because a reader cannot choose between `then` and `else` by how well they fit.
   */
  #branchingsToMerge(branchings: readonly Branching[]): Branching[] {
    const conditions = this.side === 'input' ? branchings.filter(({ keyword }) => keyword === 'if') : []
    return conditions.length > 0 ? conditions : this.#combinations.overLimit(branchings)
  }

  #nameOf({ node, keyword }: Branching): string {
    return `${this.#id(node)}${keyword}`
  }

  #id(node: object): number {
    if (!this.#ids.has(node)) this.#ids.set(node, this.#ids.size)
    return this.#ids.get(node)!
  }

  /** Returns the schemas, together with those that they include through `$ref` and `allOf`. */
  partsOf(schemas: readonly unknown[], followAllOf = true): SchemaNode[] {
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

  #fillUnion(shape: Shape, origin: ShapeOrigin, branching: Branching, resolved: readonly string[]): void {
    const { node, keyword, options } = branching
    const { certain, conditional } = collectFromParts(origin, (part) => [part])
    const inner = [...resolved, this.#nameOf(branching)]
    origin.tests = keyword === 'if' ? [node.if, true] : options
    const branches: Shape[] = []
    const union = Object.assign(shape, { kind: 'union', branches }) as UnionShape
    for (const option of options) {
      const schemas = origin.conditional.has(node)
        ? { certain, conditional: [...conditional, option] }
        : { certain: [...certain, option], conditional }
      branches.push(this.#shapeOf(schemas, inner, origin.merged))
    }
    union.nullable = branches.some((branch) => branch.nullable)
  }

  /**
   * A scalar whose type depends on a condition is read as a string. `convertConditionalTexts` converts it afterwards.
   */
  #fillConditional(shape: Shape, origin: ShapeOrigin, declared: readonly string[] | undefined): void {
    const { certain, conditional } = collectFromParts(origin, (part) => [part]) as Record<
      keyof ValueSchemas,
      SchemaNode[]
    >
    const types = declared ?? conditionalTypes(shape.keywords, conditional)
    this.#fill(shape, origin, types)
    if (this.side === 'output' || !dependsOnCondition(shape.keywords, declared, conditional)) return
    origin.unconditional = () => this.shapeAfterConditions(certain)
    for (const variant of shape.kind === 'union' ? shape.branches : [shape])
      if (variant.kind === 'scalar' && variant.types.length > 0) variant.types = ['string']
  }

  #fill(shape: Shape, origin: ShapeOrigin, declared: readonly string[] | undefined): void {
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
      branches.forEach((branch, index) => this.#fill(branch, origin, [types[index]!]))
    } else if (others[0] === 'object') {
      this.#unfilled.push([Object.assign(shape, { kind: 'object' }) as ObjectShape, origin])
    } else if (others[0] === 'array') {
      this.#fillArray(Object.assign(shape, { kind: 'array' }) as ArrayShape, origin)
    }
  }

  #fillObject(shape: ObjectShape, origin: ShapeOrigin): void {
    const properties = new Map<string, Property>()
    const extras: Extra[] = []
    Object.assign(shape, { properties, extras, hidden: NONE })
    const required = new Set(collectFromParts(origin, (part) => [part.required].flat()).certain)

    for (const [name, schemas] of groupByKey(origin, 'properties')) {
      const member = this.#shapeOf(schemas)
      // Fastify takes a default from behind a reference, but not from a part of an `allOf`.
      const [fallback] =
        'default' in member.keywords ? keywordValues(this.partsOf(schemas.certain, false), 'default') : []
      properties.set(name, { name, shape: member, required: required.has(name), default: fallback })
    }
    for (const [source, schemas] of groupByKey(origin, 'patternProperties')) {
      extras.push({
        pattern: compilePattern(source, this.side),
        shape: this.#shapeOf(schemas),
        hidden: false,
      })
    }
    const additional = collectFromParts(origin, ({ additionalProperties }) =>
      additionalProperties ? [additionalProperties] : [],
    )
    if (additional.certain.length + additional.conditional.length > 0)
      extras.push({ pattern: undefined, shape: this.#shapeOf(additional), hidden: false })
  }

  #fillArray(shape: ArrayShape, origin: ShapeOrigin): void {
    const { parts } = origin
    const prefixes = keywordValues(parts, 'prefixItems')
    const tuples = parts.map(tupleOf).filter((tuple) => tuple !== undefined)
    const keyword = tuples.length > prefixes.length ? 'additionalItems' : 'items'
    const rest = collectFromParts(origin, (part) =>
      Array.isArray(part[keyword]) ? [] : keywordValues([part], keyword),
    )
    const others = [...rest.certain, ...rest.conditional]
    // Fastify does not support `prefixItems`, and it writes `additionalItems` without applying their schema.
    if (prefixes.length > 0 || (tuples.length > 0 && others.some(isObject))) this.exact = false

    shape.tuple = []
    shape.tuple = (tuples[0] ?? []).map((_, index) =>
      this.#shapeOf(collectFromParts(origin, (part) => tupleOf(part)?.slice(index, index + 1) ?? [])),
    )
    shape.items = tuples.length === 0 || others.some(Boolean) ? this.#shapeOf(rest) : undefined
  }
}

export function tupleOf({ prefixItems, items }: SchemaNode): unknown[] | undefined {
  return [prefixItems, items].find((value): value is unknown[] => Array.isArray(value))
}

/** Collects the results of `pick` for a shape's parts, with those of the conditional parts kept separate. */
function collectFromParts(
  { parts, conditional }: ShapeOrigin,
  pick: (part: SchemaNode) => unknown[],
): ValueSchemas {
  const among = (isConditional: boolean) =>
    parts.flatMap((part) => (conditional.has(part) === isConditional ? pick(part) : []))
  return { certain: among(false), conditional: conditional.size > 0 ? among(true) : [] }
}

/** Returns the shape of a schema, which may refer to `sharedSchemas`. */
export function shapeOfSchema(
  schema: unknown,
  side: 'input' | 'output',
  sharedSchemas: Record<string, unknown> = {},
): Shape {
  return new SchemaModel(schema, side, () => sharedSchemas).shape
}

/**
 * Returns the first property that `x-rows` names. An envelope is an object whose `x-rows` names the lists of rows in
 * it.
 */
export function rowsProperty(shape: Shape): Property | undefined {
  const envelope = envelopeOf(shape)
  const names = envelope?.keywords['x-rows']
  return typeof names === 'string' ? envelope!.properties.get(names) : envelope && rowsProperties(envelope)[0]
}

/** Returns all the properties that `x-rows` names, except those that a projection hides. */
export function rowsProperties(shape: Shape): Property[] {
  const envelope = envelopeOf(shape)
  return envelope
    ? [envelope.keywords['x-rows']].flat().flatMap((name) => envelope.properties.get(name as string) ?? [])
    : []
}

/** The shape, or its branch, that has `x-rows`. */
export function envelopeOf(shape: Shape): ObjectShape | undefined {
  for (const variant of variantsOf(shape))
    if (variant.kind === 'object' && variant.keywords['x-rows'] !== undefined) return variant
  return undefined
}

/** Ajv reads a pattern as Unicode, and fast-json-stringify does not. */
export function compilePattern(source: string, side: 'input' | 'output'): RegExp {
  try {
    return new RegExp(source, side === 'input' ? 'u' : '')
  } catch {
    return new RegExp(source)
  }
}

/** The schemas under each key of a keyword such as `properties`. */
function groupByKey({ parts, conditional }: ShapeOrigin, keyword: string): Map<string, ValueSchemas> {
  const groups = new Map<string, Record<keyof ValueSchemas, unknown[]>>()
  for (const part of parts) {
    const map = part[keyword]
    for (const key of isObject(map) ? Object.keys(map) : []) {
      if (!groups.has(key)) groups.set(key, { certain: [], conditional: [] })
      groups.get(key)![conditional.has(part) ? 'conditional' : 'certain'].push((map as SchemaNode)[key])
    }
  }
  return groups
}

function isStructured(value: unknown): boolean {
  return typeof value === 'object' && value !== null
}

function typeOf(value: unknown): string {
  return value === null ? 'null' : typeof value
}
