import type { FastifyInstance } from 'fastify'

/** The members of Fastify's option `schemaController.compilersFactory`. */
interface Factories {
  buildValidator?: unknown
  buildSerializer?: unknown
}

/** For each `compilersFactory` that the suite has set: the factories that were in force before it. */
const earlier = new WeakMap<Factories, Factories>()

/**
 * The factories from which a scope gets its compilers. Fastify has no getter for them, but it calls a `bucket` as a method
 * of its options. That bucket is set on a throwaway object that inherits from the scope.
 */
export function factoriesOf(scope: FastifyInstance | null): Factories {
  if (!scope?.setSchemaController) return {}
  let found: Factories = {}
  function bucket(this: { compilersFactory?: Factories } | undefined) {
    found = this?.compilersFactory ?? {}
    return { add: () => undefined, getSchema: () => undefined, getSchemas: () => ({}) }
  }
  ;(Object.create(scope) as FastifyInstance).setSchemaController({ bucket } as never)
  const inherited = earlier.get(found) ?? factoriesOf(Object.getPrototypeOf(scope) as FastifyInstance | null)
  return {
    buildValidator: found.buildValidator ?? inherited.buildValidator,
    buildSerializer: found.buildSerializer ?? inherited.buildSerializer,
  }
}

/** Replaces one of a scope's factories. Fastify keeps the other. */
export function setFactory(scope: FastifyInstance, compilersFactory: Factories): void {
  earlier.set(compilersFactory, factoriesOf(scope))
  scope.setSchemaController({ compilersFactory } as Parameters<FastifyInstance['setSchemaController']>[0])
}
