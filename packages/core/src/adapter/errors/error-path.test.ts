import { Problem } from 'fastify-conneg'
import channels from 'node:diagnostics_channel'
import { Readable } from 'node:stream'
import { describe, expect, onTestFinished, test } from 'vitest'
import conneg from 'fastify-conneg'
import {
  bareApp,
  createApp,
  get,
  isOldest,
  listen,
  mediaTypeOf,
  object,
  post,
} from '../../../../../test/support/app.js'
import { turns, uncaughtIn } from '../../../../../test/support/uncaught.js'

const failure = (statusCode, more = {}) => Object.assign(new Error('no'), { statusCode }, more)
const ownHandler = (error, _request, reply) => void reply.code(error.statusCode).send({ own: true })

describe.each([
  ['a problem', {}, undefined],
  ["Fastify's body", { exceptions: false }, undefined],
  ["the app's error handler", {}, ownHandler],
  ["the app's error handler with exceptions: false", { exceptions: false }, ownHandler],
])('under %s', (_name, options, errorHandler) => {
  async function build() {
    const app = await createApp(options)
    return errorHandler ? app.setErrorHandler(errorHandler) : app
  }
  const lost = {
    'content-encoding': 'gzip',
    'content-disposition': 'attachment',
    etag: '"1"',
    'last-modified': new Date(0).toUTCString(),
  }

  test.each([
    ['a throw', (error) => Promise.reject(error)],
    ['a thrown object', ({ statusCode }) => Promise.reject({ statusCode })],
    [
      'rows that fail',
      // eslint-disable-next-line require-yield
      async function* (error) {
        throw error
      },
    ],
    [
      'a stream that fails',
      (error) =>
        new Readable({
          read() {
            this.destroy(error)
          },
        }),
    ],
  ])('%s removes the headers of the successful response', async (_what, fail) => {
    const app = await build()
    app.get('/:status', (request, reply) => {
      reply.headers({ ...lost, 'cache-control': request.query.cache, 'x-kept': '1' })
      return fail(failure(Number(request.params.status)))
    })
    const send = async (url) => (await get(app, url)).headers
    const headers = await send('/500?cache=public')
    expect(Object.keys(lost).filter((name) => name in headers)).toEqual([])
    expect([headers['x-kept'], headers['cache-control']]).toEqual(['1', undefined])
    expect((await send('/500?cache=no-store'))['cache-control']).toBe('no-store')
    expect((await send('/404?cache=public'))['cache-control']).toBe('public')
  })

  test('a 405 keeps Allow, and a 415 Accept', async () => {
    const app = await build()
    app.post('/', { consumes: 'json' }, () => ({})).put('/any', () => ({}))
    expect((await get(app, '/')).headers.allow).toBe('POST, OPTIONS')
    expect((await post(app, '/', 'a/b', 'x')).headers.accept).toBe('application/json')
    const refused = await app.inject({
      method: 'PUT',
      url: '/any',
      payload: 'x',
      headers: { 'content-type': 'a/b' },
    })
    expect([refused.statusCode, refused.headers.accept]).toEqual([
      415,
      expect.stringContaining('application/json'),
    ])
  })

  test.each([
    ['an onSend hook that always fails', () => Promise.reject(failure(500)), () => ({})],
    [
      'an onSend hook that always fails with a plain value',
      () => Promise.reject({ statusCode: 500 }),
      () => ({}),
    ],
    // On Fastify 5.0.0, this crashes the process even without the suite.
    ...(isOldest
      ? []
      : [
          [
            'an invalid header beside an async onSend hook',
            async () => {},
            (_request, reply) => reply.redirect('/€'),
          ],
        ]),
  ])('%s gives a 500 and does not crash the process', async (_what, onSend, handler) => {
    const app = await createApp(options)
    if (errorHandler) app.setErrorHandler((_error, _request, reply) => void reply.code(500).send({}))
    app.addHook('onSend', onSend).get('/', handler).post('/other', handler)
    const origin = await listen(app)
    const uncaught = await uncaughtIn(async () => {
      for (const accept of ['application/json', 'application/xml']) {
        expect((await fetch(origin, { redirect: 'manual', headers: { accept } })).status).toBe(500)
        for (const url of ['/nowhere', '/other'])
          expect((await fetch(origin + url, { headers: { accept } })).status).toBeGreaterThanOrEqual(404)
      }
    })
    expect(uncaught).toEqual([])
  })

  test.each([
    ['an error', failure(503)],
    ['a plain value', { statusCode: 503 }],
  ])('%s is published once on the diagnostics channel', async (_what, error) => {
    const seen = []
    const listener = (message) => seen.push(message.error)
    channels.subscribe('tracing:fastify.request.handler:error', listener)
    onTestFinished(() => void channels.unsubscribe('tracing:fastify.request.handler:error', listener))
    const app = await build()
    app.get('/', () => Promise.reject(error))
    expect([(await get(app, '/')).statusCode, seen]).toEqual([503, [error]])
  })

  test.each([204, 304, 201])('a thrown object keeps its status after code(%i)', async (status) => {
    const app = await build()
    app.get('/', (_request, reply) => (reply.code(status), Promise.reject({ statusCode: 409 })))
    expect((await get(app, '/', 'text/xml')).statusCode).toBe(409)
  })
})

test("an error's own headers are set once, and stay on a 5xx", async () => {
  const app = await createApp()
  const headers = { 'set-cookie': 'a=1', 'cache-control': 'max-age=5', etag: '"2"' }
  app.get(
    '/',
    (_request, reply) => (reply.header('cache-control', 'public'), new Problem({ status: 503 }, { headers })),
  )
  expect((await get(app, '/')).headers).toMatchObject(headers)
})

test.each([
  ['an error', Object.assign(failure(409), { sql: 'SELECT', pin: '1' })],
  ['a plain value', { statusCode: 409, message: 'no', sql: 'SELECT', pin: '1' }],
])('the properties of %s that a schema hides stay hidden with exceptions: false', async (_name, error) => {
  const app = await createApp({ projections: { admin: [] }, exceptions: false })
  const text = { type: 'string' }
  const response = {
    409: object({
      message: text,
      sql: { ...text, 'x-projections': ['admin'] },
      pin: { ...text, writeOnly: true },
    }),
  }
  app.get('/', { schema: { response } }, () => Promise.reject(error))
  app.get('/admin', { schema: { response }, projection: 'admin' }, () => Promise.reject(error))
  expect((await get(app, '/')).json()).toEqual({ message: 'no' })
  expect((await get(app, '/admin')).json()).toEqual({ message: 'no', sql: 'SELECT' })
})

test('every onSend hook sees the problem that is sent, wherever the error was raised', async () => {
  const app = bareApp()
  const seen = []
  app.addHook('onSend', async (_request, _reply, payload) => void seen.push(payload))
  await app.register(conneg)
  app.addHook('onRequest', async (request) => request.query.refuse && Promise.reject({ statusCode: 401 }))
  app.get('/passed', { errorHandler: (error) => Promise.reject(error) }, () => Promise.reject('secret'))
  app.post('/other', () => ({}))
  for (const url of ['/passed', '/nowhere', '/nowhere?refuse=1', '/other']) {
    const response = await get(app, url, 'text/xml')
    expect([mediaTypeOf(response), seen.splice(0)]).toEqual(['application/problem+xml', [response.body]])
  }
})

test("an exception handler's response that fails on a request without a route is still a problem", async () => {
  const app = await createApp()
  app.addExceptionHandler({ handle: (_error, _request, reply) => (reply.type('a/b'), {}) })
  app.addHook('onRequest', () => Promise.reject(failure(401)))
  expect((await get(app, '/nowhere')).json()).toMatchObject({ status: 500, code: 'FST_CONNEG_NO_WRITER' })
})

test("a hook's response that fails while the 404's problem is awaited does not hang the request", async () => {
  const app = await createApp({ exceptions: { onProblem: () => turns(3) } })
  app.addHook('onRequest', (_request, reply, done) => (reply.send({}), done()))
  app.addHook('preSerialization', () => Promise.reject(new Error('failed')))
  let status
  const uncaught = await uncaughtIn(
    async () => void get(app, '/nowhere').then((response) => (status = response.statusCode)),
  )
  expect([uncaught, status]).toEqual([[], 404])
})
