import { Readable } from 'node:stream'
import { csv, importReport, Problem, xlsx } from 'fastify-conneg'
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, get, listen, object, post } from '../../../../test/support/app.js'
import {
  date,
  dateTime,
  decimal,
  integer,
  number,
  readTable,
  refusal,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../test/support/tables.js'

const Stock = rowsOf({ sku: string, qty: integer }, 'sku', 'qty')
const HEADER = ['sku', 'qty']
const partOf = (bytes, name) => strFromU8(unzipSync(bytes)[`xl/${name}.xml`])

describe.each([false, true])('several sheets, with streamBody: %s', (streamBody) => {
  async function send(sheets, table = {}, pointer = undefined) {
    const app = await createApp({ converters: [xlsx(table)] })
    app.post('/', { consumes: 'xlsx', streamBody, schema: { body: Stock } }, async (request) => {
      const skus = []
      for await (const { sku } of request.body) skus.push(sku)
      if (pointer) throw new Problem({ status: 422, errors: [{ pointer, detail: 'Unknown.' }] })
      return { skus, ...importReport(request) }
    })
    return (await post(app, '/', XLSX, workbook(sheets, { hidden: ['Old'] }))).json()
  }
  const MONTHS = {
    Notes: [['Read me']],
    May: [HEADER, ['A', 1]],
    Old: [HEADER, ['X', 1]],
    Prices: [
      ['sku', 'price'],
      ['A', 2],
    ],
    June: [['June'], ['Qty', 'SKU'], [2, 'B']],
  }

  test('two sheets that hold the table are refused, and the error names them', async () => {
    expect(await send(MONTHS)).toMatchObject(refusal(/"May", "June"/))
  })

  test('a sheet without rows does not count', async () => {
    expect((await send({ Template: [HEADER], May: MONTHS.May, Blank: [HEADER] })).skus).toEqual(['A'])
  })

  test("'*' reads them all, and an error names the sheet of its cell", async () => {
    const table = { sheet: '*' }
    const bad = { ...MONTHS, July: [HEADER, ['C', 'many'], ['D', 4]] }
    expect((await send(MONTHS, table)).skus).toEqual(['A', 'B'])
    expect((await send(MONTHS, table, '#/1/sku')).errors).toMatchObject([
      { sheet: 'June', row: 3, column: 2 },
    ])
    expect(await send(bad, table)).toMatchObject(
      refusal(/row 2 of the sheet "July"/, {
        sheet: 'July',
        errors: [{ pointer: '#/2/qty', sheet: 'July', row: 2 }],
      }),
    )
    expect(await send(bad, { ...table, badRows: 'skip' })).toMatchObject({
      skus: ['A', 'B', 'D'],
      skipped: [
        { sheet: 'June', row: 1, reason: 'summary' },
        { sheet: 'July', row: 2, reason: 'invalid' },
      ],
    })
  })
})

test('the sheets of a workbook share limits.errors, so reading stops at that many bad rows', async () => {
  const bad = [HEADER, ...Array(3).fill(['A', { xml: ' t="e"><v>#N/A</v>' }]), ['B', 1]]
  const read = (errors) =>
    readTable(workbook({ a: bad, b: bad }), Stock, {
      type: XLSX,
      table: { sheet: '*', badRows: 'skip' },
      limits: { errors },
    })
  expect(await read(6)).toHaveLength(2)
  expect(await read(4)).toMatchObject({ status: 400, errors: { length: 4, 3: { sheet: 'b', row: 2 } } })
})

test('without a schema, only a sheet with the same header holds the table too', async () => {
  const first = [HEADER, ['A', 1]]
  expect(
    await readTable(
      workbook({
        a: first,
        b: [
          ['x', 'y'],
          [1, 2],
        ],
      }),
      undefined,
      { type: XLSX },
    ),
  ).toHaveLength(1)
  expect(await readTable(workbook({ a: first, b: first }), undefined, { type: XLSX })).toMatchObject({
    status: 400,
  })
})

test('a large unrelated sheet does not count towards the limit', async () => {
  const bytes = workbook({ a: [HEADER, ['A', 1]], b: Array.from({ length: 400 }, (_, at) => [at, at]) })
  expect(await readTable(bytes, Stock, { type: XLSX, limits: { unpackedBytes: 20_000 } })).toHaveLength(1)
})

describe('a list of x-rows', () => {
  const Orders = rowsOf({ id: integer, day: date, secret: { ...string, writeOnly: true } }, 'id')
  const Lines = rowsOf({ order: integer, price: decimal }, 'order', 'price')
  const Book = object(
    { title: string, orders: Orders, lines: Lines },
    { 'x-rows': ['orders', 'lines'], required: ['orders', 'lines'] },
  )
  const data = {
    orders: [
      { id: 1, day: '2025-03-14' },
      { id: 2, day: '2025-03-15' },
    ],
    lines: [{ order: 1, price: '19.90' }],
  }
  async function* iterate(rows) {
    for (const row of rows) yield { ...row, secret: 'hidden' }
  }
  async function appFor(handler, route = {}) {
    const app = await createApp({ converters: [csv(), xlsx()] })
    const produces = ['json', 'xlsx', 'csv', 'ndjson', 'xml', 'yaml']
    app.get('/', { produces, schema: { response: { 200: Book } }, ...route }, handler)
    app.post('/', { consumes: 'xlsx', schema: { body: Book } }, (request) => request.body)
    return app
  }

  test.each([
    ['arrays', data, () => data],
    ['iterables', data, () => ({ orders: iterate(data.orders), lines: Readable.from(data.lines) })],
    ['one of each', data, () => ({ orders: data.orders, lines: iterate(data.lines) })],
    [
      'an empty first one',
      { ...data, orders: [] },
      () => ({ orders: iterate([]), lines: new Set(data.lines) }),
    ],
    ['empty ones', { orders: [], lines: [] }, () => ({ orders: iterate([]), lines: iterate([]) })],
  ])(
    'writes a sheet per list, and the same output as for arrays in every format: %s',
    async (_, expected, handler) => {
      for (const route of [{}, { pretty: true }, { produces: undefined }, { fields: true }]) {
        const [app, plain] = await Promise.all([
          appFor(() => ({ ...handler(), title: 'March' }), route),
          appFor(() => ({ ...expected, title: 'March' }), route),
        ])
        for (const type of [
          'application/json',
          'text/csv',
          'application/x-ndjson',
          'application/xml',
          'application/yaml',
        ])
          expect((await get(app, '/?fields=day', type)).body).toBe(
            (await get(plain, '/?fields=day', type)).body,
          )
      }
      const app = await appFor(handler)
      const { rawPayload } = await get(app, '/', XLSX)
      expect(partOf(rawPayload, 'workbook')).toMatch(/name="orders".*name="lines"/)
      expect((await post(app, '/', XLSX, rawPayload)).json()).toEqual(expected)
      expect((await get(app, '/', 'text/csv')).body).toMatch(/^id,day\r\n/)
    },
  )

  test.each([(rows) => rows, iterate])('has no sheet for a list that the projection hides', async (give) => {
    const properties = { ...Book.properties, orders: { ...Orders, 'x-projections': ['staff'] } }
    const app = await createApp({ projections: { staff: [] } })
    const schema = { response: { 200: { ...Book, properties } } }
    app.get('/', { produces: ['json', 'xlsx', 'csv'], schema }, () => ({
      orders: give(data.orders),
      lines: give(data.lines),
    }))
    const { rawPayload } = await get(app, '/', XLSX)
    expect(partOf(rawPayload, 'workbook').match(/<sheet name="\w+"/g)).toEqual(['<sheet name="lines"'])
    expect(await readTable(rawPayload, Lines, { type: XLSX })).toEqual(data.lines)
    expect((await get(app, '/', 'text/csv')).body).toBe('order,price\r\n1,19.90\r\n')
    expect((await get(app, '/')).json()).toEqual({ lines: data.lines })
  })

  test("works with Zod, and a handler's problem gets the sheet of its list", async () => {
    const price = z.string().meta({ format: 'decimal', 'x-cell-format': '#,##0.00' })
    const schema = z
      .object({
        orders: z.array(z.object({ id: z.int(), day: z.iso.date() })),
        lines: z.array(z.object({ order: z.int(), price })),
      })
      .meta({ 'x-rows': ['orders', 'lines'] })
    const app = await createApp()
    app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler)
    app.get('/', { produces: ['json', 'xlsx'], schema: { response: { 200: schema } } }, () => ({
      orders: iterate(data.orders),
      lines: iterate(data.lines),
    }))
    app.post('/', { consumes: 'xlsx', schema: { body: schema } }, ({ body }) => {
      const errors = ['#/orders/1/day', '#/lines/0/order'].map((pointer) => ({ pointer, detail: 'No.' }))
      throw new Problem({ status: 422, errors, body })
    })
    const { rawPayload } = await get(app, '/', XLSX)
    expect((await get(app, '/')).json()).toEqual(data)
    expect(partOf(rawPayload, 'styles')).toContain('#,##0.00')
    expect((await post(app, '/', XLSX, rawPayload)).json()).toMatchObject({
      body: data,
      errors: [
        { sheet: 'orders', row: 3, column: 2 },
        { sheet: 'lines', row: 2, column: 1 },
      ],
    })
  })

  test('skips the bad rows of each sheet', async () => {
    const sheets = {
      orders: [['id'], ['x'], [2]],
      lines: [
        ['order', 'price'],
        [2, 1.5],
        [2, 'y'],
      ],
    }
    expect(await readTable(workbook(sheets), Book, { type: XLSX, table: { badRows: 'skip' } })).toEqual({
      orders: [{ id: 2 }],
      lines: [{ order: 2, price: '1.5' }],
    })
  })

  test.each(['application/json', 'text/csv', XLSX])('streams an endless list, in %s', async (accept) => {
    let close
    const closed = new Promise((resolve) => (close = resolve))
    async function* endless() {
      try {
        for (let id = 0; ; id++) yield { id }
      } finally {
        close()
      }
    }
    const app = await appFor(() => ({ orders: endless(), lines: [] }))
    const { body } = await fetch(await listen(app), { headers: { accept } })
    let bytes = 0
    for await (const chunk of body) if ((bytes += chunk.length) > 20_000) break
    await closed
    expect(bytes).toBeGreaterThan(20_000)
  })

  test('names a missing sheet, and the sheet of a bad cell', async () => {
    const app = await appFor(() => data)
    const send = async (sheets) => (await post(app, '/', XLSX, workbook(sheets))).json()
    expect(await send({ Orders: [['id'], [1]] })).toMatchObject(refusal(/no sheet "lines"/))
    expect(
      (
        await send({
          Lines: [
            ['order', 'price'],
            [1, 'x'],
          ],
          Orders: [['id'], [1], ['y']],
        })
      ).errors,
    ).toMatchObject([
      { pointer: '#/orders/1/id', sheet: 'Orders', row: 3 },
      { pointer: '#/lines/0/price', sheet: 'Lines', row: 2, column: 2 },
    ])
  })

  test.each([
    ['GET', 'text/csv'],
    ['HEAD', XLSX],
    ['GET', 'application/json', 'fails'],
  ])('closes the lists that a %s for %s leaves unread', async (method, accept, fails = undefined) => {
    const lines = Readable.from(data.lines)
    const closed = new Promise((resolve) => lines.on('close', resolve))
    const orders = fails
      ? { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('Lost')) }) }
      : iterate(data.orders)
    const app = await appFor(() => ({ orders, lines }))
    expect((await app.inject({ method, url: '/', headers: { accept } })).statusCode).toBe(fails ? 500 : 200)
    await closed
    expect(lines.readableDidRead).toBe(false)
  })

  test.each([XLSX, 'application/json'])(
    'breaks the connection if a later list fails, in %s',
    async (accept) => {
      const lines = new Readable({
        objectMode: true,
        read() {
          this.destroy(new Error('Lost'))
        },
      })
      const app = await appFor(() => ({ orders: iterate(Array(5000).fill(data.orders[0])), lines }))
      const origin = await app.listen({ host: '127.0.0.1', port: 0 })
      await expect(
        fetch(origin, { headers: { accept } }).then((response) => response.arrayBuffer()),
      ).rejects.toThrow()
    },
  )

  test.each([
    [{ 'x-rows': ['orders', 'title'] }, /no such list/],
    [{ 'x-rows': [] }, /no such list/],
    [{ 'x-rows': ['a/b'], properties: { 'a/b': Lines }, required: [] }, /cannot name a sheet/],
    [
      { properties: { orders: rowsOf({ id: { ...integer, 'x-cell-format': 2 } }), lines: Lines } },
      /x-cell-format/,
    ],
  ])('%j stops the start-up', async (keywords, message) => {
    const app = await appFor(() => data, { schema: { response: { 200: { ...Book, ...keywords } } } })
    await expect(app.ready()).rejects.toThrow(message)
  })
})

describe.each([(rows) => rows, (rows) => rows.values()])('x-cell-format and widths', (give) => {
  test('format the cells, which are read back the same', async () => {
    const Rows = rowsOf({
      name: string,
      fee: { ...decimal, 'x-cell-format': '#,##0.00 "€"' },
      share: { anyOf: [{ ...number, 'x-cell-format': '0%' }, { type: 'null' }] },
      day: { ...date, 'x-cell-format': 'dd.mm.yyyy' },
      at: { ...dateTime, 'x-cell-format': 'dd.mm.yyyy' },
    })
    const row = {
      name: 'Leo',
      fee: '1234.50',
      share: 0.1 + 0.2,
      day: '2025-03-14',
      at: '2025-03-14T00:00:00+01:00',
    }
    const rows = [
      row,
      { ...row, name: 'x'.repeat(45), fee: '1234567890123.125' },
      { ...row, fee: '1234567890123.45' },
      ...Array(150).fill(row),
    ]
    const app = await createApp()
    app.get('/', { produces: 'xlsx', schema: { response: { 200: Rows } } }, () => give(rows))
    app.post('/', { consumes: 'xlsx', schema: { body: Rows } }, (request) => request.body)
    const { rawPayload } = await get(app, '/')
    const codes = [...partOf(rawPayload, 'styles').matchAll(/formatCode="([^"]*)"/g)].map(([, code]) => code)
    expect(codes).toEqual(expect.arrayContaining(['#,##0.00 &quot;€&quot;', '0%', 'dd.mm.yyyy']))
    const [name, fee] = [...partOf(rawPayload, 'worksheets/sheet1').matchAll(/width="(\d+)"/g)].map(
      ([, width]) => Number(width),
    )
    expect(name).toBeGreaterThan(45)
    expect(fee).toBeGreaterThan('1,234,567,890,123.45 €'.length)
    expect((await post(app, '/', XLSX, rawPayload)).json()).toEqual(rows)
  })
})

describe('a result that the file marks as not calculated', () => {
  const formula = (text) => ({ xml: `><f>${text}</f><v>0</v>` })
  const rows = [HEADER, ['A', 1], ['B', formula('2*3')]]
  function marked(sheets, attributes) {
    const parts = unzipSync(workbook(sheets))
    parts['xl/workbook.xml'] = strToU8(
      strFromU8(parts['xl/workbook.xml']).replace('</workbook>', `<calcPr ${attributes}/></workbook>`),
    )
    return Buffer.from(zipSync(parts))
  }

  test.each(
    [
      marked({ a: rows }, 'calcId="124519" fullCalcOnLoad="1"'),
      marked({ a: rows }, 'calcCompleted="0"'),
      workbook({ a: rows }, { tail: '<sheetCalcPr fullCalcOnLoad="true"/>' }),
    ].map((bytes) => [bytes]),
  )('is refused: case %#', async (bytes) => {
    expect(await readTable(bytes, Stock, { type: XLSX })).toMatchObject({
      errors: [{ code: 'badFormula', row: 3, value: '=2*3' }],
    })
  })

  test('is read without that mark, and skipped in a total', async () => {
    expect(await readTable(marked({ a: rows }, 'calcId="1"'), Stock, { type: XLSX })).toHaveLength(2)
    const bytes = marked(
      { a: [HEADER, ['A', 1], ['B', 2], ['Total', formula('SUM(B2:B3)')]] },
      'fullCalcOnLoad="1"',
    )
    expect(await readTable(bytes, Stock, { type: XLSX, table: { summaryRows: 'skip' } })).toHaveLength(2)
  })
})
