import type { SchemaNode } from '@fastify-conneg/model/internal/schema'
import { encodeXmlName } from '@fastify-conneg/xml/internal'
import type { Name } from '../resolve/components.js'
import { capitalized, toIdentifier, UniqueNames } from './names.js'
import { omitUndefined } from './scalars.js'

export const DEFINITIONS_POINTER = '#/definitions/'

/** A key such as `Order_x0020_Date` still needs an explicit name, because the writer would escape the key again. */
const nameUnlessImplied = (local: string, key: string | undefined) =>
  local === key && encodeXmlName(key) === key ? undefined : local

/** The named schemas of a module, and the namespaces that they use. */
export class Definitions {
  readonly names = UniqueNames.forExports()
  /**
   * True once the schema has a name that cannot be written inside a default namespace. All elements then get
   * prefixes.
   */
  needsPrefixes = false
  readonly #references = new Map<string, { name: string; build: (name: string) => SchemaNode }>()
  readonly #ids = new Map<object, number>()
  readonly #inOwnNamespace: SchemaNode[] = []

  constructor(
    /** The namespace of the first root element, which is usually that of the entry file. */
    readonly namespace: string,
    readonly prefixes: ReadonlyMap<string, string>,
  ) {}

  /**
   * Returns a `$ref` to the schema for `key`, whose parts are compared by identity. The schema is built later,
   * because it may be recursive.
   */
  reference(key: readonly unknown[], wanted: Name, build: (name: string) => SchemaNode): SchemaNode {
    const id = JSON.stringify(
      key.map((part) => (typeof part === 'object' && part ? [this.#idOf(part)] : part)),
    )
    if (!this.#references.has(id)) {
      const shortName = toIdentifier(wanted.local)
      const prefix = wanted.uri === this.namespace ? undefined : this.prefixes.get(wanted.uri)
      const longName = prefix ? capitalized(toIdentifier(`${prefix}-${shortName}`)) : `${shortName}Type`
      this.#references.set(id, { name: this.names.allocate(shortName, longName), build })
    }
    return { $ref: DEFINITIONS_POINTER + this.#references.get(id)!.name }
  }

  #idOf(part: object): number {
    if (!this.#ids.has(part)) this.#ids.set(part, this.#ids.size)
    return this.#ids.get(part)!
  }

  /** Adds an element's `xml` keyword to a schema. The name is left out if it equals the property's `key`. */
  asElement({ uri, local }: Name, schema: SchemaNode, key?: string): SchemaNode {
    const name = nameUnlessImplied(local, key)
    const xml = omitUndefined({
      name,
      namespace: uri,
      prefix: this.prefixes.get(uri),
      ...(schema.xml as object),
    })!
    if (uri === this.namespace) this.#inOwnNamespace.push(xml)
    this.needsPrefixes ||= uri === ''
    return { ...schema, xml }
  }

  asAttribute({ uri, local }: Name, schema: SchemaNode, key: string): SchemaNode {
    const name = nameUnlessImplied(local, key)
    const xml = { attribute: true, name, namespace: uri || undefined, prefix: this.prefixes.get(uri) }
    return { ...schema, xml: omitUndefined({ ...xml, ...(schema.xml as object) }) }
  }

  /** Builds every referenced schema, including those that are first referenced while building. */
  build(): Record<string, SchemaNode> {
    const built: [string, SchemaNode][] = []
    for (const { name, build } of this.#references.values()) built.push([name, build(name)])
    if (!this.needsPrefixes) for (const xml of this.#inOwnNamespace) delete xml.prefix
    return Object.fromEntries(built)
  }
}
