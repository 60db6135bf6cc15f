import accepts from '@fastify/accepts'
import core from '@fastify-conneg/core'
import converters from '@fastify-conneg/converters'
import conneg, { xml } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get, mediaTypeOf, object, post } from '../../../test/support/app.js'

const ok = () => ({ ok: true })

test('core alone serves JSON, refuses other formats, and accepts custom converters', async () => {
  const app = bareApp()
  await app.register(core)
  app.addConverter({
    name: 'lines',
    mediaTypes: ['text/x-lines'],
    read: (_bytes, context) => context.text().split('\n'),
    write: (lines) => lines.join('\n'),
  })
  app.post('/', { consumes: ['json', 'lines'], produces: ['json', 'lines'] }, (request) => request.body)
  expect((await post(app, '/', 'text/x-lines', 'a\nb')).json()).toEqual(['a', 'b'])
  expect((await post(app, '/', 'application/json', '["a","b"]', { accept: 'text/*' })).body).toBe('a\nb')
  expect((await post(app, '/', 'text/xml', '<a/>')).statusCode).toBe(415)
  expect((await get(app, '/')).statusCode).toBe(405)
})

test('converters work with core alone, and need it', async () => {
  const app = bareApp()
  await app.register(core).register(converters, { omitNulls: true })
  app.get('/', () => ({ a: 1, b: null }))
  expect((await get(app, '/', 'text/xml')).body).toContain('<response><a>1</a></response>')
  await expect(bareApp().register(converters).ready()).rejects.toMatchObject({
    code: 'FST_CONNEG_MISSING_DEPENDENCY',
  })
})

test('builtInConverters: false leaves only the given ones', async () => {
  const app = await createApp({ builtInConverters: false, converters: [xml()] })
  app.get('/', ok)
  expect(mediaTypeOf(await get(app, '/'))).toBe('application/xml')
  const other = await createApp({ builtInConverters: false })
  other.get('/', { produces: 'csv' }, ok)
  await expect(other.ready()).rejects.toMatchObject({ code: 'FST_CONNEG_UNKNOWN_FORMAT' })
})

test("a scope's settings reach its descendants and not its siblings, and a route's replace them", async () => {
  const app = await createApp()
  app.register(async (scope) => {
    scope.get('/before', ok)
    scope.setNegotiation({ produces: 'xml' })
    scope.get('/own', { produces: 'json' }, ok)
    scope.register(async (inner) => inner.get('/inner', ok))
  })
  app.register(async (scope) => scope.get('/sibling', ok))
  const types = await Promise.all(
    ['/before', '/inner', '/own', '/sibling'].map(async (url) => mediaTypeOf(await get(app, url))),
  )
  expect(types).toEqual(['application/xml', 'application/xml', 'application/json', 'application/json'])
})

test('the preset can be registered in one scope alone', async () => {
  const app = bareApp()
  app.register(async (scope) => {
    await scope.register(conneg)
    scope.post('/inside', (request) => request.body)
  })
  app.post('/outside', ok)
  expect((await post(app, '/inside', 'text/xml', '<a><b>1</b></a>')).json()).toEqual({ b: '1' })
  expect((await post(app, '/outside', 'text/xml', '<a/>')).statusCode).toBe(415)
})

test.each(['before', 'after', 'never'])(
  'request.accepts() is there if the app registers @fastify/accepts %s',
  async (when) => {
    const app = bareApp()
    if (when === 'before') await app.register(accepts)
    await app.register(conneg)
    if (when === 'after') await app.register(accepts)
    app.get('/', (request) => request.accepts().languages())
    expect((await get(app, '/', undefined, { 'accept-language': 'de' })).json()).toEqual(['de'])
  },
)

test('printNegotiation() lists each route', async () => {
  const app = await createApp({ interceptors: [{ name: 'audit', include: ['/movies/*'], before() {} }] })
  app.get('/movies', { produces: 'json' }, ok)
  app.put('/movies/:id', { consumes: ['image/*', '!image/gif'], produces: 'text/xml' }, ok)
  app.get('/raw', { negotiate: false }, ok)
  await app.ready()
  expect(app.printNegotiation()).toBe(
    [
      'Method  URL          Consumes             Produces           Interceptors',
      '------  -----------  -------------------  -----------------  ------------',
      'GET     /movies      -                    application/json   -',
      'PUT     /movies/:id  image/*, !image/gif  text/xml           audit',
      'GET     /raw         -                    (left to Fastify)  -\n',
    ].join('\n'),
  )
})

test('a route declared before the plugin has loaded declares nothing, is guarded, and is warned about', async () => {
  const app = bareApp({ logger: { level: 'warn' } })
  const guard = { include: ['/admin/**'], before: (_request, reply) => reply.code(401).send({ ok: false }) }
  app.register(conneg, {
    interceptors: [guard, { after: (value) => ({ ...value, id: 2 }) }],
    projections: { admin: [] },
  })
  const Film = { ...object({ id: { type: 'integer', xml: { attribute: true } } }) }
  Film.properties.cost = { type: 'integer', 'x-projections': ['admin'] }
  let body
  app.post(
    '/films',
    { produces: 'csv', schema: { body: Film, response: { 200: Film } } },
    (request) => ((body = request.body), { id: 1, cost: 5, other: 1 }),
  )
  app.get('/admin/users', ok)
  app.get('/broken', () => JSON.parse('secret'))

  const response = await post(app, '/films', 'text/xml', '<film id="1"><cost>1</cost></film>', {
    accept: 'text/xml',
  })
  expect([body, response.headers.vary]).toEqual([{ id: 1 }, 'Accept'])
  expect(response.body).toContain('<response id="2"></response>')
  expect((await get(app, '/admin/users')).statusCode).toBe(401)
  expect((await get(app, '/broken')).json()).toEqual({
    type: 'about:blank',
    title: 'Internal Server Error',
    status: 500,
  })
  expect(app.logs[0].msg).toMatch(/await app\.register\(conneg\)[^]*films/)
})

describe('a mistake stops the start-up', () => {
  test.each([
    [{ produces: [] }, /"produces" must be/],
    [{ strategies: ['header'] }, /"strategies" must be a list of extension/],
    [{ converters: [xml] }, /xml\(\), not xml/],
    [{ limits: { nesting: 5 } }, /"limits" must be .* depth/],
    [{ fallbackCharset: 'klingon' }, /known charset/],
    [{ projections: { admin: ['staff'] } }, /"staff" is not in/],
    [{ interceptors: [{ include: ['admin'], before() {} }] }, /start with "\/"/],
    [{ exceptions: { handlers: [{ type: Error }] } }, /needs "status" or "handle"/],
  ])('in the options %j', (options, message) => expect(createApp(options)).rejects.toThrow(message))

  const tagged = { response: { 200: object({ a: { type: 'string', 'x-projections': ['admin'] } }) } }
  const response = (schema) => ({ schema: { response: { 200: schema } } })

  test.each([
    [{ produces: 'xlm' }, /names "xlm".*json, xml/],
    [{ consumes: 'atom' }, /no converter reads/],
    [{ produces: 'text/*' }, /lists the range/],
    [{ produces: 'a/b/c' }, /no media type/],
    [{ produces: 'text/plain; charset=klingon' }, /charset/],
    [{ projection: 'root' }, /"root" is not in/],
    [{ schema: tagged, negotiate: false }, /negotiate: false/],
    [response(object({ a: { type: 'string', 'x-projections': ['root'] } })), /"root" is not in/],
    [response(object({ a: { type: 'string' } }, { 'x-rows': 'a' })), /x-rows/],
    [
      response({ content: { 'application/json': { schema: { id: { type: 'integer' } } } } }),
      /bare map of properties/,
    ],
    [{ exceptionHandlers: [{ status: 404, produces: ['xlm'] }] }, /names "xlm"/],
  ])('on a route with %j', async (options, message) => {
    const app = await createApp({ projections: { admin: [] } })
    app.post('/films', options, ok)
    const error = await app.ready().catch((thrown) => thrown)
    expect(error.message).toMatch(/^Route POST \/films: /)
    expect(error.message).toMatch(message)
  })

  describe.each([
    [
      response(object({ a: { type: 'string' }, b: { type: 'string', xml: { name: 'a' } } })),
      /"a" and "b" both map to the element <a>/,
    ],
    [response(object({ a: { type: 'array', xml: { attribute: true } } })), /"a" is an object or array/],
    [response({ type: 'string', xml: { name: 'a b' } }), /no XML name/],
    [response({ type: 'string', xml: { prefix: 'p' } }), /has no namespace/],
  ])('in the XML of %j', ({ schema }, message) => {
    test('on a route that declares XML', async () => {
      const app = await createApp()
      app.post('/films', { schema, produces: ['json', 'xml'] }, ok)
      const error = await app.ready().catch((thrown) => thrown)
      expect(error.message).toMatch(/^Route POST \/films: /)
      expect(error.message).toMatch(message)
    })

    test('but a route that offers XML only by default drops XML, with a warning', async () => {
      const app = await createApp({}, { logger: { level: 'warn' } })
      app.get('/out', { schema }, (_request, reply) => reply.code(201).send(ok()))
      const body = object({ a: { type: 'array', xml: { attribute: true } } })
      app.post('/in', { schema: { body } }, ok)
      for (const method of ['GET', 'HEAD']) {
        const response = await app.inject({ method, url: '/out', headers: { accept: 'text/xml' } })
        expect([response.statusCode, mediaTypeOf(response)]).toEqual([201, 'application/json'])
      }
      expect((await post(app, '/in', 'text/xml', '<a/>')).statusCode).toBe(415)
      expect(app.logs.map(({ msg }) => msg)).toEqual([
        expect.stringMatching(/^Route GET \/out: "xml" is not written/),
        expect.stringMatching(/^Route POST \/in: "xml" is not read/),
      ])
      expect(app.logs[0].msg).toMatch(message)
    })
  })

  test('when the preset is registered twice', async () => {
    await expect((await createApp()).register(conneg).ready()).rejects.toThrow(/already registered/)
  })
})
