import core from '@fastify-conneg/core'
import exceptions from '@fastify-conneg/exceptions'
import { errorCodes } from 'fastify'
import conneg, { Problem } from 'fastify-conneg'
import { XmlDocument } from 'libxml2-wasm'
import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get, isOldest, mediaTypeOf, object, post } from '../../../test/support/app.js'

const fail = (error) => async () => {
  throw error
}

describe('every error keeps its status and comes in the format of the client', () => {
  const xml = { 'content-type': 'application/xml' }
  const cases = [
    ['a malformed body', 400, { method: 'POST', url: '/orders', headers: xml, payload: '<order><qty>' }],
    ['a failed validation', 400, { method: 'POST', url: '/orders', headers: xml, payload: '<order/>' }],
    ['an unknown URL', 404, { url: '/nowhere' }],
    ['a wrong method', 405, { url: '/orders' }],
    [
      'an oversized XML body',
      413,
      { method: 'POST', url: '/orders', headers: xml, payload: 'x'.repeat(200) },
    ],
    ['an oversized JSON body', 413, { method: 'POST', url: '/orders', payload: { qty: 'x'.repeat(200) } }],
    ['an unacceptable request', 406, { url: '/picture' }],
    [
      'an unsupported type',
      415,
      { method: 'POST', url: '/orders', headers: { 'content-type': 'a/b' }, payload: 'x' },
    ],
    ['a thrown error', 500, { url: '/broken' }],
    ['a thrown string', 500, { url: '/string' }],
    ['a thrown object', 418, { url: '/object' }],
    ['an error in a hook', 401, { url: '/hook' }],
    ...(isOldest ? [] : [['a timeout', 503, { url: '/slow' }]]),
  ]

  test.each(cases)('%s: %i', async (_name, status, request) => {
    const app = await createApp()
    app.post(
      '/orders',
      { bodyLimit: 100, schema: { body: object({ qty: { type: 'integer' } }) } },
      () => 'ok',
    )
    app.get('/picture', { produces: 'image/png' }, () => Buffer.alloc(0))
    app.get('/broken', fail(new Error('secret')))
    app.get('/string', fail('secret'))
    app.get('/object', fail({ statusCode: 418, message: 'tea' }))
    app.get('/hook', { onRequest: fail(new Problem({ status: 401 })) }, () => 'ok')
    app.get('/slow', { handlerTimeout: 10 }, ({ signal }) => once(signal, 'abort').then(() => 'secret'))
    const send = (accept) => app.inject({ ...request, headers: { ...request.headers, accept } })

    const asXml = await send('application/xml')
    expect([asXml.statusCode, mediaTypeOf(asXml), asXml.headers.vary]).toEqual([
      status,
      'application/problem+xml',
      'Accept',
    ])
    const document = XmlDocument.fromString(asXml.body)
    expect(document.get('/p:problem/p:status', { p: 'urn:ietf:rfc:7807' }).content).toBe(String(status))
    document.dispose()

    const asJson = await send('application/json, image/gif')
    expect([asJson.statusCode, mediaTypeOf(asJson)]).toEqual([status, 'application/problem+json'])
    expect(asJson.json()).toMatchObject({ type: 'about:blank', status, title: expect.any(String) })
    expect(asXml.body + asJson.body).not.toContain('secret')
  })
})

describe('a problem', () => {
  test('is negotiated independently of produces', async () => {
    const app = await createApp({
      converters: [
        { name: 'own', mediaTypes: ['a/own'], writesProblems: true, write: ({ status }) => `own ${status}` },
      ],
    })
    app.post(
      '/text',
      { produces: 'text', schema: { body: object({ qty: { type: 'integer' } }) } },
      () => 'ok',
    )
    app.get(
      '/',
      { produces: ['application/vnd.shop+xml', 'own', 'text'] },
      fail(new Problem({ status: 409 })),
    )
    expect((await post(app, '/text', 'application/json', {}, { accept: 'text/plain' })).json()).toMatchObject(
      {
        status: 400,
        errors: [{ pointer: '#/qty', detail: "must have required property 'qty'" }],
      },
    )
    const types = await Promise.all(
      ['*/*', 'application/vnd.shop+xml', 'a/own', 'text/plain'].map(async (accept) =>
        mediaTypeOf(await get(app, '/', accept)),
      ),
    )
    expect(types).toEqual([
      'application/problem+json',
      'application/problem+xml',
      'a/own',
      'application/problem+json',
    ])
  })

  test('keeps its members and headers, even at 5xx, with list entries as <i>', async () => {
    const app = await createApp()
    const details = {
      status: 503,
      type: 'urn:down',
      title: 'Down',
      detail: 'Back <soon>',
      hosts: ['a', ['b']],
      retry: { at: new Date(0) },
    }
    app.get('/', () => new Problem(details, { headers: { 'retry-after': '5' } }))
    const response = await get(app, '/')
    expect([response.json(), response.headers['retry-after']]).toEqual([
      JSON.parse(JSON.stringify(details)),
      '5',
    ])
    expect((await get(app, '/', 'text/xml')).body).toContain(
      '<detail>Back &lt;soon&gt;</detail><hosts><i>a</i><i><i>b</i></i></hosts><retry><at>1970-01-01T00:00:00.000Z</at></retry></problem>',
    )
  })

  test("says where malformed JSON is, with Fastify's error code", async () => {
    const app = await createApp()
    app.post('/', () => 'ok')
    expect((await post(app, '/', 'application/json', '{\n"a" 1}')).json()).toMatchObject({
      code: 'FST_ERR_CTP_INVALID_JSON_BODY',
      line: 2,
      column: 5,
    })
  })

  test('is filtered by the response schema for its status', async () => {
    const app = await createApp()
    const string = { type: 'string' }
    const response = {
      '4xx': object({ statusCode: { type: 'integer' }, message: string, title: string, hint: string }),
      500: object({ message: string }),
    }
    app.get('/:status', { schema: { response } }, (request) => {
      throw Object.assign(new Error('secret?'), {
        statusCode: Number(request.params.status),
        hint: request.query.hint,
      })
    })
    expect((await get(app, '/404?hint=h')).json()).toEqual({
      statusCode: 404,
      message: 'secret?',
      title: 'Not Found',
      hint: 'h',
    })
    expect((await get(app, '/404')).json()).toMatchObject({ status: 404 })
    expect((await get(app, '/500')).json()).toEqual({ message: 'Internal Server Error' })
  })

  test('shows the message and stack of a 5xx with expose, and is logged as Fastify would', async () => {
    const app = await createApp({ exceptions: { expose: true } }, { logger: { level: 'info' } })
    app.get('/500', fail(new Error('oops')))
    app.get('/400', fail(new Problem({ status: 400, detail: 'bad' })))
    expect((await get(app, '/500')).json()).toMatchObject({
      detail: 'oops',
      stack: expect.stringContaining('plugin.test'),
    })
    await get(app, '/400')
    expect(app.logs.filter(({ err }) => err).map(({ level, msg }) => [level, msg])).toEqual([
      [50, 'oops'],
      [30, 'bad'],
    ])
  })

  test("is replaced by Fastify's body with exceptions: false", async () => {
    const app = await createApp({ exceptions: false })
    app.get('/', fail(new Error('oops')))
    expect((await get(app, '/', 'text/xml')).json()).toEqual({
      statusCode: 500,
      error: 'Internal Server Error',
      message: 'oops',
    })
    expect((await get(app, '/nowhere')).json()).toEqual((await get(bareApp(), '/nowhere')).json())
  })
})

describe('exception handlers', () => {
  class Base extends Error {}
  class Child extends Base {}
  const named = (name, match) => ({ ...match, handle: (error) => ({ name, message: error.message }) })

  async function answerTo(error, handlers, accept = undefined) {
    const app = await createApp({ exceptions: { handlers } }, { logger: { level: 'error' } })
    app.get('/', fail(error))
    return Object.assign(await get(app, '/', accept), { logs: app.logs })
  }

  const all = [
    named('any', { type: Error }),
    named('base', { type: Base }),
    named('child', { type: Child }),
    named('code', { code: 'E' }),
  ]
  const loop = new Error('loop')
  loop.cause = new Error('back', { cause: loop })

  test.each([
    ['a code before a class', Object.assign(new Child('m'), { code: 'E' }), 'code'],
    ['the closest class', new (class extends Child {})('m'), 'child'],
    ['the error before its cause', new Base('m', { cause: new Child() }), 'base'],
    [
      'a cause before the catch-all',
      new Error('outer', { cause: new Error('inner', { cause: new Child('m') }) }),
      'child',
    ],
    ['the catch-all, past a cycle of causes', Object.assign(loop, { message: 'm' }), 'any'],
  ])('take %s', async (_name, error, name) =>
    expect((await answerTo(error, all)).json()).toEqual({ name, message: 'm' }),
  )

  test("catch Fastify's classes and the 404", async () => {
    const app = await createApp({
      exceptions: {
        handlers: [
          { type: errorCodes.FST_ERR_CTP_INVALID_MEDIA_TYPE, status: 400 },
          named('404', { code: 'FST_CONNEG_NOT_FOUND' }),
        ],
      },
    })
    app.post('/', () => 'ok')
    expect((await post(app, '/', 'a/b', 'x')).statusCode).toBe(400)
    const missing = await get(app, '/nowhere')
    expect([missing.statusCode, missing.json().name]).toEqual([404, '404'])
  })

  test('are tried from the route outwards, and not across scopes', async () => {
    const app = await createApp({ exceptions: { handlers: [named('app', { type: Child })] } })
    app.register(async (scope) => {
      scope.get('/route', { exceptionHandlers: [named('route', {})] }, fail(new Child()))
      scope.get(
        '/passes',
        { exceptionHandlers: [{ status: 400, handle: () => undefined }] },
        fail(new Child()),
      )
      scope.addExceptionHandler(named('scope', { type: Base }))
    })
    app.register(async (scope) => scope.get('/sibling', fail(new Child())))
    const responses = await Promise.all(['/route', '/passes', '/sibling'].map((url) => get(app, url)))
    expect(responses.map((response) => [response.statusCode, response.json().name])).toEqual([
      [500, 'route'],
      [500, 'scope'],
      [500, 'app'],
    ])
  })

  test('map to a status, a problem, negotiated data, or a reply of their own', async () => {
    const error = new Base('no such film')
    const mapped = await answerTo(error, [{ type: Base, status: 404 }])
    expect([mapped.json(), mapped.logs]).toEqual([
      { type: 'about:blank', title: 'Not Found', status: 404, detail: 'no such film' },
      [],
    ])
    expect((await answerTo(error, [{ handle: async () => new Problem({ status: 410 }) }])).json().title).toBe(
      'Gone',
    )
    const data = await answerTo(error, [{ status: 422, handle: () => ({ a: 1 }) }], 'text/xml')
    expect([data.statusCode, data.body]).toEqual([422, expect.stringContaining('<a>1</a>')])
    expect(
      (await answerTo(error, [{ handle: (_error, _request, reply) => reply.redirect('/login', 302) }]))
        .headers.location,
    ).toBe('/login')
  })

  test('are selected by produces', async () => {
    const handlers = [{ type: Base, status: 404, produces: ['text'], handle: () => 'as text' }]
    const text = await answerTo(new Base(), handlers, 'text/plain')
    expect([text.statusCode, text.body]).toEqual([404, 'as text'])
    expect((await answerTo(new Base(), handlers, 'application/json')).json().status).toBe(404)
    expect(
      (await answerTo(new Base(), [...handlers, named('general', { type: Base })], '*/*')).json().name,
    ).toBe('general')
  })

  test('that throw cause a 500, and both errors are logged', async () => {
    const response = await answerTo(new Base('first'), [
      { status: 400, handle: fail(new Problem({ status: 400, detail: 'second' })) },
    ])
    expect(response.json()).toEqual({
      type: 'about:blank',
      title: 'Internal Server Error',
      status: 500,
      code: 'FST_CONNEG_HANDLER_FAILED',
    })
    expect(response.logs.map(({ msg }) => msg)).toEqual(['first', expect.stringContaining('second')])
  })

  test('whose data cannot be written cause a 500 that hides why', async () => {
    const response = await answerTo(new Base(), [
      { status: 400, handle: () => ({ toJSON: () => JSON.parse('secret') }) },
    ])
    expect([response.statusCode, mediaTypeOf(response), response.body]).toEqual([
      500,
      'application/problem+json',
      expect.not.stringContaining('secret'),
    ])
  })
})

describe.each(['before', 'after'])("the app's own handlers, set %s the preset", (when) => {
  async function build() {
    const app = bareApp({ allowErrorHandlerOverride: false })
    const own = () => {
      app.setErrorHandler((error, _request, reply) => {
        if (error.message === 'pass') throw error
        reply.code(error.statusCode ?? 500).send({ own: error.message })
      })
      app.setNotFoundHandler((request, reply) =>
        reply.code(request.url === '/spa' ? 200 : 404).send({ own: 'missing' }),
      )
    }
    if (when === 'before') own()
    await app.register(conneg)
    if (when === 'after') own()
    app.get('/thrown/:message', (request) => Promise.reject(new Error(request.params.message)))
    app.get('/object', fail({ message: 'plain' }))
    app.get('/route', { errorHandler: () => ({ own: 'route' }) }, fail(new Error()))
    app.get('/declared', { exceptionHandlers: [{ status: 409 }] }, fail(new Error()))
    app.post('/spa', () => 'ok')
    return app
  }

  test('win, and what they send is negotiated', async () => {
    const app = await build()
    const owns = await Promise.all(
      ['/thrown/oops', '/object', '/route', '/nowhere', '/spa'].map(
        async (url) => (await get(app, url)).json().own,
      ),
    )
    expect(owns).toEqual(['oops', 'plain', 'route', 'missing', 'missing'])
    expect((await get(app, '/thrown/oops', 'text/xml')).body).toContain('<own>oops</own>')
  })

  test('come after declared exception handlers, and what they pass on becomes a problem', async () => {
    const app = await build()
    expect((await get(app, '/declared')).json().status).toBe(409)
    const passed = await get(app, '/thrown/pass')
    expect([passed.json(), Number(passed.headers['content-length'])]).toEqual([
      { type: 'about:blank', title: 'Internal Server Error', status: 500 },
      passed.body.length,
    ])
    const wrong = await app.inject({ method: 'PUT', url: '/route' })
    expect([wrong.statusCode, wrong.json().own]).toEqual([405, expect.stringContaining('GET')])
  })
})

test('works with core alone, and onError hooks still run', async () => {
  const app = bareApp()
  const seen = []
  await app
    .register(core)
    .register(exceptions, { exceptions: { handlers: [{ type: RangeError, status: 400 }] } })
  app.addHook('onError', async (_request, _reply, error) => void seen.push(error.message))
  app.get('/', { negotiate: false }, fail(new RangeError('far')))
  expect((await get(app, '/', 'text/xml')).json()).toMatchObject({ status: 400, detail: 'far' })
  expect(seen).toEqual(['far'])
})
