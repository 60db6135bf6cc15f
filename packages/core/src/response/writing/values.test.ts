import { serializerCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { createApp, get, object } from '../../../../../test/support/app.js'

const [INTEGER, STRING, NULL] = [{ type: 'integer' }, { type: 'string' }, { type: 'null' }]
const NUMBER = { type: 'number' }
const mapOf = (members) => new Map(Object.entries(members))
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
    [NUMBER, BIG],
    [{ type: ['number', 'null'] }, BIG],
    [{ anyOf: [NULL, NUMBER] }, BIG],
    [{ type: 'array', items: object({ id: NUMBER }) }, [{ id: 1.5 }, { id: BIG }]],
    [object({ id: NUMBER }), { toJSON: () => ({ id: BIG }) }],
    [object({ id: NUMBER }), new Map([['id', BIG]])],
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
    [object({ id: INTEGER }), mapOf({ id: 1, secret: 'SECRET' }), { id: 1 }],
    [
      object({ id: INTEGER, pin: { ...STRING, writeOnly: true } }),
      mapOf({ id: 1, pin: 'SECRET' }),
      { id: 1 },
    ],
    [object({ size: STRING, values: INTEGER }), mapOf({ size: 'XL', values: 2 }), { size: 'XL', values: 2 }],
    [{ ...object({ id: INTEGER, keys: STRING }), required: [] }, mapOf({ id: 1 }), { id: 1 }],
    [
      { type: 'object', if: object({ id: INTEGER }), then: object({ id: INTEGER }) },
      mapOf({ id: 1 }),
      { id: 1 },
    ],
    [{ anyOf: [object({ of: object({ id: INTEGER }) }), NULL] }, { of: mapOf({ id: 1 }) }, { of: { id: 1 } }],
    [{ ...object({ name: STRING, size: INTEGER }), required: [] }, mapOf({ name: 'hat' }), { name: 'hat' }],
    [
      { type: 'object', additionalProperties: STRING },
      Object.assign(mapOf({ pin: 'SECRET' }), { toJSON: () => ({ a: 'b' }) }),
      { a: 'b' },
    ],
    [object({ size: INTEGER }), mapOf({ secret: 'SECRET' }), { size: 1 }],
    [{ anyOf: [{ ...object({ id: INTEGER }), required: ['id'] }, NULL] }, mapOf({ id: 1 }), { id: 1 }],
    [
      { type: 'array', items: object({ of: object({ id: INTEGER }) }) },
      [{ of: mapOf({ id: 1 }) }],
      [{ of: { id: 1 } }],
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

  test('toJSON is called once', async () => {
    const toJSON = vi.fn(() => ({ id: 1 }))
    await write(object({ id: NUMBER }), { toJSON })
    expect(toJSON).toHaveBeenCalledOnce()
  })

  test('serializers take BigInt', async () => {
    expect(
      await write(STRING, 255n, {
        serializers: [{ type: BigInt, write: (value) => `0x${value.toString(16)}` }],
      }),
    ).toContain('0xff')
  })
})

describe.each(['json', 'xml', 'csv', 'yaml', 'ndjson'])('where no schema describes it, in %s', (produces) => {
  const open = { type: 'object', additionalProperties: true }

  async function write(value, schema, prepare = () => {}) {
    const app = await createApp()
    prepare(app)
    app.get('/', { produces, schema: schema && { response: { 200: schema } } }, () => ({ id: 1, value }))
    return get(app, '/')
  }

  test.each([undefined, open, object({ value: {} })])(
    'a Map is an object and a bigint an integer, under %j',
    async (schema) => {
      const { body } = await write([{ a: 1, b: { c: 2 } }], schema)
      expect((await write([new Map(Object.entries({ a: 1n, b: new Map([['c', 2]]) }))], schema)).body).toBe(
        body,
      )
      expect((await write([{ toJSON: () => ({ a: 1, b: new Map([['c', 2n]]) }) }], schema)).body).toBe(body)
      expect((await write({ big: [BIG] }, schema)).body).toContain(String(BIG))
    },
  )

  test.each([
    open,
    { type: 'object', patternProperties: { '^v': {} } },
    { ...object({ value: {} }), additionalProperties: INTEGER },
  ])('a Map that is itself the open member of %j keeps its entries', async (schema) => {
    expect((await write(new Map([['k', 7]]), schema)).body).toBe((await write({ k: 7 }, schema)).body)
  })

  test('other values are converted as in JSON', async () => {
    class Kept extends Map {
      toJSON = (key) => `at ${key}`
    }
    const odd = [
      undefined,
      NaN,
      -0,
      () => 1,
      Symbol(),
      new Date(0),
      new Date(NaN),
      Object('a'),
      Object(1),
      new Set([1]),
    ]
    const value = {
      odd,
      byKey: { ...odd },
      kept: new Kept([['SECRET', 1]]),
      bytes: Buffer.from('a'),
      holes: Array(2),
    }
    expect((await write(value)).body).toBe((await write(JSON.parse(JSON.stringify(value)))).body)
  })

  test('a circular value is a 500', async () => {
    const value = { list: [] }
    value.list.push(value, value)
    expect((await write(value)).statusCode).toBe(500)
  })

  test("the app's reply serializer still hides what it does", async () => {
    const hide = (app) =>
      app.setReplySerializer((data) =>
        JSON.stringify(data, (key, each) => (key === 'pin' ? undefined : each)),
      )
    const { body } = await write({ pin: 'SECRET', name: 'shown' }, undefined, hide)
    expect([body.includes('shown'), body.includes('SECRET')]).toEqual([true, false])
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

test('a route can name a converter that claims any type', async () => {
  const app = await createApp({
    converters: [{ name: 'any', mediaTypes: ['*/*'], read: (bytes) => ({ size: bytes.length }) }],
  })
  app.post('/', { consumes: 'any' }, (request) => request.body)
  const response = await app.inject({
    method: 'POST',
    url: '/',
    payload: 'abc',
    headers: { 'content-type': 'image/png' },
  })
  expect(response.json()).toEqual({ size: 3 })
})

describe.each(['json', 'xml', 'csv', 'yaml', 'ndjson'])('a row with toJSON, in %s', (produces) => {
  const row = (dataValues) => ({ dataValues, toJSON: () => dataValues })
  const party = (kind, phone) => ({ type: 'object', properties: { kind: { const: kind }, phone } })
  const parties = [party('company', STRING), party('person', { ...STRING, writeOnly: true })]
  const person = { kind: 'person', phone: 'SECRET' }
  const conditional = { type: 'object', if: object({ a: STRING }), then: object({ a: STRING }) }

  test.each([
    ['a union', { anyOf: parties }, (make) => make(person)],
    [
      'unions of its owner',
      { anyOf: parties.map((each) => object({ of: each })) },
      (make) => ({ of: make(person) }),
    ],
    [
      'a union beside an if',
      object({ of: { anyOf: parties }, other: conditional }),
      (make) => ({ of: make(person), other: {} }),
    ],
  ])('takes the branch of its data under %s', async (_, schema, valueOf) => {
    const app = await createApp()
    const options = { produces, schema: { response: { 200: schema } } }
    app.get('/row', options, () => valueOf(row)).get('/plain', options, () => valueOf((data) => data))
    const { statusCode, body } = await get(app, '/row')
    expect([statusCode, body]).toEqual([200, (await get(app, '/plain')).body])
    expect(body).not.toContain('SECRET')
  })
})

describe.each(['json', 'xml'])('a serializer for another class changes nothing in %s', (produces) => {
  const url = z.codec(z.string(), z.instanceof(URL), {
    decode: (text) => new URL(text),
    encode: ({ href }) => href,
  })
  const set = z.codec(z.array(z.int()), z.set(z.int()), {
    decode: (all) => new Set(all),
    encode: (all) => [...all],
  })

  const map = z.codec(z.record(z.string(), z.int()), z.map(z.string(), z.int()), {
    decode: mapOf,
    encode: Object.fromEntries,
  })

  test.each([
    ['a codec of a Map', z.object({ value: map }), mapOf({ a: 1 })],
    ['a Map', z.object({ value: z.map(z.string(), z.int()).nullable() }), mapOf({ a: 1 })],
    ['a codec of a URL', z.object({ value: url }), new URL('http://a/')],
    ['a codec of a Set', z.object({ value: set }), new Set([1])],
    ['an instance', z.object({ value: z.instanceof(URL) }), new URL('http://a/')],
    ['boxed values', undefined, [new String('x'), new Number(1)]],
    ['the key of a toJSON', object({ value: {} }), { inner: { toJSON: (key) => key } }],
  ])('for %s', async (_, schema, value) => {
    const app = await createApp()
    const options = { produces, schema: schema && { response: { 200: schema } } }
    if (schema instanceof z.ZodType) app.setSerializerCompiler(serializerCompiler)
    app.get('/', options, () => ({ value }))
    app.get('/with', { ...options, serializers: [{ type: class {}, write: String }] }, () => ({ value }))
    const { statusCode, body } = await get(app, '/with')
    expect([statusCode, body]).toEqual([200, (await get(app, '/')).body])
  })
})

test('a deep value under a union that recurs in two branches is written', async () => {
  const app = await createApp()
  const branch = (kind) => object({ kind: { ...STRING, const: kind }, id: NUMBER, next: { $ref: 'node#' } })
  app.addSchema({ $id: 'node', anyOf: [branch('a'), branch('b'), NULL] })
  const value = Array.from({ length: 60 }).reduce((next, _, id) => ({ kind: 'b', id, next }), null)
  app.get('/', { produces: 'json', schema: { response: { 200: { $ref: 'node#' } } } }, () => value)
  expect((await get(app, '/')).json()).toEqual(value)
})
