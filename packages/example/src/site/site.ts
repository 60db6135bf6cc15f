import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import flash from '@fastify/flash'
import secureSession from '@fastify/secure-session'
import fastifyStatic from '@fastify/static'
import fastifyView from '@fastify/view'
import { Eta } from 'eta'
import type { FastifyInstance } from 'fastify'
import { redirect } from 'fastify-conneg'
import { assets } from './assets.js'

/** Registers the Fastify plugins that the pages need: templates, static files, and a session for flash messages. */
export async function addSite(app: FastifyInstance, sessionKey?: string): Promise<void> {
  await app.register(fastifyView, {
    engine: { eta: new Eta() },
    root: join(import.meta.dirname, '../../templates'),
  })
  await app.register(fastifyStatic, assets)
  await app.register(secureSession, {
    key: sessionKey || randomBytes(32),
    cookie: { path: '/', sameSite: 'lax' },
  })
  await app.register(flash)

  app.get('/', { schema: { hide: true } }, async () => redirect('/movies'))
}
