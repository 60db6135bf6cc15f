import type { FastifyInstance, FastifyRequest } from 'fastify'

/**
 * Decorates requests with a computed property. It has a setter because a scope may decorate the same name, which
 * Fastify then assigns on every request.
 */
export function decorateComputed(
  app: FastifyInstance,
  name: string,
  compute: (request: FastifyRequest) => unknown,
): void {
  app.decorateRequest(name, {
    getter(this: FastifyRequest) {
      return compute(this)
    },
    setter(this: FastifyRequest, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true })
    },
  })
}
