import uri from 'fast-uri'
import { setMember } from '../data/objects.js'
import { valueAt } from '../data/pointers.js'
import { isObject } from './navigate.js'

export type SchemaNode = Record<string, unknown>

/** The keywords whose values have a schema or a list of names under each key. */
export const MAP_KEYWORDS = [
  'properties',
  'patternProperties',
  'definitions',
  '$defs',
  'dependencies',
  'dependentSchemas',
  'dependentRequired',
]
/** The keywords whose values hold no schema. */
export const DATA_KEYWORDS = [
  'const',
  'enum',
  'default',
  'examples',
  'example',
  'xml',
  'required',
  'discriminator',
  'errorMessage',
]

/** The schemas that are written directly inside one, each with its keyword. */
export function subschemasOf(schema: SchemaNode): [keyword: string, inner: SchemaNode][] {
  const found: [string, SchemaNode][] = []
  for (const keyword in schema) {
    const value = schema[keyword]
    if (typeof value !== 'object' || value === null || DATA_KEYWORDS.includes(keyword)) continue
    const isList = Array.isArray(value) || MAP_KEYWORDS.includes(keyword)
    for (const inner of isList ? Object.values(value) : [value])
      if (isObject(inner)) found.push([keyword, inner])
  }
  return found
}

/** Calls `visit` for a schema and each schema written inside it, without following references. */
export function forEachSchema(
  schema: unknown,
  visit: (node: SchemaNode, parent?: SchemaNode) => void,
  parent?: SchemaNode,
): void {
  if (!isObject(schema)) return
  visit(schema, parent)
  for (const [, inner] of subschemasOf(schema)) forEachSchema(inner, visit, schema)
}

/**
 * Returns the schema with `keywords` made non-enumerable. Only the nodes that contain such a keyword, at any depth,
 * are copied.
 */
export function withNonEnumerable(schema: unknown, keywords: readonly string[], isMap = false): unknown {
  if (typeof schema !== 'object' || schema === null) return schema
  const source = schema as SchemaNode
  const isNode = !isMap && !Array.isArray(schema)
  let members: PropertyDescriptorMap | undefined
  for (const key of Object.keys(source)) {
    const isTarget = isNode && keywords.includes(key)
    const isData = isTarget || (isNode && DATA_KEYWORDS.includes(key))
    const value = isData
      ? source[key]
      : withNonEnumerable(source[key], keywords, isNode && MAP_KEYWORDS.includes(key))
    if (isTarget || value !== source[key])
      (members ??= Object.getOwnPropertyDescriptors(source))[key] = {
        value,
        enumerable: !isTarget,
        writable: true,
        configurable: true,
      }
  }
  if (!members) return schema
  return Object.defineProperties(
    Array.isArray(schema) ? [] : Object.create(Object.getPrototypeOf(schema) as object),
    members,
  )
}

interface NodeScope {
  /** The nearest schema with an `$id`, against which Ajv resolves a reference. */
  resource: SchemaNode
  /** The outermost schema, against which fast-json-stringify resolves a reference. */
  document: SchemaNode
  /** The resource's `$id`, resolved against the `$id`s of the enclosing schemas. */
  base: string
}

/** Resolves a reference or `$id` with the library that Ajv uses (RFC 3986 §5.2), and drops its fragment. */
const resolve = (base: string, id: string) => uri.resolve(base, id).split('#')[0]!

/** Resolves the `$ref`s of one schema, within that schema and in the shared schemas. */
export class References {
  /** True once a reference has pointed outside the schema itself. */
  usedShared = false
  readonly #scopes = new Map<SchemaNode, NodeScope>()
  readonly #byId = new Map<string, SchemaNode>()
  #shared: Record<string, unknown> | undefined

  constructor(
    readonly root: unknown,
    private readonly sharedSchemas: () => Record<string, unknown>,
  ) {}

  /**
   * Returns the targets of a node's `$ref`. There are none if it is broken, and two if Ajv and fast-json-stringify
   * resolve it differently.
   */
  targets(node: SchemaNode): unknown[] {
    if (this.#scopes.size === 0) this.#index(this.root)
    const { resource, document, base } = this.#scopes.get(node) ?? {
      resource: node,
      document: node,
      base: '',
    }
    const [id = '', fragment = ''] = String(node.$ref).split('#')
    const bases = id ? [this.#find(id, base)] : [document, resource]
    return [...new Set(bases.map((each) => each && this.#follow(each, fragment)))].filter(
      (target) => target !== undefined,
    )
  }

  /** Returns a self-contained copy of a schema, in which every reference points to its own `definitions`. */
  bundle(schema: SchemaNode): SchemaNode {
    const names = new Map<unknown, string>()
    const copy = (node: unknown): unknown => {
      if (Array.isArray(node)) return node.map(copy)
      if (!isObject(node)) return node
      const result: SchemaNode = {}
      for (const [keyword, value] of Object.entries(node)) {
        if (['$id', '$schema', 'definitions', '$defs'].includes(keyword)) continue
        const isMap = MAP_KEYWORDS.includes(keyword) && isObject(value)
        const copied = isMap
          ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]))
          : undefined
        setMember(result, keyword, copied ?? (DATA_KEYWORDS.includes(keyword) ? value : copy(value)))
      }
      const [target] = typeof node.$ref === 'string' ? this.targets(node) : []
      if (target !== undefined) {
        if (!names.has(target)) names.set(target, `schema${names.size}`)
        result.$ref = `#/definitions/${names.get(target)}`
      }
      return result
    }
    const bundled = copy(schema) as SchemaNode
    const definitions: SchemaNode = {}
    for (const [target, name] of names) definitions[name] = copy(target)
    return { ...bundled, definitions }
  }

  #index(document: unknown): void {
    if (!isObject(document) || this.#scopes.has(document)) return
    forEachSchema(document, (node, parent) => {
      const outer = parent && this.#scopes.get(parent)
      const id =
        typeof node.$id === 'string' && !node.$id.startsWith('#') ? node.$id.split('#')[0] : undefined
      const base = id === undefined ? (outer?.base ?? '') : resolve(outer?.base ?? '', id)
      // fast-json-stringify takes an `$id` as it is written.
      for (const name of id === undefined ? [] : [base, id])
        if (!this.#byId.has(name)) this.#byId.set(name, node)
      const resource = id !== undefined || !outer ? node : outer.resource
      if (!this.#scopes.has(node)) this.#scopes.set(node, { resource, document, base })
    })
  }

  #find(id: string, base: string): SchemaNode | undefined {
    const resolved = resolve(base, id)
    if (this.#byId.has(resolved)) return this.#byId.get(resolved)
    this.usedShared = true
    const shared = (this.#shared ??= this.sharedSchemas())
    this.#index(shared[resolved] ?? shared[`${resolved}#`])
    // An `$id` can also be nested inside a shared schema, or be written in another form.
    if (!this.#byId.has(resolved)) for (const schema of Object.values(shared)) this.#index(schema)
    return this.#byId.get(resolved) ?? this.#byId.get(id)
  }

  #follow(base: SchemaNode, fragment: string): unknown {
    if (fragment !== '' && !fragment.startsWith('/')) {
      let anchored: SchemaNode | undefined
      forEachSchema(base, (node) => {
        if (node.$id === `#${fragment}` || node.$anchor === fragment) anchored ??= node
      })
      return anchored
    }
    // Ajv decodes a fragment, and fast-json-stringify takes it as it is written.
    return valueAt(base, fragment) ?? valueAt(base, decodeURIComponent(fragment))
  }
}
