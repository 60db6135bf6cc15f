import { createRequire } from 'node:module'
import Fastify, {
  type FastifyInstance,
  type FastifyPluginCallback,
  type FastifyRequest,
  type RouteShorthandOptions,
} from 'fastify'
import conneg from 'fastify-conneg'
import { serializerCompiler } from 'fastify-type-provider-zod'
import { sendFirstMessage } from '../measure.js'
import { listOf, order, orders, orderSchema, ordersUpTo, page, sparse, varied, zodSchema } from '../orders.js'
import { sizes } from './sizes.js'

// Runs one contender's server, named by the first argument. Every server imports the preset, even if it does not
// register it, so that all of them benefit from the preset's guard on `process.nextTick`.

const one = order(1)
const listSchema = listOf(orderSchema)

interface CountRoute {
  Body: unknown[]
  Querystring: { echo?: string }
}

/** Responds with the number of items. With `?echo`, responds with the whole parsed body. */
async function count({ body, query }: FastifyRequest<CountRoute>) {
  return query.echo === undefined ? { count: body.length } : body
}

function serve(
  app: FastifyInstance,
  path: string,
  schema: object,
  value: unknown,
  options: RouteShorthandOptions = {},
): void {
  app.get(path, { ...options, schema: { response: { 200: schema } } }, async () => value)
}

/** Bare Fastify ignores the suite's options. */
function addRoutes(app: FastifyInstance): FastifyInstance {
  serve(app, '/one', orderSchema, one)
  serve(app, '/list', listSchema, orders)
  serve(app, '/declared-one', orderSchema, one, { produces: ['json', 'xml'] })
  serve(app, '/formats', listSchema, orders, { produces: ['json', 'csv', 'ndjson', 'yaml'] })
  serve(app, '/page', page.schema, page.value, { produces: ['json', 'csv'] })
  serve(app, '/varied', varied.schema, varied.value)
  serve(app, '/sparse', sparse.schema, sparse.value, { omitNulls: true })
  serve(app, '/zod', zodSchema, orders, { serializerCompiler: serializerCompiler as never })
  serve(app, '/hooked', listSchema, orders, {
    produces: ['json', 'xml'],
    onSend: (_request, _reply, payload, done) => done(null, payload),
  })
  app.get('/schemaless', async () => orders)
  app.post(
    '/one',
    { schema: { body: orderSchema, response: { 200: orderSchema } } },
    async (request) => request.body,
  )
  app.post<CountRoute>('/list', { schema: { body: listSchema } }, count)
  return app
}

async function preset(): Promise<FastifyInstance> {
  const app = Fastify()
  await app.register(conneg, { projections: { public: [], admin: ['public'] } })
  const hidden = { type: 'string', 'x-projections': ['admin'] }
  const items = { ...orderSchema, properties: { ...orderSchema.properties, margin: hidden, remarks: hidden } }
  const full = orders.map((each) => ({ ...each, margin: 'High', remarks: 'Internal' }))
  serve(app, '/projected', listOf(items), full, { projection: 'public' })
  serve(app, '/fields', listSchema, orders, { fields: true })
  app.post<CountRoute>(
    '/formats',
    { consumes: ['json', 'xml', 'csv', 'yaml'], schema: { body: listSchema } },
    count,
  )

  let many: unknown[] | undefined
  const schema = { response: { 200: listSchema } }
  app.get('/many', { schema }, async () => (many ??= ordersUpTo(10_000)))
  app.get('/rows', { schema }, async function* () {
    for (const each of (many ??= ordersUpTo(10_000))) yield each
  })
  return addRoutes(app)
}

async function withSizes(): Promise<FastifyInstance> {
  const app = Fastify()
  await app.register(conneg)
  for (const [kind, create] of Object.entries(sizes)) {
    for (const factor of [1, 10]) {
      const { schema, value } = create(factor)
      app.get(`/${kind}/${factor}`, { schema: { response: { 200: schema } } }, async () => value)
      app.post<CountRoute>(`/${kind}/${factor}`, { schema: { body: schema } }, count)
    }
  }
  return app
}

async function thirdPartyPlugins(): Promise<FastifyInstance> {
  const app = Fastify()
  const builder = new (await import('fast-xml-parser')).XMLBuilder()
  const serializer = (body: unknown) =>
    builder.build(Array.isArray(body) ? { items: { item: body } } : { response: body })
  const serializers = [
    { regex: /^application\/xml$/, serializer },
    { regex: /^application\/json$/, serializer: JSON.stringify },
  ]
  await app.register(import('@fastify/accepts-serializer'), { serializers, default: 'application/json' })
  // If the parser guessed types, it would turn the code 00001 into 1. The validator converts the text instead.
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

async function listen(app: FastifyInstance): Promise<number> {
  return Number(new URL(await app.listen({ host: '127.0.0.1', port: 0 })).port)
}

const servers: Record<string, () => Promise<number>> = {
  bare: () => listen(addRoutes(Fastify())),
  control: () => listen(addRoutes(Fastify())),
  preset: async () => listen(await preset()),
  sizes: async () => listen(await withSizes()),
  stack: async () => listen(await thirdPartyPlugins()),
}

sendFirstMessage({ port: await servers[process.argv[2]!]!() })
