import cors from '@fastify/cors'
import etag from '@fastify/etag'
import swagger from '@fastify/swagger'
import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify'
import conneg, { Problem } from 'fastify-conneg'
import { addAdmin, DEMO_TOKEN } from './admin.js'
import { caching } from './caching.js'
import { bulkRoutes } from './movies/bulk.js'
import { Catalogue, DuplicateMovie, MovieNotFound } from './movies/catalogue.js'
import { feedRoutes } from './movies/feed.js'
import { genreRoutes } from './movies/genres.js'
import { liveRoutes } from './movies/live.js'
import { movieRoutes } from './movies/routes.js'
import { formRoutes } from './site/forms.js'
import { liveListRoutes } from './site/live-list.js'
import { addSite } from './site/site.js'
import { spreadsheetRoutes } from './site/spreadsheets.js'
import { views } from './site/views.js'

export interface AppOptions {
  adminToken?: string
  /** 32 bytes in base64. All replicas must use the same key. Without it, this process generates a random key. */
  sessionKey?: string
  catalogue?: Catalogue
  logger?: FastifyServerOptions['logger']
}

export async function buildApp(options: AppOptions = {}): Promise<FastifyInstance> {
  // `allErrors` makes a problem list every invalid value of a JSON or XML body, as it does for forms and tables.
  const app = Fastify({ logger: options.logger, ajv: { customOptions: { allErrors: true } } })

  await app.register(conneg, {
    strategies: ['extension', 'parameter', 'accept'],
    projections: { admin: [] },
    views,
  })
  await app.register(cors, {
    methods: ['GET', 'POST', 'PUT', 'DELETE'],
    exposedHeaders: ['etag', 'location'],
    strictPreflight: false,
  })
  await app.register(etag)
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Film catalogue', version: '2.0.0' },
      components: { securitySchemes: { adminToken: { type: 'http', scheme: 'bearer' } } },
    },
  })

  await addSite(app, options.sessionKey)
  app.addHook('onSend', caching)
  addAdmin(app, options.adminToken || DEMO_TOKEN)

  app.addExceptionHandler({ type: MovieNotFound, status: 404 })
  app.addExceptionHandler({
    type: DuplicateMovie,
    handle: ({ message, imdb }) => new Problem({ status: 409, detail: message, imdb }),
  })

  const catalogue = options.catalogue ?? new Catalogue()
  const api = [movieRoutes, liveRoutes, genreRoutes, bulkRoutes, feedRoutes]
  for (const routes of [...api, formRoutes, liveListRoutes, spreadsheetRoutes])
    await app.register(routes, { catalogue })
  app.get('/openapi.json', { negotiate: false, schema: { hide: true } }, async () => app.swagger())

  return app
}
