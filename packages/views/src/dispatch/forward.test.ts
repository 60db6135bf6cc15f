import { once } from 'node:events'
import { connect } from 'node:http2'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import formbody from '@fastify/formbody'
import { forward, Problem } from 'fastify-conneg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, get, listen, mediaTypeOf, object, post } from '../../../../test/support/app.js'
import { FORM } from '../../test/site.js'

const transports = {
  inject: (app) => async (url, headers, body) => {
    const response = await app.inject({ method: body ? 'POST' : 'GET', url, headers, body })
    return [response.statusCode, response.json()]
  },
  'HTTP/1.1': async (app) => {
    const origin = await listen(app)
    return async (url, headers, body) => {
      const response = await fetch(origin + url, { method: body ? 'POST' : 'GET', headers, body })
      return [response.status, await response.json()]
    }
  },
  'HTTP/2': async (app) => {
    const session = connect(await listen(app))
    onTestFinished(() => session.destroy())
    return async (url, headers, body) => {
      const stream = session.request({ ':method': body ? 'POST' : 'GET', ':path': url, ...headers })
      stream.end(body)
      const [response] = await once(stream, 'response')
      return [response[':status'], JSON.parse(await text(stream))]
    }
  },
}

describe.each(Object.keys(transports))('forward() over %s', (transport) => {
  const appWith = (options) => createApp(options, { http2: transport === 'HTTP/2' })
  const JSON_TYPE = { 'content-type': 'application/json' }

  test("runs the target's hooks and interceptors, with the same client", async () => {
    const before = (request) => {
      if (!request.headers['x-staff']) throw new Problem({ status: 403 })
    }
    const app = await appWith({ interceptors: [{ include: ['/admin/**'], before }] })
    const onRequest = async (request) => {
      if (!request.headers.authorization) throw new Problem({ status: 401 })
    }
    app.get('/public', async () => forward('/admin/7'))
    app.get('/admin/:id', { onRequest }, async ({ ip, hostname, params, url, originalUrl }) => ({
      ...{ ip, url, originalUrl },
      id: params.id,
      named: hostname !== '',
    }))
    const ask = await transports[transport](app)
    expect((await ask('/public', {}))[0]).toBe(401)
    expect((await ask('/public', { authorization: 'a' }))[0]).toBe(403)
    expect(await ask('/public', { authorization: 'a', 'x-staff': '1' })).toEqual([
      200,
      { ip: '127.0.0.1', named: true, id: '7', url: '/admin/7', originalUrl: '/public' },
    ])
  })

  test.each(['handler', 'interceptor'])(
    "from a %s passes the body on, and the target's schema and limit apply",
    async (from) => {
      const app = await appWith()
      const interceptors = [{ before: (_request, reply) => reply.send(forward('/new')) }]
      app.post('/old', from === 'handler' ? {} : { interceptors }, () => forward('/new'))
      const schema = { body: object({ year: { type: 'integer' } }) }
      app.post('/new', { schema, bodyLimit: 50 }, async (request) => request.body)
      const ask = await transports[transport](app)
      expect(await ask('/old', { 'content-type': 'text/xml' }, '<a><year>1979</year></a>')).toEqual([
        200,
        { year: 1979 },
      ])
      expect((await ask('/old', JSON_TYPE, '{}'))[0]).toBe(400)
      expect((await ask('/old', JSON_TYPE, JSON.stringify({ year: 1, pad: 'x'.repeat(50) })))[0]).toBe(413)
    },
  )

  test("completes both routes' interceptors once", async () => {
    const completed = vi.fn()
    const app = await appWith({
      interceptors: [{ completed: ({ url }, _reply, error) => completed(url, error) }],
    })
    app.get('/a', (_request, reply) => void reply.send(forward('/b')))
    app.get('/b', async () => ({}))
    await (
      await transports[transport](app)
    )('/a', {})
    await vi.waitFor(() =>
      expect(completed.mock.calls).toEqual([
        ['/a', undefined],
        ['/b', undefined],
      ]),
    )
  })
})

describe('forward()', () => {
  test.each([
    ['/ping', '/ping -> /pong -> /ping'],
    ['/count/0', '/count/9 -> /count/10 -> /count/11.'],
  ])('in a loop from %s is a 500 whose log shows the chain', async (url, chain) => {
    const app = await createApp({}, { logger: { level: 'warn' } })
    app.get('/ping', () => forward('/pong'))
    app.get('/pong', () => forward('/ping'))
    app.get('/count/:n', ({ params }) => forward(`/count/${Number(params.n) + 1}`))
    expect((await get(app, url)).json()).toMatchObject({ status: 500, code: 'FST_CONNEG_FORWARD_LOOP' })
    expect(app.logs.map(({ msg }) => msg)).toEqual([expect.stringContaining(chain)])
  })

  test('keeps the query parameters that the target does not set', async () => {
    const app = await createApp()
    app.get('/a', () => forward('/b?page=1&q=é#top'))
    app.get('/b', (request) => request.query)
    expect((await get(app, '/a?p%61ge=9&sort=x')).json()).toEqual({ page: '1', q: 'é', sort: 'x' })
  })

  test.each(['/a.xml', '/a?format=xml'])('keeps the format that %s asks for', async (url) => {
    const app = await createApp({ strategies: ['extension', 'parameter', 'accept'] })
    app.get('/a', () => forward('/b'))
    app.get('/b', () => ({}))
    expect(mediaTypeOf(await get(app, url))).toBe('application/xml')
  })

  test('keeps the headers set so far, and what the choice of target varied on', async () => {
    const app = await createApp({ views: { locale: { supported: ['en', 'de'], cookie: false } } })
    app.get('/a', (request, reply) => reply.header('x-via', 'a').send(forward(`/${request.locale}`)))
    app.get('/en', () => ({}))
    expect((await get(app, '/a')).headers).toMatchObject({ 'x-via': 'a', vary: 'Accept-Language, Accept' })
  })

  test('from an exception handler keeps its status', async () => {
    const app = await createApp()
    app.addExceptionHandler({ type: RangeError, status: 410, handle: () => forward('/gone') })
    app.get('/a', () => Promise.reject(new RangeError()))
    app.get('/gone', () => ({ gone: true }))
    expect(await get(app, '/a')).toMatchObject({ statusCode: 410, body: '{"gone":true}' })
  })

  test('to a URL without a route is a 404, and to another site is refused', async () => {
    const app = await createApp()
    app.get('/a', () => forward('/nowhere'))
    expect((await get(app, '/a')).statusCode).toBe(404)
    expect(() => forward('https://example.com/')).toThrow('a path of this app')
  })

  test("passes on a body that was compressed, or read by the app's own parser", async () => {
    const app = await createApp()
    await app.register(formbody).register(compress)
    app.post('/a', () => forward('/b'))
    app.post('/b', (request) => request.body)
    const zipped = await post(app, '/a', 'application/json', gzipSync('{"n":1}'), {
      'content-encoding': 'gzip',
    })
    expect(zipped.json()).toEqual({ n: 1 })
    expect((await post(app, '/a', FORM, 'n=1')).json()).toEqual({ n: '1' })
  })

  test('tells the target when the client disconnects', async () => {
    const app = await createApp()
    const leaving = new AbortController()
    const onRequestAbort = vi.fn((_request, done) => done())
    app.get('/a', () => forward('/b'))
    app.get('/b', { onRequestAbort }, () => void leaving.abort())
    await expect(fetch(`${await listen(app)}/a`, { signal: leaving.signal })).rejects.toThrow()
    await vi.waitFor(() => expect(onRequestAbort).toHaveBeenCalledOnce())
  })
})
