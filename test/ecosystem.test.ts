import compress from '@fastify/compress'
import cors from '@fastify/cors'
import etag from '@fastify/etag'
import formbody from '@fastify/formbody'
import multipart from '@fastify/multipart'
import fastifyStatic from '@fastify/static'
import conneg from 'fastify-conneg'
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { connect } from 'node:http2'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { gunzipSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { bareApp, createApp, get, listen, mediaTypeOf, object, post } from './support/app.js'

const XML = 'application/xml'
const echo = (request) => ({ body: request.body })

describe.each(['before', 'after'])('registered %s the preset', (when) => {
  async function beside(install, server = {}) {
    const app = bareApp({ logger: { level: 'warn' }, ...server })
    if (when === 'before') await install(app)
    await app.register(conneg)
    if (when === 'after') await install(app)
    return app
  }

  test('@fastify/cors answers preflights, and Vary is merged', async () => {
    const app = await beside((each) => each.register(cors, { origin: true }))
    app.get('/', () => ({}))
    const headers = { origin: 'http://other.test' }
    const preflight = await app.inject({
      method: 'OPTIONS',
      url: '/',
      headers: { ...headers, 'access-control-request-method': 'GET' },
    })
    expect([preflight.statusCode, preflight.headers['access-control-allow-origin']]).toEqual([
      204,
      headers.origin,
    ])
    expect((await get(app, '/', XML, headers)).headers.vary).toBe('Origin, Accept')
    const missing = await get(app, '/nowhere', XML, headers)
    expect([missing.statusCode, missing.headers.vary]).toEqual([404, 'Origin, Accept'])
    expect(app.logs).toEqual([])
  })

  test('@fastify/compress packs each format and stream, and unpacks bodies', async () => {
    const app = await beside((each) => each.register(compress, { threshold: 0 }))
    app.post('/', echo)
    app.get('/rows', async function* () {
      yield { a: 1 }
    })
    const gzip = { accept: XML, 'accept-encoding': 'gzip' }
    const response = await post(app, '/', XML, gzipSync('<a>é</a>'), { ...gzip, 'content-encoding': 'gzip' })
    expect(gunzipSync(response.rawPayload).toString()).toContain('<body>é</body>')
    expect(response.headers.vary).toBe('Accept, accept-encoding')
    expect(gunzipSync((await get(app, '/rows', XML, gzip)).rawPayload).toString()).toContain('<a>1</a>')
    expect(
      (await post(app, '/', XML, gzipSync(' '.repeat(2 ** 21)), { 'content-encoding': 'gzip' })).statusCode,
    ).toBe(413)
  })

  test('@fastify/etag gives each format its own tag', async () => {
    const app = await beside((each) => each.register(etag))
    const late = { name: 'late', mediaTypes: ['a/late'], write: async () => 'late' }
    app.get('/', { produces: ['json', 'xml', 'late'], converters: [late] }, () => ({ a: 1 }))
    const tags = await Promise.all(
      ['application/json', XML, 'a/late'].map(async (accept) => (await get(app, '/', accept)).headers.etag),
    )
    expect(new Set(tags.filter(Boolean)).size).toBe(3)
    expect((await get(app, '/', XML, { 'if-none-match': tags[0] })).statusCode).toBe(200)
    const unchanged = await get(app, '/', XML, { 'if-none-match': tags[1] })
    expect([unchanged.statusCode, unchanged.body, unchanged.headers.vary, unchanged.headers.etag]).toEqual([
      304,
      '',
      'Accept',
      tags[1],
    ])
  })

  test('@fastify/static serves its files untouched', async () => {
    const app = await beside((each) =>
      each.register(fastifyStatic, { root: join(import.meta.dirname, '..') }),
    )
    app.get('/data', () => ({ a: 1 }))
    app.get('/download', (_request, reply) => reply.sendFile('LICENSE'))
    const file = await get(app, '/package.json', XML)
    expect([file.json().name, mediaTypeOf(file)]).toEqual(['fastify-conneg', 'application/json'])
    expect((await get(app, '/package.json', XML, { 'if-none-match': file.headers.etag })).statusCode).toBe(
      304,
    )
    expect((await get(app, '/download', XML, { range: 'bytes=0-2' })).body).toBe('MIT')
    expect(mediaTypeOf(await get(app, '/data', XML))).toBe(XML)
    for (const method of ['GET', 'POST']) {
      const missing = await app.inject({ method, url: '/none.txt', headers: { accept: XML } })
      expect([missing.statusCode, mediaTypeOf(missing)]).toEqual([404, 'application/problem+xml'])
    }
  })

  test('Zod validates, filters, and gives XML its types and names', async () => {
    const app = await beside((each) =>
      each.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler),
    )
    app.addSchema({ $id: 'unused' })
    const Order = z
      .object({ qty: z.int().meta({ xml: { attribute: true } }), zip: z.string(), tags: z.array(z.string()) })
      .meta({ xml: { name: 'order' } })
    const Reply = Order.extend({ pin: z.string().meta({ writeOnly: true }) }).meta({ xml: { name: 'order' } })
    app.post('/', { schema: { body: Order, response: { 200: Reply } } }, (request) => ({
      ...request.body,
      pin: '1',
      secret: 1,
    }))
    const order = '<order qty="3"><zip>00420</zip><tags>a</tags></order>'
    expect((await post(app, '/', XML, order)).json()).toEqual({ qty: 3, zip: '00420', tags: ['a'] })
    expect((await post(app, '/', XML, order, { accept: XML })).body).toContain(order)
    expect((await post(app, '/', XML, '<order qty="x"><zip/></order>')).json()).toMatchObject({
      status: 400,
      errors: [{ pointer: '#/qty' }],
    })
  })

  test.each([XML, /^application\/.*xml/, '*'])("the app's own parser for %s wins", async (type) => {
    const app = await beside((each) =>
      each.addContentTypeParser(type, { parseAs: 'string' }, async () => 'own'),
    )
    app.post('/', echo)
    expect((await post(app, '/', XML, '<a/>')).json()).toEqual({ body: 'own' })
    expect((await post(app, '/', 'application/json', '1')).json()).toEqual({ body: 1 })
  })

  test("the app's own JSON parser wins, and a removed one stays removed", async () => {
    const app = await beside((each) =>
      each.addContentTypeParser(
        'application/json',
        { parseAs: 'buffer' },
        async (_request, bytes) => bytes.length,
      ),
    )
    app.post('/', echo)
    app.register(async (scope) => {
      scope.removeAllContentTypeParsers()
      scope.addContentTypeParser('*', { parseAs: 'string' }, async () => 'raw')
      scope.post('/raw', echo)
    })
    expect((await post(app, '/', 'application/json', '{"a":1}')).json()).toEqual({ body: 7 })
    expect((await post(app, '/raw', 'application/json', '{}')).json()).toEqual({ body: 'raw' })
  })

  test('@fastify/formbody and @fastify/multipart keep their types', async () => {
    const app = await beside((each) => each.register(formbody).register(multipart))
    app.post('/', async (request) =>
      request.isMultipart() ? { file: (await (await request.file()).toBuffer()).toString() } : echo(request),
    )
    expect((await post(app, '/', 'application/x-www-form-urlencoded', 'a[b]=1')).json()).toEqual({
      body: { 'a[b]': '1' },
    })
    const payload = new FormData()
    payload.set('file', new Blob(['text']), 'a.txt')
    expect((await app.inject({ method: 'POST', url: '/', payload })).json()).toEqual({ file: 'text' })
  })

  test("the app's Ajv options, keywords and shared schemas hold beside the xml keyword", async () => {
    const ajv = {
      customOptions: { removeAdditional: false, keywords: ['x-rows'] },
      plugins: [(each) => each.addKeyword({ keyword: 'even', validate: (_, n) => n % 2 === 0 })],
    }
    const app = await beside(
      (each) => each.addSchema({ $id: 'Qty', type: 'integer', even: true, xml: { attribute: true } }),
      { ajv },
    )
    app.register(async (scope) =>
      scope.post(
        '/',
        { schema: { body: object({ qty: { $ref: 'Qty#' } }, { additionalProperties: false }) } },
        echo,
      ),
    )
    const statuses = await Promise.all(
      ['<a qty="2"/>', '<a qty="3"/>', '<a qty="2" b=""/>'].map(
        async (xml) => (await post(app, '/', XML, xml)).statusCode,
      ),
    )
    expect(statuses).toEqual([200, 400, 400])
  })
})

test("a validator factory given to Fastify() stays in place for schemas without the suite's keywords", async () => {
  const buildValidator = () => () => () => ({ value: 'own' })
  const app = await createApp({}, { schemaController: { compilersFactory: { buildValidator } } })
  app.post('/', { schema: { body: object({}) } }, echo)
  expect((await post(app, '/', XML, '<a/>')).json()).toEqual({ body: 'own' })
})

test("JSON keeps Fastify's poisoning guards and their settings", async () => {
  for (const [server, expected] of [
    [{}, { code: 'FST_ERR_CTP_INVALID_JSON_BODY' }],
    [{ onProtoPoisoning: 'remove' }, { body: { a: 1 } }],
  ]) {
    const app = await createApp({}, server)
    app.post('/', echo)
    expect((await post(app, '/', 'application/json', '{"a":1,"__proto__":{"b":1}}')).json()).toMatchObject(
      expected,
    )
  }
})

test('HTTP/2 negotiates, refuses and streams, with or without a Content-Length', async () => {
  const app = await createApp({ strategies: ['extension', 'accept'] }, { http2: true })
  app.post('/echo', { consumes: 'xml' }, echo)
  app.get('/rows', async function* () {
    yield* [1, 2]
  })
  const session = connect(await listen(app))
  const send = async (headers, body = undefined) => {
    const stream = session.request(headers).end(body)
    const [response, content] = await Promise.all([
      new Promise((resolve) => stream.on('response', resolve)),
      text(stream),
    ])
    return [response[':status'], response.vary, content]
  }
  const posting = { ':method': 'POST', ':path': '/echo' }
  expect(await send({ ...posting, 'content-type': XML }, '<a>x</a>')).toEqual([200, 'Accept', '{"body":"x"}'])
  expect((await send({ ...posting, 'content-type': 'application/json' }, '{}'))[0]).toBe(415)
  expect(await send({ ':path': '/echo', accept: XML })).toEqual([
    405,
    'Accept',
    expect.stringContaining('<status>405</status>'),
  ])
  expect(await send({ ':path': '/rows.xml' })).toEqual([
    200,
    'Accept',
    expect.stringContaining('<item>1</item><item>2</item>'),
  ])
  session.destroy()
})

test('the preset changes no successful response to a client that does not prefer XML, but for Vary', async () => {
  const routes = (app) => {
    app.get(
      '/object',
      {
        schema: {
          response: {
            200: {
              type: 'object',
              required: ['b'],
              properties: { a: { type: 'string' }, b: { type: 'integer' } },
            },
          },
        },
      },
      () => ({ a: 1, b: '2', c: 3 }),
    )
    app.get('/map', () => new Map([[1, 2]]))
    app.get('/text', () => 'text')
    app.get('/typed', (_request, reply) => reply.type('application/vnd.a+json').send({ a: 1 }))
    app.get('/json-text', (_request, reply) => reply.type('application/json').send('{"a":1}'))
    app.get('/own', (_request, reply) =>
      reply
        .type('a/b')
        .serializer((value) => `own ${JSON.stringify(value)}`)
        .send({ a: 1 }),
    )
    app.get('/own-text', (_request, reply) =>
      reply
        .type('a/b')
        .serializer((value) => `own ${value}`)
        .send('text'),
    )
    app.get('/empty', (_request, reply) => reply.send())
    app.get('/redirect', (_request, reply) => reply.redirect('/text'))
    app.get('/bytes', () => new Uint16Array([1]))
    app.get('/hijacked', (_request, reply) => void reply.hijack().raw.end('raw'))
    app.get(
      '/content',
      {
        schema: { response: { 200: { content: { '*/*': { schema: object({ a: { type: 'integer' } }) } } } } },
      },
      () => ({ a: 1, b: 2 }),
    )
    app.post('/echo', echo)
    return app
  }
  const [bare, app] = [routes(bareApp()), routes(await createApp())]
  const urls = [
    '/object',
    '/map',
    '/text',
    '/typed',
    '/json-text',
    '/own',
    '/own-text',
    '/empty',
    '/redirect',
    '/bytes',
    '/hijacked',
    '/content',
  ]
  const bodies = [
    ['application/json', `${'['.repeat(200)}${']'.repeat(200)}`],
    ['text/plain', 'é'],
    ['text/plain', ''],
  ]
  const requests = [
    ...urls.flatMap((url) => ['GET', 'HEAD'].map((method) => ({ method, url }))),
    ...bodies.map(([type, payload]) => ({
      method: 'POST',
      url: '/echo',
      payload,
      headers: { 'content-type': type },
    })),
  ]
  for (const accept of [
    '*/*',
    'image/png',
    'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
  ]) {
    for (const request of requests) {
      const [expected, actual] = await Promise.all(
        [bare, app].map(async (each) => {
          const {
            statusCode,
            body,
            headers: { date, vary, ...headers },
          } = await each.inject({ ...request, headers: { ...request.headers, accept } })
          return { statusCode, body, headers }
        }),
      )
      expect(actual, `${request.method} ${request.url}`).toEqual(expected)
    }
  }
})
