import type { SchemaNode } from './references.js'

/** A function as Ajv compiles it. `context` says where the value stands in the body. */
export interface AjvValidate {
  (value: unknown, context?: object): unknown
  errors?: unknown
}

/** Lets a format add rules of its own to the validation of Fastify's usual Ajv. */
export interface AjvExtension {
  /** The definition of the Ajv keyword that rewritten schemas use. */
  keyword: object
  /** The schema to compile in place of a route's, or `undefined` if that has none of the format's rules. `compile` knows the keyword. */
  rewrite(
    schema: SchemaNode,
    sharedSchemas: Record<string, unknown>,
    compile: (schema: SchemaNode) => AjvValidate,
  ): SchemaNode | undefined
}
