import accepts from '@fastify/accepts'
import type { FastifyInstance } from 'fastify'

/** Adds those decorators of @fastify/accepts whose names the app has not taken. It waits until the app is ready to tell. */
export function provideAccepts(app: FastifyInstance): void {
  const decorateRequest = (name: string, method: () => unknown) =>
    app.hasRequestDecorator(name) || app.decorateRequest(name, method)
  app.addHook('onReady', (done) =>
    accepts({ decorateRequest } as unknown as FastifyInstance, { decorateReply: false }, done),
  )
}
