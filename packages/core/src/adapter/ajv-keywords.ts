import { eachSchema, isJsonSchema } from '@fastify-conneg/model/internal'
import AjvCompiler from '@fastify/ajv-compiler'
import type { FastifyInstance } from 'fastify'

const KEYWORDS = ['xml', 'x-projections', 'x-rows']

interface Ajv {
  RULES: { keywords: Record<string, unknown> }
  addKeyword(keyword: string): unknown
}

interface AjvOptions {
  onCreate?: (ajv: Ajv) => void
}

type BuildValidator = (sharedSchemas: unknown, options: AjvOptions) => unknown

/** Teaches Ajv, whose strict mode refuses unknown keywords, those of the suite. The app's Ajv options stay. */
export class AjvKeywords {
  readonly #taught = new WeakSet<FastifyInstance>()
  readonly #build = AjvCompiler() as unknown as BuildValidator
  // The compiler pools its Ajv instances by options, so the same options must give the same function.
  readonly #options = new WeakMap<AjvOptions, AjvOptions>()

  /** Scopes that do not use the keywords keep the validator factory that they have. */
  allowIfUsed(scope: FastifyInstance, schemas: readonly unknown[]): void {
    if (this.#taught.has(scope)) return
    const shared = () => scope.getSchemas()
    if (schemas.some((schema) => isJsonSchema(schema) && mayUseKeywords(schema, shared))) this.allow(scope)
  }

  allow(scope: FastifyInstance): void {
    if (scope.validatorCompiler) return
    this.#taught.add(scope)
    const buildValidator: BuildValidator = (sharedSchemas, options) =>
      this.#build(sharedSchemas, this.#extend(options))
    scope.setSchemaController({ compilersFactory: { buildValidator } } as Parameters<
      FastifyInstance['setSchemaController']
    >[0])
  }

  #extend(options: AjvOptions): AjvOptions {
    if (!this.#options.has(options)) {
      const onCreate = (ajv: Ajv) => {
        options.onCreate?.(ajv)
        for (const keyword of KEYWORDS) if (!ajv.RULES.keywords[keyword]) ajv.addKeyword(keyword)
      }
      this.#options.set(options, { ...options, onCreate })
    }
    return this.#options.get(options)!
  }
}

/** Whether a schema, or one that it refers to, may have one of the suite's keywords. */
function mayUseKeywords(
  schema: unknown,
  sharedSchemas: () => Record<string, unknown>,
  seen = new Set<string>(),
): boolean {
  let uses = false
  eachSchema(schema, (node) => {
    uses ||= KEYWORDS.some((keyword) => keyword in node)
    const id = typeof node.$id === 'string' ? node.$id : undefined
    if (id) seen.add(id)
    const target = typeof node.$ref === 'string' ? node.$ref.split('#')[0] : undefined
    if (uses || !target || seen.has(target)) return
    seen.add(target)
    // A shared schema that is not there yet may still be added, with any keywords.
    const shared = sharedSchemas()[target]
    uses = !shared || mayUseKeywords(shared, sharedSchemas, seen)
  })
  return uses
}
