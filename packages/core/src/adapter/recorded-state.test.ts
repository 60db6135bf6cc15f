import { ServerResponse } from 'node:http'
import conneg from 'fastify-conneg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { bareApp, createApp, get, isOldest, listen, mediaTypeOf } from '../../../../test/support/app.js'
import { turns, uncaughtIn } from '../../../../test/support/uncaught.js'

const XML = 'application/xml'
const schema = { response: { 200: { type: 'array', items: { type: 'string' } } } }
const wordsOf = (name) => Array(500).fill(name)

/** Returns a function that lists the bodies passed to Node. Older Fastify releases call `write` before `end`. */
function watchWriting() {
  const spies = ['write', 'end'].map((method) => vi.spyOn(ServerResponse.prototype, method))
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()))
  return () => spies.flatMap((spy) => spy.mock.calls.flatMap(([body]) => body ?? []))
}

describe.each([XML, 'application/json'])(
  'the bytes of a long %s body do not change after it is sent',
  (accept) => {
    async function askTwice(handler) {
      const app = await createApp()
      app.get(
        '/:name',
        { produces: ['json', 'xml'], schema },
        ({ params }, reply) => (handler?.(reply), wordsOf(params.name)),
      )
      const origin = await listen(app)
      const texts = []
      for (const name of ['first', 'other'])
        texts.push(await (await fetch(`${origin}/${name}`, { headers: { accept } })).text())
      return texts
    }

    test("if a trailer's callback keeps it", async () => {
      const kept = []
      const texts = await askTwice((reply) =>
        reply.trailer('x-sum', async (_reply, payload) => (kept.push(payload), '1')),
      )
      expect(kept.map(String)).toEqual(texts)
    })

    test("if a wrapper around Node's end keeps it", async () => {
      const written = watchWriting()
      const texts = await askTwice()
      expect(written().map(String)).toEqual(texts)
    })
  },
)

test('a long body is a string for the onSend hooks of any scope, and bytes where there are none', async () => {
  const app = await createApp()
  const written = watchWriting()
  const seen = []
  const onSend = async ({ url }, _reply, payload) => void seen.push(`${url} ${typeof payload}`)
  const route = (scope, url, options) => scope.get(url, { schema, ...options }, async () => wordsOf('word'))
  route(app, '/bare')
  route(app, '/own', { onSend })
  app.register(async (scope) => {
    route(scope, '/before')
    scope.register(async (inner) => void route(inner, '/inner'))
    scope.addHook('onSend', onSend)
  })
  const origin = await listen(app)
  for (const url of ['/bare', '/own', '/before', '/inner'])
    await (await fetch(origin + url, { headers: { accept: XML } })).text()
  expect(seen).toEqual(['/own string', '/before string', '/inner string'])
  expect(Buffer.isBuffer(written()[0])).toBe(true)
})

describe('a plain value that is thrown is an error, as on bare Fastify', () => {
  const thrown = () => Promise.reject({ statusCode: 403, message: 'No.' })

  test.each([
    ['by a handler', {}, thrown],
    ['by a hook', { onRequest: thrown }, () => ({})],
  ])('%s, whatever the client accepts', async (_where, options, handler) => {
    for (const app of [bareApp(), await createApp()]) {
      const errors = []
      app.addHook('onError', async (_request, _reply, error) => void errors.push(error.message))
      app.get('/', options, handler)
      for (const accept of [XML, 'image/png']) expect((await get(app, '/', accept)).statusCode).toBe(403)
      expect(errors).toEqual(['No.', 'No.'])
    }
  })
})

test('an error handler that another has overridden is still called, and no error message is exposed', async () => {
  const app = await createApp({}, { allowErrorHandlerOverride: true })
  const called = []
  for (const name of ['first', 'second'])
    app.setErrorHandler((error, _request, reply) => void (called.push(name), reply.send(error)))
  app.get('/', () => Promise.reject(new Error('secret')))
  const response = await get(app, '/', XML)
  expect([response.statusCode, mediaTypeOf(response)]).toEqual([500, 'application/problem+xml'])
  expect([called, response.body]).toEqual([['second', 'first'], expect.not.stringContaining('secret')])
})

test.each([
  ['an error', () => new Error('failed')],
  ['a plain value', () => ({ statusCode: 500 })],
])(
  'without a route, an onSend hook that always fails with %s does not crash the process',
  async (_what, failure) => {
    const app = await createApp()
    app.addHook('onSend', () => Promise.reject(failure()))
    const origin = await listen(app)
    const uncaught = await uncaughtIn(async () => {
      for (const accept of ['*/*', XML])
        expect((await fetch(origin, { headers: { accept } })).status).toBeGreaterThanOrEqual(404)
    })
    expect(uncaught).toEqual([])
  },
)

test.each([
  ['sent', (reply) => reply.send(new Error('late'))],
  ['refused', (reply) => reply.code(403).send({})],
])('rows that have begun are aborted by the suite when an error is %s', async (_how, fail) => {
  const app = await createApp()
  let failNow
  app.get('/', { produces: 'csv' }, (_request, reply) => {
    failNow = () => fail(reply)
    return (async function* () {
      yield { id: 1 }
      await new Promise(() => {})
    })()
  })
  const response = await fetch(await listen(app))
  const uncaught = await uncaughtIn(async () => {
    failNow()
    await expect(response.text()).rejects.toThrow('terminated')
    await turns(5)
  })
  expect(uncaught).toEqual([])
})

test("a later onRoute hook sees the handler's name and members", async () => {
  const app = await createApp()
  let seen
  app.addHook('onRoute', ({ handler }) => void (seen = [handler.name, handler.length, handler.role]))
  app.post(
    '/',
    Object.assign(
      function listFilms(_request, reply) {
        reply.send([])
      },
      { role: 'admin' },
    ),
  )
  expect(seen).toEqual(['listFilms', 2, 'admin'])
})

describe.each([false, true])('with an asynchronous preSerialization hook: %s', (isAsync) => {
  async function answerOf(prepare, path, converters = [], before = () => undefined) {
    const app = bareApp()
    before(app)
    await app.register(conneg, { converters })
    if (isAsync) app.addHook('preSerialization', async () => undefined)
    prepare(app)
    let status = 'hang'
    const uncaught = await uncaughtIn(async () => {
      void get(app, path, XML).then(({ statusCode }) => (status = statusCode))
      await turns(50)
    })
    return { status, uncaught }
  }

  test.each(['before', 'after'])(
    'a writer fails, and an onError hook %s the suite sends and never calls done',
    async (place) => {
      const failing = { name: 'xml', mediaTypes: [XML], write: () => JSON.parse('{') }
      const hookAt = (own) => (app) =>
        own === place ? app.addHook('onError', (_request, reply, _error, _done) => void reply.send({})) : app
      const prepare = (app) => hookAt('after')(app).get('/', () => ({ id: 1 }))
      expect(await answerOf(prepare, '/', [failing], hookAt('before'))).toEqual({ status: 500, uncaught: [] })
    },
  )

  test('a not-found handler throws a plain value, and no error response can be written', async ({ skip }) => {
    // Fastify 5.0.0 throws this error uncaught, also without the suite.
    skip(isOldest && isAsync)
    const prepare = (app) =>
      app
        .addHook('onError', async (_request, reply) => void reply.header('location', '/€'))
        .setErrorHandler((error) => {
          throw error
        })
        .setNotFoundHandler(() => Promise.reject({ statusCode: 409 }))
    expect(await answerOf(prepare, '/nowhere')).toEqual({ status: 500, uncaught: [] })
  })
})
