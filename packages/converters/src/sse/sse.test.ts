import { EventEmitter, on, once } from 'node:events'
import { request as httpRequest } from 'node:http'
import { PassThrough, Readable } from 'node:stream'
import { event, sse } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, listen, mediaTypeOf, object } from '../../../../test/support/app.js'

const EVENTS = 'text/event-stream'
const Film = object({ id: { type: 'integer' } })
const options = {
  produces: ['json', 'xml', 'sse'],
  schema: { response: { 200: { type: 'array', items: Film } } },
}
const rows = () => [{ id: 1, secret: 1 }, event({ id: 2, secret: 2 }, { id: 'b', name: 'added', retry: 50 })]

async function answer(handler, accept = EVENTS, route = options) {
  return get((await createApp()).get('/', route, handler), '/', accept)
}

/** Opens a stream over a socket, and collects its text. */
async function open(app, method = 'GET') {
  const headers = { accept: EVENTS, 'content-type': 'application/json' }
  const request = httpRequest(await listen(app), { method, headers }).end(method === 'GET' ? undefined : '{}')
  const [response] = await once(request, 'response')
  const seen = { response, text: '' }
  response.on('data', (chunk) => (seen.text += chunk)).on('error', () => undefined)
  return seen
}

describe.each([
  ['an array', rows],
  ['an iterator', () => rows().values()],
  ['an object stream', () => Readable.from(rows())],
])('%s', (_, handler) => {
  test('is written as filtered events', async () => {
    const response = await answer(handler)
    expect([mediaTypeOf(response), response.body]).toEqual([
      EVENTS,
      'data: {"id":1}\n\nid: b\nevent: added\nretry: 50\ndata: {"id":2}\n\n',
    ])
  })

  test.each([
    ['without', {}, '[{"id":1}][{"id":2}]'],
    ['with', { eventRow: (data, { name }) => `${name}:${JSON.stringify(data)}` }, '[{"id":1}]added:{"id":2}'],
  ])('reaches a writer of the app %s eventRow, whose row gets only the data', async (_, more, text) => {
    const writer = { start: () => '', row: (...given) => JSON.stringify(given), end: () => '', ...more }
    const own = { name: 'own', mediaTypes: ['text/x-own'], write: () => 'whole', stream: () => writer }
    const route = { ...options, produces: 'own', converters: [own] }
    const response = await answer(() => Readable.from(handler()), 'text/x-own', route)
    expect(response.body).toBe(text)
  })

  test('sends only the data in other formats', async () => {
    expect((await answer(handler, 'application/json')).body).toBe('[{"id":1},{"id":2}]')
    expect((await answer(handler, 'application/xml')).body).toBe(
      (await answer(() => [{ id: 1 }, { id: 2 }], 'application/xml')).body,
    )
    expect((await answer(handler, 'application/json', { schema: options.schema })).body).toBe(
      '[{"id":1},{"id":2}]',
    )
  })
})

test('one value is one event', async () => {
  const route = { ...options, schema: { response: { 200: Film } } }
  expect((await answer(() => rows()[0], EVENTS, route)).body).toBe('data: {"id":1}\n\n')
  expect((await answer(() => event(rows()[0], { id: 0 }), EVENTS, route)).body).toBe(
    'id: 0\ndata: {"id":1}\n\n',
  )
  expect((await answer(() => rows()[1], 'application/json', route)).body).toBe('{"id":2}')
})

test.each(['a\nevent: forged', 'a\revent: forged', 'a\0'])('no text forges a field: %j', async (text) => {
  const route = { produces: 'sse' }
  expect((await answer(() => [event(text)], EVENTS, route)).body).toBe(`data: ${JSON.stringify(text)}\n\n`)
  for (const fields of [{ id: text }, { name: text }, { retry: text }]) {
    const app = (await createApp()).get('/', route, () => [event(1), event(2, fields)])
    const seen = await open(app)
    await new Promise((resolve) => seen.response.on('close', resolve))
    expect([seen.response.complete, 'data: 1\n\n'.startsWith(seen.text)]).toEqual([false, true])
  }
})

test.each([
  ['with its type', {}, (reply) => reply.type(EVENTS).send(Readable.from(['data: a', '\n\n']))],
  ['as the only format', { produces: EVENTS }, (reply) => reply.send(Readable.from(['data: a', '\n\n']))],
  [
    'as bytes',
    { produces: ['json', EVENTS] },
    (reply) => reply.send(Readable.from(['data: a\n\n'], { objectMode: false })),
  ],
])('events that the app has written are sent unchanged, %s', async (_, route, send) => {
  const response = await answer((request, reply) => send(reply), EVENTS, route)
  expect([mediaTypeOf(response), response.body]).toEqual([EVENTS, 'data: a\n\n'])
})

test.each([
  ['sse', 'sse'],
  [EVENTS, 'event-stream'],
])('under produces: %j, the format is called %j', async (entry, name) => {
  const app = await createApp({ strategies: ['extension', 'parameter', 'accept'] })
  app.get('/news', { produces: ['json', entry] }, (request) => [request.negotiated.name].values())
  for (const [url, accept] of [['/news', EVENTS], [`/news?format=${name}`], [`/news.${name}`]])
    expect((await get(app, url, accept)).body).toBe(`data: "${name}"\n\n`)
})

test("an app's own stream that fails before its first text is an ordinary error", async () => {
  const refuse = () =>
    new Readable({
      objectMode: true,
      read() {
        this.destroy(Object.assign(new Error('No'), { statusCode: 403 }))
      },
    })
  expect((await answer(refuse, EVENTS, { produces: EVENTS })).statusCode).toBe(403)
})

test('data under an error status is JSON, since no client reads its events', async () => {
  const response = await answer((_, reply) => reply.code(404).send({ id: 1 }), EVENTS, { produces: EVENTS })
  expect([mediaTypeOf(response), response.json()]).toEqual(['application/json', { id: 1 }])
})

describe('an idle stream', () => {
  async function idle(converter = sse(), server = {}) {
    const source = new EventEmitter()
    const app = await createApp({ converters: [converter] }, server)
    app.get('/', { produces: 'sse' }, () => on(source, 'row'))
    return { app, source }
  }

  test('sends its headers immediately, and each row as it arrives', async () => {
    const { app, source } = await idle()
    const seen = await open(app)
    expect(seen.response.headers).toMatchObject({
      'cache-control': 'no-cache, no-transform',
      'x-accel-buffering': 'no',
    })
    for (const count of [1, 2]) {
      source.emit('row', 7)
      await vi.waitFor(() => expect(seen.text).toBe('data: [7]\n\n'.repeat(count)))
    }
  })

  test('is kept alive by comments', async () => {
    const seen = await open((await idle(sse({ heartbeat: 5 }))).app)
    await vi.waitFor(() => expect(seen.text).toMatch(/^(?::\n\n){2,}$/), 10_000)
  })

  test('closes its source when the client disconnects', async () => {
    const { app, source } = await idle()
    const { response } = await open(app)
    expect(source.listenerCount('row')).toBe(1)
    response.destroy()
    await vi.waitFor(() => expect(source.listenerCount('row')).toBe(0))
  })

  test('is ended by app.close()', async () => {
    const { app, source } = await idle(sse(), { forceCloseConnections: 'idle' })
    const { response } = await open(app)
    await Promise.all([app.close(), once(response, 'end')])
    expect([response.complete, source.listenerCount('row')]).toEqual([true, 0])
  })

  test('answers a HEAD', async () => {
    const source = new PassThrough({ objectMode: true })
    const app = (await createApp()).get('/', (request, reply) => reply.type(EVENTS).send(source))
    expect(mediaTypeOf(await app.inject({ method: 'HEAD', url: '/' }))).toBe(EVENTS)
    expect(source.destroyed).toBe(true)
  })
})

describe.each([
  ['GET', 'in the handler', (rows) => (request) => rows(request.signal)],
  ['POST', 'in the handler', (rows) => (request) => rows(request.signal)],
  [
    'POST',
    'later',
    (rows) =>
      async function* (request) {
        yield* rows(request.signal)
      },
  ],
])('a generator that waits on a %s, with the signal taken %s', (method, _, handlerOf) => {
  test.each([
    ['the client leaves', (app, response) => response.destroy()],
    ['the app closes', (app) => app.close()],
  ])('continues until %s', async (_, end) => {
    const source = new EventEmitter()
    const app = await createApp({}, { forceCloseConnections: 'idle', logger: { level: 'warn' } })
    const handler = handlerOf(async function* (signal) {
      for (;;) yield await once(source, 'row', { signal })
    })
    const seen = await open(app.route({ method, url: '/', produces: 'sse', handler }), method)
    await vi.waitUntil(() => source.emit('row', 7), { interval: 5 })
    await vi.waitUntil(() => seen.text === 'data: [7]\n\n', { interval: 5 })
    await end(app, seen.response)
    await vi.waitFor(() => expect([source.listenerCount('row'), app.logs]).toEqual([0, []]), { interval: 5 })
  })
})

test('a client that does not read pauses the source, and does not keep the app from closing', async () => {
  let [made, closed] = [0, false]
  const app = await createApp({}, { forceCloseConnections: 'idle' })
  app.get('/', { produces: 'sse' }, function* () {
    try {
      for (; ; made++) yield 'x'.repeat(10_000)
    } finally {
      closed = true
    }
  })
  const { response } = await open(app)
  response.pause()
  let before
  await vi.waitFor(() => expect([before, (before = made)]).toEqual([made, made]), {
    interval: 200,
    timeout: 20_000,
  })
  await app.close()
  expect(closed).toBe(true)
})

test('a bad heartbeat is refused', () => {
  expect(() => sse({ heartbeat: -1 })).toThrow(/heartbeat/)
})

test('an event without data is refused where it is made', () => {
  expect(() => event(undefined, { name: 'ping' })).toThrow('event() needs data')
})

describe.each([['sse'], [['json', 'sse']]])(
  "a string under a string's schema, with produces %j",
  (produces) => {
    const text = 'hi\n\nevent: evil\ndata: 1\n\n'
    const route = { produces, schema: { response: { 200: { type: 'string' } } } }

    test.each([
      ['returned', () => text],
      ['in an object stream', () => Readable.from([text])],
      ['after a look at the format', (request) => request.negotiated && text],
    ])('is one event when %s', async (_, handler) => {
      const response = await answer(handler, EVENTS, route)
      expect([mediaTypeOf(response), response.body]).toEqual([EVENTS, `data: ${JSON.stringify(text)}\n\n`])
    })

    test("is the app's own where the handler sets the type", async () => {
      expect((await answer((_, reply) => reply.type(EVENTS).send(text), EVENTS, route)).body).toBe(text)
    })
  },
)

test('one event leaves nothing in the log', async () => {
  const app = await createApp({}, { logger: { level: 'warn' } })
  app.get('/', { produces: 'sse' }, () => event({ id: 1 }))
  expect((await get(app, '/')).body).toBe('data: {"id":1}\n\n')
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)))
  expect(app.logs).toEqual([])
})
