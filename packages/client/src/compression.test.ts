import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { answer, failure, serve } from '../test/server.js'

const ids = Array.from({ length: 5000 }, (_, index) => String(100_000 + 7 * index))
const table = `id\n${ids.join('\n')}\n`
const sending = (coding, bytes) => serve(answer(200, 'text/csv', bytes, { 'content-encoding': coding }))

describe.each([
  ['gzip', gzipSync],
  ['X-Gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
  ['gzip, br', (text) => brotliCompressSync(gzipSync(text))],
])('Content-Encoding: %s (%#)', (coding, compress) => {
  const bytes = compress(table)

  test('a complete body is read', async () => {
    const { client } = await sending(coding, bytes)
    expect((await client.get('/')).body).toEqual(ids.map((id) => ({ id })))
  })

  test.each([bytes.length >> 1, bytes.length - 1])('its first %i bytes are refused', async (length) => {
    const { client } = await sending(coding, bytes.subarray(0, length))
    expect(await failure(client.get('/'))).toMatchObject({
      code: 'FST_CONNEG_INCOMPLETE_RESPONSE',
      message: expect.stringContaining('data ends early'),
    })
  })
})

test('rows() yields the complete rows of a truncated body, and then throws', async () => {
  const bytes = gzipSync(table)
  const { client } = await sending('gzip', bytes.subarray(0, bytes.length >> 1))
  const seen = []
  const reading = async () => {
    for await (const { id } of client.rows('/')) seen.push(id)
  }
  expect((await failure(reading())).code).toBe('FST_CONNEG_INCOMPLETE_RESPONSE')
  expect(seen.length).toBeGreaterThan(1000)
  expect(seen).toEqual(ids.slice(0, seen.length))
})

test.each([
  ['in two gzip members', 'gzip', Buffer.concat([gzipSync('id\n'), gzipSync('1\n')]), [{ id: '1' }]],
  ['without bytes', 'gzip', '', []],
  ['under a coding that fetch leaves alone', 'utf-8', 'id\n1\n', [{ id: '1' }]],
])('a body %s is complete', async (_name, coding, bytes, rows) => {
  expect((await (await sending(coding, bytes)).client.get('/')).body).toEqual(rows)
})

test("a redirect's own body is ignored", async () => {
  const headers = { 'content-encoding': 'gzip' }
  const { client } = await serve((response, { url }) =>
    url === '/'
      ? answer(302, 'text/plain', gzipSync(table).subarray(0, 99), { ...headers, location: '/rows' })(
          response,
        )
      : answer(200, 'text/csv', gzipSync(table), headers)(response),
  )
  expect((await client.get('/')).body).toHaveLength(ids.length)
})

test("an app's own fetch is given no dispatcher, which could replace its proxy", async () => {
  const seen = []
  const own = (url, init) => (seen.push('dispatcher' in init), fetch(url, init))
  await (await serve(answer(204), { fetch: own })).client.get('/')
  expect(seen).toEqual([false])
})
