import { isObject } from '@fastify-conneg/model/internal/schema'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Route } from '../plan/route.js'

// Heuristics for facts that Fastify has no getter for. They rely on names and on the form of values.
// docs/architecture.md describes what happens if one of them fails.

/** Fastify binds the app's handlers to their scope, but does not bind its own. */
function isBound({ name }: { name: string }): boolean {
  return name.startsWith('bound ')
}

/** False for Fastify's default handler, and whenever there is doubt. */
export function isAppErrorHandler(handler: { name: string }): boolean {
  return isBound(handler) && !handler.name.endsWith(' defaultErrorHandler')
}

/**
 * Recognises Fastify's own not-found handler by its response. The suite sets no such handler itself, because Fastify
 * allows only one per prefix.
 */
export function isFastifyNotFound({ method, url, routeOptions }: FastifyRequest, payload: unknown): boolean {
  if (!isObject(payload) || payload.error !== 'Not Found') return false
  const isUsual = Object.keys(payload).length === 3 && payload.message === `Route ${method}:${url} not found`
  return (
    isUsual ||
    (!isBound(routeOptions.handler) && payload.statusCode === 404 && String(payload.message).includes(url))
  )
}

/**
 * Whether Fastify has generated this HEAD route for the preceding GET route. Older versions do not mark such routes.
 */
export function isGeneratedHead({ options }: Route): boolean {
  return (options as { isGeneratedHeadRoute?: boolean }).isGeneratedHeadRoute === true
}

/** Whether a route serves a named file or a whole directory. @fastify/static sets `config.file`. */
export function servesFiles({ options, url }: Route): boolean {
  const { file } = (options.config ?? {}) as { file?: unknown }
  return typeof file === 'string' || /(?:\*|\.\w+)$/.test(url)
}

/** Recognises Fastify's compiler by its name. If that name changes, routes take a slower path that is still correct. */
export function isFastifySerializerCompiler({ name }: { name: string }): boolean {
  return name === 'bound responseSchemaCompiler'
}

/** The lines of the route table, each with a URL and its methods. */
export function printedRoutes(app: FastifyInstance): string[] {
  return app
    .printRoutes({ commonPrefix: false })
    .split('\n')
    .filter((line) => /\([A-Z]/.test(line))
}

/** Whether a printed route is a catch-all. Those of the CORS and static plugins have nothing to declare. */
export function isCatchAll(line: string): boolean {
  return /\* \([A-Z, ]+\)$/.test(line)
}
