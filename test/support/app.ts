import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { onTestFinished } from 'vitest'

export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'

/**
 * True on Fastify 5.0.0. It has no `handlerTimeout`, takes the router's options at the top level, and handles some failures
 * badly with or without the suite.
 */
export const isOldest = Fastify().version === '5.0.0'

/** True on a prerelease of Fastify 6. It lacks the fixes that Fastify 5.12 has for errors after a response has begun. */
export const isNext = Fastify().version.startsWith('6.')

/**
 * Creates a Fastify app without the suite, which closes when the test ends. If `server.logger` sets a level, `app.logs`
 * collects the log lines.
 */
export function bareApp(server = {}) {
  const logs = []
  const logger = server.logger && {
    ...server.logger,
    stream: { write: (line) => logs.push(JSON.parse(line)) },
  }
  const app = Fastify({
    forceCloseConnections: true,
    ...server,
    ...(isOldest && server.routerOptions),
    logger,
  })
  onTestFinished(() => app.close().catch(() => undefined))
  return Object.assign(app, { logs })
}

/** Like `bareApp`, but with the preset registered. */
export async function createApp(options = {}, server = {}) {
  const app = bareApp(server)
  await app.register(conneg, options)
  return app
}

export function get(app, url, accept = undefined, headers = {}) {
  return app.inject({ url, headers: { ...(accept !== undefined && { accept }), ...headers } })
}

export function post(app, url, contentType, payload, headers = {}) {
  return app.inject({ method: 'POST', url, payload, headers: { 'content-type': contentType, ...headers } })
}

/** Starts the app on a free loopback port, and returns its origin. */
export function listen(app) {
  return app.listen({ host: '127.0.0.1', port: 0 })
}

export function mediaTypeOf(response) {
  return response.headers['content-type']?.split(';')[0]
}

/** An object schema whose properties are all required. */
export function object(properties, keywords = {}) {
  return { type: 'object', properties, required: Object.keys(properties), ...keywords }
}
