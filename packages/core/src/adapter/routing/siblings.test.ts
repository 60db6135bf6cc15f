import { expect, test } from 'vitest'
import { createApp, get, mediaTypeOf, object, post } from '../../../../../test/support/app.js'

test('Accept chooses among handlers, each with its own schema, hooks and parameter names', async () => {
  const app = await createApp({ strategies: ['extension', 'parameter', 'accept'] })
  const hooks = []
  const options = (produces, key) => ({
    produces,
    schema: { response: { 200: object({ [key]: { type: 'string' } }) } },
    onRequest: async () => void hooks.push(key),
  })
  app.get('/films/:id', options('json', 'a'), (request) => ({ a: request.params.id, b: '', c: '' }))
  app.get('/films/:key', options('xml', 'b'), (request) => ({ a: '', b: request.params.key }))
  app.get('/films/:id', options('application/vnd.shop+json;v=2', 'c'), (request) => ({
    c: request.params.id,
  }))

  expect((await get(app, '/films/1')).json()).toEqual({ a: '1' })
  expect((await get(app, '/films/1', 'application/json;q=0.5, text/xml')).body).toContain(
    '<response><b>1</b></response>',
  )
  expect((await get(app, '/films/1', 'application/vnd.shop+json;v=2')).json()).toEqual({ c: '1' })
  expect(hooks).toEqual(['a', 'b', 'c'])
  for (const url of ['/films/1.xml', '/films/1?format=xml'])
    expect(mediaTypeOf(await get(app, url))).toBe('application/xml')
  expect(
    mediaTypeOf(await app.inject({ method: 'HEAD', url: '/films/1', headers: { accept: 'text/xml' } })),
  ).toBe('text/xml')
  expect((await get(app, '/films/1', 'image/png')).json().available).toEqual([
    'application/json',
    'application/xml',
    'text/xml',
    'application/vnd.shop+json;v=2',
  ])
  expect((await app.inject({ method: 'PUT', url: '/films/1' })).headers.allow).toBe('GET, HEAD, OPTIONS')
})

test('consumes is matched first, and the most specific type wins', async () => {
  const app = await createApp()
  app.post('/', { consumes: 'application/*', produces: 'json' }, () => 'any')
  app.post('/', { consumes: 'xml', produces: 'json' }, () => 'xml in')
  app.post('/', { consumes: 'text', produces: 'xml' }, () => 'text in')
  expect((await post(app, '/', 'application/json', '{}')).body).toBe('any')
  const xml = await post(app, '/', 'application/xml', '<a/>')
  expect([xml.body, xml.headers.vary]).toEqual(['xml in', 'Accept, Content-Type'])
  expect((await post(app, '/', 'text/plain', 'a', { accept: 'application/json' })).json().available).toEqual([
    'application/xml',
    'text/xml',
  ])
  const refused = await post(app, '/', 'image/png', 'a')
  expect([refused.statusCode, refused.headers.accept]).toEqual([
    415,
    'application/*, application/xml, text/xml, text/plain',
  ])
})

test('a handler that declares nothing gets the requests that no other handler matches', async () => {
  const app = await createApp()
  app.get('/', () => 'default')
  app.get('/', { produces: 'xml' }, () => 'xml')
  const bodies = await Promise.all(
    [undefined, 'text/xml', 'image/png'].map(async (accept) => (await get(app, '/', accept)).body),
  )
  expect(bodies).toEqual(['default', 'xml', 'default'])
})

test("siblings work across scopes, under a prefix and beside the app's own constraints", async () => {
  const app = await createApp()
  for (const produces of ['json', 'xml']) {
    await app.register(
      async (scope) => {
        scope.setNegotiation({ produces })
        scope.get('/', () => produces)
        scope.get('/', { constraints: { host: 'other.test' } }, () => `other ${produces}`)
      },
      { prefix: '/api' },
    )
  }
  for (const url of ['/api', '/api/']) {
    expect((await get(app, url)).body).toBe('json')
    expect((await get(app, url, 'text/xml')).body).toBe('xml')
    expect((await get(app, url, 'text/xml', { host: 'other.test' })).body).toBe('other xml')
    expect((await get(app, url, undefined, { host: 'other.test' })).body).toBe('other json')
  }
})

test('handlers of different methods on one URL do not conflict', async () => {
  const app = await createApp()
  app.get('/', { produces: 'json' }, () => 'get json')
  app.post('/', { consumes: 'json' }, () => 'post json')
  app.route({
    method: ['GET', 'PUT'],
    url: '/',
    produces: 'xml',
    handler: (request) => `${request.method} xml`,
  })
  app.post('/', { consumes: 'xml' }, () => 'post xml')
  expect((await get(app, '/', 'text/xml')).body).toBe('GET xml')
  expect((await app.inject({ method: 'PUT', url: '/' })).body).toBe('PUT xml')
  expect((await post(app, '/', 'text/xml', '<a/>')).body).toBe('post xml')
})

test.each([
  [{ produces: 'json' }, { produces: 'application/json' }],
  [{ produces: ['json', 'xml'] }, { produces: 'xml' }],
  [{ consumes: ['json', 'xml'] }, { consumes: 'xml' }],
])('%j and %j stop the start-up', async (first, second) => {
  const app = await createApp()
  app.post('/films', first, () => 1)
  app.post('/films', second, () => 2)
  await expect(app.ready()).rejects.toMatchObject({
    code: 'FST_CONNEG_AMBIGUOUS_ROUTES',
    message: expect.stringContaining('POST /films'),
  })
})

test("a plain duplicate is still Fastify's error", async () => {
  const app = await createApp()
  app.get('/', () => 1)
  expect(() => app.get('/', () => 2)).toThrow(expect.objectContaining({ code: 'FST_ERR_DUPLICATED_ROUTE' }))
})
