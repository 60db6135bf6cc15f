import fastifyStatic from '@fastify/static'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, mediaTypeOf, object, post } from '../../../../test/support/app.js'

const data = () => ({ id: 1 })

test("produces and consumes are read from a route's config, and its options take precedence", async () => {
  const app = await createApp()
  app.post('/', { config: { produces: 'yaml', consumes: ['csv'] } }, (request) => request.body)
  app.get('/own', { produces: 'xml', config: { produces: 'yaml' } }, data)
  app.get('/foreign', { config: { produces: { queue: 'a' } } }, data)
  expect((await post(app, '/', 'text/csv', 'a\nb')).body).toBe('- a: b\n')
  expect((await post(app, '/', 'application/json', '{}')).statusCode).toBe(415)
  expect(mediaTypeOf(await get(app, '/own'))).toBe('application/xml')
  expect(mediaTypeOf(await get(app, '/foreign'))).toBe('application/json')
})

test('an exclusion in produces stops the start-up', async () => {
  const app = (await createApp()).get('/', { produces: '!text/plain' }, data)
  await expect(app.ready()).rejects.toMatchObject({
    code: 'FST_CONNEG_BAD_OPTION',
    message: expect.stringContaining('"!text/plain"'),
  })
})

describe('an inherited produces', () => {
  test('lets files and event streams pass', async () => {
    const app = await createApp({ produces: 'xml' })
    await app.register(fastifyStatic, { root: import.meta.dirname })
    app.get('/events', (request, reply) => reply.type('text/event-stream').send('data: a\n\n'))
    expect((await get(app, '/route.ts', 'video/*')).statusCode).toBe(200)
    expect((await get(app, '/events', 'text/event-stream')).body).toBe('data: a\n\n')
  })

  test('lets a file pass that has a route to itself', async () => {
    const app = await createApp({ produces: 'xml' })
    const options = { root: import.meta.dirname, index: 'route.ts', wildcard: false, schemaHide: false }
    await app.register(fastifyStatic, options)
    app.get('/favicon.ico', (request, reply) => reply.type('image/x-icon').send(Buffer.from('icon')))
    app.get('/data.v2', data)
    const statusOf = async (url) => (await get(app, url, 'image/*, video/*')).statusCode
    expect(await Promise.all(['/', '/route.ts', '/favicon.ico', '/data.v2'].map(statusOf))).toEqual([
      200, 200, 200, 406,
    ])
  })

  test.each([{ produces: ['json', 'xml'] }, {}])(
    "and a format's parameter let files pass, with %j",
    async (options) => {
      const app = await createApp({ ...options, strategies: ['parameter', 'accept'] })
      await app.register(fastifyStatic, { root: import.meta.dirname })
      app.get('/robots.txt', () => 'User-agent: *').get('/data/*', data)
      app.get('/own/*', { negotiate: false }, data)
      expect((await get(app, '/own/a?format=webp')).statusCode).toBe(200)
      expect((await get(app, '/route.ts?format=webp')).statusCode).toBe(200)
      expect((await get(app, '/robots.txt', 'text/plain')).body).toBe('User-agent: *')
      expect((await get(app, '/data/a?format=webp')).statusCode).toBe(406)
      expect((await get(app, '/data/a', 'image/png')).statusCode).toBe(options.produces ? 406 : 200)
    },
  )

  test("refuses before the handler of the app's own route", async () => {
    const handler = vi.fn(data)
    const app = (await createApp({ produces: 'xml' })).get('/', handler)
    for (const accept of ['application/json', 'image/png'])
      expect((await get(app, '/', accept)).statusCode).toBe(406)
    expect(handler).not.toHaveBeenCalled()
  })

  test('refuses data from a route that could have sent a file or events', async () => {
    const app = await createApp({ produces: 'xml' })
    app
      .get('/', data)
      .get('/hidden', { schema: { hide: true } }, data)
      .get('/tree/*', data)
    app.get('/files/*', (request, reply) => reply.type('image/png').send(Buffer.from('png')))
    expect((await get(app, '/', 'text/event-stream')).statusCode).toBe(406)
    expect((await get(app, '/hidden', 'image/png')).statusCode).toBe(406)
    expect((await get(app, '/tree/a', 'image/png')).statusCode).toBe(406)
    expect((await get(app, '/files/a', 'image/png')).body).toBe('png')
  })

  test('adds JSON for a route that is hidden from OpenAPI', async () => {
    const app = (await createApp({ produces: 'xml' })).get('/', { schema: { hide: true } }, data)
    expect(mediaTypeOf(await get(app, '/', 'application/json,*/*'))).toBe('application/json')
    expect(mediaTypeOf(await get(app, '/'))).toBe('application/xml')
  })

  test('still refuses data, and refuses early if the route has a schema or may change something', async () => {
    const handler = vi.fn(data)
    const app = await createApp({ produces: 'xml' })
    app.get('/', data).get('/rows', () => [1].values())
    app.get('/schema', { schema: { response: { 200: object({}) } } }, handler).delete('/', handler)
    for (const [method, url] of [
      ['GET', '/'],
      ['GET', '/rows'],
      ['GET', '/schema'],
      ['DELETE', '/'],
    ])
      expect(
        (await app.inject({ method, url, headers: { accept: 'application/json' } })).json(),
      ).toMatchObject({ status: 406, available: ['application/xml', 'text/xml'] })
    expect(handler).not.toHaveBeenCalled()
  })
})

test('Vary names Accept-Version on each route of a URL that has versions', async () => {
  const app = await createApp()
  app
    .get('/', () => 'plain')
    .get('/', { constraints: { version: '2.0.0' } }, data)
    .get('/other', data)
  expect((await get(app, '/')).headers.vary).toBe('Accept-Version')
  expect((await get(app, '/', undefined, { 'accept-version': '2.x' })).headers.vary).toBe(
    'Accept, Accept-Version',
  )
  expect((await get(app, '/other')).headers.vary).toBe('Accept')
})

test('the 404 for an unknown version varies on it, and no other does', async () => {
  const app = await createApp()
  app.get('/films', { constraints: { version: '1.0.0' } }, async () => [])
  const varyAt = async (url) => (await app.inject({ url, headers: { 'accept-version': '2.x' } })).headers.vary
  expect([await varyAt('/films'), await varyAt('/books')]).toEqual(['Accept, Accept-Version', 'Accept'])
})
