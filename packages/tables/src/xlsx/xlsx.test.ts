import { Readable } from 'node:stream'
import { setTimeout } from 'node:timers/promises'
import fc from 'fast-check'
import { createClient, xlsx } from 'fastify-conneg'
import { strFromU8, unzipSync, zipSync } from 'fflate'
import { readSheet } from 'read-excel-file/node'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, listen, post } from '../../../../test/support/app.js'
import { seeded } from '../../../../test/support/arbitraries.js'
import {
  date,
  dateTime,
  integer,
  number,
  readTable,
  refusal,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../test/support/tables.js'

const read = (bytes, schema = undefined, options = {}) => readTable(bytes, schema, { type: XLSX, ...options })
const partOf = (response, name) => strFromU8(unzipSync(response.rawPayload)[name])

async function appFor(schema, rows, options = {}, server = {}) {
  const app = await createApp({}, server)
  const route = {
    produces: ['xlsx', 'json'],
    converters: [xlsx(options)],
    ...(schema && { schema: { response: { 200: schema } } }),
  }
  app.get('/', route, async () => rows)
  app.get('/stream', route, async () => (Array.isArray(rows) ? rows.values() : rows))
  return app
}

describe('writing', () => {
  const Orders = rowsOf({
    sku: { ...string, title: 'SKU' },
    qty: integer,
    price: number,
    paid: { type: 'boolean' },
    due: date,
    at: dateTime,
  })
  const orders = [
    {
      sku: '00420',
      qty: 4006381333931,
      price: 1.234,
      paid: true,
      due: '2025-03-14',
      at: '2025-03-14T09:30:00Z',
    },
    { sku: '=1+1', qty: 2 ** 53 - 1, due: '1899-05-01', at: '2025-03-14T09:30:00.250+01:00' },
  ]

  test.each(['/', '/stream'])(
    '%s has typed cells for an independent reader, and is read back',
    async (url) => {
      const response = await get(await appFor(Orders, orders, { sheet: 'R&D', titles: true }), url)

      expect(response.headers['content-type']).toBe(XLSX)
      const [header, first, second] = await readSheet(response.rawPayload, 'R&D')
      expect(header).toEqual(['SKU', 'qty', 'price', 'paid', 'due', 'at'])
      expect(first.slice(0, 5)).toEqual(['00420', 4006381333931, 1.234, true, new Date('2025-03-14')])
      expect(second.slice(0, 5)).toEqual(['=1+1', '9007199254740991', null, null, '1899-05-01'])
      expect(partOf(response, 'xl/worksheets/sheet1.xml')).toContain('state="frozen"')
      expect(await read(response.rawPayload, Orders)).toEqual(orders)
    },
  )

  test('any text is read back unchanged', async () => {
    const schema = rowsOf({ id: integer, text: string })
    const piece = fc.constantFrom(
      '_x0041_',
      '_x000D',
      '\r',
      '\n',
      '\0',
      ' ',
      '<',
      '&',
      '"',
      "'",
      '=',
      '\uFFFF',
      '\uD800',
      '😀',
      'a',
      '-',
    )
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.string({ unit: piece }), { minLength: 20, maxLength: 20 }),
        async (texts) => {
          const rows = texts.map((text, id) => ({ id, text }))
          expect(await read((await get(await appFor(schema, rows), '/')).rawPayload, schema)).toEqual(rows)
        },
      ),
      seeded(10),
    )
  })

  test.each(['/', '/stream'])('%s holds an empty list', async (url) => {
    expect(await read((await get(await appFor(Orders, []), url)).rawPayload, Orders)).toEqual([])
    expect(await read((await get(await appFor(undefined, []), url)).rawPayload)).toEqual([])
  })

  test('a text that no cell can hold is an error', async () => {
    const app = await appFor(Orders, [{ sku: 'x'.repeat(32_768) }])
    for (const url of ['/', '/stream'])
      expect((await get(app, url)).json()).toMatchObject({ status: 500, code: 'FST_CONNEG_CANNOT_WRITE' })
  })

  test('a stream is sent before it ends, and is closed when the client leaves', async () => {
    let isClosed = false
    async function* endless() {
      try {
        for (let qty = 0; ; qty++) yield { sku: String(Math.sqrt(qty)), qty }
      } finally {
        isClosed = true
      }
    }
    const reader = (await fetch(`${await listen(await appFor(Orders, endless()))}/stream`)).body.getReader()
    for (let length = 0; length < 50_000;) length += (await reader.read()).value.length
    await reader.cancel()
    await vi.waitFor(() => expect(isClosed).toBe(true), 10_000)
  })

  test('a failure after the first row breaks the connection', async () => {
    async function* failing() {
      yield orders[0]
      await setTimeout(20)
      throw new Error('the database is gone')
    }
    const url = `${await listen(await appFor(Orders, Readable.from(failing())))}/stream`
    await expect(fetch(url).then((response) => response.arrayBuffer())).rejects.toThrow()
  })

  test('the client writes and reads it by name', async () => {
    const app = await createApp()
    app.post(
      '/',
      { consumes: 'xlsx', produces: 'xlsx', schema: { body: Orders, response: { 200: Orders } } },
      async ({ body }) => body,
    )
    const client = createClient({ baseUrl: await listen(app) })
    const schema = { body: Orders, response: Orders }
    const { body } = await client.post('/', { body: orders, contentType: 'xlsx', accept: 'xlsx', schema })
    expect(body).toEqual(orders)
  })
})

describe('a route that does not name it', () => {
  const bytes = workbook({ a: [['x'], [1]] })

  test.each([XLSX, 'application/*'])('gets the bytes under consumes: %s', async (consumes) => {
    const app = await createApp()
    app.post('/', { consumes }, async ({ body }) => ({ isBytes: bytes.equals(body) }))
    expect((await post(app, '/', XLSX, bytes)).json()).toEqual({ isBytes: true })
  })

  test('sends its own workbook with the xlsx Content-Type, and a client receives bytes', async () => {
    const app = await createApp()
    app.get('/', { produces: ['application/pdf', XLSX] }, async () => bytes)
    expect((await get(app, '/', XLSX)).headers['content-type']).toBe(XLSX)
    const got = await createClient({ baseUrl: await listen(app) }).get('/', { accept: XLSX })
    expect(bytes.equals(got.body)).toBe(true)
  })
})

describe('a workbook as people keep it', () => {
  const column = async (schema, cells, options = {}, book = {}) => {
    const body = await read(
      workbook({ a: [['id', 'v'], ...cells.map((cell) => ['x', cell])] }, book),
      rowsOf({ id: string, v: schema }),
      options,
    )
    return Array.isArray(body) ? body.map(({ v }) => v) : body
  }
  const Stock = rowsOf({ item: string, qty: integer }, 'item', 'qty')

  test('titles, blank rows, a margin, a side note and a total', async () => {
    const sum = { xml: '><f>SUM(C5:C7)</f><v>1202</v>' }
    const bytes = workbook({
      a: [
        [null, 'Stock, March'],
        [],
        [],
        [null, 'Item', 'Qty (pcs)'],
        [null, 'A', 2, null, 'ask Sales'],
        [' ', ''],
        [null, 'B', '1,200'],
        [null, 'Total', sum],
      ],
    })
    expect(await read(bytes, Stock)).toMatchObject(refusal(/adds up/, { row: 8, column: 2 }))
    expect(await read(bytes, Stock, { table: { summaryRows: 'skip' } })).toEqual([
      { item: 'A', qty: 2 },
      { item: 'B', qty: 1200 },
    ])
  })

  test('the sheet is the visible one that holds the table, or the one that is named', async () => {
    const table = (item) => [
      ['item', 'qty'],
      [item, 1],
    ]
    const bytes = workbook(
      { Cover: [['Item'], ['see next sheet']], Old: table('old'), Now: table('now'), Next: table('next') },
      { hidden: ['Old'] },
    )
    const itemIn = async (sheet) => (await read(bytes, Stock, { table: { sheet } }))[0].item
    expect([await itemIn('*'), await itemIn('next'), await itemIn(1)]).toEqual(['now', 'next', 'old'])
    expect(await read(bytes, Stock)).toMatchObject(refusal(/sheets "Now", "Next" each hold/))
    expect(await read(bytes, Stock, { table: { sheet: 'May' } })).toMatchObject(
      refusal(/no sheet "May", only "Cover", "Old"/),
    )
    expect(await read(workbook({ a: [['x'], [1]] }), Stock)).toMatchObject(refusal(/no header/))
  })

  test('a value that is merged over rows belongs to each', async () => {
    const tail = '<mergeCells><mergeCell ref="A2:A3"/></mergeCells>'
    const body = await read(
      workbook(
        {
          a: [
            ['item', 'qty'],
            ['A', 1],
            [null, 2],
            [null, 4],
          ],
        },
        { tail },
      ),
      Stock,
    )
    expect(body.map(({ item }) => item)).toEqual(['A', 'A', ''])
  })

  test('a header that is merged over two rows is not read as a record', async () => {
    const tail = '<mergeCells><mergeCell ref="A1:A2"/></mergeCells>'
    const Names = rowsOf({ id: string, name: string, city: string })
    const under = (...header) => read(workbook({ a: [...header, ['1', 'Ada', 'Bath']] }, { tail }), Names)
    const record = { id: '1', name: 'Ada', city: 'Bath' }

    expect(await under(['id', 'Person'], [null, 'name', 'city'])).toEqual([record])
    expect(await under(['id', 'name', 'city'], [])).toEqual([record])
    expect(await under(['id', 'name'], [null, 'first', 'last'])).toMatchObject(
      refusal(/header in row 1 .* merged with row 2/, { row: 2 }),
    )
  })

  test.each([
    ['0.00" Dr"', '0.00" Cr"'],
    ['General" kg"', '0\\ \\g'],
  ])('numbers that are shown as %s and as %s do not share a column', async (one, other) => {
    const shown = (...formats) => formats.map((format) => ({ value: 5, format }))

    expect(await column(number, shown(one, one, '0.0E+00'))).toEqual([5, 5, 5])
    expect(await column(number, shown(one, other))).toMatchObject(refusal(/is shown with/, { row: 3 }))
  })

  test('a number cell ignores the locale, and does not decide how a text cell is parsed', async () => {
    expect(
      await column(number, [1.234, '2,5', { value: 0.12, format: 9 }], { table: { locale: 'de' } }),
    ).toEqual([1.234, 2.5, 0.12])
    expect(await column(number, [2.5, '1.234'])).toMatchObject(refusal(/row 3.*1234 or 1\.234/))
    expect(await column(integer, [1.234])).toMatchObject(refusal(/row 2.*must be integer/))
  })

  test('a code keeps the digits that its format shows', async () => {
    const cells = [
      420,
      { value: 420, format: '00000' },
      { value: 7, format: '"INV-"000' },
      { value: 1234567, format: '00\\-000' },
    ]
    expect(await column(string, cells)).toEqual(['420', '00420', 'INV-007', '1234-567'])
    expect(await column(integer, cells)).toEqual([420, 420, 7, 1234567])
    expect(await column(string, [1234567890123450000])).toMatchObject(refusal(/has cut/))
  })

  test('two currencies in the formats of a column are refused', async () => {
    const [euro, franc] = ['#,##0.00\\ [$€-407]', '"CHF"\\ 0.00'].map((format) => ({ value: 1, format }))
    expect(await column(number, [euro, euro])).toEqual([1, 1])
    expect(await column(number, [euro, franc])).toMatchObject(refusal(/row 3.*another currency/))
  })

  test('a date is read whatever its format', async () => {
    const formats = [14, 22, 31, 'dd\\.mm\\.yy', '[$-409]mmmm\\ d, yyyy;@', '[Red]mmm']
    const cells = [
      ...formats.map((format) => ({ value: 45720, format })),
      '04.03.2025',
      { xml: ' t="d"><v>2025-03-04T00:00:00</v>' },
    ]
    expect(await column(date, cells)).toEqual(cells.map(() => '2025-03-04'))
    expect(await column(date, [{ value: 44258, format: 14 }], {}, { from1904: true })).toEqual(['2025-03-04'])
    expect(
      await column(string, [
        { value: 0.5, format: 20 },
        { value: 1.5, format: '[h]:mm' },
        { value: 3, format: '0 "days"' },
      ]),
    ).toEqual(['12:00:00', '36:00:00', '3'])
  })

  test('a time needs a zone', async () => {
    const cell = { value: 45720.395833333, format: 22 }
    expect(await column(dateTime, [cell])).toMatchObject(refusal(/no time zone/))
    expect(await column(dateTime, [cell], { timeZone: 'Europe/Berlin' })).toEqual([
      '2025-03-04T09:30:00+01:00',
    ])
  })

  test.each([
    [date, 45720],
    [date, { value: 0, format: 14 }],
    [date, { value: 45720.5, format: 14 }],
    [number, { value: 45720, format: 14 }],
    [number, true],
    [string, { xml: ' t="e"><f>1/0</f><v>#DIV/0!</v>' }],
    [number, { xml: '><f>A1+1</f><v></v>' }],
  ])('the schema %j rejects the cell %j', async (schema, cell) => {
    expect(await column(schema, [cell])).toMatchObject({ status: 400, row: 2, column: 2 })
  })

  test('without a schema, cells keep their own types', async () => {
    const bytes = workbook({
      a: [
        ['a', 'b', 'c', 'd', 'e'],
        ['007', 7, true, { value: 45720, format: 14 }],
      ],
    })
    expect(await read(bytes)).toEqual([{ a: '007', b: 7, c: true, d: '2025-03-04', e: '' }])
  })
})

describe('refusals', () => {
  const sound = workbook({ a: [['x'], ['some text']] })

  test.each([
    [Buffer.from('a,b\n1,2'), /no ZIP archive/],
    [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /old \.xls file, or has a password/],
    [sound.subarray(0, -30), /damaged or cut short/],
    [Buffer.from(zipSync({ mimetype: new Uint8Array(1) })), /another kind/],
    [workbook({ a: '<row><c></row>' }), /sheet0\.xml" is no well-formed XML/],
    [workbook({ a: '<row><c t="s"><v>9</v></c></row>' }), /row 1 has the value "9"/],
    [workbook({ a: '<row r="2"/><row r="1"/>' }), /out of order/],
    [workbook({ a: `<row${' a=""'.repeat(250_000)}/>` }), /a tag or text of over/],
    [workbook({ a: '<x>'.repeat(100_000) }), /nests too deep/],
    [workbook({ a: '<row><c r="XFD1"><v>1</v></c></row>'.repeat(1000) }), /limits\.expandedNodes/],
  ])('case %#', async (bytes, detail) => {
    expect(await read(bytes)).toMatchObject(refusal(detail))
  })

  test('limits.unpackedBytes bounds the parts, and the expanded size of shared strings', async () => {
    const limits = { unpackedBytes: 50_000 }
    expect(await read(workbook({ a: ' '.repeat(50_000) }), undefined, { limits })).toMatchObject(
      refusal(/limits\.unpackedBytes/),
    )
    const repeated = workbook({ a: Array(100).fill(['x'.repeat(1000)]) })
    expect(await read(repeated, undefined, { limits })).toMatchObject(refusal(/limits\.unpackedBytes/))
  })

  test('a changed byte results in the same rows or a 400', async () => {
    const app = await createApp()
    app.post('/', { consumes: 'xlsx' }, async ({ body }) => body)
    await fc.assert(
      fc.asyncProperty(fc.nat(sound.length - 1), fc.nat(255), async (index, byte) => {
        const response = await post(app, '/', XLSX, Buffer.from(sound).fill(byte, index, index + 1))
        if (response.statusCode !== 400) expect(response.json()).toEqual([{ x: 'some text' }])
      }),
      seeded(300),
    )
  })
})
