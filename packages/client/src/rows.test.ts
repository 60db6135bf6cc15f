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

test.each(['json', 'ndjson', 'xml', 'csv', 'yaml'])('the rows of a route that streams %s', async (accept) => {
  const films = [
    { id: 1, title: '1917' },
    { id: 2, title: 'Lé,"on]' },
  ]
  const app = await createApp()
  app.get('/', { produces: accept, schema: { response: { 200: list } } }, () => films.values())
  const client = createClient({ baseUrl: await listen(app), accept })
  expect(await all(client.rows('/', { schema }))).toEqual(films)
})

test('any list comes out the same, wherever its chunks are cut', async () => {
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
  test('gives a row at once, and is closed when the loop is left', async () => {
    const { client, response } = await serveOpen(type, start)
    const rows = client.rows('/')
    expect((await rows.next()).value).toEqual({ id: 1 })
    await Promise.all([once(await response, 'close'), rows.return()])
  })

  test('throws where it is cut off', async () => {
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

  test('is bounded row by row', async () => {
    const { client } = await serveOpen(type, start + more, { bodyLimit: 8 })
    const rows = client.rows('/')
    expect((await rows.next()).value).toEqual({ id: 1 })
    await expect(rows.next()).rejects.toThrow('more than 8 bytes (bodyLimit)')
  })
})

test.each([
  [JSON_TYPE, '[1,2', 'ends without its "]" after 1 row'],
  [JSON_TYPE, '[1,]', 'unexpected "]" after 1 row'],
  [JSON_TYPE, '[,1]', 'unexpected ","'],
  [JSON_TYPE, '[{} {}]', 'unexpected "{"'],
  [JSON_TYPE, '[1] 2', 'unexpected "2"'],
  [JSON_TYPE, '[1,2 3]', 'row 2'],
  [JSON_TYPE, '[1,{"a":1]]', 'row 2'],
  [JSON_TYPE, '[{"__proto__":{}}]', '__proto__'],
  [JSON_TYPE, '[[[[1]]]]', 'limits.depth'],
  [JSON_TYPE, '{"rows":[]}', 'no list'],
  [JSON_TYPE, '', 'no list'],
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
])('a body that cannot be cut is read whole (%#)', async (type, body, options) => {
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
