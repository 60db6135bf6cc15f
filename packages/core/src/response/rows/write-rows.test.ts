import { once } from 'node:events'
import { get as httpGet } from 'node:http'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, listen, mediaTypeOf, object } from '../../../../../test/support/app.js'

const produces = ['json', 'xml', 'ndjson', 'csv']
const accepts = ['application/json', 'application/xml', 'application/x-ndjson', 'text/csv']
const schema = {
  response: { 200: { type: 'array', items: object({ id: { type: 'integer' }, note: { type: 'string' } }) } },
}
const rowsOf = (count) =>
  Array.from({ length: count }, (_, id) => ({ id, note: `a, "b" <${id}>`, pinHash: 'x' }))

describe.each(accepts)('%s', (accept) => {
  test.each([
    [
      'an async generator',
      async function* (rows) {
        yield* rows
      },
    ],
    [
      'a generator',
      function* (rows) {
        yield* rows
      },
    ],
    ['an object stream', (rows) => Readable.from(rows)],
    ['a Set', (rows) => new Set(rows)],
  ])('%s gives the body that an array gives', async (_name, create) => {
    const app = await createApp({ produces })
    app.get('/array/:count', { schema }, (request) => rowsOf(Number(request.params.count)))
    app.get('/rows/:count', { schema }, (request) => create(rowsOf(Number(request.params.count))))
    for (const count of [0, 1, 2000]) {
      const [array, rows] = [
        await get(app, `/array/${count}`, accept),
        await get(app, `/rows/${count}`, accept),
      ]
      expect([rows.body, mediaTypeOf(rows), rows.headers['content-length']]).toEqual([
        array.body,
        accept,
        undefined,
      ])
      expect(rows.body).not.toContain('pinHash')
    }
  })

  test('an error before the first row is an ordinary response, and a later one breaks the connection', async () => {
    const app = await createApp({ produces })
    app.get('/:count', { schema }, async function* (request) {
      yield* rowsOf(Number(request.params.count))
      await sleep(20)
      throw Object.assign(new Error('gone'), { statusCode: 409 })
    })
    const origin = await listen(app)
    expect((await fetch(`${origin}/0`, { headers: { accept } })).status).toBe(409)
    const cut = await fetch(`${origin}/3`, { headers: { accept } })
    expect(cut.status).toBe(200)
    await expect(cut.text()).rejects.toThrow()
  })
})

async function endless() {
  const app = await createApp()
  const state = { rows: 0, ended: false }
  app.get('/', async function* () {
    try {
      for (;;) yield { id: state.rows++, note: 'x'.repeat(1000) }
    } finally {
      state.ended = true
    }
  })
  return { app, state }
}

test('a client that does not read pauses the rows, and one that disconnects ends them', async () => {
  const { app, state } = await endless()
  const request = httpGet(await listen(app))
  await once(request, 'response')
  let before = -1
  await vi.waitFor(() => expect(before).toBe((before = state.rows)), { interval: 200, timeout: 20_000 })
  expect(state.ended).toBe(false)
  request.destroy()
  await vi.waitFor(() => expect(state.ended).toBe(true))
})

test('HEAD does not iterate over the rows', async () => {
  const { app, state } = await endless()
  expect(mediaTypeOf(await app.inject({ method: 'HEAD', url: '/' }))).toBe('application/json')
  await vi.waitFor(() => expect(state).toEqual({ rows: 1, ended: true }))
})

test('a row is sent without waiting for the next', async () => {
  const app = await createApp()
  const source = new Readable({ objectMode: true, read() {} })
  app.get('/', () => source)
  source.push({ id: 1 })
  const reader = (await fetch(await listen(app))).body.pipeThrough(new TextDecoderStream()).getReader()
  expect((await reader.read()).value).toBe('[{"id":1}')
  source.push({ id: 2 })
  expect((await reader.read()).value).toBe(',{"id":2}')
  await reader.cancel()
  await vi.waitFor(() => expect(source.destroyed).toBe(true))
})

test('a format that cannot stream gets the whole list, and a schema for one row filters each', async () => {
  const app = await createApp({
    converters: [{ name: 'ids', mediaTypes: ['a/b'], write: (list) => JSON.stringify(list) }],
  })
  app.get('/', { produces: 'ids', schema: { response: { 200: object({ id: { type: 'integer' } }) } } }, () =>
    Readable.from(rowsOf(2)),
  )
  expect((await get(app, '/')).body).toBe('[{"id":0},{"id":1}]')
})

test('an iterable that is not a list stays data', async () => {
  class Page {
    total = 1;
    *[Symbol.iterator]() {}
  }
  const app = await createApp()
  app.get('/', () => new Page())
  expect((await get(app, '/')).json()).toEqual({ total: 1 })
})

test.each([
  ['text under a schema for its JSON', { schema }, undefined, ['[{"id":', '1}]'], '[{"id":1}]'],
  [
    "text under the handler's type",
    { schema: { response: { 200: { type: 'array' } } } },
    'application/json',
    ['[', ']'],
    '[]',
  ],
  ['no text', {}, 'text/plain', [], ''],
  ['no rows', {}, undefined, [], '[]'],
  [
    'rows that are strings',
    { schema: { response: { 200: { type: 'array', items: { type: 'string' } } } } },
    undefined,
    ['a'],
    '["a"]',
  ],
])('an object stream of %s', async (_name, options, type, chunks, body) => {
  const app = await createApp()
  app.get('/', options, (_request, reply) => (type ? reply.type(type) : reply).send(Readable.from(chunks)))
  expect((await get(app, '/')).body).toBe(body)
})

test('endless rows under a type that nothing writes are a 500 at once', async () => {
  const { app } = await endless()
  app.addHook('onRequest', async (_request, reply) => void reply.type('application/x-unwritten'))
  expect((await get(app, '/')).json().code).toBe('FST_CONNEG_NO_WRITER')
})

describe('an iterable', () => {
  class Page {
    data = [{ id: 1 }]
    async *[Symbol.asyncIterator]() {
      yield { id: 2 }
    }
  }
  class Cursor {
    #rows = [{ id: 2 }]
    async *[Symbol.asyncIterator]() {
      yield* this.#rows
    }
  }
  class Lazy extends Cursor {
    get data() {
      return [{ id: 1 }]
    }
  }
  const Row = object({ id: { type: 'integer' } })
  const Rows = { type: 'array', items: Row }
  const [asData, asRows] = [{ data: [{ id: 1 }] }, [{ id: 2 }]]

  test.each([
    ["with data of its own is data under an object's schema", new Page(), object({ data: Rows }), asData],
    ['with data of its own is data without a schema', new Page(), undefined, asData],
    ["with data of its own is rows under a list's schema", new Page(), Rows, asRows],
    ['with getters for what the schema declares is data', new Lazy(), object({ data: Rows }), asData],
    ['with toJSON() is data', Object.assign(new Cursor(), { toJSON: () => asData }), undefined, asData],
    ['without data is rows', new Cursor(), undefined, asRows],
    ["without data is rows under one row's schema", new Cursor(), Row, asRows],
  ])('%s', async (_name, value, schema, expected) => {
    const app = await createApp()
    app.get('/', schema ? { schema: { response: { 200: schema } } } : {}, () => value)
    expect((await get(app, '/')).json()).toEqual(expected)
  })
})

test('rows under the schema of their envelope are refused, and not emptied', async () => {
  const app = await createApp()
  const items = { type: 'array', items: { type: 'object', properties: { id: { type: 'integer' } } } }
  const schema = { response: { 200: { type: 'object', properties: { items }, 'x-rows': 'items' } } }
  app.get('/rows', { schema }, async () => [{ id: 1 }].values())
  app.get('/pages', { schema }, async () => [{ items: [{ id: 1 }] }].values())
  expect((await app.inject('/rows')).statusCode).toBe(500)
  expect((await app.inject('/pages')).body).toBe('[{"items":[{"id":1}]}]')
})

test.each([
  [{ type: 'array' }, '[1,2]'],
  [{ type: 'array', items: {} }, '[1,2]'],
  [{ type: 'array', items: { type: 'integer' } }, '[1,2]'],
  [{ type: 'array', items: { description: 'Anything' } }, '[1,2]'],
  [{ type: 'array', items: { type: 'string' } }, '["[1,","2]"]'],
  [{ type: 'array', items: { anyOf: [{ type: 'string' }, { type: 'null' }] } }, '["[1,","2]"]'],
])("a stream's strings are rows only if the items may be strings by name: %j", async (list, body) => {
  const app = await createApp()
  app.get('/', { schema: { response: { 200: list } } }, async () => Readable.from(['[1,', '2]']))
  expect((await get(app, '/')).body).toBe(body)
})
