import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { createApp, object, post } from '../../../../test/support/app.js'

const FORM = 'application/x-www-form-urlencoded'
const string = { type: 'string' }
const integer = { type: 'integer' }
const boolean = { type: 'boolean' }
const list = (items) => ({ type: 'array', items })
const optional = (properties) => ({ type: 'object', properties })

/** Ajv coerces no types here, so every type comes from the reader. */
async function formApp(body = undefined, options = {}) {
  const app = await createApp(options, { ajv: { customOptions: { coerceTypes: false, strict: false } } })
  app.post('/', { consumes: 'form', schema: body ? { body } : {} }, (request) => ({ body: request.body }))
  return (payload, type = FORM) => post(app, '/', type, payload)
}

async function read(payload, schema = undefined, options = {}) {
  const response = await (await formApp(schema, options))(payload)
  expect(response.statusCode, response.body).toBe(200)
  return response.json().body
}

async function refusal(payload, schema = undefined, options = {}) {
  const response = await (await formApp(schema, options))(payload)
  expect(response.statusCode, response.body).toBe(400)
  return response.json().detail
}

describe('where forms are read', () => {
  test.each([undefined, '*/*', 'application/*'])('consumes: %s does not parse one', async (consumes) => {
    const app = await createApp()
    app.post('/', { consumes }, (request) => ({ parsed: !Buffer.isBuffer(request.body) }))
    const response = await post(app, '/', FORM, 'a=1')
    expect(consumes ? response.json() : response.statusCode).toEqual(consumes ? { parsed: false } : 415)
  })
})

describe('names', () => {
  test.each([
    ['a=1&b=x+y%21&c&&d=e=f', { a: '1', b: 'x y!', c: '', d: 'e=f' }],
    ['a[b]=1&a.c=2&a%5Bd%5D=3', { a: { b: '1', c: '2', d: '3' } }],
    ['a=1&a=2&b[]=3', { a: ['1', '2'], b: ['3'] }],
    ['a[10]=z&a[2]=y&a[0]=x', { a: ['x', 'y', 'z'] }],
    ['a[0].b=1&a[0][c]=2&a.1.b=3', { a: [{ b: '1', c: '2' }, { b: '3' }] }],
    ['a[][b]=1&a[][c]=2&a[][b]=3', { a: [{ b: '1', c: '2' }, { b: '3' }] }],
    ['a[][t][]=1&a[][t][]=2', { a: [{ t: ['1', '2'] }] }],
    ['hosts[example.com]=up', { hosts: { 'example.com': 'up' } }],
    [
      'a[b=1&c..d=2&e.=3&f[g]h=4&=5&[]=6',
      { 'a[b': '1', 'c..d': '2', 'e.': '3', 'f[g]h': '4', '': '5', '[]': '6' },
    ],
    [
      '0=a&_method=PUT&constructor=x&toString[a]=y',
      { 0: 'a', _method: 'PUT', constructor: 'x', toString: { a: 'y' } },
    ],
  ])('%s', async (payload, body) => expect(await read(payload)).toEqual(body))

  test('a name that the schema uses as one key is not split', async () => {
    expect(await read('user.name=x', object({ 'user.name': string }))).toEqual({ 'user.name': 'x' })
    expect(await read('a.b=1', { type: 'object', additionalProperties: integer })).toEqual({ 'a.b': 1 })
  })

  test('numbers are keys where the schema has a record', async () => {
    const schema = object({ qty: { type: 'object', additionalProperties: integer } })
    expect(await read('qty[48213]=2', schema)).toEqual({ qty: { 48213: 2 } })
  })

  test('the body may be a list', async () => {
    expect(await read('[0][id]=1&1.id=2', list(object({ id: integer })))).toEqual([{ id: 1 }, { id: 2 }])
  })

  test.each(['a=1&a[b]=2', 'a[b]=2&a=1', 'a[]=1&a[0]=2', 'a[b]=1&a[][c]=2'])(
    '%s loses nothing: 400',
    async (payload) => expect(await refusal(payload)).toMatch(/The field "a.*" nests in another way/),
  )

  test('a gap in a tuple is refused', async () => {
    const schema = object({ at: { type: 'array', items: [integer, integer] } })
    expect(await refusal('at[1]=5', schema)).toContain('item 0 is missing in the field "at"')
  })
})

describe('types', () => {
  test('come from the schema alone', async () => {
    const schema = object({
      zip: string,
      qty: integer,
      price: { type: 'number' },
      tags: list(string),
      ids: list(integer),
    })
    expect(await read('zip=00420&qty=3&price=1.5&tags=7&ids=1&ids=2', schema)).toEqual({
      zip: '00420',
      qty: 3,
      price: 1.5,
      tags: ['7'],
      ids: [1, 2],
    })
  })

  test('checkboxes: checked, unchecked, and after a hidden input', async () => {
    const schema = object({ a: boolean, b: boolean, c: boolean, word: string, genres: list(string) })
    expect(await read('a=on&c=false&c=on&word=on', schema)).toEqual({
      a: true,
      b: false,
      c: true,
      word: 'on',
      genres: [],
    })
    expect(await read('x=1', optional({ a: boolean, genres: list(string) }))).toEqual({ x: '1' })
  })

  test('empty inputs', async () => {
    const schema = optional({
      note: string,
      year: integer,
      rating: { type: ['number', 'null'] },
      day: { type: 'string', format: 'date' },
      end: { type: ['string', 'null'], format: 'date' },
      genre: { enum: ['drama'] },
      code: { type: 'string', pattern: '^\\d+$' },
      ids: list(integer),
    })
    expect(await read('note=&year=&rating=&day=&end=&genre=&code=&ids=&ids=4', schema)).toEqual({
      note: '',
      rating: null,
      end: null,
      ids: [4],
    })
  })

  test('an empty required input fails validation', async () => {
    expect(await refusal('year=', object({ year: integer }))).toContain("required property 'year'")
    expect(await refusal('title=', object({ title: { ...string, minLength: 1 } }))).toContain('fewer than 1')
  })

  test('a wrong or repeated value is left to the validator', async () => {
    expect(await refusal('qty=lots', object({ qty: integer }))).toContain('qty must be integer')
    expect(await refusal('qty=1&qty=2', object({ qty: integer }))).toContain('qty must be integer')
  })

  test("a union's branch is chosen by its fields", async () => {
    const schema = {
      anyOf: [
        object({ kind: { const: 'count' }, value: integer }),
        object({ kind: { const: 'code' }, value: string }),
      ],
    }
    expect(await read('kind=count&value=007', schema)).toEqual({ kind: 'count', value: 7 })
    expect(await read('kind=code&value=007', schema)).toEqual({ kind: 'code', value: '007' })
  })

  test('an integer past 2^53 is not rounded', async () => {
    const schema = object({ a: object({ id: integer }) })
    expect(await refusal('a[id]=9007199254740993', schema)).toMatch(/in the field "a.id" is too large/)
  })
})

describe('charsets', () => {
  test.each([
    ['n=caf%C3%A9', FORM, 'café'],
    ['n=café', FORM, 'café'],
    ['\uFEFFn=caf%C3%A9', FORM, 'café'],
    ['n=%80+caf%E9', `${FORM}; charset=windows-1252`, '€ café'],
    ['n=%FF%FEab', `${FORM}; charset=iso-8859-1`, 'ÿþab'],
    ['n=%93%FA%96%7B&_charset_=Shift_JIS', FORM, '日本'],
  ])('%s as %s', async (payload, type, n) => {
    expect((await (await formApp())(payload, type)).json().body.n).toBe(n)
  })

  test('invalid bytes name their field, unless a fallback charset reads them', async () => {
    expect(await refusal('a=1&n=caf%E9')).toContain('The field "n" is not valid UTF-8')
    expect(await read('n=caf%E9', undefined, { fallbackCharset: 'windows-1252' })).toEqual({ n: 'café' })
  })

  test.each(['n=100%', 'n=%zz', 'n=%4'])('%s is a bad escape', async (payload) =>
    expect(await refusal(payload)).toMatch(/The field "n" has a "%".*%25/),
  )

  test.each(['klingon', 'utf-16le'])('charset=%s is a 415', async (charset) => {
    expect((await (await formApp())('a=1', `${FORM}; charset=${charset}`)).statusCode).toBe(415)
  })
})

describe('limits', () => {
  test('fields and indexes', async () => {
    expect(await read('a=1&'.repeat(10_000))).toEqual({ a: Array(10_000).fill('1') })
    expect(await refusal('a=1&'.repeat(10_001))).toContain('limits.formKeys')
    expect(await read('a[10000]=1')).toEqual({ a: ['1'] })
    expect(await refusal('a[999999999]=1')).toMatch(/in the field "a".*limits.formKeys/)
  })

  test('depth', async () => {
    expect(await read('a.b.c=1', undefined, { limits: { depth: 3 } })).toEqual({ a: { b: { c: '1' } } })
    expect(await refusal('a.b.c.d=1', undefined, { limits: { depth: 3 } })).toContain('limits.depth')
    expect(await refusal(`a${'[b]'.repeat(300_000)}=1`)).toContain('limits.depth')
  })

  test.each([
    '__proto__=1',
    '__proto__[x]=1',
    'a.__proto__.x=1',
    'a[][%5F_proto__]=1',
    'constructor[prototype][x]=1',
  ])('%s is refused', async (payload) => expect(await refusal(payload)).toContain('could set a prototype'))
})

describe('seeded properties', () => {
  test('what URLSearchParams writes is read back', async () => {
    const send = await formApp()
    const name = fc.string({ unit: 'grapheme' }).filter((key) => !/[.[]|^__proto__$|^_charset_$/.test(key))
    const fields = fc.dictionary(name, fc.string({ unit: 'binary' }), { minKeys: 1, noNullPrototype: true })
    const property = fc.asyncProperty(fields, async (data) => {
      expect((await send(new URLSearchParams(data).toString())).json().body).toEqual(data)
    })
    await fc.assert(property, { seed: 1, numRuns: 200 })
  })

  test('any body results in 200 or 400, and no replacement character', async () => {
    const union = { anyOf: [integer, list(boolean), optional({ a: list(object({ b: integer })) })] }
    const senders = [await formApp(), await formApp(optional({ a: union, b: list(list(integer)) }))]
    const pieces = fc.constantFrom(
      ...'a b 0 1 on [ ] [] [a] [0] . = = & & + % %C3 %A9 %5B __proto__ é'.split(' '),
    )
    const property = fc.asyncProperty(
      fc.array(pieces, { minLength: 1, maxLength: 25, size: 'max' }),
      async (parts) => {
        for (const send of senders) {
          const response = await send(parts.join(''))
          expect([200, 400]).toContain(response.statusCode)
          expect(response.body).not.toMatch(/\uFFFD|cannot be read as/)
        }
      },
    )
    await fc.assert(property, { seed: 2, numRuns: 1000 })
  })
})
