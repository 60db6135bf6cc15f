import core from '@fastify-conneg/core'
import interceptors from '@fastify-conneg/interceptors'
import { Problem } from 'fastify-conneg'
import { connect } from 'node:http2'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, listen, object, post } from '../../../test/support/app.js'

describe.each(['sync', 'async'])('the order of calls, with %s interceptors', (mode) => {
  /** Three interceptors a, b and c around a handler. `b` adds to what the middle one does. */
  async function traced({ b = {}, handler = () => ({ ok: true }), route = {}, server = {} } = {}) {
    const calls = []
    const timed = (step) => (mode === 'sync' ? step : async (...args) => (await sleep(1), step(...args)))
    const trace = (name, extra = {}) => ({
      before: timed((...args) => (calls.push(`before ${name}`), extra.before?.(...args))),
      after: timed((...args) => (calls.push(`after ${name}`), extra.after?.(...args))),
      completed: timed(
        (request, reply, error) => (
          calls.push(`completed ${name}${error ? `: ${error.code ?? error.message}` : ''}`),
          extra.completed?.()
        ),
      ),
    })
    const app = await createApp(
      { interceptors: [trace('a'), trace('b', b), trace('c')] },
      { logger: { level: 'error' }, ...server },
    )
    app.get('/', route, (request, reply) => (calls.push('handler'), handler(request, reply)))
    const expectCalls = async (...expected) => {
      await vi.waitFor(() => expect(calls).toEqual(expected))
      await sleep(20)
      expect(calls).toEqual(expected)
    }
    return { app, calls, expectCalls }
  }

  const BEFORE = ['before a', 'before b', 'before c', 'handler']
  const AFTER = ['after c', 'after b', 'after a']
  const completed = (error) => ['c', 'b', 'a'].map((name) => `completed ${name}${error ? `: ${error}` : ''}`)
  const boom = () => {
    throw new Error('boom')
  }

  test('success', async () => {
    const { app, expectCalls } = await traced()
    expect((await get(app, '/')).json()).toEqual({ ok: true })
    await expectCalls(...BEFORE, ...AFTER, ...completed())
  })

  test('a before that replies', async () => {
    const { app, expectCalls } = await traced({
      b: { before: (_request, reply) => void reply.code(401).send({ no: 1 }) },
    })
    app.addHook('onSend', () => sleep(5))
    expect((await get(app, '/', 'text/xml')).body).toContain('<no>1</no>')
    await expectCalls('before a', 'before b', 'completed a')
  })

  test('a before that throws', async () => {
    const { app, expectCalls } = await traced({ b: { before: boom } })
    expect((await get(app, '/')).statusCode).toBe(500)
    await expectCalls('before a', 'before b', 'completed a: boom')
  })

  test.each([
    ['throws', boom],
    ['rejects with a plain object', () => Promise.reject({ message: 'boom' })],
  ])('a handler that %s, even where the error is handled', async (_name, handler) => {
    const { app, expectCalls } = await traced({
      handler,
      route: { exceptionHandlers: [{ status: 200, handle: () => ({ handled: true }) }] },
    })
    expect((await get(app, '/')).json()).toEqual({ handled: true })
    await expectCalls(...BEFORE, ...completed('boom'))
  })

  test('an after that throws', async () => {
    const { app, expectCalls } = await traced({ b: { after: boom } })
    expect((await get(app, '/')).statusCode).toBe(500)
    await expectCalls(...BEFORE, 'after c', 'after b', ...completed('boom'))
  })

  test('a writer that fails', async () => {
    const { app, expectCalls } = await traced({
      route: { produces: 'bad', converters: [{ name: 'bad', mediaTypes: ['a/b'], write: boom }] },
    })
    expect((await get(app, '/')).statusCode).toBe(500)
    await expectCalls(...BEFORE, ...AFTER, ...completed('boom'))
  })

  test('a completed that throws', async () => {
    const { app, expectCalls } = await traced({ b: { completed: boom } })
    await get(app, '/')
    await expectCalls(...BEFORE, ...AFTER, ...completed())
    expect(app.logs).toMatchObject([{ err: { message: 'boom' } }])
  })

  test('a stream that fails after its first byte', async () => {
    async function* handler() {
      yield 1
      await sleep(20)
      boom()
    }
    const { app, expectCalls } = await traced({ handler })
    await expect((await fetch(await listen(app))).text()).rejects.toThrow()
    await expectCalls(...BEFORE, ...AFTER, ...completed('boom'))
  })

  test('a client that disconnects while the handler runs', async () => {
    let finish
    const { app, calls, expectCalls } = await traced({
      handler: () => new Promise((resolve) => (finish = resolve)),
    })
    const client = new AbortController()
    fetch(await listen(app), { signal: client.signal }).catch(() => undefined)
    await vi.waitFor(() => expect(calls).toEqual(BEFORE))
    client.abort()
    await expectCalls(...BEFORE, ...completed('FST_CONNEG_CLIENT_CLOSED'))
    finish({ late: true })
    await expectCalls(...BEFORE, ...completed('FST_CONNEG_CLIENT_CLOSED'))
  })

  test('a client that disconnects while a before runs', async () => {
    const client = new AbortController()
    const before = (_request, reply) => (
      client.abort(),
      new Promise((resolve) => reply.raw.once('close', resolve))
    )
    const { app, expectCalls } = await traced({ b: { before } })
    fetch(await listen(app), { signal: client.signal }).catch(() => undefined)
    await expectCalls('before a', 'before b', ...completed('FST_CONNEG_CLIENT_CLOSED').slice(1))
  })

  test('success and a reset stream over HTTP/2', async () => {
    const { app, calls, expectCalls } = await traced({
      handler: (request) => (request.query.hang ? new Promise(() => {}) : {}),
      server: { http2: true },
    })
    const session = connect(await listen(app))
    session.request({ ':path': '/' }).resume()
    await expectCalls(...BEFORE, ...AFTER, ...completed())
    calls.length = 0
    const stream = session.request({ ':path': '/?hang=1' })
    await vi.waitFor(() => expect(calls).toEqual(BEFORE))
    stream.close(8)
    await expectCalls(...BEFORE, ...completed('FST_CONNEG_CLIENT_CLOSED'))
    session.destroy()
  })
})

test('before runs by order, then app, scope and route, after onRequest and before the body is read', async () => {
  const calls = []
  const step = (name, order) => ({ order, before: (request) => void calls.push(`${name} ${request.body}`) })
  const app = await createApp({ interceptors: [step('late', 1), step('app')] })
  app.register(async (scope) => {
    scope.post(
      '/',
      { interceptors: [step('route'), step('early', -1)], onRequest: async () => void calls.push('hook') },
      () => 'ok',
    )
    scope.addInterceptor(step('scope'))
  })
  app.register(async (scope) => scope.post('/sibling', () => 'ok'))
  await post(app, '/', 'text/plain', 'body')
  expect(calls.splice(0)).toEqual([
    'hook',
    ...['early', 'app', 'scope', 'route', 'late'].map((name) => `${name} undefined`),
  ])
  await post(app, '/sibling', 'text/plain', 'body')
  await get(app, '/nowhere')
  expect(calls).toEqual(['app undefined', 'late undefined'])
})

test('after sees what was returned or sent, strings too, and its result is filtered', async () => {
  const app = await createApp({
    interceptors: [
      { after: async (data) => ({ data, secret: 1 }) },
      { after: (_value, _request, reply) => reply.header('x-seen', '1') },
    ],
  })
  const schema = { response: { 200: object({ data: { type: 'string' } }) } }
  app.get('/returned', { schema }, () => 'a')
  app.get('/sent', { schema }, async (_request, reply) => void reply.send('a'))
  app.get('/raw', { schema, negotiate: false }, () => 'a')
  app.get('/problem', () => new Problem({ status: 409 }))
  for (const url of ['/returned', '/sent', '/raw']) {
    const response = await get(app, url)
    expect([response.json(), response.headers['x-seen']]).toEqual([{ data: 'a' }, '1'])
  }
  expect((await get(app, '/problem')).json()).toEqual({ type: 'about:blank', title: 'Conflict', status: 409 })
})

test('works with core alone', async () => {
  const app = bareApp()
  await app.register(core).register(interceptors, { interceptors: [{ after: (value) => [value] }] })
  app.get('/', () => 1)
  expect((await get(app, '/')).json()).toEqual([1])
})
