import * as messagePack from '@msgpack/msgpack'
import * as cbor2 from 'cbor2'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { createApp, get, object, post } from '../../../../test/support/app.js'

const formats = {
  cbor: {
    type: 'application/cbor',
    encode: (value) => cbor2.encode(value),
    decode: (bytes) => cbor2.decode(new Uint8Array(bytes)),
  },
  msgpack: {
    type: 'application/vnd.msgpack',
    encode: (value) => messagePack.encode(value, { useBigInt64: true }),
    decode: (bytes) => messagePack.decode(bytes),
  },
}

async function reader(name, body = undefined, options = {}) {
  const app = await createApp(options, { ajv: { customOptions: { coerceTypes: false } } })
  let seen
  app.post('/', { consumes: name, schema: body ? { body } : {} }, (request) => ((seen = request.body), {}))
  return async (payload, type = formats[name].type) => {
    seen = undefined
    const response = await post(
      app,
      '/',
      type,
      typeof payload === 'string' ? Buffer.from(payload.replaceAll(' ', ''), 'hex') : Buffer.from(payload),
    )
    return {
      status: response.statusCode,
      body: seen,
      ...(response.statusCode >= 400 && { detail: response.json().detail }),
    }
  }
}

async function writer(name, schema = undefined) {
  const app = await createApp()
  let data
  app.get('/', { produces: name, schema: schema && { response: { 200: schema } } }, () => data)
  return (value) => ((data = value), get(app, '/'))
}

const refused = (cause) => ({ status: 400, detail: expect.stringMatching(cause) })
const jsonValue = fc
  .jsonValue({ stringUnit: 'binary' })
  .map((value) =>
    JSON.parse(JSON.stringify([value], (key, member) => (key === '__proto__' ? undefined : member))),
  )

function isPlain(value) {
  if (typeof value !== 'object') return ['string', 'boolean'].includes(typeof value) || Number.isFinite(value)
  if (value === null) return true
  const prototype = Object.getPrototypeOf(value)
  return [Object.prototype, Array.prototype].includes(prototype) && Object.values(value).every(isPlain)
}

describe.each(Object.keys(formats))('%s', (name) => {
  const { type, encode, decode } = formats[name]

  test('writes filtered data as plain maps', async () => {
    const write = await writer(name, {
      type: 'array',
      items: object({ id: { type: 'integer' }, at: { type: 'string', format: 'date-time' } }),
    })
    const response = await write([1, 2].map((id) => ({ id, at: new Date(0), pin: 'x' })))
    expect(response.headers['content-type']).toBe(type)
    expect(response.rawPayload).toEqual(
      Buffer.from(encode([1, 2].map((id) => ({ id, at: '1970-01-01T00:00:00.000Z' })))),
    )
  })

  test('writes every integer as an integer, with all its digits', async () => {
    const large = [2n ** 64n - 1n, 1234567890123456800n]
    const write = await writer(name, { type: 'array', items: { type: 'integer' } })
    const { rawPayload } = await write([1_700_000_000_000, -1_700_000_000_000, ...large])
    const read =
      name === 'cbor' ? decode(rawPayload).map(BigInt) : messagePack.decode(rawPayload, { useBigInt64: true })
    expect(read).toEqual([1_700_000_000_000n, -1_700_000_000_000n, ...large])
    expect(rawPayload).not.toContain(name === 'cbor' ? 0xfb : 0xcb)
  })

  test('writes keys that are the names of methods, and lone surrogates as valid UTF-8', async () => {
    const data = { constructor: 'a', toJSON: 1, hasOwnProperty: null }
    const { rawPayload } = await (await writer(name))({ data, '\uD800': '\uDC00' })
    expect(JSON.stringify(decode(rawPayload))).toBe(JSON.stringify({ data, '\uFFFD': '\uFFFD' }))
  })

  test('answers errors in its own format', async () => {
    const app = await createApp()
    app.get('/', { produces: ['json', name] }, () =>
      Promise.reject(Object.assign(new Error('Taken'), { statusCode: 409 })),
    )
    expect(decode((await get(app, '/', type)).rawPayload)).toMatchObject({ status: 409, detail: 'Taken' })
  })

  test('agrees with an independent library in both directions', async () => {
    const [read, write] = [await reader(name), await writer(name)]
    const property = fc.asyncProperty(jsonValue, async (value) => {
      const { rawPayload } = await write(value)
      const asNumbers = (_key, member) => (typeof member === 'bigint' ? Number(member) : member)
      expect(JSON.stringify(decode(rawPayload), asNumbers)).toBe(JSON.stringify(value))
      expect((await read(rawPayload)).body).toEqual(value)
      expect((await read(encode(value))).body).toEqual(value)
    })
    await fc.assert(property, { seed: 1, numRuns: 300 })
  })

  test('reads bytes as base64 and a date as its JSON text', async () => {
    const date = new Date('2024-03-01T10:00:00.123Z')
    const { body } = await (await reader(name))(encode({ bytes: new Uint8Array([255, 0]), date }))
    expect(body).toEqual({ bytes: '/wA=', date: date.toJSON() })
  })

  test('never rounds an integer past 2^53', async () => {
    const payload = encode({ ids: [2n ** 53n + 1n] })
    const ids = (type) => object({ ids: { type: 'array', items: { type } } })
    expect(await (await reader(name, ids('integer')))(payload)).toMatchObject(
      refused(/"9007199254740993" at byte 6 is too large/),
    )
    expect((await (await reader(name, ids('string')))(payload)).body).toEqual({ ids: ['9007199254740993'] })
    // A number can hold 2^60 exactly, but is written as 1152921504606847000.
    expect(await (await reader(name))(encode([2n ** 60n]))).toMatchObject(refused(/is too large/))
    expect((await (await reader(name))(encode([10n ** 18n]))).body).toEqual([1e18])
  })

  test.each([
    '{"__proto__":{"admin":true}}',
    '[{"a":1},{"a":1,"__proto__":1}]',
    '[{"constructor":1},{"constructor":{"prototype":{}}}]',
  ])('refuses %s', async (json) => {
    expect(await (await reader(name))(encode(JSON.parse(json)))).toMatchObject(
      refused(/at byte \d+, which could set a prototype/),
    )
  })

  test('applies limits.depth', async () => {
    const read = await reader(name)
    const nested = (depth) => (name === 'cbor' ? '81' : '91').repeat(depth) + '00'
    expect((await read(nested(128))).status).toBe(200)
    expect(await read(nested(900_000))).toMatchObject(refused(/limits.depth\) at byte 128/))
  })

  test('takes little memory for maps whose keys are numbers', async () => {
    const read = await reader(name)
    const payload = encode(Array(50_000).fill({ 1000: 0 }))
    const before = process.memoryUsage().heapUsed
    const { body } = await read(payload)
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(100e6)
    expect(body[49_999]).toEqual({ 1000: 0 })
  })

  test('refuses a body that is truncated anywhere', async () => {
    const read = await reader(name)
    const bytes = encode({ a: [1.5, 70_000, 'é', new Uint8Array(2), new Date(1)], b: { c: -300 } })
    for (let length = 1; length < bytes.length; length++)
      expect(await read(bytes.subarray(0, length))).toMatchObject(refused(/at byte \d+: the body ends/))
  })

  test('answers any bytes with either plain data or a 400 with a position', async () => {
    const read = await reader(name)
    const good = encode([
      { a: 1, b: ['é', 1.5] },
      { a: 2n ** 60n, b: new Date(1) },
    ])
    const damaged = fc
      .array(fc.tuple(fc.nat(good.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 })
      .map((edits) => edits.reduce((bytes, [at, byte]) => bytes.with(at, byte), good))
    const property = fc.asyncProperty(
      fc.oneof(damaged, fc.uint8Array({ minLength: 1, maxLength: 6 })),
      async (bytes) => {
        const result = await read(bytes)
        if (result.status !== 200) expect(result).toMatchObject(refused(/at byte \d+/))
        else expect(isPlain(result.body)).toBe(true)
      },
    )
    await fc.assert(property, { seed: 2, numRuns: 2000 })
  })
})

describe('CBOR', () => {
  test.each([
    ['a2 01 02 20 03', { 1: 2, '-1': 3 }],
    ['a2 6161 f7 6162 81 f7', { b: [null] }],
    ['d9d9f7 01', 1],
    ['64 efbfbd61', '\uFFFDa'],
    ['d825 50 000102030405060708090a0b0c0d0e0f', '00010203-0405-0607-0809-0a0b0c0d0e0f'],
    ['d903ec 6a 323032342d30332d3031', '2024-03-01'],
    ['c1 f9b800', '1969-12-31T23:59:59.500Z'],
    ['c2 41 07', 7],
  ])('reads %s', async (hex, value) => expect((await (await reader('cbor'))(hex)).body).toEqual(value))

  test.each([
    ['01 02', /byte 1: more bytes follow/],
    ['a2 6161 01 6161 02', /byte 4: the key "a" is given twice/],
    ['a2 01 01 6131 02', /"1" is given twice/],
    ['82 a2 6161 01 6162 01 a2 6162 01 6162 01', /"b" is given twice/],
    ['a1 80 01', /key that is neither/],
    ['62 c328', /byte 1 is not valid UTF-8/],
    ['63 eda080', /not valid UTF-8/],
    ['7f 61c3 61a9 ff', /not valid UTF-8/],
    ['7f 4161 ff', /chunk of another type/],
    ['ff', /no item starts/],
    ['1c', /no item starts/],
    ['bf 6161 ff', /no item starts/],
    ['9b ffffffffffffffff 00', /byte 0: the body ends/],
    ['ba ffffffff 00', /the body ends/],
    ['5a ffffffff 00', /the body ends/],
    ['7b 00000fffffffffff 00', /the body ends/],
    ['d81b 82 66526567457870 6161', /the tag 27/],
    ['d90102 80', /the tag 258/],
    ['d9dfff 83 19e000 816161 01', /the tag 57343/],
    ['c1 f5', /holds no time/],
    ['c1 1b 000000ffffffffff', /outside the years/],
    ['c0 c0 60', /tag 0 is not read around/],
    [`c2 590401 ${'ff'.repeat(1025)}`, /longer than 1024 bytes/],
    ['d81c 81 d81d 00', /contains itself/],
    ['d81d 00', /no earlier value/],
    [`${'d81c'.repeat(100_000)}00`, /shared again/],
  ])('refusal %#', async (hex, cause) =>
    expect(await (await reader('cbor'))(hex)).toMatchObject(refused(cause)),
  )

  test('a shared value is read as a copy', async () => {
    const { body } = await (await reader('cbor'))('84 d81c a1 6161 d81c 80 d81d 00 d81c 07 d81d 02')
    expect(body).toEqual([{ a: [] }, { a: [] }, 7, 7])
    expect(body[0]).not.toBe(body[1])
  })

  test('references cannot expand past limits.expandedNodes, in nodes or in text', async () => {
    const read = await reader('cbor')
    const level = (index) => `d81c 8a ${`d81d 0${index.toString(16)}`.repeat(10)}`
    const laughs = `8d d81c 00 ${Array.from({ length: 12 }, (_, index) => level(index)).join('')}`
    expect(await read(laughs)).toMatchObject(refused(/at byte \d+.*limits.expandedNodes/))
    const long = `9f d81c 7a00080000 ${'61'.repeat(0x80000)} ${'d81d00'.repeat(50_000)} ff`
    expect(await read(long)).toMatchObject(refused(/limits.expandedNodes/))
  })

  test('reads a vendor type that a route declares', async () => {
    const app = await createApp()
    app.post('/', { consumes: 'application/senml+cbor' }, (request) => request.body)
    expect((await post(app, '/', 'application/senml+cbor', Buffer.from([0x81, 1]))).json()).toEqual([1])
  })
})

describe('MessagePack', () => {
  test.each(['application/msgpack', 'application/x-msgpack'])('is also %s', async (type) => {
    expect((await (await reader('msgpack'))('81 01 c3', type)).body).toEqual({ 1: true })
  })

  test.each([
    ['01 02', /byte 1: more bytes follow/],
    ['82 a161 01 a161 02', /byte 4: the key "a" is given twice/],
    ['81 c0 01', /key that is neither/],
    ['a2 c328', /not valid UTF-8/],
    ['c1', /no item starts/],
    ['cb 7ff8000000000000', /the number NaN/],
    ['dd ffffffff 00', /byte 0: the body ends/],
    ['df ffffffff 00', /the body ends/],
    ['db ffffffff 00', /the body ends/],
    ['c9 ffffffff ff', /the body ends/],
    ['d4 72 40 91 a161 01', /the extension type 114/],
    ['d4 00 00', /the extension type 0/],
    ['d5 ff 0000', /timestamp is not valid/],
    ['d7 ff ffffffff00000000', /timestamp is not valid/],
  ])('refusal %#', async (hex, cause) =>
    expect(await (await reader('msgpack'))(hex)).toMatchObject(refused(cause)),
  )

  test('cannot write an integer past 64 bits', async () => {
    expect(
      (await (await writer('msgpack', object({ n: { type: 'integer' } })))({ n: 2n ** 64n })).statusCode,
    ).toBe(500)
  })
})
