import type { FastifyInstance, FastifyRequest } from 'fastify'

/** Gives requests a computed member. A scope may still decorate that name, for which Fastify assigns it on every request. */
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
