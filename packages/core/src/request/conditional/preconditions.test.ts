import etagPlugin from '@fastify/etag'
import swagger from '@fastify/swagger'
import { namedViews, view } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, object } from '../../../../../test/support/app.js'

const CHANGED = new Date('2025-03-14T09:30:00.500Z')
const [EARLIER, THEN, LATER] = [-1000, 0, 1000].map((shift) => new Date(+CHANGED + shift).toUTCString())
const XML = 'application/xml'

async function resource(preset = {}, route = {}) {
  const state = { revision: CHANGED, handler: vi.fn(() => ({ id: 1, name: 'a' })) }
  const app = await createApp(preset)
  const schema = { response: { 200: object({ id: { type: 'integer' }, name: { type: 'string' } }) } }
  app.route({
    method: ['GET', 'PUT'],
    url: '/',
    schema,
    revision: async () => state.revision,
    handler: (...all) => state.handler(...all),
    ...route,
  })
  return { app, state }
}

// OWN is the tag of the JSON that the request gets, XML that of another representation, and OLD that of an earlier revision.
test.each([
  [{}, 200, 200],
  [{ 'if-match': 'OWN' }, 200, 200],
  [{ 'if-match': 'XML' }, 200, 200],
  [{ 'if-match': '"a,b", OLD,OWN' }, 200, 200],
  [{ 'if-match': '*' }, 200, 200],
  [{ 'if-match': 'OLD' }, 412, 412],
  [{ 'if-match': 'W/OWN' }, 412, 412],
  [{ 'if-match': '"*"' }, 412, 412],
  [{ 'if-match': 'no tag' }, 412, 412],
  [{ 'if-unmodified-since': THEN }, 200, 200],
  [{ 'if-unmodified-since': EARLIER }, 412, 412],
  [{ 'if-unmodified-since': 'Friday, 14-Mar-25 09:29:59 GMT' }, 412, 412],
  [{ 'if-unmodified-since': 'Fri Mar 14 09:29:59 2025' }, 412, 412],
  [{ 'if-unmodified-since': '1' }, 200, 200],
  [{ 'if-match': 'OWN', 'if-unmodified-since': EARLIER }, 200, 200],
  [{ 'if-none-match': 'OWN' }, 304, 412],
  [{ 'if-none-match': 'OLD, W/OWN' }, 304, 412],
  [{ 'if-none-match': '*' }, 304, 412],
  [{ 'if-none-match': 'XML' }, 200, 412],
  [{ 'if-none-match': 'OLD' }, 200, 200],
  [{ 'if-match': 'OLD', 'if-none-match': 'OWN' }, 412, 412],
  [{ 'if-unmodified-since': EARLIER, 'if-none-match': 'OWN' }, 412, 412],
  [{ 'if-match': 'OWN', 'if-none-match': 'OWN' }, 304, 412],
  [{ 'if-modified-since': THEN }, 304, 200],
  [{ 'if-modified-since': LATER }, 304, 200],
  [{ 'if-modified-since': EARLIER }, 200, 200],
  [{ 'if-modified-since': `${THEN}, ${THEN}` }, 200, 200],
  [{ 'if-none-match': 'OLD', 'if-modified-since': THEN }, 200, 200],
  [{ 'if-none-match': 'OWN', 'if-modified-since': EARLIER }, 304, 412],
])('%j is %i for a GET and %i for a PUT', async (conditions, ...expected) => {
  const { app, state } = await resource()
  const tagOf = async (revision, accept) => (
    (state.revision = revision),
    (await get(app, '/', accept)).headers.etag
  )
  const tags = {
    OLD: await tagOf(new Date(+CHANGED - 1)),
    XML: await tagOf(CHANGED, XML),
    OWN: await tagOf(CHANGED),
  }
  const headers = Object.fromEntries(
    Object.entries(conditions).map(([name, value]) => [
      name,
      value.replace(/OLD|XML|OWN/g, (key) => tags[key]),
    ]),
  )
  for (const [method, status] of [
    ['GET', expected[0]],
    ['PUT', expected[1]],
  ]) {
    state.handler.mockClear()
    expect([method, (await app.inject({ method, url: '/', headers })).statusCode]).toEqual([method, status])
    expect(state.handler).toHaveBeenCalledTimes(status === 200 ? 1 : 0)
  }
})

test.each([
  ['GET', { 'if-match': '"a"' }, 200],
  ['GET', { 'if-none-match': '*' }, 200],
  ['PUT', { 'if-match': '*' }, 412],
  ['PUT', { 'if-none-match': '*' }, 200],
])('where there is no resource, %s with %j is %i', async (method, headers, status) => {
  const { app, state } = await resource()
  state.revision = undefined
  const response = await app.inject({ method, url: '/', headers })
  expect([response.statusCode, response.headers.etag]).toEqual([status, undefined])
})

test('each format, projection, selection and locale has its own ETag, and its 304 has the headers of its 200', async () => {
  const preset = { projections: { admin: [] }, views: { locale: { supported: ['en', 'de'] } } }
  const { app } = await resource(preset, { fields: true, projection: ({ headers }) => headers.role })
  const tags = new Set()
  const requests = [
    ['/', {}],
    ['/', { accept: XML }],
    ['/', { role: 'admin' }],
    ['/?fields=id', {}],
    ['/?exclude=id', {}],
    ['/', { 'accept-language': 'de' }],
  ]
  for (const [url, headers] of requests) {
    const { etag, vary } = (await app.inject({ url, headers })).headers
    tags.add(etag)
    for (const method of ['GET', 'HEAD']) {
      const again = await app.inject({ method, url, headers: { ...headers, 'if-none-match': etag } })
      expect(again).toMatchObject({
        statusCode: 304,
        body: '',
        headers: { etag, vary, 'last-modified': THEN },
      })
    }
  }
  expect(tags.size).toBe(requests.length)
})

test('a page that the handler returns has a different ETag from its data', async () => {
  const resolvers = [namedViews({ film: { mediaType: 'text/html', render: () => '<p>M</p>' } })]
  const { app } = await resource(
    { views: { resolvers } },
    { handler: () => view('film', { id: 1, name: 'M' }) },
  )
  const { etag } = (await get(app, '/')).headers
  const page = await get(app, '/', 'text/html', { 'if-none-match': etag })
  expect([page.statusCode, page.body]).toEqual([200, '<p>M</p>'])
  expect((await get(app, '/', 'text/html', { 'if-none-match': page.headers.etag })).statusCode).toBe(304)
})

test('any text makes a valid ETag, which @fastify/etag leaves as it is', async () => {
  const app = await createApp()
  await app.register(etagPlugin)
  app.get('/', { revision: () => 'é"\r\n' }, () => ({}))
  const { headers } = await get(app, '/')
  expect([headers.etag, headers['last-modified']]).toEqual([
    expect.stringMatching(/^"[\w-]{16}\.[\w-]{8}"$/),
    undefined,
  ])
})

describe('a response other than the resource has no ETag', () => {
  test.each([
    ['an error', () => Promise.reject(new Error('down'))],
    ['a 404', (request, reply) => reply.code(404).send({})],
    ['a redirect', (request, reply) => reply.redirect('/other')],
  ])('%s', async (_, handler) => {
    const { headers } = await get((await resource({}, { handler })).app, '/')
    expect([headers.etag, headers['last-modified']]).toEqual([undefined, undefined])
  })
})

test('revision is not called if a preHandler refuses, and no after interceptor sees a 304', async () => {
  const [revision, after] = [vi.fn(() => 'a'), vi.fn()]
  const preHandler = async (request, reply) => (request.headers.user ? undefined : reply.code(401).send())
  const { app } = await resource({ interceptors: [{ after }] }, { revision, preHandler })
  expect((await get(app, '/', XML, { 'if-none-match': '*' })).statusCode).toBe(401)
  expect(revision).not.toHaveBeenCalled()
  expect((await get(app, '/', XML, { 'if-none-match': '*', user: 'a' })).statusCode).toBe(304)
  expect(after).not.toHaveBeenCalled()
})

test.each([() => ({}), () => new Date(NaN), () => Promise.reject(new Error('down')), () => JSON.parse('')])(
  'a revision that fails is a 500 (%#)',
  async (revision) => {
    const { app, state } = await resource({}, { revision })
    expect([(await get(app, '/')).statusCode, state.handler.mock.calls]).toEqual([500, []])
  },
)

test('OpenAPI has the 304 and the 412', async () => {
  const app = await createApp()
  await app.register(swagger, { openapi: {} })
  await app
    .get('/', { revision: () => 'a' }, () => ({}))
    .put('/', { revision: () => 'a' }, () => ({}))
    .post('/', () => ({}))
    .ready()
  const statuses = Object.values(app.swagger().paths['/']).map(({ responses }) =>
    Object.keys(responses).join(),
  )
  expect(statuses).toEqual(['200,304,412,default', '200,412,default', '200,default'])
})

test('a 412 explains it if the current ETag was sent weak or without quotes', async () => {
  const app = await createApp()
  app.route({ method: ['GET', 'PUT'], url: '/', revision: () => '7', handler: async () => ({}) })
  const { etag } = (await app.inject('/')).headers
  const detailFor = async (tag) =>
    (await app.inject({ method: 'PUT', url: '/', headers: { 'if-match': tag } })).json().detail
  for (const tag of [`W/${etag}`, etag.slice(1, -1)])
    expect(await detailFor(tag)).toContain('weak or lacks its quotes')
  expect(await detailFor('W/"other"')).toContain('at another revision')
})

describe('variants of one revision', () => {
  const again = (app, { headers: { etag } }, headers, accept) =>
    get(app, '/', accept, { ...headers, 'if-none-match': etag })

  test('each version of a route has its own ETag', async () => {
    const app = await createApp()
    for (const version of ['1.0.0', '2.0.0'])
      app.get('/', { constraints: { version }, revision: () => '1' }, () => ({ version }))
    const first = await get(app, '/', undefined, { 'accept-version': '1.x' })
    expect((await again(app, first, { 'accept-version': '1.x' })).statusCode).toBe(304)
    expect((await again(app, first, { 'accept-version': '2.x' })).json()).toEqual({ version: '2.0.0' })
  })

  const page = { mediaType: 'text/html', render: ({ part }) => `<p>${part}</p>` }
  const projections = {
    resolvers: [namedViews({ page })],
    globals: ({ headers }) => ({ part: headers['x-part'] }),
  }
  const varies = (request, reply) => reply.header('vary', 'X-Part').send({ part: request.headers['x-part'] })

  test.each([
    ['a view', { views: projections }, { view: 'page' }, 'text/html'],
    ['the handler', {}, { handler: varies, schema: {} }, undefined],
  ])(
    'get different ETags from a header that only %s reads, even in another process',
    async (_, preset, route, accept) => {
      const start = async () => (await resource(preset, route)).app
      const first = await get(await start(), '/', accept, { 'x-part': 'a' })
      const app = await start()
      const same = await again(app, first, { 'x-part': 'a' }, accept)
      expect([same.statusCode, same.headers.etag]).toEqual([304, first.headers.etag])
      expect(same.headers.vary.split(', ').sort()).toEqual(first.headers.vary.split(', ').sort())
      for (const headers of [{ 'x-part': 'b' }, {}]) {
        const other = await again(app, first, headers, accept)
        expect(other.statusCode).toBe(200)
        expect(other.headers.etag).not.toBe(first.headers.etag)
      }
      const put = await app.inject({ method: 'PUT', url: '/', headers: { 'if-match': first.headers.etag } })
      expect(put.statusCode).toBe(200)
    },
  )
})
