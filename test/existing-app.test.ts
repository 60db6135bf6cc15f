import cors from '@fastify/cors'
import { once } from 'node:events'
import { connect, constants } from 'node:http2'
import conneg from 'fastify-conneg'
import { expect, test } from 'vitest'
import { bareApp, createApp, get, isOldest, listen, object, post } from './support/app.js'

const XML = 'application/xml'
const Id = object({ id: { type: 'integer' } })
const account = () => ({ id: 1, secret: 2 })
const setsInHook = (set) => (app) =>
  app.addHook('preSerialization', async (_request, reply) => void set(reply)).get('/', account)

test.each([
  [
    "a later onRoute hook sees the app's handler",
    (app) => {
      app.addHook('onRoute', (route) => {
        if (route.handler.roles) route.onRequest = async (_request, reply) => reply.code(403).send()
      })
      app.get(
        '/',
        Object.assign(() => account(), { roles: ['admin'] }),
      )
    },
  ],
  [
    'a later onRoute hook can fill in an error handler',
    (app) => {
      app.addHook('onRoute', (route) => void (route.errorHandler ??= () => ({ own: true })))
      app.get('/', () => new Error())
    },
  ],
  [
    "a later onRoute hook finds the app's very schema",
    (app) => {
      const schema = { body: object({}) }
      const seen = []
      app.addHook('onRoute', (route) => void seen.push(route.schema === schema))
      app.post('/', { schema }, () => seen)
    },
    { method: 'POST', payload: {} },
  ],
  [
    'a response schema that is added after the route was declared filters',
    (app) => {
      const schema = { body: object({}) }
      app.post('/', { schema }, account)
      schema.response = { 200: Id }
    },
    { method: 'POST', payload: {} },
  ],
  ...['application/pdf', XML, 'text/plain'].map((type) => [
    `null under ${type} is an empty body`,
    (app) => app.head('/', (_request, reply) => (reply.type(type), null)),
    { method: 'HEAD' },
  ]),
  ...[XML, `${XML}; charset=utf-8`].map((type) => [
    `the app's own serializer for ${type}, set in preSerialization, wins`,
    setsInHook((reply) => reply.type(type).serializer(({ id }) => `<mine>${id}</mine>`)),
    { headers: { accept: XML } },
  ]),
  [
    'a type that is set in preSerialization wins',
    setsInHook((reply) => reply.type('application/a+json')),
    { headers: { accept: XML } },
  ],
  [
    'a type that ends in ";" gets no empty parameter',
    (app) => app.get('/', (_request, reply) => reply.type('application/json;').send({})),
  ],
  ...['language', 'type', 'accepts'].map((name) => [
    `the app has its own request.${name}`,
    (app) => app.decorateRequest(name, 'own').get('/', (request) => ({ own: request[name] })),
  ]),
  [
    'a schema has two references to one xml.name',
    (app) => {
      app.addSchema({ $id: 'Address', ...Id, xml: { name: 'address' } })
      const response = { 200: object({ billing: { $ref: 'Address#' }, shipping: { $ref: 'Address#' } }) }
      app.get('/', { schema: { response } }, () => ({ billing: account(), shipping: account() }))
    },
  ],
])('as on bare Fastify: %s', async (_name, setUp, request = {}) => {
  const answers = []
  for (const app of [
    bareApp({ logger: { level: 'warn' } }),
    await createApp({}, { logger: { level: 'warn' } }),
  ]) {
    setUp(app)
    const { statusCode, body, headers } = await app.inject({ url: '/', ...request })
    answers.push([statusCode, headers['content-type'], body])
  }
  expect(answers[1]).toEqual(answers[0])
})

test.each([
  ['replaces its config', (route) => (route.config = { own: true }), '/admin'],
  ['moves it', (route) => (route.url = '/admin'), '/open'],
])('a route keeps its guards where a later onRoute hook %s', async (_name, change, url) => {
  const app = bareApp({ exposeHeadRoutes: false })
  await app.register(conneg)
  app.addHook('onRoute', change)
  const before = (_request, reply) => reply.code(403).send()
  app.get(url, { interceptors: [{ include: ['/admin'], before }] }, account)
  expect((await get(app, '/admin')).statusCode).toBe(403)
})

test('a preSerialization hook that serializes the data itself does not undo a projection', async () => {
  const app = await createApp({ projections: { admin: [] } })
  const response = {
    200: object({ id: { type: 'integer' }, secret: { type: 'integer', 'x-projections': ['admin'] } }),
  }
  const preSerialization = async (_request, reply, value) => void reply.serialize(value)
  app.get('/', { schema: { response }, preSerialization }, account)
  for (const accept of ['application/json', XML])
    expect((await get(app, '/', accept)).body).toMatch(/^(?!.*secret).*id/)
})

test("a reply's own serializer gets a Set whole", async () => {
  const app = await createApp()
  app.get('/', (request, reply) => reply.serializer((set) => `{"size":${set.size}}`).send(new Set([1, 2])))
  expect((await app.inject('/')).body).toBe('{"size":2}')
})

test('a 5xx keeps the Cache-Control that its error handler sets, also if the success had the same', async () => {
  const app = await createApp()
  app.addHook('onRequest', async (request, reply) => void reply.header('cache-control', 'private'))
  app.setErrorHandler((error, request, reply) => reply.header('Cache-Control', 'private').code(500).send({}))
  app.get('/', () => Promise.reject(new Error('down')))
  expect((await app.inject('/')).headers['cache-control']).toBe('private')
})

test('over HTTP/2, a list that fails midway resets its stream', async () => {
  const app = await createApp({}, { http2: true })
  app.get('/', { produces: 'csv' }, async function* () {
    yield { id: 1 }
    await responded
    throw new Error('down')
  })
  const session = connect(await listen(app))
  const request = session.request({ ':path': '/' }).on('error', () => undefined)
  const responded = once(request, 'response')
  await new Promise((resolve) => request.resume().on('close', resolve))
  session.close()
  expect(request.rstCode).toBe(constants.NGHTTP2_INTERNAL_ERROR)
})

test('a scope may decorate requests with a name that the suite computes', async () => {
  const app = await createApp({ views: { locale: { supported: ['en'] } } })
  const handler = ({ negotiated, locale }) => ({ negotiated, locale })
  app.get('/suite', handler)
  app.register(async (scope) => {
    scope.decorateRequest('negotiated', null).decorateRequest('locale', 'own')
    scope.get('/own', handler)
  })
  expect((await get(app, '/own')).json()).toEqual({ negotiated: null, locale: 'own' })
  expect((await get(app, '/suite')).json()).toMatchObject({ negotiated: { name: 'json' }, locale: 'en' })
})

test('CORS under a prefix makes no URL exist', async () => {
  const app = await createApp()
  const api = async (scope) => {
    await scope.register(cors)
    scope.get('/users', () => [])
  }
  app.register(api, { prefix: '/api' })
  for (const url of ['/api/nowhere', '/apiary']) expect((await get(app, url)).statusCode).toBe(404)
  expect((await app.inject({ method: 'PUT', url: '/api/users' })).headers.allow).toBe('GET, HEAD, OPTIONS')
})

test('a GET that is given a body has it read or refused, never dropped', async () => {
  const app = await createApp()
  app.addHttpMethod('GET', { hasBody: true, overrideExisting: true })
  app.get('/', (request) => request.body)
  const send = (type) =>
    app.inject({ url: '/', headers: { 'content-type': type }, payload: '<a><b>c</b></a>' })
  expect((await send(XML)).json()).toEqual({ b: 'c' })
  expect((await send('foo/bar')).statusCode).toBe(415)
})

test.each([
  ['all parsers', (scope) => scope.removeAllContentTypeParsers()],
  ["Fastify's two", (scope) => scope.removeContentTypeParser(['application/json', 'text/plain'])],
])("XML does not get around a parser's check where the app has removed %s", async (_name, clear) => {
  const app = await createApp()
  app.register(async (scope) => {
    clear(scope)
    const unsigned = Object.assign(new Error('unsigned'), { statusCode: 401 })
    scope.addContentTypeParser('application/json', () => Promise.reject(unsigned))
    scope.post('/', ({ body }) => body).post('/named', { consumes: 'xml' }, ({ body }) => body)
  })
  const statuses = [
    await post(app, '/', 'application/json', '{}'),
    await post(app, '/', XML, '<a><b>c</b></a>'),
    await post(app, '/named', XML, '<a><b>c</b></a>'),
  ].map(({ statusCode }) => statusCode)
  expect(statuses).toEqual([401, 415, 200])
})

test.each([
  ['an unknown type', {}, 'image/png', 415, 'keep-alive'],
  [
    'an unknown type on a route that does not negotiate',
    { negotiate: false },
    'image/png',
    415,
    'keep-alive',
  ],
  ['malformed JSON', {}, 'application/json', 400, isOldest ? 'keep-alive' : 'close'],
])('the connection after %s is as on bare Fastify', async (_name, options, type, status, connection) => {
  for (const app of [bareApp(), await createApp()]) {
    app.post('/', options, () => 'ran')
    const response = await fetch(await listen(app), {
      method: 'POST',
      headers: { 'content-type': type },
      body: '{',
    })
    expect([response.status, response.headers.get('connection')]).toEqual([status, connection])
  }
})
