import { describe, expect, test } from 'vitest'
import { createApp, get, mediaTypeOf, object, post } from '../../../../../test/support/app.js'

const CHROME = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'
const ok = () => ({ ok: true })

describe('Accept', () => {
  test('chooses among versions of a vendor type', async () => {
    const app = await createApp()
    app.get(
      '/',
      {
        produces: [
          'application/vnd.shop+json;v=2',
          'application/vnd.shop+json;v=1',
          'application/vnd.shop+xml',
        ],
      },
      (request) => request.negotiated,
    )
    const first = await get(app, '/', 'application/vnd.shop+json;v=1')
    expect(first.json()).toEqual({ name: 'json', mediaType: 'application/vnd.shop+json;v=1' })
    expect(first.headers['content-type']).toBe('application/vnd.shop+json;v=1; charset=utf-8')
    expect((await get(app, '/', 'application/vnd.shop+json')).json().mediaType).toMatch(/v=2$/)
    expect((await get(app, '/', 'application/vnd.shop+json;v=9')).statusCode).toBe(406)
    expect((await get(app, '/', 'application/*+xml')).body).toContain('<name>xml</name>')
  })

  test('prefers a named type to a wildcard of the same weight', async () => {
    const app = await createApp()
    app.get('/', { produces: ['text/html', 'json'] }, ok)
    expect(mediaTypeOf(await get(app, '/', 'application/json, */*'))).toBe('application/json')
  })

  test("is taken literally from a browser with browsers: 'literal'", async () => {
    const app = await createApp({ browsers: 'literal' })
    app.get('/', ok)
    expect(mediaTypeOf(await get(app, '/', CHROME))).toBe('application/xml')
  })

  test('is explained in the debug log', async () => {
    const app = await createApp({}, { logger: { level: 'debug' } })
    app.get('/', { produces: 'xml' }, ok)
    await get(app, '/', 'text/xml')
    await get(app, '/', 'image/png')
    expect(app.logs.filter(({ level }) => level === 20).map(({ msg }) => msg)).toEqual([
      'text/xml chosen: Accept ranks it first',
      'every offer refused: Accept matches no offer, or refuses each with q=0',
    ])
  })
})

describe("'parameter'", () => {
  const querystring = { ...object({}), properties: { q: { type: 'string' } }, additionalProperties: false }

  test('passes a strict query schema, and refuses an unknown format', async () => {
    const app = await createApp(
      { strategies: ['parameter', 'accept'] },
      { ajv: { customOptions: { removeAdditional: false } } },
    )
    app.get('/items', { schema: { querystring } }, ok)
    expect(mediaTypeOf(await get(app, '/items?format=xml', 'application/json'))).toBe('application/xml')
    expect(mediaTypeOf(await get(app, '/items', 'text/xml'))).toBe('text/xml')
    expect((await get(app, '/items?other=1')).statusCode).toBe(400)
    for (const format of ['zzz', 'csv', '__proto__']) {
      expect((await get(app, `/items?format=${format}`)).json()).toMatchObject({
        status: 406,
        available: ['application/json', 'application/xml', 'text/xml'],
      })
    }
  })

  test('can be renamed, and is off by default', async () => {
    for (const [options, type] of [
      [{ strategies: ['parameter'], parameter: 'as' }, 'application/xml'],
      [{}, 'application/json'],
    ]) {
      const app = await createApp(options)
      app.get('/', ok)
      expect(mediaTypeOf(await get(app, '/?as=xml&format=zzz'))).toBe(type)
    }
  })

  test('allows other values if the route declares a parameter of that name', async () => {
    const app = await createApp({ strategies: ['parameter'] })
    app.get('/', { schema: { querystring: object({ format: { type: 'string' } }) } }, (request) => ({
      ...request.query,
    }))
    expect((await get(app, '/?format=paperback')).json()).toEqual({ format: 'paperback' })
  })
})

describe("'extension'", () => {
  async function site(options = { strategies: ['extension', 'accept'] }) {
    const app = await createApp(options)
    const seen = (request) => ({ url: request.url, ...request.params })
    app.get('/users', seen)
    app.get('/users/:id', seen)
    app.get('/only/:id', { produces: 'json' }, seen)
    app.get('/feed', seen)
    app.get('/feed.xml', () => 'literal')
    app.get('/files/*', seen)
    app.register(async (scope) => scope.get('/', seen), { prefix: '/api' })
    return app
  }

  test.each([
    ['/users.xml?a=b.c', '<url>/users?a=b.c</url>'],
    ['/users/7.xml', '<url>/users/7</url><id>7</id>'],
    ['/users/pat@example.com.xml', '<id>pat@example.com</id>'],
    ['/api.xml', '<url>/api</url>'],
    ['/users/pat@example.com', '"id":"pat@example.com"'],
    ['/only/a.xml', '"id":"a.xml"'],
    ['/files/a.xml', '"*":"a.xml"'],
    ['/feed.xml', 'literal'],
  ])('%s', async (url, expected) => expect((await get(await site(), url)).body).toContain(expected))

  test('takes precedence over Accept, and gives a 405 for the wrong method', async () => {
    const app = await site()
    expect(mediaTypeOf(await get(app, '/users.json', 'application/xml'))).toBe('application/json')
    const wrong = await app.inject({ method: 'DELETE', url: '/users.xml' })
    expect([wrong.statusCode, mediaTypeOf(wrong)]).toEqual([405, 'application/problem+xml'])
  })

  test('runs hooks once, with the URL without its extension', async () => {
    const app = await site()
    const urls = []
    app.addHook(
      'onRequest',
      async (request) => void urls.push([request.url, request.routeOptions.url, request.originalUrl]),
    )
    await get(app, '/users.xml')
    expect(urls).toEqual([['/users', '/users', '/users.xml']])
  })

  test('is off by default', async () =>
    expect((await get(await site({}), '/users/example.xml')).json().id).toBe('example.xml'))
})

test("'content-type' answers in the request's format where Accept states no preference", async () => {
  const app = await createApp({ strategies: ['accept', 'content-type'] })
  app.post('/', ok)
  const response = await post(app, '/', 'text/xml; charset=utf-8', '<a/>', { accept: '*/*' })
  expect([mediaTypeOf(response), response.headers.vary]).toEqual(['text/xml', 'Accept, Content-Type'])
  expect(mediaTypeOf(await post(app, '/', 'text/xml', '<a/>', { accept: 'application/json' }))).toBe(
    'application/json',
  )
  expect(mediaTypeOf(await post(app, '/', 'text/plain', 'a'))).toBe('application/json')
})

describe('a strategy function', () => {
  test('names a format, and the headers that it reads go into Vary', async () => {
    const app = await createApp({ strategies: [(request) => request.headers['x-format'], 'accept'] })
    app.get('/', ok)
    expect(mediaTypeOf(await get(app, '/', undefined, { 'x-format': 'text/xml' }))).toBe('text/xml')
    expect((await get(app, '/', undefined, { 'x-format': 'pdf' })).statusCode).toBe(406)
    expect((await get(app, '/')).headers.vary.split(', ').sort()).toEqual(['Accept', 'X-Format'])
  })

  test('that throws gives a problem', async () => {
    const app = await createApp({ strategies: [() => JSON.parse('{')] })
    app.get('/', ok)
    expect((await get(app, '/')).json()).toEqual({
      type: 'about:blank',
      title: 'Internal Server Error',
      status: 500,
    })
  })
})

describe('Vary', () => {
  test.each(['onRequest', 'onSend'])('is merged with the value that an %s hook sets', async (hook) => {
    const app = await createApp()
    app.addHook(hook, async (request, reply) => void reply.header('vary', request.query.vary))
    app.get('/', ok)
    expect((await get(app, '/?vary=Origin')).headers.vary).toBe('Origin, Accept')
    expect((await get(app, '/?vary=accept&vary=Origin')).headers.vary).toBe('accept, Origin')
    expect((await get(app, '/?vary=*')).headers.vary).toBe('*')
  })

  test('is on errors, and on a finished body only where Accept could have changed it', async () => {
    const app = await createApp()
    app.get('/file', () => 'text')
    app.get('/asked', (request) => request.negotiated.name)
    app.get('/declared', { produces: 'text' }, () => 'text')
    app.get('/error', () => Promise.reject(new Error()))
    expect((await get(app, '/file')).headers.vary).toBeUndefined()
    for (const url of ['/asked', '/declared', '/error', '/nowhere'])
      expect((await get(app, url)).headers.vary).toBe('Accept')
  })
})
