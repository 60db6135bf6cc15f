import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { createApp, DECLARATION, get, mediaTypeOf, object } from '../../../../test/support/app.js'

const XML = 'application/xml'
const Account = object({ id: { type: 'integer' } })
const account = () => ({ id: 1, pinHash: 'x' })
const FILTERED = `${DECLARATION}<response><id>1</id></response>`

describe('what is converted', () => {
  test.each([
    [0, '<response>0</response>'],
    [false, '<response>false</response>'],
    [[1], '<items><item>1</item></items>'],
    [new Date(0), '<response>1970-01-01T00:00:00.000Z</response>'],
    [
      Object.assign(Object.create(null), { buffer: 1, pipe: 2 }),
      '<response><buffer>1</buffer><pipe>2</pipe></response>',
    ],
    [null, '<response xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"/>'],
  ])('%j is data', async (value, expected) => {
    const app = await createApp()
    app.get('/', async () => value)
    expect((await get(app, '/', XML)).body).toBe(DECLARATION + expected)
  })

  test.each([
    ['a string', () => '<as-is', 'text/plain'],
    ['a buffer', () => Buffer.from('<as-is'), 'application/octet-stream'],
    [
      'a byte stream',
      (reply) => (reply.type('image/png'), Readable.from([Buffer.from('<as-is')], { objectMode: false })),
      'image/png',
    ],
    ['a stream of strings', () => Readable.from(['<as', '-is']), undefined],
    ['a web stream', () => new Blob(['<as-is']).stream(), undefined],
    ['a Response', () => new Response('<as-is', { headers: { 'content-type': 'a/b' } }), 'a/b'],
  ])('%s is a finished body', async (_name, create, type) => {
    const app = await createApp()
    app.get('/', async (_request, reply) => create(reply))
    const response = await get(app, '/', XML)
    expect([response.body, mediaTypeOf(response)]).toEqual(['<as-is', type])
  })

  test("a finished body takes the route's own produces if that has one entry", async () => {
    const app = await createApp({ produces: 'xml' })
    app.get('/one', { produces: 'xml' }, () => '<a/>')
    app.get('/pdf', { produces: 'application/pdf' }, () => Buffer.from('%PDF'))
    app.get('/two', { produces: ['xml', 'json'] }, () => '<a/>')
    app.get('/scope', () => '<a/>')
    expect((await get(app, '/one', 'text/xml')).headers['content-type']).toBe('text/xml; charset=utf-8')
    expect((await get(app, '/pdf')).headers['content-type']).toBe('application/pdf')
    for (const url of ['/two', '/scope']) expect(mediaTypeOf(await get(app, url))).toBe('text/plain')
  })

  test('data under reply.type() is written by that converter, filtered', async () => {
    const app = await createApp({}, { logger: { level: 'error' } })
    app.get('/', { schema: { response: { 200: Account } } }, (request, reply) =>
      reply.type(request.query.type).send(account()),
    )
    expect((await get(app, '/?type=text/xml', 'application/json')).body).toBe(FILTERED)
    expect((await get(app, '/?type=text/json', XML)).body).toBe('{"id":1}')
    expect((await get(app, '/?type=application/x-ledger')).statusCode).toBe(500)
    expect(app.logs.map(({ msg }) => msg)).toEqual([expect.stringContaining('application/x-ledger')])
  })

  test.each([204, 205, 304])('%i has no body, and no converter runs', async (status) => {
    const write = () => expect.unreachable()
    const app = await createApp({
      converters: [{ name: 'never', mediaTypes: ['a/b'], write }],
      produces: ['json', 'xml', 'never'],
    })
    app.get(
      '/',
      async (request, reply) => (
        reply.code(status).header('etag', '"1"'),
        request.query.null ? null : { ok: true }
      ),
    )
    for (const accept of ['application/json', XML, 'a/b']) {
      for (const url of ['/', '/?null=1']) {
        const { statusCode, body, headers } = await get(app, url, accept)
        expect([statusCode, body, headers.vary, headers.etag]).toEqual([status, '', 'Accept', '"1"'])
        expect(headers['content-length']).toBe(status === 205 ? '0' : undefined)
      }
    }
  })

  test("HEAD has GET's headers", async () => {
    const app = await createApp()
    app.get('/', account)
    const [{ date: _a, ...got }, { date: _b, ...typeSetter }] = await Promise.all(
      ['GET', 'HEAD'].map(
        async (method) => (await app.inject({ method, url: '/', headers: { accept: XML } })).headers,
      ),
    )
    expect(typeSetter).toEqual(got)
  })

  test('negotiate: false leaves the body to Fastify', async () => {
    const app = await createApp({ produces: 'xml' })
    app.post('/', { negotiate: false }, account)
    const response = await app.inject({ method: 'POST', url: '/', headers: { accept: XML } })
    expect([response.json(), response.headers.vary]).toEqual([account(), undefined])
    expect(
      (await app.inject({ method: 'POST', url: '/', payload: '<a/>', headers: { 'content-type': XML } }))
        .statusCode,
    ).toBe(415)
  })
})

describe('what JSON hides, XML hides', () => {
  test.each([
    ['by status', { 201: Account }],
    ['by 2xx', { 200: {}, '2XX': Account }],
    ['by default', { default: Account }],
    ['by reference', { 201: { $ref: 'Shared#/definitions/account' } }],
    ["by JSON's entry in content", { 201: { content: { 'application/json': { schema: Account } } } }],
    [
      'by its own entry in content',
      { 201: { content: { 'application/json': { schema: {} }, 'text/xml': { schema: Account } } } },
    ],
    [
      'by a schema that cannot be compiled',
      { 201: { allOf: [{ ...Account, additionalProperties: false }, { properties: { other: {} } }] } },
    ],
  ])('%s', async (_name, response) => {
    const app = await createApp()
    app.addSchema({ $id: 'Shared', definitions: { account: Account } })
    app.get('/', { produces: ['json', 'xml'], schema: { response } }, (_request, reply) =>
      reply.code(201).send(account()),
    )
    expect((await get(app, '/', XML)).body).toBe(FILTERED)
  })

  test('and JSON hides what only another entry of content describes', async () => {
    const app = await createApp()
    app.get(
      '/',
      {
        produces: ['json', 'xml'],
        schema: { response: { 200: { content: { [XML]: { schema: Account } } } } },
      },
      account,
    )
    expect((await get(app, '/')).json()).toEqual({ id: 1 })
  })

  const Whole = object({ id: { type: 'integer' }, pinHash: { type: 'string' } })
  const redact = (value) => JSON.stringify(value, (key, member) => (key === 'pinHash' ? undefined : member))

  test.each([
    ['setReplySerializer', (app) => app.setReplySerializer(redact)],
    ['setSerializerCompiler', (app) => app.setSerializerCompiler(() => redact)],
    [
      'reply.serializer',
      (app) => app.addHook('preHandler', async (_request, reply) => void reply.serializer(redact)),
    ],
    [
      'a preSerialization hook',
      (app) =>
        app.addHook('preSerialization', async (_request, _reply, value) => ({ ...value, pinHash: '-' })),
    ],
    [
      "another plugin's route hook",
      (app) =>
        app.addHook(
          'onRoute',
          (route) =>
            void (route.preSerialization = [async (_request, _reply, value) => ({ ...value, pinHash: '-' })]),
        ),
    ],
  ])("by the app's %s", async (name, install) => {
    const app = await createApp()
    install(app)
    app.get('/', { schema: { response: { 200: Whole } } }, account)
    app.get(
      '/content',
      { produces: 'xml', schema: { response: { 200: { content: { [XML]: { schema: Whole } } } } } },
      account,
    )
    app.get('/none', account)
    const urls = name === 'setSerializerCompiler' ? ['/', '/content'] : ['/', '/content', '/none']
    for (const url of urls)
      expect((await get(app, url, XML)).body.replace('<pinHash>-</pinHash>', '')).toBe(FILTERED)
  })

  test("and both follow the app's serializerOpts", async () => {
    const app = await createApp({}, { serializerOpts: { rounding: 'ceil' } })
    app.get('/', { schema: { response: { 200: Account } } }, () => ({ id: 0.2 }))
    expect((await get(app, '/', XML)).body).toBe(FILTERED)
  })
})

describe('a custom converter', () => {
  const slow = {
    name: 'slow',
    mediaTypes: ['text/x-slow'],
    write: async (data, { mediaType }) => (
      await new Promise(setImmediate),
      `${mediaType} ${JSON.stringify(data)}`
    ),
  }

  test('gets filtered data, and may be asynchronous even if the handler returns nothing', async () => {
    const app = await createApp({ converters: [slow] }, { logger: { level: 'warn' } })
    app.get(
      '/',
      { produces: 'slow', schema: { response: { 200: Account } } },
      async (_request, reply) => void reply.send(account()),
    )
    const response = await get(app, '/')
    expect([response.body, response.headers['content-type'], app.logs]).toEqual([
      'text/x-slow {"id":1}',
      'text/x-slow; charset=utf-8',
      [],
    ])
  })

  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', () => Promise.reject(new Error('secret'))],
    ['gives no body', () => 7],
    [
      'gives a stream that fails at once',
      () =>
        new Readable({
          read() {
            this.destroy(new Error('secret'))
          },
        }),
    ],
  ])('that %s gives a 500 problem', async (_name, write) => {
    const app = await createApp()
    app.get('/', { produces: 'slow', converters: [{ ...slow, write }] }, account)
    const response = await get(app, '/')
    expect([response.statusCode, mediaTypeOf(response), response.json().detail]).toEqual([
      500,
      'application/problem+json',
      undefined,
    ])
  })

  test('replaces a built-in one of its name, in its scope alone', async () => {
    const app = await createApp()
    app.register(async (scope) =>
      scope
        .get('/own', account)
        .addConverter({ name: 'json', mediaTypes: ['application/json'], write: () => new Uint8Array([49]) }),
    )
    app.register(async (scope) => scope.get('/sibling', account))
    expect((await get(app, '/own')).body).toBe('1')
    expect((await get(app, '/sibling')).json()).toEqual(account())
  })
})
