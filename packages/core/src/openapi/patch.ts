import { isObject, type SchemaNode } from '@fastify-conneg/model/internal'
import type { Components } from './document.js'

const CHOICES = ['allOf', 'anyOf', 'oneOf']
/** Beside these, a `type` that takes null is not enough. */
const NARROWING = [...CHOICES, '$ref', 'enum', 'const', 'not', 'if']

/** Describes merge patches: what is optional may be null, and nothing has a default. A list is replaced whole, so its items stay. */
export class Patches {
  /** The names of the named schemas' copies, by the original's name and what is required beside it. */
  readonly #copies = new Map<string, string>()

  /** `hasNullType` is false for OpenAPI 3.0, which has `nullable` instead. */
  constructor(
    private readonly components: Components,
    private readonly hasNullType: boolean,
  ) {}

  /** `demanded` are the properties that other schemas of the same object require. */
  of(schema: SchemaNode, demanded: readonly string[] = []): SchemaNode {
    const required = [...new Set([...demanded, ...this.#requiredBy(schema)])].sort()
    const copy = { ...schema }
    delete copy.default
    const name = this.components.nameIn(schema)
    if (name !== undefined && this.components.targetOf(schema)) copy.$ref = this.#named(name, required)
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

  #named(name: string, required: readonly string[]): string {
    const { components } = this
    const key = JSON.stringify([name, required])
    if (!this.#copies.has(key)) {
      // It is named before it is made, since it may refer to itself.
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
