import { Readable } from 'node:stream'
import conneg, { namedViews, view } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, isOldest, listen, mediaTypeOf } from '../../../../../test/support/app.js'
import { turns, uncaughtIn } from '../../../../../test/support/uncaught.js'

const slow = {
  name: 'slow',
  mediaTypes: ['a/slow'],
  write: (data) => turns(3).then(() => JSON.stringify(data)),
}
const never = () => new Promise(() => {})

describe.each([
  ['a converter', { produces: 'slow', converters: [slow] }],
  ['an `after`', { interceptors: [{ after: () => turns(3) }] }],
])('while %s is running', (_name, options) => {
  test.each([
    ['data that is returned', async (reply) => (reply.code(200), { secret: 1 })],
    ['a second send', (reply) => void reply.code(200).send({ secret: 1 })],
    ['an error that is sent', (reply) => void reply.send(new Error('late'))],
    ['a rejection', () => Promise.reject(new Error('late'))],
    ['a throw', () => JSON.parse('{')],
    ['`code()`', (reply) => void reply.code(200)],
    ['`status()`', (reply) => void reply.status(200)],
    ['an assigned status', (reply) => void (reply.statusCode = 200)],
  ])('%s does not take the place of the first response', async (_what, then) => {
    const app = await createApp()
    app.get('/', options, (_request, reply) => (reply.code(403).send({ first: 1 }), then(reply)))
    const response = await get(app, '/')
    expect([response.statusCode, response.body]).toEqual([403, '{"first":1}'])
  })

  test('`await reply` lasts until the response has ended, and onSend hooks find it unsent', async () => {
    const app = await createApp()
    const seen = []
    const onSend = [() => turns(), async (_request, reply) => void seen.push(reply.sent)]
    app.get('/', { ...options, onSend }, async (_request, reply) => {
      await reply.send({})
      seen.push(reply.raw.writableEnded)
    })
    await get(app, '/')
    await turns(2)
    expect(seen).toEqual([false, true])
  })
})

test('a hook that has sent stops the handler even if it returns late and an onSend hook is slow', async () => {
  for (const lingers of [1, 2, 3, 4, 5, 6, 7]) {
    const app = await createApp({ converters: [slow], produces: 'slow' })
    app.addHook('onRequest', async (_request, reply) => (reply.code(401).send({}), turns(lingers)))
    app.addHook('onSend', () => turns(2))
    let ran = false
    app.get('/', () => (ran = true))
    expect((await get(app, '/')).statusCode).toBe(401)
    await turns(10)
    expect(ran).toBe(false)
  }
})

test.each([
  [
    'an `after`',
    {
      interceptors: [
        { after: async (_value, _request, reply) => (await turns(), void reply.redirect('/own')) },
      ],
    },
    () => ({}),
  ],
  [
    'an exception handler',
    {
      exceptionHandlers: [
        { handle: (_error, _request, reply) => (setImmediate(() => reply.redirect('/own', 302)), reply) },
      ],
    },
    () => new Error(),
  ],
])('%s may send by itself', async (_name, options, handler) => {
  const app = await createApp()
  app.get('/', options, handler)
  const { statusCode, headers } = await get(app, '/')
  expect([statusCode, headers.location]).toEqual([302, '/own'])
})

test.each([
  [
    'an `after`',
    { interceptors: [{ after: (_value, _request, reply) => turns().then(() => void reply.status(202)) }] },
    {},
  ],
  [
    'a generator before its first row',
    {},
    async function* (reply) {
      await turns()
      yield { status: reply.code(202).statusCode }
    },
  ],
  ['a function for the globals of views', {}, view('page', {})],
])('%s may still set the status', async (_name, options, result) => {
  const globals = async (_request, reply) => (await turns(), reply.code(202), {})
  const page = { mediaType: 'text/html', render: () => '<p>' }
  const app = await createApp({ views: { globals, resolvers: [namedViews({ page })] } })
  app.get('/', options, async (_request, reply) => (typeof result === 'function' ? result(reply) : result))
  expect((await get(app, '/', 'text/html,*/*')).statusCode).toBe(202)
})

test.each(['GET', 'HEAD'])('a refusal of a %s that is sent as rows keeps its status', async (method) => {
  const app = await createApp()
  app.get('/', (_request, reply) => void reply.code(401).send([{}].values()).code(200))
  expect((await app.inject({ method, url: '/' })).statusCode).toBe(401)
})

describe('a stream that is flowing loses nothing while it waits', () => {
  const after = { interceptors: [{ after: () => turns(5) }] }
  const counted = (stream, count) => stream.on('data', count)

  test.each([
    ['of bytes', { objectMode: false }, ['a', 'b'], 'ab'],
    ['of rows', {}, [{ a: 1 }, { a: 2 }], '[{"a":1},{"a":2}]'],
  ])('%s', async (_name, options, items, body) => {
    const app = await createApp()
    const count = vi.fn()
    app.get('/', after, (_request, reply) => void reply.send(counted(Readable.from(items, options), count)))
    expect([(await get(app, '/')).body, count.mock.calls.length]).toEqual([body, 2])
  })

  test.each([
    ['a plain handler', (send) => (_request, reply) => void send(reply)],
    ['an async handler', (send) => async (_request, reply) => (await turns(), send(reply))],
  ])('with a listener that %s adds after `send`', async (_name, handlerFor) => {
    const app = await createApp()
    const [stream, count] = [Readable.from(['a', 'b'], { objectMode: false }), vi.fn()]
    app.get(
      '/',
      after,
      handlerFor((reply) => (reply.send(stream), counted(stream, count), reply)),
    )
    expect([(await get(app, '/')).body, count.mock.calls.length]).toEqual(['ab', 2])
  })

  test('not even an error that it only emits', async () => {
    const app = await createApp()
    const stream = new Readable({ read() {} })
    app.get(
      '/',
      after,
      () => (setImmediate(() => (stream.emit('error', new Error()), stream.push(null))), stream),
    )
    expect((await get(app, '/')).statusCode).toBe(500)
  })

  test('unless an `after` is reading it', async () => {
    const app = await createApp()
    const read = (stream) => new Promise((resolve) => stream.on('data', (chunk) => resolve(`${chunk}!`)))
    app.get(
      '/',
      { interceptors: [{ after: read }] },
      (_request, reply) => void reply.send(counted(Readable.from(['a']), String)),
    )
    expect((await get(app, '/')).body).toBe('a!')
  })

  test('or begins to read it later', async () => {
    const app = await createApp()
    const read = async (stream) => (
      await null,
      new Promise((resolve) => stream.on('data', (chunk) => resolve(`${chunk}!`)))
    )
    app.get('/', { interceptors: [{ after: read }] }, async () => Readable.from(['a']))
    expect((await get(app, '/')).body).toBe('a!')
  })
})

describe.skipIf(isOldest)('handlerTimeout', () => {
  test.each([
    ['a converter', { produces: 'slow', converters: [{ ...slow, write: never }] }, () => ({})],
    [
      'a stream that a converter gives',
      { produces: 'slow', converters: [{ ...slow, write: () => new Readable({ read() {} }) }] },
      () => ({}),
    ],
    ['the first row', {}, () => new Readable({ objectMode: true, read() {} })],
    ['an exception handler', { exceptionHandlers: [{ handle: never }] }, () => new Error()],
  ])('ends the wait for %s', async (_name, options, handler) => {
    const app = await createApp()
    let signal
    app.get('/', { ...options, handlerTimeout: 200 }, (request) => ((signal = request.signal), handler()))
    expect((await get(app, '/')).json()).toMatchObject({ status: 503, code: 'FST_ERR_HANDLER_TIMEOUT' })
    expect(signal.reason.code).toBe('FST_ERR_HANDLER_TIMEOUT')
  })

  test('is answered by an async exception handler, through the onSend hooks', async () => {
    const app = await createApp()
    const exceptionHandlers = [{ handle: async ({ code }) => ({ code }) }]
    app.get('/', { exceptionHandlers, handlerTimeout: 10, onSend: () => turns() }, never)
    expect((await get(app, '/')).json()).toEqual({ code: 'FST_ERR_HANDLER_TIMEOUT' })
  })
})

describe("a second send, while one of the app's hooks delays the first, does not change the status", () => {
  async function statusOf(refuse, hooks, options = {}, accept = '*/*') {
    const app = await createApp(options)
    app.get(
      '/',
      { ...hooks, onRequest: async (_request, reply) => void refuse(reply.code(401)) },
      async () => ({ a: 1 }),
    )
    return (await fetch(await listen(app), { headers: { accept } })).status
  }

  // Fastify 5.0.0 throws where nothing catches it, since the second payload finds the first one's type.
  test.skipIf(isOldest).each([
    ['text', (reply) => reply.send('Sign in.')],
    ['bytes', (reply) => reply.send(Buffer.from('Sign in.'))],
    ['a page', (reply) => reply.type('text/html').send('<p>Sign in.')],
  ])('after %s', async (_name, refuse) => {
    const onSend = () => turns()
    expect(await statusOf(refuse, { onSend })).toBe(401)
  })

  test('after data for the explorer', async () => {
    const hooks = { preSerialization: () => turns(3) }
    const browser = 'text/html,application/xhtml+xml,*/*;q=0.8'
    expect(await statusOf((reply) => reply.send({}), hooks, { views: { explorer: true } }, browser)).toBe(401)
  })
})

test.skipIf(isOldest)(
  "a converter that fails after handlerTimeout leaves the timeout's status alone",
  async () => {
    let fail
    const write = () => new Promise((_resolve, reject) => (fail = reject))
    const app = await createApp({ converters: [{ name: 'late', mediaTypes: ['text/x-late'], write }] })
    const onSend = async () => (fail(new Error('late')), turns(5))
    app.get('/', { produces: 'late', handlerTimeout: 30, onSend }, async () => ({}))
    expect((await fetch(await listen(app))).status).toBe(503)
  },
)

test.skipIf(isOldest).each([
  ['a returned view', (render) => ({ mediaType: 'text/html', render })],
  ['a view without data', () => view('late')],
  ['a view with data', () => view('late', { a: 1 })],
])('%s that ends after its timeout leaves the type of the problem', async (_name, result) => {
  let finish
  const render = () => new Promise((resolve) => (finish = resolve))
  const app = await createApp({
    views: { resolvers: [namedViews({ late: { mediaType: 'text/html', render } })] },
  })
  const onSend = async () => (finish('<p>'), void (await turns(3)))
  app.get('/', { handlerTimeout: 200, onSend }, () => result(render))
  const response = await get(app, '/', 'text/html')
  expect([response.statusCode, mediaTypeOf(response)]).toEqual([503, 'application/problem+json'])
})

describe.each([
  [
    'a format whose converter throws',
    'a/slow',
    { produces: 'slow', converters: [{ ...slow, write: () => JSON.parse('{') }] },
    {},
  ],
  [
    'a format whose converter rejects',
    'a/slow',
    { produces: 'slow', converters: [{ ...slow, write: async () => JSON.parse('{') }] },
    {},
  ],
  ['plain text', 'text/plain', { produces: ['json', 'text'] }, {}],
  ['a type without a converter', 'application/pdf', { produces: ['json', 'application/pdf'] }, {}],
  ['reshaped JSON', '*/*', { serializers: [{ type: RegExp, write: () => JSON.parse('{') }] }, { a: /a/ }],
])('a response that cannot be written as %s', (_name, accept, options, body) => {
  const slowly = async () => void (await turns(3))
  const fail = async (_error, _request, reply) => (await slowly(), reply.code(500), 'failed')

  async function appWith(before, after) {
    const app = bareApp()
    before?.(app)
    await app.register(conneg)
    after?.(app)
    return app
  }

  test.each([
    ['an onError hook before the preset', (app) => app.addHook('onError', slowly)],
    ['an onError hook after it', undefined, (app) => app.addHook('onError', slowly)],
    ['an error handler', (app) => app.setErrorHandler(fail)],
  ])('stops the request of its hook, however slow %s is', async (_slow, before, after) => {
    const app = await appWith(before, after)
    const [later, handler] = [vi.fn(async () => undefined), vi.fn(async () => 'secret')]
    const guard = async (_request, reply) => void reply.send(body)
    app.get('/', { ...options, onRequest: [guard, later] }, handler)
    const { statusCode } = await get(app, '/', accept)
    expect([statusCode, later.mock.calls, handler.mock.calls]).toEqual([500, [], []])
  })

  test('is not replaced by what its handler goes on to return', async () => {
    const app = await appWith(undefined, (each) => each.addHook('onError', slowly))
    app.get('/', options, async (_request, reply) => (reply.send(body), 'second'))
    const uncaught = await uncaughtIn(async () => expect((await get(app, '/', accept)).statusCode).toBe(500))
    expect(uncaught).toEqual([])
  })

  test('is answered if an onError hook throws', async () => {
    const app = await appWith((each) => each.addHook('onError', () => JSON.parse('{')).setErrorHandler(fail))
    app.get('/', options, async () => body)
    expect((await get(app, '/', accept)).body).toBe('failed')
  })
})

describe.each([
  ['an async hook', async (_request, reply) => void reply.send(new Error('refused'))],
  ['a hook with a callback', (_request, reply, done) => (reply.send(new Error('refused')), done())],
])('%s stops the request although the next error handler is slow', (_name, guard) => {
  const fail = () => JSON.parse('{')
  const words = { type: 'array', items: { type: 'string' }, xml: { 'x-list': true } }
  const schema = { response: { default: { type: 'object', properties: { a: { type: 'string' }, words } } } }

  test.each([
    [
      'its converter throws',
      { converters: [{ name: 'xml', mediaTypes: ['application/xml'], writesProblems: true, write: fail }] },
    ],
    ['XML cannot hold it', {}],
    ['the same without the exceptions plugin', { exceptions: false }],
    ['a serializer throws', { serializers: [{ type: RegExp, write: fail }] }],
    ['its type has no converter', {}, 'a/unknown'],
  ])("if an error handler's data cannot be written: %s", async (_name, options, type = undefined) => {
    const app = await createApp(options)
    const handler = vi.fn(() => 'secret')
    app.setErrorHandler(async (_error, _request, reply) => (await turns(5), reply.code(503).send('last')))
    app.register(async (scope) => {
      scope.setErrorHandler(
        (_error, _request, reply) =>
          void (type ? reply.type(type) : reply).send({ a: /a/, words: ['two words'] }),
      )
      scope.get('/', { onRequest: guard, schema }, handler)
    })
    const { statusCode, body } = await get(app, '/', 'application/xml')
    expect([statusCode, body, handler.mock.calls.length]).toEqual([503, 'last', 0])
  })
})

test.each([
  ['data', () => ({ a: 1 })],
  ['rows', () => [{ a: 1 }].values()],
  ['an object stream', () => Readable.from(['a'])],
])('a send of %s in an onError hook throws, as with Fastify alone', async (_name, payload) => {
  for (const app of [bareApp(), await createApp()]) {
    let code
    app.addHook('onError', async (_request, reply) => {
      try {
        reply.send(payload())
      } catch (error) {
        code = error.code
      }
    })
    app.get('/', () => JSON.parse('{'))
    const { statusCode } = await get(app, '/', 'application/xml')
    expect([statusCode, code]).toEqual([500, 'FST_ERR_SEND_INSIDE_ONERR'])
  }
})
