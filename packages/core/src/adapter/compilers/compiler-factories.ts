import type { FastifyInstance } from 'fastify'

/** The members of Fastify's option `schemaController.compilersFactory`. */
interface Factories {
  buildValidator?: unknown
  buildSerializer?: unknown
}

/** Maps each `compilersFactory` that the suite has set to the factories that it replaced. */
const replacedFactories = new WeakMap<Factories, Factories>()

/**
 * Returns the factories that build a scope's compilers. Fastify has no getter for them, but it calls a `bucket`
 * function with its options as `this`. The bucket is set on a throwaway object that inherits from the scope.
 */
export function factoriesOf(scope: FastifyInstance | null): Factories {
  if (!scope?.setSchemaController) return {}
  let found: Factories = {}
  function bucket(this: { compilersFactory?: Factories } | undefined) {
    found = this?.compilersFactory ?? {}
    return { add: () => undefined, getSchema: () => undefined, getSchemas: () => ({}) }
  }
  ;(Object.create(scope) as FastifyInstance).setSchemaController({ bucket } as never)
  const inherited =
    replacedFactories.get(found) ?? factoriesOf(Object.getPrototypeOf(scope) as FastifyInstance | null)
  return {
    buildValidator: found.buildValidator ?? inherited.buildValidator,
    buildSerializer: found.buildSerializer ?? inherited.buildSerializer,
  }
}

/** Replaces one of a scope's factories. Fastify keeps the other. */
export function setFactory(scope: FastifyInstance, compilersFactory: Factories): void {
  replacedFactories.set(compilersFactory, factoriesOf(scope))
  scope.setSchemaController({ compilersFactory } as Parameters<FastifyInstance['setSchemaController']>[0])
}
