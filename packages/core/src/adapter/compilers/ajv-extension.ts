import { isJsonSchema, type AjvExtension, type AjvValidate } from '@fastify-conneg/model/internal/schema'

interface Options {
  customOptions?: Record<string, unknown>
}

/**
 * Creates a function that compiles a schema with a format's own validation rules. That function returns `undefined`
 * for a schema without such rules.
 *
 * `build` returns the compiler of an Ajv instance with other options. It is called only if a schema needs the
 * format's keyword.
 */
export function extendedCompiler(
  extension: () => AjvExtension | undefined,
  sharedSchemas: Record<string, unknown>,
  { customOptions }: Options,
  build: (customOptions: Record<string, unknown>) => (schema: object) => AjvValidate,
): (schema: unknown) => AjvValidate | undefined {
  let built: ReturnType<typeof build> | undefined
  return (schema) => {
    const format = extension()
    if (!format || !isJsonSchema(schema)) return undefined
    const keywords = [...((customOptions?.keywords as unknown[] | undefined) ?? []), format.keyword]
    const compile = (each: object) => (built ??= build({ ...customOptions, keywords }))(each)
    const rewritten = format.rewrite(schema, sharedSchemas, compile)
    return rewritten && compile(rewritten)
  }
}
