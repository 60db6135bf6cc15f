import { valueAt } from '@fastify-conneg/model/internal/data'
import { isObject, type SchemaNode } from '@fastify-conneg/model/internal/schema'

// The members of an OpenAPI 3 or Swagger 2 document that the suite reads or writes.

export interface Media {
  schema?: SchemaNode | undefined
  /** The schema of each event in a stream. */
  itemSchema?: SchemaNode
  /** The content types of the parts of a multipart form. */
  encoding?: Record<string, { contentType: string }>
  example?: unknown
  examples?: Record<string, { value?: unknown }>
}

export type MediaMap = Record<string, Media>

/** A response has its own `schema` in Swagger 2, and `content` in OpenAPI 3. */
export interface Response extends Media {
  description?: string
  headers?: Record<string, object>
  content?: MediaMap
}

export interface Parameter extends Media {
  name: string
  in: string
  required?: boolean
  description?: string
}

export interface Operation {
  parameters?: Parameter[]
  requestBody?: { required?: boolean; content: MediaMap }
  responses: Record<string, Response>
  produces?: string[]
  consumes?: string[]
  [extension: `x-${string}`]: unknown
}

export interface ApiDocument {
  openapi?: string
  swagger?: string
  paths: Record<string, Record<string, unknown>>
  components?: { schemas?: Record<string, SchemaNode> }
  definitions?: Record<string, SchemaNode>
}

/** Calls `visit` for each object in a part of a document, outer ones first. */
export function forEachObject(value: unknown, visit: (node: SchemaNode) => void): void {
  if (typeof value !== 'object' || value === null) return
  if (isObject(value)) visit(value)
  for (const member of Object.values(value)) forEachObject(member, visit)
}

/** The named schemas of a document. */
export class Components {
  readonly schemas: Record<string, SchemaNode>
  readonly #prefix: string

  constructor(private readonly document: ApiDocument) {
    this.#prefix = document.swagger ? '#/definitions/' : '#/components/schemas/'
    this.schemas = document.swagger
      ? (document.definitions ??= {})
      : ((document.components ??= {}).schemas ??= {})
  }

  /** Returns the schema name in a node's `$ref`, including any JSON pointer after the name. */
  nameIn({ $ref }: SchemaNode): string | undefined {
    return typeof $ref === 'string' && $ref.startsWith(this.#prefix)
      ? $ref.slice(this.#prefix.length)
      : undefined
  }

  /** The named schema that a node refers to. */
  targetOf(node: SchemaNode): SchemaNode | undefined {
    const name = this.nameIn(node)
    return name !== undefined && Object.hasOwn(this.schemas, name) ? this.schemas[name] : undefined
  }

  /** Returns a schema and all schemas that it includes through `$ref` and `allOf`. */
  partsOf(schema: SchemaNode): SchemaNode[] {
    const parts = new Set([schema])
    for (const part of parts)
      for (const next of [this.targetOf(part), part.allOf].flat()) if (isObject(next)) parts.add(next)
    return [...parts]
  }

  referenceTo(name: string): string {
    return this.#prefix + name
  }

  /** Adds a schema under the wanted name, or a numbered one if that is taken. */
  add(wanted: string, schema: SchemaNode): string {
    const stem = wanted.replace(/[^\w.-]/g, '-')
    let name = stem
    for (let number = 2; Object.hasOwn(this.schemas, name); number++) name = `${stem}-${number}`
    this.schemas[name] = schema
    return name
  }

  /** Changes the references in `part` from each old name in `names` to its new name. */
  rewriteReferences(part: unknown, names: ReadonlyMap<string | undefined, string>): void {
    forEachObject(part, (node) => {
      const name = names.get(this.nameIn(node))
      if (name !== undefined) node.$ref = this.referenceTo(name)
    })
  }

  /** The names to which `part` refers, directly or through `schemas`. */
  reachedFrom(part: unknown, schemas = this.schemas): Set<string> {
    const names = new Set<string>()
    const collect = (node: SchemaNode) => {
      const name = this.nameIn(node)
      if (name !== undefined && Object.hasOwn(schemas, name)) names.add(name)
    }
    forEachObject(part, collect)
    for (const name of names) forEachObject(schemas[name], collect)
    return names
  }

  /** The names that the rest of the document needs. */
  inUse(): Set<string> {
    const { document } = this
    return this.reachedFrom({
      ...document,
      definitions: null,
      components: { ...document.components, schemas: null },
    })
  }

  /**
   * Creates a named schema for each subschema that a `$ref` points to. The reference then stays valid when the
   * enclosing schema changes.
   */
  nameReferencedSubschemas(): void {
    const names = new Map<string | undefined, string>()
    const collect = (node: SchemaNode) => {
      const pointer = this.nameIn(node)
      if (!pointer?.includes('/') || names.has(pointer)) return
      const part = valueAt(this.schemas, `/${pointer}`)
      if (isObject(part)) names.set(pointer, this.add(pointer, structuredClone(part)))
    }
    forEachObject(this.document, collect)
    this.rewriteReferences(this.document, names)
  }
}
