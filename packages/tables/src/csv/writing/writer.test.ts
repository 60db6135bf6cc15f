import { Readable } from 'node:stream'
import { parse } from 'csv-parse/sync'
import { csv } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, get, listen, object } from '../../../../../test/support/app.js'

const string = { type: 'string' }
const integer = { type: 'integer' }
const list = (items) => ({ type: 'array', items })
const optional = (properties, keywords = {}) => ({ type: 'object', properties, ...keywords })
const Item = object({ sku: string, name: string, amount: { type: 'number' } })

async function respond(data, schema = undefined, { options = {}, url = '/', ...route } = {}) {
  const app = await createApp(options)
  const handler = async () => (typeof data === 'function' ? data() : data)
  app.get(
    '/',
    { produces: 'csv', ...(schema && { schema: { response: { 200: schema } } }), ...route },
    handler,
  )
  return get(app, url)
}
const written = async (...given) => (await respond(...given)).body
const lines = (...rows) => rows.map((row) => `${row}\r\n`).join('')

describe('columns', () => {
  test("follow the schema's order and leave out undeclared properties", async () => {
    const response = await respond([{ amount: -1.5, pin: 'x', name: 'Bolt', sku: 'A1' }], list(Item))
    expect(response.headers['content-type']).toBe('text/csv; charset=utf-8')
    expect(response.body).toBe(lines('sku,name,amount', 'A1,Bolt,-1.5'))
  })

  test('are named for an empty list too', async () => {
    expect(await written([], list(Item))).toBe(lines('sku,name,amount'))
  })

  test('name nested properties with dots, and hold arrays as JSON', async () => {
    const schema = list(
      object({ to: object({ city: string, geo: object({ lat: integer }) }), tags: list(string) }),
    )
    const body = await written([{ to: { city: 'Oslo', geo: { lat: 59 } }, tags: ['a', 'b,c'] }], schema)
    expect(parse(body, { columns: true })).toEqual([
      { 'to.city': 'Oslo', 'to.geo.lat': '59', tags: '["a","b,c"]' },
    ])
  })

  test('stop at a recursive schema, and hold the rest as JSON', async () => {
    const schema = list({ $id: 'node', ...optional({ id: integer, next: { $ref: 'node#' } }) })
    const body = await written([{ id: 1, next: { id: 2, next: { id: 3 } } }], schema)
    expect(parse(body, { columns: true })).toEqual([{ id: '1', 'next.id': '2', 'next.next': '{"id":3}' }])
  })

  test("join a union's branches", async () => {
    const schema = list({
      anyOf: [object({ id: integer, isbn: string }), object({ id: integer, mins: integer })],
    })
    const rows = [
      { id: 1, mins: 90 },
      { id: 2, isbn: 'x' },
    ]
    expect(await written(rows, schema)).toBe(lines('id,isbn,mins', '1,,90', '2,x,'))
  })

  test('come from all the rows where there is no schema', async () => {
    const rows = [
      { a: 1, b: null },
      { c: [1], b: { d: true } },
    ]
    expect(await written(rows)).toBe(lines('a,b.d,c', '1,,', ',true,[1]'))
  })

  test("gain a row's additional properties, while those of a nested object share one column", async () => {
    const open = { additionalProperties: integer }
    const schema = list(optional({ size: optional({ w: integer }, open) }, open))
    const rows = [{ size: { w: 1, h: 2 } }, { 'v1.5': 3 }]
    expect(await written(rows, schema)).toBe(lines('size,size.w,v1.5', '"{""h"":2}",1,', ',,3'))
  })

  test('keep a key with a dot apart from a nested one', async () => {
    expect(parse(await written([{ 'a.b': 1, a: { b: 2 }, '': 3 }]))[0]).toEqual(['["a.b"]', 'a.b', '[""]'])
  })

  test('narrow to the selected fields', async () => {
    const rows = [{ sku: 'A1', name: 'Bolt', amount: 1 }]
    const body = await written(rows, list(Item), { fields: true, url: '/?fields=amount,sku' })
    expect(body).toBe(lines('sku,amount', 'A1,1'))
  })

  test('do not name what a projection hides', async () => {
    const schema = list(optional({ id: integer, cost: { ...integer, 'x-projections': ['staff'] } }))
    const options = { projections: { staff: [] } }
    expect(await written([{ id: 1, cost: 2 }], schema, { options })).toBe(lines('id', '1'))
  })

  test('are refused when every row brings new ones without end', async () => {
    const rows = Array.from({ length: 8000 }, (_, index) => ({ [`k${index}`]: 1 }))
    expect((await respond(rows)).statusCode).toBe(500)
  })
})

describe('rows', () => {
  test('are the list that x-rows names', async () => {
    const schema = object({ total: integer, items: list(object({ id: integer })) }, { 'x-rows': 'items' })
    expect(await written({ total: 9, items: [{ id: 1 }] }, schema)).toBe(lines('id', '1'))
  })

  test.each([
    ['one object', { id: 1 }, lines('id', '1')],
    ['a number', 42, lines('value', '42')],
    ['scalars', ['a', true], lines('value', 'a', 'true')],
    ['arrays', [[1], [2, 3]], lines('value', '[1]', '"[2,3]"')],
    ['objects beside scalars', [{ value: 1 }, 2], lines('[],value', ',1', '2,')],
    ['an object without keys', [{}], lines('value', '{}')],
    ['no rows and no schema', [], ''],
  ])('hold %s', async (_name, data, expected) => {
    expect(await written(data)).toBe(expected)
  })

  test('are never blank, which readers would skip', async () => {
    expect(await written([{}], list(optional({ name: string, id: integer })))).toBe(lines('name,id', ',""'))
  })
})

describe('cells', () => {
  test('distinguish null from the empty string', async () => {
    expect(await written([{ a: null, b: '', c: 1 }])).toBe(lines('a,b,c', ',"",1'))
  })

  test('are quoted as RFC 4180 asks', async () => {
    const row = { a: 'x,y', b: 'say "hi"', c: 'one\r\ntwo\n', d: ' padded ', e: 'café 😀' }
    expect(parse(await written([row]), { columns: true })).toEqual([row])
  })

  test.each(['=1+1', '+1+1', '-x', '@SUM(A1)', '\t1', '\r1', ' =1', '=1\n+2', "'=1", '＝1'])(
    'escape the formula %j, in the header too',
    async (text) => {
      const [header, row] = parse(await written([{ a: text, '=b': -1 }]))
      expect(header).toEqual(['a', "'=b"])
      expect(row).toEqual([`'${text}`, '-1'])
    },
  )

  test('hold every digit of a bigint', async () => {
    const body = await written([{ id: 2n ** 63n + 1n }], list(object({ id: integer })))
    expect(body).toBe(lines('id', '9223372036854775809'))
  })

  test('are separated by tabs in TSV, where a comma needs no quotes', async () => {
    const response = await respond([{ a: 'x,y', b: 'p\tq' }], undefined, { produces: 'tsv' })
    expect(response.headers['content-type']).toBe('text/tab-separated-values; charset=utf-8')
    expect(response.body).toBe(lines('a\tb', 'x,y\t"p\tq"'))
  })
})

describe('bytes', () => {
  const converters = [csv({ bom: true })]

  test.each([
    ['text/csv', 'efbbbf610d0ac3a90d0a'],
    ['text/csv; charset=windows-1252', '610d0ae90d0a'],
    ['text/csv; charset=utf-16le', 'fffe61000d000a00e9000d000a00'],
    ['text/csv; charset=utf-16', 'fffe61000d000a00e9000d000a00'],
  ])('with bom, %s has one byte-order mark if the charset has one', async (produces, hex) => {
    for (const data of [[{ a: 'é' }], () => Readable.from([{ a: 'é' }])])
      expect((await respond(data, undefined, { converters, produces })).rawPayload.toString('hex')).toBe(hex)
  })

  test('a character that the charset lacks is an error, not a question mark', async () => {
    const response = await respond([{ a: '日' }], undefined, { produces: 'text/csv; charset=windows-1252' })
    expect(response.statusCode).toBe(500)
  })

  test('header=absent leaves the header out', async () => {
    expect(await written([{ a: 1, b: 2 }], undefined, { produces: 'text/csv; header=absent' })).toBe(
      lines('1,2'),
    )
  })
})

describe('streams', () => {
  test('an object stream without a schema takes its columns from the first row', async () => {
    const response = await respond(() => Readable.from([{ id: 1 }, { id: 2 }]))
    expect(response.headers['content-length']).toBeUndefined()
    expect(response.body).toBe(lines('id', '1', '2'))
  })

  test('an empty stream still has its header', async () => {
    expect(await written(() => Readable.from([]), list(Item))).toBe(lines('sku,name,amount'))
  })

  test('keys that first appear in a later nested record are written', async () => {
    const schema = list(object({ counts: { type: 'object', additionalProperties: integer } }))
    const body = await written(() => Readable.from([{ counts: { a: 1 } }, { counts: { b: 2 } }]), schema)
    expect(parse(body)).toEqual([['counts'], ['{"a":1}'], ['{"b":2}']])
  })

  test('a key that the header lacks breaks the connection, and the log names it', async () => {
    const app = await createApp({}, { logger: { level: 'warn' } })
    app.get('/', { produces: 'csv' }, async () => Readable.from([{ id: 1 }, { id: 2, late: true }]))
    await expect(fetch(await listen(app)).then((response) => response.text())).rejects.toThrow()
    expect(JSON.stringify(app.logs)).toContain('late')
  })
})
