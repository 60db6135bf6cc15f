import { Type } from '@sinclair/typebox'
import { Decimal } from 'decimal.js'
import { csv, form, tsv, xlsx } from 'fastify-conneg'
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { strFromU8, unzipSync } from 'fflate'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, get, object, post } from '../support/app.js'
import { decimal, integer, readTable, refusal, rowsOf, string, workbook, XLSX } from '../support/tables.js'

const Prices = rowsOf({ sku: string, price: decimal })
const SHAPES = {
  plain: decimal,
  'with a list of types': { type: ['string', 'null'], format: 'decimal' },
  'in a union': { anyOf: [decimal, { type: 'null' }] },
}

async function written(schema, data, accept, { table = {}, ...route } = {}) {
  const app = await createApp({ converters: [csv(table), xlsx(table)] })
  app.get('/', { ...route, schema: { response: { 200: schema } } }, () => data)
  return get(app, '/', accept)
}

describe.each(Object.entries(SHAPES))("a handler's decimal, %s", (_, price) => {
  const given = ['19.90', 1e-7, 1e21, -2.5, 10n ** 25n, new Decimal('1e-9'), '1.50E+3', Object(1.5), 'NaN']
  const texts = [
    '19.90',
    '0.0000001',
    `1${'0'.repeat(21)}`,
    '-2.5',
    `1${'0'.repeat(25)}`,
    '0.000000001',
    '1500',
    '1.5',
    'NaN',
  ]
  const schema = rowsOf({ sku: string, price })
  const rows = given.map((each) => ({ sku: 'a', price: each }))

  test.each([{}, { produces: 'json' }, { pretty: true }, { omitNulls: true }])(
    'in JSON on a route with %o',
    async (route) => {
      for (const data of [rows, rows.values()])
        expect(
          (await written(schema, data, 'application/json', route)).json().map(({ price }) => price),
        ).toEqual(texts)
    },
  )

  test.each([
    ['csv', 'text/csv', (text) => `a,${text}\r\n`],
    ['xml', 'application/xml', (text) => `<price>${text}</price>`],
    ['yaml', 'application/yaml', (text) => `${text}`],
    ['ndjson', 'application/x-ndjson', (text) => `"price":"${text}"`],
  ])('in %s', async (produces, type, spelt) => {
    const { body } = await written(schema, rows, type, { produces })
    for (const text of texts) expect(body).toContain(spelt(text))
  })
})

test('a number that is not finite is no decimal', async () => {
  expect((await written(Prices, [{ price: NaN }], 'application/json')).statusCode).toBe(500)
})

test("Zod's serializer gets a decimal as a string", async () => {
  const app = await createApp()
  app.setSerializerCompiler(serializerCompiler)
  const response = { 200: z.object({ price: z.string().meta({ format: 'decimal' }).nullable() }) }
  app.get('/', { schema: { response } }, () => ({ price: new Decimal('1e-9') }))
  expect((await get(app, '/')).body).toBe('{"price":"0.000000001"}')
})

test.each([integer, { type: ['integer', 'null'] }, { anyOf: [integer, { type: 'null' }] }])(
  "a driver's digits are written in full under %o",
  async (id) => {
    const rows = [
      { id: '9007199254740993', n: 1 },
      { id: '-12', n: 1 },
    ]
    const body = async (produces) =>
      (await written(rowsOf({ id, n: integer }), rows, undefined, { produces })).body
    expect(await body('json')).toBe('[{"id":9007199254740993,"n":1},{"id":-12,"n":1}]')
    expect(await body('csv')).toBe('id,n\r\n9007199254740993,1\r\n-12,1\r\n')
    expect(await body('xml')).toContain('<id>9007199254740993</id>')
  },
)

describe('validation', () => {
  async function echo(body, server = {}, prepare = (app) => app) {
    const app = await createApp({ converters: [form({ locale: 'de' })] }, server)
    prepare(app)
    app.post('/', { consumes: ['json', 'xml', 'yaml', 'form'], schema: { body } }, (request) => request.body)
    return async (payload, type = 'application/json') => (await post(app, '/', type, payload)).json()
  }
  const Price = object({ price: decimal })
  const BAD = ['', 'ten', '1e5', '1,5', '.5', '5.', ' 5', '--5', '5\n']

  test('needs no set-up', async () => {
    const send = await echo(Price)
    expect(await send({ price: '-1234.50' })).toEqual({ price: '-1234.50' })
    for (const price of BAD) expect(await send({ price })).toMatchObject({ status: 400 })
  })

  test('holds where Zod has the format only as metadata', async () => {
    const body = z.object({ price: z.string().meta({ format: 'decimal' }) })
    const send = await echo(body, {}, (app) => app.setValidatorCompiler(validatorCompiler))
    expect(await send({ price: '-1234.50' })).toEqual({ price: '-1234.50' })
    for (const price of BAD)
      expect(await send({ price })).toMatchObject({ status: 400, errors: [{ pointer: '#/price' }] })
  })

  test.each([
    { customOptions: { formats: { decimal: /^\d+\.\d\d$/ } } },
    { plugins: [(ajv) => ajv.addFormat('decimal', /^\d+\.\d\d$/)] },
  ])("follows the app's own format", async (ajv) => {
    const send = await echo(Price, { ajv })
    expect(await send({ price: '1.50' })).toEqual({ price: '1.50' })
    expect(await send({ price: '1.5' })).toMatchObject({ status: 400 })
  })

  test('takes a JSON number only if it cannot have been rounded', async () => {
    const send = await echo(Price)
    expect(await send('{"price":19.9}')).toEqual({ price: '19.9' })
    expect(await send('{"price":0.12345678901234567891}')).toMatchObject({ status: 400 })
  })

  test('XML is trimmed, and keeps every digit', async () => {
    const send = await echo(Price)
    expect(await send('<a><price>\n 0.12345678901234567890 </price></a>', 'application/xml')).toEqual({
      price: '0.12345678901234567890',
    })
  })

  test('YAML and forms keep every digit', async () => {
    const send = await echo(Price)
    expect(await send('price: 0.12345678901234567890', 'application/yaml')).toEqual({
      price: '0.12345678901234567890',
    })
    expect(await send('price: 1.5e3', 'application/yaml')).toEqual({ price: '1500' })
    expect(await send('price=1.234%2C50', 'application/x-www-form-urlencoded')).toEqual({ price: '1234.50' })
  })
})

describe('in CSV', () => {
  test.each([
    ['12,50', '12.50'],
    ['1.234.567.890.123.456.789,10 €', '1234567890123456789.10'],
    ['(5,00)', '-5.00'],
    ['1,5E-3', '0.0015'],
    ['1.125', '1125'],
    ['-', undefined],
    ['""', undefined],
  ])('%s in a German table is %s', async (cell, price) => {
    expect(await readTable(`sku;price\nA;${cell}`, Prices, { table: { locale: 'de' } })).toEqual([
      { sku: 'A', price },
    ])
  })

  test.each([
    ['1,125', /could be 1125 or 1.125/],
    ['4.00638E+12', /has cut/],
    ['1e-900', /must match format/],
    ['ten', /must match format/],
    ['', /needs a value/],
  ])('%s is refused', async (cell, detail) => {
    const schema = rowsOf({ sku: string, price: decimal }, 'price')
    expect(await readTable(`sku;price\nA;${cell}`, schema)).toMatchObject(
      refusal(detail, { row: 2, column: 2 }),
    )
  })

  test.each([
    [{ locale: 'de' }, '1.5;-1,125'],
    [{ locale: 'de', delimiter: ',' }, '1.5,"-1,125"'],
    [{}, '1.5,-1.125'],
  ])('is written under %o as a number is', async (table, line) => {
    const { body } = await written(Prices, [{ sku: '1.5', price: '-1.125' }], undefined, {
      produces: 'csv',
      table,
    })
    expect(body.split('\r\n')[1]).toBe(line)
  })
})

describe('in a workbook', () => {
  test('is a number that shows its decimals, or text past 15 digits', async () => {
    const rows = ['19.90', '1234567890123.456'].map((price) => ({ price }))
    const parts = unzipSync((await written(Prices, rows, undefined, { produces: 'xlsx' })).rawPayload)
    const sheet = strFromU8(parts['xl/worksheets/sheet1.xml'])
    expect(sheet).toMatch(/<c r="B2" s="\d+"><v>19.90<\/v>/)
    expect(sheet).toMatch(/<c r="B3"[^>]*t="inlineStr">/)
    expect(strFromU8(parts['xl/styles.xml'])).toContain('formatCode="0.00"')
  })

  test.each([
    [19.9, '19.9'],
    [{ value: 19.9, format: 4 }, '19.90'],
    [{ value: 19, format: '#,##0.00 "€"' }, '19.00'],
    [{ value: 1.125, format: '0.00' }, '1.125'],
    [{ value: 0.1, format: '0.0%' }, '0.100'],
    [1e-7, '0.0000001'],
    ['12,50', '12.50'],
  ])('%o is %s', async (cell, price) => {
    const bytes = workbook({
      a: [
        ['sku', 'price'],
        ['A', cell],
      ],
    })
    expect(await readTable(bytes, Prices, { type: XLSX })).toEqual([{ sku: 'A', price }])
  })
})

describe('a seeded round trip', () => {
  const money = z.string().meta({ format: 'decimal' })
  const Money = Type.String({ format: 'decimal' })
  const LIBRARIES = {
    TypeBox: Type.Array(
      Type.Object({
        sku: Type.String(),
        price: Money,
        tax: Type.Union([Money, Type.Null()]),
        parts: Type.Array(Money),
      }),
    ),
    Zod: z.array(z.object({ sku: z.string(), price: money, tax: money.nullable(), parts: z.array(money) })),
  }
  const FORMATS = ['json', 'xml', 'yaml', 'ndjson', 'cbor', 'msgpack', 'csv', 'tsv', 'xlsx', 'form']

  function rowsFrom(seed) {
    const below = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound
    const digits = (count) => Array.from({ length: count }, () => below(10)).join('')
    const amount = () => {
      const fraction = digits([0, 2, 2, 3, 3, 6, 20][below(7)])
      const whole = below(5) === 0 ? '0' : `${1 + below(9)}${digits([0, 1, 2, 5, 12, 24][below(6)])}`
      return `${whole !== '0' && below(3) === 0 ? '-' : ''}${whole}${fraction && `.${fraction}`}`
    }
    return Array.from({ length: 1 + below(6) }, (_, at) => ({
      sku: `A${at}`,
      price: amount(),
      tax: below(4) === 0 ? null : amount(),
      parts: [amount(), amount()],
    }))
  }

  const cases = Object.keys(LIBRARIES).flatMap((library) =>
    [undefined, 'en-US', 'de-DE', 'de-CH', 'fr-FR', 'ja-JP'].map((locale) => [library, locale]),
  )
  test.each(cases)('with %s under the locale %s', async (library, locale) => {
    const table = locale ? { locale } : {}
    const app = await createApp({ converters: [csv(table), tsv(table), xlsx(table)] })
    if (library === 'Zod')
      app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler)
    const schema = { body: LIBRARIES[library], response: { 200: LIBRARIES[library] } }
    for (const format of FORMATS) {
      app.post(`/to/${format}`, { produces: format, schema }, (request) => request.body)
      app.post(`/from/${format}`, { consumes: format, schema }, (request) => request.body)
    }
    for (let run = 1; run <= 8; run++) {
      const rows = rowsFrom(run * 7919 + Number(process.env.PROPERTY_SEED ?? 0))
      for (const format of FORMATS) {
        const { headers, rawPayload } = await post(app, `/to/${format}`, 'application/json', rows)
        const back = await post(app, `/from/${format}`, headers['content-type'], rawPayload)
        expect(back.json(), format).toEqual(rows)
      }
    }
  })
})
