import { Readable } from 'node:stream'
import fc from 'fast-check'
import { ndjson } from 'fastify-conneg'
import { defaultLimits } from '@fastify-conneg/model/internal/basics'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import { describe, expect, test } from 'vitest'
import { createApp, get, object, post } from '../../../../test/support/app.js'

const Row = object({ id: { type: 'integer' } })
const Rows = { type: 'array', items: Row }
const Page = { type: 'object', properties: { total: { type: 'integer' }, items: Rows }, 'x-rows': 'items' }

async function respond(data, schema, options = {}, produces = 'ndjson') {
  const app = await createApp(options)
  app.get('/', { produces, ...(schema && { schema: { response: { 200: schema } } }) }, async () => data)
  return get(app, '/')
}

async function read(payload, schema = undefined, options = {}, server = {}) {
  const app = await createApp(options, server)
  app.post('/', { consumes: 'ndjson', ...(schema && { schema: { body: schema } }) }, async ({ body }) => body)
  return (await post(app, '/', 'application/jsonl', payload)).json()
}

const refusal = (detail, line) => ({ status: 400, detail: expect.stringMatching(detail), line })

describe('writing', () => {
  const rows = [{ id: 1, pin: 'x' }, { id: 2n ** 63n + 1n }]
  const lines = '{"id":1}\n{"id":9223372036854775809}\n'

  test.each([
    ['a list', () => rows, Rows, lines],
    ['a stream', () => Readable.from(rows), Rows, lines],
    ["an envelope's rows", () => ({ total: 2, items: rows }), Page, lines],
    ['one object', () => rows[0], Row, '{"id":1}\n'],
    ['no rows', () => [], Rows, ''],
  ])('writes a filtered line for each row of %s, even with pretty', async (_name, data, schema, expected) => {
    const response = await respond(data(), schema, { pretty: true })
    expect(response.headers['content-type']).toMatch(/^application\/x-ndjson/)
    expect(response.body).toBe(expected)
  })

  test('accepts a generator as the handler', async () => {
    const app = await createApp()
    app.get('/', { produces: 'ndjson' }, async function* () {
      yield* [{ id: 1 }, { id: 2 }]
    })
    expect((await get(app, '/')).body).toBe('{"id":1}\n{"id":2}\n')
  })

  test('escapes what a legacy charset lacks', async () => {
    const response = await respond(['日'], undefined, {}, 'application/x-ndjson; charset=us-ascii')
    expect(response.body).toBe('"\\u65e5"\n')
  })
})

describe('reading', () => {
  test('accepts any line ending, blank lines and a byte-order mark', async () => {
    expect(await read('\uFEFF1\r\n\n \t\nnull\r"a\u2028b"\n[2]')).toEqual([1, null, 'a\u2028b', [2]])
  })

  test('fills an envelope, or a single object from exactly one line', async () => {
    expect(await read('{"id":1}\n', Page)).toEqual({ items: [{ id: 1 }] })
    expect(await read('{"id":1}\n', Row)).toEqual({ id: 1 })
    expect((await read('{"id":1}\n{"id":2}\n', Row)).detail).toMatch(/2 rows.*exactly one/)
  })

  test.each([
    ['{"id":1}\r\n\r\n{"id":2,}', /Malformed JSON at line 3: .* at character 9/, 3],
    ['{"id":1} {"id":2}', /Malformed JSON at line 1/, 1],
    ['1\n{"id":', /Malformed JSON at line 2/, 2],
    ['1\n{"__proto__":{"x":1}}', /"__proto__" at line 2/, 2],
    ['{"\\u005f_proto__":{"x":1}}', /"__proto__" at line 1/, 1],
    ['{"\\u0063onstructor":{"prototype":{}}}', /"constructor\.prototype" at line 1/, 1],
  ])('refuses %j', async (text, detail, line) => {
    expect(await read(text)).toMatchObject(refusal(detail, line))
  })

  test("follows the app's onProtoPoisoning", async () => {
    expect(await read('{"a":1,"__proto__":{}}', undefined, {}, { onProtoPoisoning: 'remove' })).toEqual([
      { a: 1 },
    ])
  })

  test('counts the list towards limits.depth', async () => {
    const limits = { depth: 3 }
    expect(await read('[[]]\n[[1]]', undefined, { limits })).toEqual([[[]], [[1]]])
    expect(await read('1\n[[[]]]', undefined, { limits })).toMatchObject(
      refusal(/3 levels \(limits\.depth\) at line 2/, 2),
    )
  })
})

describe('properties', () => {
  const converter = ndjson()
  const context = { shape: anyShape, limits: defaultLimits, charset: 'utf-8', parameters: {} }
  const readText = (text) => converter.read(Buffer.from(text), { ...context, text: () => text })

  test('what is written reads back equal', () => {
    fc.assert(
      fc.property(fc.array(fc.json({ stringUnit: 'binary' })), (texts) => {
        const rows = texts.map((text) => JSON.parse(text))
        expect(readText(converter.write(rows, context))).toEqual(rows)
      }),
      { seed: 7, numRuns: 300 },
    )
  })

  test('any text results in rows or a 400 with its line', () => {
    const unit = fc.constantFrom(...'{}[]":,1 \n\r\\', '"__proto__"', 'null')
    fc.assert(
      fc.property(fc.string({ unit }), (text) => {
        try {
          expect(readText(text)).toBeInstanceOf(Array)
        } catch (error) {
          expect(error).toMatchObject({ statusCode: 400, extensions: { line: expect.any(Number) } })
        }
      }),
      { seed: 7, numRuns: 2000 },
    )
  })
})
