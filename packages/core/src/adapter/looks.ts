import { isObject } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Route } from '../plan/route.js'

// What Fastify has no getter for, and so is recognised by how it looks. docs/architecture.md says what happens where that fails.

/** Fastify binds the app's handlers to their scope, and not its own. */
function isBound({ name }: { name: string }): boolean {
  return name.startsWith('bound ')
}

/** False for Fastify's default handler, and for any in doubt. */
export function isAppErrorHandler(handler: { name: string }): boolean {
  return isBound(handler) && !handler.name.endsWith(' defaultErrorHandler')
}

/** Fastify allows one not-found handler for each prefix, so the suite sets none, and knows Fastify's own by its answer. */
export function isFastifyNotFound({ method, url, routeOptions }: FastifyRequest, payload: unknown): boolean {
  if (!isObject(payload) || payload.error !== 'Not Found') return false
  const isUsual = Object.keys(payload).length === 3 && payload.message === `Route ${method}:${url} not found`
  return (
    isUsual ||
    (!isBound(routeOptions.handler) && payload.statusCode === 404 && String(payload.message).includes(url))
  )
}

/** Whether Fastify has made this HEAD route for the GET route just before it. Older versions do not say. */
export function isGeneratedHead({ options }: Route): boolean {
  return (options as { isGeneratedHeadRoute?: boolean }).isGeneratedHeadRoute === true
}

/** Whether a route serves one file by its name or a whole tree. `config.file` is the mark of @fastify/static. */
export function servesFiles({ options, url }: Route): boolean {
  const { file } = (options.config ?? {}) as { file?: unknown }
  return typeof file === 'string' || /(?:\*|\.\w+)$/.test(url)
}

/** Should Fastify rename its compiler, every route takes a slower path, which is still right. */
export function isFastifySerializerCompiler({ name }: { name: string }): boolean {
  return name === 'bound responseSchemaCompiler'
}

/** The lines of the route table, each with a URL and its methods. */
export function routesSoFar(app: FastifyInstance): string[] {
  return app
    .printRoutes({ commonPrefix: false })
    .split('\n')
    .filter((line) => /\([A-Z]/.test(line))
}

/** The catch-alls of CORS and static plugins have nothing to declare. */
export function isCatchAll(line: string): boolean {
  return /\* \([A-Z, ]+\)$/.test(line)
}
