import { once } from 'node:events'
import fc from 'fast-check'
import { json } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, listen, object } from '../../../test/support/app.js'
import { all, answer, dripping, failure, noContent, serve, serveOpen } from '../test/server.js'
import { createClient } from './index.js'

const JSON_TYPE = 'application/json'
const NDJSON = 'application/x-ndjson'
const list = { type: 'array', items: object({ id: { type: 'integer' }, title: { type: 'string' } }) }
const schema = { response: list }

test.each(['json', 'ndjson', 'xml', 'csv', 'tsv', 'yaml'])(
  'the rows of a route that streams %s',
  async (accept) => {
    const films = [
      { id: 1, title: '1917' },
      { id: 2, title: 'Lé,"on]' },
    ]
    const app = await createApp()
    app.get('/', { produces: accept, schema: { response: { 200: list } } }, () => films.values())
    const client = createClient({ baseUrl: await listen(app), accept })
    expect(await all(client.rows('/', { schema }))).toEqual(films)
  },
)

test('any list comes out the same, wherever its chunks are split', async () => {
  const values = fc
    .array(fc.jsonValue({ maxDepth: 3 }))
    .filter((rows) => !/__proto__|constructor/.test(JSON.stringify(rows)))
  await fc.assert(
    fc.asyncProperty(values, fc.integer({ min: 1, max: 40 }), fc.nat(2), async (rows, size, indent) => {
      const text = JSON.stringify(rows, null, indent)
      const lines = rows.map((row) => JSON.stringify(row)).join(['\n', '\r\n', '\n\n'][indent])
      expect(await all(dripping(JSON_TYPE, `\uFEFF ${text}\n`, size).rows('/'))).toEqual(JSON.parse(text))
      expect(await all(dripping(NDJSON, lines, size).rows('/'))).toEqual(JSON.parse(text))
    }),
  )
})

describe.each([
  [JSON_TYPE, '[{"id":1}', ',{"id":"x","title":"M"}'],
  [NDJSON, '{"id":1}\n', '{"id":"x","title":"M"}\n'],
])('an open stream of %s', (type, start, more) => {
  test('yields a row immediately, and is closed when the loop is left', async () => {
    const { client, response } = await serveOpen(type, start)
    const rows = client.rows('/')
    expect((await rows.next()).value).toEqual({ id: 1 })
    await Promise.all([once(await response, 'close'), rows.return()])
  })

  test('throws where it is truncated', async () => {
    const { client, response } = await serveOpen(type, start)
    const rows = client.rows('/')
    await rows.next()
    ;(await response).destroy()
    expect((await failure(rows.next())).code).toBe('FST_CONNEG_INCOMPLETE_RESPONSE')
  })

  test('names the row that does not fit', async () => {
    const { client } = await serveOpen(type, start + more)
    const rows = client.rows('/', {
      schema: { response: { type: 'array', items: object({ id: { type: 'integer' } }) } },
    })
    await rows.next()
    await expect(rows.next()).rejects.toThrow('body/1/id is "x", not integer')
  })

  test('stops at an abort, although more rows have arrived', async () => {
    const { client } = await serveOpen(type, start + more)
    const controller = new AbortController()
    const rows = client.rows('/', { signal: controller.signal })
    await rows.next()
    controller.abort(new Error('enough'))
    await expect(rows.next()).rejects.toThrow('enough')
  })

  test('is limited row by row', async () => {
    const { client } = await serveOpen(type, start + more, { bodyLimit: 9 })
    const rows = client.rows('/')
    expect((await rows.next()).value).toEqual({ id: 1 })
    await expect(rows.next()).rejects.toThrow('longer than 9 bytes (bodyLimit)')
  })
})

describe.each([
  ['application/xml', '<items>', (id) => `<item><id>${id}</id><title>M</title></item>`, '</items>'],
  ['text/csv', 'id,title\r\n', (id) => `${id},M\r\n`, ''],
  ['text/tab-separated-values', 'id\ttitle\n', (id) => `${id}\tM\n`, ''],
])('a long list in %s', (type, head, row, tail) => {
  // More rows than the reader samples to detect a table's formats.
  const films = Array.from({ length: 1100 }, (_, id) => ({ id, title: 'M' }))
  const start = head + films.map(({ id }) => row(id)).join('')

  async function opened(options = {}) {
    const { client, response } = await serveOpen(type, start, options)
    const rows = client.rows('/', { schema })
    const first = []
    while (first.length < films.length) first.push((await rows.next()).value)
    expect(first).toEqual(films)
    return { rows, raw: await response }
  }

  test('yields its rows before its end, and each later one as it arrives', async () => {
    const { rows, raw } = await opened()
    raw.write(row(7))
    expect((await rows.next()).value).toEqual({ id: 7, title: 'M' })
    await Promise.all([once(raw, 'close'), rows.return()])
  })

  test('throws where it is truncated, and yields no partial row', async () => {
    const { rows, raw } = await opened()
    raw.write(row(77).slice(0, -3), () => raw.destroy())
    expect((await failure(rows.next())).code).toBe('FST_CONNEG_INCOMPLETE_RESPONSE')
  })

  test('throws at a value of the wrong type', async () => {
    const { rows, raw } = await opened()
    raw.end(row('many') + row(8) + tail)
    expect(await failure(rows.next())).toMatchObject({
      code: 'FST_CONNEG_INVALID_RESPONSE',
      message: expect.stringContaining('"many"'),
    })
  })

  test('is limited row by row', async () => {
    const { rows, raw } = await opened({ bodyLimit: 100 })
    raw.write(row('1'.repeat(100)))
    await expect(rows.next()).rejects.toThrow('longer than 100 bytes (bodyLimit)')
  })

  test('comes out the same from small chunks, and may be empty', async () => {
    expect(await all(dripping(type, start + tail, 61).rows('/', { schema }))).toEqual(films)
    expect(await all(dripping(type, head + tail, 3).rows('/', { schema }))).toEqual([])
  })
})

test('the first row of XML in a named charset arrives immediately', async () => {
  const { client } = await serveOpen(
    'application/xml; charset=utf-8',
    '<items><item><id>1</id><title>M</title></item>',
  )
  const rows = client.rows('/', { schema })
  expect((await rows.next()).value).toEqual({ id: 1, title: 'M' })
  await rows.return()
})

test("without a bodyLimit, a row may be longer than a request's", async () => {
  const rows = ['x'.repeat(2 ** 21)]
  expect(await all(dripping(JSON_TYPE, JSON.stringify(rows), 2 ** 16).rows('/'))).toEqual(rows)
})

test.each([
  [JSON_TYPE, '[1,2', 'ends before the list is closed'],
  [JSON_TYPE, '[1,]', 'item 2'],
  [JSON_TYPE, '[,1]', 'item 1'],
  [JSON_TYPE, '[{} {}]', 'comma is missing'],
  [JSON_TYPE, '[1] 2', 'something follows the list'],
  [JSON_TYPE, '[1,2 3]', 'item 2'],
  [JSON_TYPE, '[1,{"a":1]]', 'item 2'],
  [JSON_TYPE, '[{"__proto__":{}}]', '__proto__'],
  [JSON_TYPE, '[[[[1]]]]', 'limits.depth'],
  [JSON_TYPE, '{"rows":[]}', 'must be a list'],
  [JSON_TYPE, '', 'must be a list'],
  ['application/yaml', 'a: 1', 'no list'],
  [NDJSON, '1\r\n\r\n{"a"', 'line 3'],
  [NDJSON, Buffer.from([0x22, 0xff, 0x22]), 'line 1'],
])('%s %j is refused', async (type, body, reason) => {
  const error = await failure(all(dripping(type, body, 2, { limits: { depth: 3 } }).rows('/')))
  expect([error.code, error.message]).toEqual([
    'FST_CONNEG_INVALID_RESPONSE',
    expect.stringContaining(reason),
  ])
})

test.each([
  [`${JSON_TYPE}; charset=iso-8859-1`, Buffer.from('["é"]', 'latin1'), {}],
  [NDJSON, Buffer.from('\uFEFF"é"\n', 'utf16le'), {}],
  [JSON_TYPE, '[]["é"]', { converters: [json({ prefix: '[]' })] }],
])("another charset, or a converter of the app's, is read too (%#)", async (type, body, options) => {
  expect(await all(dripping(type, body, 1, options).rows('/'))).toEqual(['é'])
})

test('an error status is thrown, and a 204 has no rows', async () => {
  const failing = await serve(answer(409, JSON_TYPE, '{"message":"Busy"}'))
  expect(await failure(all(failing.client.rows('/')))).toMatchObject({ status: 409, detail: 'Busy' })
  const { client, requests } = await serve(noContent)
  expect(await all(client.rows('/', { method: 'post', body: { q: 1 } }))).toEqual([])
  expect([requests[0].method, String(requests[0].bytes)]).toEqual(['POST', '{"q":1}'])
  expect(requests[0].headers.accept).toContain(NDJSON)
})

test("a row's schema in place of the list's is refused before anything is sent", async () => {
  const { client, requests } = await serve(noContent)
  await expect(all(client.rows('/', { schema: { response: list.items } }))).rejects.toThrow('whole list')
  expect(requests).toEqual([])
})

test('a row that looks like a total is a row', async () => {
  const items = { type: 'object', properties: { name: { type: 'string' }, sum: { type: 'integer' } } }
  const options = { schema: { response: { type: 'array', items } } }
  const client = dripping('text/csv', 'name,sum\nTea,1\nCake,2\nTotal,3\n', 99)
  expect((await client.get('/', options)).body.at(-1)).toEqual({ name: 'Total', sum: 3 })
  expect(await all(client.rows('/', options))).toHaveLength(3)
})
