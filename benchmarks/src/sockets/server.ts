import type { AddressInfo } from 'node:net'
import { createRequire } from 'node:module'
import acceptsSerializer from '@fastify/accepts-serializer'
import express from 'express'
import { XMLBuilder } from 'fast-xml-parser'
import Fastify, { type FastifyInstance, type FastifyPluginCallback, type FastifyRequest } from 'fastify'
import conneg from 'fastify-conneg'
import { create } from 'xmlbuilder2'
import { film, films, filmSchema, listSchema } from '../films.js'
import { announce } from '../measure.js'
import { sizes } from './sizes.js'

// One contender's server, named by the first argument. Each imports the preset, whether it registers it or not,
// so that all have the benefit of its guard on `process.nextTick`.

const one = film(1)
const list = films(100)

interface Counted {
  Body: unknown[]
  Querystring: { echo?: string }
}

/** Answers with a count, or with `?echo` with all that it has read. */
async function count({ body, query }: FastifyRequest<Counted>) {
  return query.echo === undefined ? { count: body.length } : body
}

function addRoutes(app: FastifyInstance): FastifyInstance {
  app.get('/one', { schema: { response: { 200: filmSchema } } }, async () => one)
  app.get('/list', { schema: { response: { 200: listSchema } } }, async () => list)
  app.post(
    '/one',
    { schema: { body: filmSchema, response: { 200: filmSchema } } },
    async (request) => request.body,
  )
  app.post<Counted>('/list', { schema: { body: listSchema } }, count)
  return app
}

async function preset(): Promise<FastifyInstance> {
  const app = Fastify()
  await app.register(conneg, { projections: { public: [], admin: ['public'] } })
  const hidden = { type: 'string', 'x-projections': ['admin'] }
  const items = { ...filmSchema, properties: { ...filmSchema.properties, licence: hidden, notes: hidden } }
  const full = list.map((each) => ({ ...each, licence: 'L-1', notes: 'Internal' }))
  app.get(
    '/projected',
    { projection: 'public', schema: { response: { 200: { type: 'array', items } } } },
    async () => full,
  )
  app.get('/unprojected', { schema: { response: { 200: listSchema } } }, async () => full)
  return addRoutes(app)
}

async function withSizes(): Promise<FastifyInstance> {
  const app = Fastify()
  await app.register(conneg)
  for (const [kind, create] of Object.entries(sizes)) {
    for (const factor of [1, 10]) {
      const { schema, value } = create(factor)
      app.get(`/${kind}/${factor}`, { schema: { response: { 200: schema } } }, async () => value)
      app.post<Counted>(`/${kind}/${factor}`, { schema: { body: schema } }, count)
    }
  }
  return app
}

async function stack(): Promise<FastifyInstance> {
  const app = Fastify()
  const builder = new XMLBuilder()
  const serializer = (body: unknown) =>
    builder.build(Array.isArray(body) ? { items: { item: body } } : { response: body })
  const serializers = [
    { regex: /^application\/xml$/, serializer },
    { regex: /^application\/json$/, serializer: JSON.stringify },
  ]
  await app.register(acceptsSerializer, { serializers, default: 'application/json' })
  // Left to guess types, the parser would turn the code 00001 into 1. The validator converts the text instead.
  await app.register(
    createRequire(import.meta.url)('fastify-xml-body-parser') as FastifyPluginCallback<{
      parseTagValue: boolean
    }>,
    {
      parseTagValue: false,
    },
  )
  app.addHook('preValidation', (request, _reply, done) => {
    request.body = (request.body as { items?: { item: unknown } } | undefined)?.items?.item ?? request.body
    done()
  })
  return addRoutes(app)
}

function listenWithExpress(): Promise<number> {
  const app = express().set('etag', false)
  const answer = (data: unknown, xml: object) => (_request: unknown, response: express.Response) =>
    void response.format({ json: () => response.json(data), xml: () => response.send(create(xml).end()) })
  app.get('/one', answer(one, { response: one }))
  app.get('/list', answer(list, { items: { item: list } }))
  return new Promise((resolve) => {
    const server = app.listen(0, '127.0.0.1', () => resolve((server.address() as AddressInfo).port))
    server.keepAliveTimeout = 72_000
  })
}

async function listen(app: FastifyInstance): Promise<number> {
  return Number(new URL(await app.listen({ host: '127.0.0.1', port: 0 })).port)
}

const servers: Record<string, () => Promise<number>> = {
  bare: () => listen(addRoutes(Fastify())),
  control: () => listen(addRoutes(Fastify())),
  preset: async () => listen(await preset()),
  sizes: async () => listen(await withSizes()),
  stack: async () => listen(await stack()),
  express: listenWithExpress,
}

announce({ port: await servers[process.argv[2]!]!() })
