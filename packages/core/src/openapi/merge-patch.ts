import { isObject, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import type { Components } from './document.js'

const CHOICES = ['allOf', 'anyOf', 'oneOf']
/** If a schema has one of these keywords, adding `null` to its `type` is not enough to allow null. */
const NARROWING = [...CHOICES, '$ref', 'enum', 'const', 'not', 'if']

/**
 * Derives the schemas of merge patches: optional properties may be null, and nothing has a default. The schema of a
 * list's items is unchanged, because a patch replaces a whole list.
 */
export class MergePatchSchemas {
  /** The name of each copy of a named schema. The key is the original's name together with the required properties. */
  readonly #copies = new Map<string, string>()

  /** `hasNullType` is false for OpenAPI 3.0, which has `nullable` instead. */
  constructor(
    private readonly components: Components,
    private readonly hasNullType: boolean,
  ) {}

  /** Returns the patch schema. `alsoRequired` lists the properties that other schemas of the same object require. */
  of(schema: SchemaNode, alsoRequired: readonly string[] = []): SchemaNode {
    const required = [...new Set([...alsoRequired, ...this.#requiredBy(schema)])].sort()
    const copy = { ...schema }
    delete copy.default
    const name = this.components.nameIn(schema)
    if (name !== undefined && this.components.targetOf(schema))
      copy.$ref = this.#referenceToCopy(name, required)
    for (const keyword of CHOICES) {
      const parts = schema[keyword]
      if (Array.isArray(parts))
        copy[keyword] = parts.map((part: unknown) => (isObject(part) ? this.of(part, required) : part))
    }
    if (isObject(schema.properties)) {
      copy.properties = Object.fromEntries(
        Object.entries(schema.properties).map(([key, each]) => [
          key,
          this.#member(each, required.includes(key)),
        ]),
      )
    }
    if (isObject(schema.additionalProperties))
      copy.additionalProperties = this.#member(schema.additionalProperties, false)
    return copy
  }

  #member(schema: unknown, isRequired: boolean): unknown {
    if (!isObject(schema)) return schema
    return isRequired ? this.of(schema) : this.#orNull(this.of(schema))
  }

  #orNull(schema: SchemaNode): SchemaNode {
    const { hasNullType } = this
    if (NARROWING.some((keyword) => keyword in schema))
      return {
        anyOf: [schema, hasNullType ? { type: 'null' } : { type: 'object', nullable: true, enum: [null] }],
      }
    if (schema.type === undefined) return schema
    return {
      ...schema,
      ...(hasNullType ? { type: [...new Set([schema.type, 'null'].flat())] } : { nullable: true }),
    }
  }

  #referenceToCopy(name: string, required: readonly string[]): string {
    const { components } = this
    const key = JSON.stringify([name, required])
    if (!this.#copies.has(key)) {
      // The copy gets its name before it is filled in, because it may refer to itself.
      const copy: SchemaNode = {}
      this.#copies.set(key, components.add(`${name}-patch`, copy))
      Object.assign(copy, this.of(structuredClone(components.schemas[name]!), required))
    }
    return components.referenceTo(this.#copies.get(key)!)
  }

  #requiredBy(schema: SchemaNode): string[] {
    return this.components
      .partsOf(schema)
      .flatMap(({ required }) => (Array.isArray(required) ? (required as string[]) : []))
  }
}
