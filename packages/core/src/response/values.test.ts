import { describe, expect, test } from 'vitest'
import { createApp, get, object } from '../../../../test/support/app.js'

const [INTEGER, STRING, NULL] = [{ type: 'integer' }, { type: 'string' }, { type: 'null' }]
const BIG = 9007199254740993n

describe.each(['json', 'xml', 'csv', 'yaml', 'ndjson', 'sse'])('in %s', (produces) => {
  async function write(schema, value, options = {}) {
    const app = await createApp()
    app.get('/', { produces, schema: { response: { 200: object({ value: schema }) } }, ...options }, () => ({
      value,
      secret: 'SECRET',
    }))
    const { statusCode, body } = await get(app, '/')
    expect([statusCode, body]).toEqual([200, expect.not.stringContaining('SECRET')])
    return body
  }

  test.each([
    [{ anyOf: [INTEGER, NULL] }, BIG],
    [{ anyOf: [NULL, { ...INTEGER, minimum: 1 }] }, BIG],
    [{ type: ['integer', 'null'] }, BIG],
    [{ anyOf: [object({ id: INTEGER }), NULL] }, { id: BIG, secret: 'SECRET' }],
  ])('a bigint under %j keeps its digits', async (schema, value) => {
    expect(await write(schema, value)).toContain(String(BIG))
  })

  test.each([
    [
      { type: 'object', additionalProperties: object({ id: INTEGER }) },
      new Map([['a', { id: 1, secret: 'SECRET' }]]),
      { a: { id: 1 } },
    ],
    [{ ...STRING, format: 'byte' }, Buffer.from([0, 255]), 'AP8='],
    [
      { type: 'array', items: { anyOf: [{ ...STRING, format: 'byte' }, NULL] } },
      [new Uint8Array([1, 0, 255]).subarray(1)],
      ['AP8='],
    ],
  ])('%j takes a Map or bytes', async (schema, value, plain) => {
    expect(await write(schema, value)).toBe(await write(schema, plain))
  })

  test('serializers take BigInt', async () => {
    expect(
      await write(STRING, 255n, {
        serializers: [{ type: BigInt, write: (value) => `0x${value.toString(16)}` }],
      }),
    ).toContain('0xff')
  })
})

test('text/json is read and written as JSON', async () => {
  const app = await createApp()
  app.post(
    '/',
    { produces: 'text/json', schema: { body: object({ id: INTEGER }) } },
    (request) => request.body,
  )
  const send = (payload) =>
    app.inject({ method: 'POST', url: '/', payload, headers: { 'content-type': 'text/json' } })
  expect(await send('{"id":1}')).toMatchObject({
    body: '{"id":1}',
    headers: { 'content-type': 'text/json; charset=utf-8' },
  })
  expect((await send('{"id":"x"}')).statusCode).toBe(400)
})

test('a converter that claims any type comes after those with a pattern', async () => {
  const app = await createApp({
    converters: [{ name: 'any', mediaTypes: ['*/*'], read: () => ({ by: 'any' }) }],
  })
  app.post('/', { consumes: '*/*' }, (request) => request.body)
  const send = (type) =>
    app.inject({ method: 'POST', url: '/', payload: '{"by":"json"}', headers: { 'content-type': type } })
  expect([(await send('application/a+json')).json().by, (await send('image/png')).json().by]).toEqual([
    'json',
    'any',
  ])
})
