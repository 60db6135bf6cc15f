import type { SchemaNode } from './references.js'

/** A validation function that Ajv has compiled. `context` says where the value is in the body. */
export interface AjvValidate {
  (value: unknown, context?: object): unknown
  errors?: unknown
}

/** Lets a format add its own rules to Fastify's default Ajv validator. */
export interface AjvExtension {
  /** The definition of the Ajv keyword that rewritten schemas use. */
  keyword: object
  /**
   * Returns the schema to compile instead of the route's schema, or `undefined` if that schema has none of the
   * format's rules. `compile` supports `keyword`.
   */
  rewrite(
    schema: SchemaNode,
    sharedSchemas: Record<string, unknown>,
    compile: (schema: SchemaNode) => AjvValidate,
  ): SchemaNode | undefined
}
