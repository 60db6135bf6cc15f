import swagger from '@fastify/swagger'
import { validate } from '@readme/openapi-parser'
import { expect } from 'vitest'
import { createApp } from './app.js'

/** An app with the preset and @fastify/swagger. `version` is OpenAPI's, or '2.0'. */
export async function documentedApp(options = {}, { version = '3.0.3', ...swaggerOptions } = {}) {
  const app = await createApp(options)
  await app.register(swagger, {
    ...(version !== '2.0' && { openapi: { openapi: version } }),
    ...swaggerOptions,
  })
  return app
}

/** Returns the app's OpenAPI document, after checking it with an independent validator. */
export async function documentOf(app) {
  await app.ready()
  const document = app.swagger()
  expect(await validate(structuredClone(document))).toMatchObject({ valid: true })
  return document
}

/** The media types of a request body or a response. */
export function typesOf(body) {
  return Object.keys(body.content ?? {})
}
