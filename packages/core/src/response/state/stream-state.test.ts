import compress from '@fastify/compress'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, isNext, isOldest, listen } from '../../../../../test/support/app.js'
import { turns, uncaughtIn } from '../../../../../test/support/uncaught.js'

const objects = () => new PassThrough({ objectMode: true })
const slowAfter = { interceptors: [{ after: () => turns(10) }] }
const slowHandler = { exceptions: { handlers: [{ handle: () => turns(5) }] } }
const failure = () => Object.assign(new Error('query failed'), { statusCode: 502 })

describe.each([
  ['Fastify alone', bareApp],
  ['the suite', createApp],
  ['the suite without problems', () => createApp({ exceptions: false })],
  ['a slow exception handler', () => createApp(slowHandler)],
  ['a slow `onProblem`', () => createApp({ exceptions: { onProblem: () => turns(5) } })],
])('with %s', (_name, create) => {
  describe.each([
    ['an object stream that is written to', objects, {}],
    ['one that is pushed to', () => new Readable({ objectMode: true, read() {} }), {}],
    ['one that is piped into', () => objects().pipe(objects()), {}],
    ['a `Response` that waits for an `after`', () => new Response(new TransformStream().readable), slowAfter],
    ['a byte stream that waits for an `after`', () => new PassThrough(), slowAfter],
    ['a web stream that waits for an `after`', () => new TransformStream().readable, slowAfter],
  ])('%s is replaced', (_kind, open, options) => {
    test.each([
      ['a rejection', () => Promise.reject(failure())],
      ['a later rejection', () => turns(3).then(() => Promise.reject(failure()))],
      [
        'a throw',
        () => {
          throw failure()
        },
      ],
      ['an error that is sent', async (reply) => (await turns(3), reply.send(failure()))],
      ['another response', async (reply) => (await turns(3), reply.code(502).send('failed'))],
    ])('by %s', async (_what, then) => {
      const app = await create()
      app.get('/', options, (_request, reply) => then(reply.send(open())))
      const origin = await listen(app)
      const uncaught = await uncaughtIn(async () => {
        expect((await fetch(origin, { signal: AbortSignal.timeout(5000) })).status).toBe(502)
      })
      expect(uncaught).toEqual([])
    })
  })

  describe.each([
    ['an object stream', objects, undefined],
    ['an object stream under a type', objects, 'text/csv'],
    ['a byte stream', () => new PassThrough(), 'text/csv'],
  ])('%s that its failing handler ends', (_kind, open, type) => {
    async function serve(work) {
      const app = await create()
      app.get('/', async (_request, reply) => {
        const stream = open()
        if (type) reply.type(type)
        reply.send(stream)
        try {
          await work(stream)
          throw failure()
        } finally {
          stream.end()
        }
      })
      return fetch(await listen(app), { signal: AbortSignal.timeout(5000) })
    }

    test("is replaced by the error's response", async () => {
      const response = await serve(() => turns(3))
      expect([response.status, await response.text()]).toEqual([502, expect.stringContaining('Bad Gateway')])
    })

    // Without the suite, these versions of Fastify let the response end as if it were whole.
    test.skipIf((isOldest || isNext) && create === bareApp)('is aborted if it has begun', async () => {
      let fail
      const response = await serve(
        (stream) => (stream.write('first'), new Promise((resolve) => (fail = resolve))),
      )
      const uncaught = await uncaughtIn(async () => {
        fail()
        await expect(response.text()).rejects.toThrow('terminated')
      })
      expect(uncaught).toEqual([])
    })
  })

  test.each([
    ['a refusal', (reply) => reply.code(403).send({}), 403],
    ['a redirect', (reply) => reply.redirect('/login'), 302],
    ['a call of the not-found handler', (reply) => reply.callNotFound(), 404],
    ['a status before a throw', (reply) => (reply.code(403), JSON.parse('{')), 403],
  ])("%s in a stream's generator is the response", async (_what, act, status) => {
    const app = await create()
    // eslint-disable-next-line require-yield
    async function* lines(reply) {
      await turns()
      act(reply)
      await turns(20)
    }
    app.get('/', (_request, reply) => reply.send(Readable.from(lines(reply))))
    expect((await fetch(await listen(app), { redirect: 'manual' })).status).toBe(status)
  })

  test("an error handler's redirect after a stream's early failure is a 302", async () => {
    const app = await create()
    app.setErrorHandler((_error, _request, reply) => reply.redirect('/login'))
    app.get('/', () => objects().destroy(failure()))
    expect((await fetch(await listen(app), { redirect: 'manual' })).status).toBe(302)
  })
})

test('a web stream that has begun is aborted, although the answer to its error is slow', async () => {
  const app = await createApp(slowHandler)
  let source, fail
  app.get('/', async (_request, reply) => {
    reply.send(new ReadableStream({ start: (controller) => (source = controller).enqueue(Buffer.from('a')) }))
    await new Promise((resolve) => (fail = resolve))
    setImmediate(() => source.close())
    throw failure()
  })
  const response = await fetch(await listen(app))
  fail()
  await expect(response.text()).rejects.toThrow('terminated')
})

test('a handler that is a generator can refuse', async () => {
  const app = await createApp()
  // eslint-disable-next-line require-yield
  app.get('/', async function* (_request, reply) {
    await turns()
    return reply.code(403).send({ no: 1 })
  })
  const { statusCode, body } = await get(app, '/')
  expect([statusCode, body]).toEqual([403, '{"no":1}'])
})

test('rows that have begun are aborted, and their stream is closed', async () => {
  const app = await createApp()
  const stream = objects()
  let fail
  app.get('/', (_request, reply) => {
    reply.send(stream)
    stream.write({ a: 1 })
    return new Promise((_resolve, reject) => (fail = reject))
  })
  const response = await fetch(await listen(app), { signal: AbortSignal.timeout(5000) })
  fail(failure())
  await expect(response.text()).rejects.toThrow('terminated')
  await vi.waitFor(() => expect(stream.destroyed).toBe(true))
})

test('an iterable is still sent if its handler then fails, like the `{}` of bare Fastify, and the error is logged', async () => {
  const app = await createApp({}, { logger: { level: 'error' } })
  app.get('/', async (_request, reply) => (reply.send([{ a: 1 }].values()), Promise.reject(failure())))
  app.get('/sync', (_request, reply) => (reply.send([{ a: 1 }].values()), JSON.parse('{')))
  for (const url of ['/', '/sync']) expect((await get(app, url)).json()).toEqual([{ a: 1 }])
  expect(app.logs.map(({ err }) => err.message)).toEqual(['query failed'])
})

test.each([
  [200, 201],
  [403, 200],
  [403, 404],
])('a stream that is sent under %i is not replaced by data under %i', async (first, second) => {
  const app = await createApp()
  app.get(
    '/',
    (_request, reply) =>
      void reply
        .code(first)
        .send(Readable.from([{ a: 1 }]))
        .code(second)
        .send({ b: 2 }),
  )
  const { statusCode, body } = await get(app, '/')
  expect([statusCode, body]).toEqual([first, '[{"a":1}]'])
})

test('an `after` can call the not-found handler in place of a stream', async () => {
  const app = await createApp()
  const interceptors = [{ after: (_value, _request, reply) => turns().then(() => void reply.callNotFound()) }]
  app.get('/', { interceptors }, objects)
  expect((await get(app, '/')).statusCode).toBe(404)
})

test('a stream resumes after a slow exception handler has declined, if the error handler sends nothing', async () => {
  const app = await createApp(slowHandler)
  const stream = new PassThrough()
  app.setErrorHandler(() => void turns(3).then(() => stream.end('b')))
  app.get('/', async (_request, reply) => {
    reply.send(stream)
    stream.write('a')
    await turns(3)
    throw failure()
  })
  const response = await fetch(await listen(app), { signal: AbortSignal.timeout(5000) })
  expect(await response.text()).toBe('ab')
})

test('a stream that is written to still stops the request of its hook, and logging still works', async () => {
  const app = await createApp({}, { logger: { level: 'warn' } })
  const handler = vi.fn()
  app.addHook('onRequest', async (_request, reply) => {
    const stream = objects()
    reply.send(stream)
    reply.log.error('one')
    reply.log.warn('two')
    void turns(5).then(() => stream.end({ a: 1 }))
  })
  app.get('/', handler)
  expect([(await get(app, '/')).json(), handler.mock.calls]).toEqual([[{ a: 1 }], []])
  expect(app.logs.map(({ msg }) => msg)).toEqual(['one', 'two'])
})

describe.each([
  ['a slow exception handler', slowHandler],
  ['a slow `onProblem`', { exceptions: { onProblem: () => turns(5) } }],
  ['neither', {}],
])('with %s, a compressed stream that fails with its handler gives one problem', (_name, options) => {
  test.each([
    ['of text', objects, undefined],
    ['of bytes', () => new PassThrough(), 'text/csv'],
  ])('%s', async (_kind, open, type) => {
    const app = await createApp(options)
    await app.register(compress)
    async function* lines() {
      yield 'a'
      await turns(10)
      throw new Error('secret')
    }
    const stream = open()
    app.get('/', async (_request, reply) => {
      ;(type ? reply.type(type) : reply).send(stream)
      await pipeline(lines(), stream)
    })
    const response = await fetch(await listen(app), { headers: { 'accept-encoding': 'gzip' } })
    expect([response.status, await response.json()]).toEqual([
      500,
      { type: 'about:blank', title: 'Internal Server Error', status: 500 },
    ])
    await vi.waitFor(() => expect(stream.closed).toBe(true))
  })
})

describe('while a slow onError hook runs for a held response that has failed', () => {
  // eslint-disable-next-line require-yield
  async function* failing() {
    await turns()
    throw failure()
  }
  const late = {
    converters: [{ name: 'late', mediaTypes: ['a/late'], write: () => Promise.reject(failure()) }],
    produces: 'late',
  }

  describe.each([
    ['rows', failing, {}],
    ['an object stream', () => Readable.from(failing()), {}],
    ['a converter', () => ({}), late],
  ])('as %s', (_kind, open, options) => {
    test.each([
      ['ends', () => undefined],
      ['returns data', () => ({ second: 1 })],
      ['rejects', () => Promise.reject(new Error('second'))],
      ['sends a refusal', (reply) => reply.code(403).send({})],
    ])('its handler %s, and the process does not crash', async (_what, then) => {
      const app = await createApp()
      let wake
      app.addHook('onError', async () => (await turns(2), wake(), turns(5)))
      app.get('/', options, async (_request, reply) => {
        reply.send(open())
        await new Promise((resolve) => (wake = resolve))
        return then(reply)
      })
      const uncaught = await uncaughtIn(async () => expect((await get(app, '/')).statusCode).toBe(502))
      expect(uncaught).toEqual([])
    })
  })

  test('a hook that itself sends and returns the reply does not hang', async () => {
    const app = await createApp()
    app.addHook('onError', async (_request, reply) => reply.send({}))
    app.get('/', failing)
    expect((await get(app, '/')).statusCode).toBe(502)
  })
})

test.each([
  ['onError hook', (app) => app.addHook('onError', () => turns(5))],
  [
    'error handler',
    (app) =>
      app.setErrorHandler((_error, _request, reply) => turns(5).then(() => reply.code(502).send('no'))),
  ],
])(
  'a hook that sends rows and then an error stops its request, however slow the %s is',
  async (_name, install) => {
    const app = await createApp()
    install(app)
    const handler = vi.fn(() => 'secret')
    const onRequest = async (_request, reply) => void reply.send([{}].values()).send(failure())
    app.get('/', { onRequest }, handler)
    expect([(await get(app, '/')).statusCode, handler.mock.calls]).toEqual([502, []])
  },
)

test("a handler's rejection after its stream has been sent is logged", async () => {
  const app = await createApp({}, { logger: { level: 'warn' } })
  app.get('/', async (_request, reply) => {
    await reply.send(Readable.from([{ a: 1 }]))
    throw failure()
  })
  expect((await get(app, '/')).json()).toEqual([{ a: 1 }])
  await vi.waitFor(() => expect(app.logs.map(({ err }) => err.message)).toEqual(['query failed']))
})
