import accepts from '@fastify/accepts'
import type { FastifyInstance } from 'fastify'

/**
 * Adds the request decorators of @fastify/accepts, except those whose names the app uses itself. That is known only
 * when the app is ready.
 */
export function provideAccepts(app: FastifyInstance): void {
  const decorateRequest = (name: string, method: () => unknown) =>
    app.hasRequestDecorator(name) || app.decorateRequest(name, method)
  app.addHook('onReady', (done) =>
    accepts({ decorateRequest } as unknown as FastifyInstance, { decorateReply: false }, done),
  )
}
