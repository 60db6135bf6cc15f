import { isObject, setMember } from './navigate.js'

export type SchemaNode = Record<string, unknown>

const MAPS = ['properties', 'patternProperties', 'definitions', '$defs', 'dependencies', 'dependentSchemas']
const DATA = ['const', 'enum', 'default', 'examples', 'example', 'xml', 'required', 'discriminator']

/** Calls `visit` for a schema and each schema written inside it, without following references. */
export function eachSchema(
  schema: unknown,
  visit: (node: SchemaNode, parent?: SchemaNode) => void,
  parent?: SchemaNode,
): void {
  if (Array.isArray(schema)) return schema.forEach((item) => eachSchema(item, visit, parent))
  if (!isObject(schema)) return
  visit(schema, parent)
  for (const keyword in schema) {
    const value = schema[keyword]
    if (typeof value !== 'object' || value === null || DATA.includes(keyword)) continue
    eachSchema(MAPS.includes(keyword) ? Object.values(value) : value, visit, schema)
  }
}

interface Place {
  /** The nearest schema with an `$id`, against which Ajv resolves a reference. */
  resource: SchemaNode
  /** The outermost schema, against which fast-json-stringify does. */
  document: SchemaNode
}

const withoutHash = (id: string) => id.replace(/#$/, '')

/** Follows the `$ref`s of one schema, into itself and into the shared schemas. */
export class References {
  /** True once a reference has led outside the schema itself. */
  usedShared = false
  readonly #places = new Map<SchemaNode, Place>()
  readonly #byId = new Map<string, SchemaNode>()
  #shared: Record<string, unknown> | undefined

  constructor(
    readonly root: unknown,
    private readonly sharedSchemas: () => Record<string, unknown>,
  ) {}

  /** What a node's `$ref` leads to: nothing if it is broken, and two schemas where Fastify's two compilers disagree. */
  targets(node: SchemaNode): unknown[] {
    if (this.#places.size === 0) this.#index(this.root)
    const { resource, document } = this.#places.get(node) ?? { resource: node, document: node }
    const [id = '', fragment = ''] = String(node.$ref).split('#')
    const bases = id ? [this.#find(id, resource)] : [document, resource]
    return [...new Set(bases.map((base) => base && this.#follow(base, fragment)))].filter(
      (target) => target !== undefined,
    )
  }

  /** A copy of a schema that needs no other: each reference leads into its own `definitions`. */
  bundle(schema: SchemaNode, edit?: (copy: SchemaNode, original: SchemaNode) => void): SchemaNode {
    const names = new Map<unknown, string>()
    const copy = (node: unknown): unknown => {
      if (Array.isArray(node)) return node.map(copy)
      if (!isObject(node)) return node
      const result: SchemaNode = {}
      for (const [keyword, value] of Object.entries(node)) {
        if (['$id', '$schema', 'definitions', '$defs'].includes(keyword)) continue
        const isMap = MAPS.includes(keyword) && isObject(value)
        const copied = isMap
          ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]))
          : undefined
        setMember(result, keyword, copied ?? (DATA.includes(keyword) ? value : copy(value)))
      }
      const [target] = typeof node.$ref === 'string' ? this.targets(node) : []
      if (target !== undefined) {
        if (!names.has(target)) names.set(target, `schema${names.size}`)
        result.$ref = `#/definitions/${names.get(target)}`
      }
      edit?.(result, node)
      return result
    }
    const bundled = copy(schema) as SchemaNode
    const definitions: SchemaNode = {}
    for (const [target, name] of names) definitions[name] = copy(target)
    return { ...bundled, definitions }
  }

  #index(document: unknown): void {
    if (!isObject(document) || this.#places.has(document)) return
    eachSchema(document, (node, parent) => {
      const id = typeof node.$id === 'string' && !node.$id.startsWith('#') ? withoutHash(node.$id) : undefined
      if (id !== undefined && !this.#byId.has(id)) this.#byId.set(id, node)
      const resource = id !== undefined || !parent ? node : this.#places.get(parent)!.resource
      if (!this.#places.has(node)) this.#places.set(node, { resource, document })
    })
  }

  #find(id: string, from: SchemaNode): SchemaNode | undefined {
    const base = typeof from.$id === 'string' && URL.canParse(id, from.$id) ? from.$id : undefined
    const spellings = base ? [id, new URL(id, base).href] : [id]
    const known = () => spellings.map((spelling) => this.#byId.get(spelling)).find(Boolean)
    if (known()) return known()
    this.usedShared = true
    const shared = (this.#shared ??= this.sharedSchemas())
    for (const spelling of spellings) this.#index(shared[spelling] ?? shared[`${spelling}#`])
    // An `$id` can also stand deep inside a shared schema.
    if (!known()) for (const schema of Object.values(shared)) this.#index(schema)
    return known()
  }

  #follow(base: SchemaNode, fragment: string): unknown {
    if (fragment !== '' && !fragment.startsWith('/')) {
      let anchored: SchemaNode | undefined
      eachSchema(base, (node) => {
        if (node.$id === `#${fragment}` || node.$anchor === fragment) anchored ??= node
      })
      return anchored
    }
    let target: unknown = base
    for (const token of fragment.split('/').slice(1)) {
      if (typeof target !== 'object' || target === null) return undefined
      const key = token.replaceAll('~1', '/').replaceAll('~0', '~')
      const members = target as SchemaNode
      target = key in members || !key.includes('%') ? members[key] : members[decodeURIComponent(key)]
    }
    return target
  }
}
