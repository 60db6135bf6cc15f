import { csv, tsv } from 'fastify-conneg'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { createApp, get, object, post } from '../../../../../test/support/app.js'
import {
  date,
  integer,
  number,
  readTable,
  refusal,
  rowsOf,
  string,
  workbook,
} from '../../../../../test/support/tables.js'

const Items = rowsOf({ item: string, amount: number, note: string })
const skip = { table: { summaryRows: 'skip' } }
const inLocale = (locale) => ({ table: { locale } })

describe('headers', () => {
  const Lines = rowsOf({
    wahrung: string,
    libelle: string,
    groesse: string,
    amount: { ...number, title: 'Betrag (EUR)' },
  })

  test.each([
    ['Währung', 'wahrung'],
    ['LIBELLÉ', 'libelle'],
    ['Größe', 'groesse'],
    ['Amount (EUR)', 'amount'],
    ['amount [eur]', 'amount'],
    ['Betrag (EUR)', 'amount'],
    ['betrag', 'amount'],
    ['#Betrag', 'amount'],
    ['# amount', 'amount'],
  ])('%j names %s', async (name, key) => {
    expect(Object.keys((await readTable(`${name}\n1`, Lines))[0])).toEqual([key])
  })

  test('another unit than the title has is refused', async () => {
    expect(await readTable('Betrag (USD)\n1', Lines)).toMatchObject(
      refusal(/another unit than "Betrag \(EUR\)"/),
    )
  })

  test('the closer of two names takes the column, and two alike are refused', async () => {
    expect(await readTable('Amount (USD),Amount\n1,2', Items)).toEqual([{ amount: 2 }])
    expect(await readTable('Amount (USD),Amount (EUR)\n1,2', Items)).toMatchObject(refusal(/same column/))
  })

  test('an undeclared column may be unnamed or repeated, unless every column is data', async () => {
    expect(await readTable(',item,x,x,amount\n0,A,p,q,1\n1,B,p,q,2', Items)).toEqual([
      { item: 'A', amount: 1 },
      { item: 'B', amount: 2 },
    ])
    expect(await readTable(',name\nr1,A\nr2,C\n')).toMatchObject(refusal(/row 2, column 1 has no name/))
    expect(await readTable('x,x\n1,2')).toMatchObject(refusal(/same column/))
  })

  test('records above a header are not taken for titles', async () => {
    expect(await readTable('A,1,x\nitem,amount,note\nB,2,y', Items)).toMatchObject(
      refusal(/Row 1 looks like a record/),
    )
    expect(
      await readTable('Rex,dog\nname,cat\nTom,cat', rowsOf({ name: string, kind: string })),
    ).toMatchObject(refusal(/Row 1 looks like a record/))
  })
})

describe('numbers', () => {
  const amounts = async (cells, options = {}, schema = number) => {
    const body = await readTable(
      `item;amount\n${cells.map((cell) => `x;${cell}`).join('\n')}`,
      rowsOf({ item: string, amount: schema }),
      options,
    )
    return Array.isArray(body) ? body.map(({ amount }) => amount) : body
  }

  test.each([
    [
      ['$12.50', '-$3.00', '$-4', '($5.00)', '6'],
      [12.5, -3, -4, -5, 6],
    ],
    [
      ['1.234,50 €', '-3,00\u00a0€'],
      [1234.5, -3],
    ],
    [
      ["CHF 1'200.–", 'CHF -12.-'],
      [1200, -12],
    ],
    [
      ['12,-', '-', '--'],
      [12, undefined, undefined],
    ],
  ])('%j', async (cells, expected) => {
    expect(await amounts(cells)).toEqual(expected)
  })

  test('two currencies are refused', async () => {
    expect(await amounts(['$1', '2 €'])).toMatchObject(
      refusal(/"2 €" in row 3.*another currency than the "\$"/),
    )
  })

  test.each(['4.00638E+12', '4,00638E+12', '1.23457E+18', '4E+12', '1.2E+08'])(
    '%s is a cut integer',
    async (cell) => {
      expect(await amounts([cell], {}, integer)).toMatchObject(refusal(/has cut/))
    },
  )

  test('an exponent that loses nothing is read', async () => {
    expect(await amounts(['1.5E+3', '1e+05', '1.234567E+6', '1e+21'], {}, integer)).toEqual([
      1500, 1e5, 1234567, 1e21,
    ])
    expect(await amounts(['4.00638E+12'])).toEqual([4.00638e12])
  })

  test("the locale settles a mark, and the file's own evidence wins", async () => {
    expect(await amounts(['1.234'], inLocale('de'))).toEqual([1234])
    expect(await amounts(['1.234'], inLocale('de-CH'))).toEqual([1.234])
    expect(await amounts(['1.234', '2.5'], inLocale('de'))).toEqual([1.234, 2.5])
    expect(await readTable('item,amount\nA,1.234', Items, inLocale('de'))).toMatchObject(
      refusal(/1234 or 1\.234/),
    )
  })

  test('undeclared and string columns are evidence', async () => {
    const text = 'sku;qty;price\nA;2,000;12,50\n'
    expect(await readTable(text, rowsOf({ sku: string, qty: integer }))).toEqual([{ sku: 'A', qty: 2 }])
    expect(await readTable(text, rowsOf({ qty: integer, price: string }))).toEqual([
      { qty: 2, price: '12,50' },
    ])
    expect(await readTable(text, rowsOf({ qty: number, price: string }), inLocale('en'))).toMatchObject(
      refusal(/2000 or 2\.000/),
    )
  })

  test("1.000 is not taken for JSON's 1 beside dotted dates, or in a column of integers", async () => {
    const type = 'text/tab-separated-values'
    const text = 'qty\tday\n1.000\t14.03.2025\n250\t15.03.2025\n'
    expect((await readTable(text, rowsOf({ qty: integer, day: date }), { type }))[0].qty).toBe(1000)
    expect(await readTable(text, rowsOf({ qty: number }), { type })).toMatchObject(refusal(/1000 or 1\.000/))
    expect(await readTable('qty,x\n1.000,a', rowsOf({ qty: integer }))).toMatchObject(
      refusal(/1000 or 1\.000/),
    )
  })

  test.each(['Rent,1,250.00,\nTea,2.50,', 'Rent,$1,250,', 'Tea,2,50,'])('%j has slipped', async (rows) => {
    expect(await readTable(`item,amount,note\n${rows}`, Items)).toMatchObject(
      refusal(/row 2, column 2.*more cells than the header/),
    )
  })

  test('a delimiter at the end of every row is no slip', async () => {
    expect(await readTable('item,amount,note\nA,1,250,\nB,2.5,x,', Items)).toHaveLength(2)
  })
})

describe('dates and other cells', () => {
  const Days = rowsOf({ day: date })

  test.each([
    ['en-GB', 'day\n03/04/2025', '2025-04-03'],
    ['en-US', 'day\n03/04/2025', '2025-03-04'],
    ['en-US', 'day\n03.04.2025', '2025-04-03'],
    ['en-US', 'day,booked\n03/04/2025,25/04/2025', '2025-04-03'],
  ])('%s: %j', async (locale, text, day) => {
    expect(await readTable(text, Days, inLocale(locale))).toEqual([{ day }])
  })

  test('"en" settles no order, nor does a function that gives no tag', async () => {
    for (const locale of ['en', () => '*', () => undefined])
      expect(await readTable('day\n03/04/2025', Days, inLocale(locale))).toMatchObject(
        refusal(/day or the month first/),
      )
  })

  test('="0042" is its text', async () => {
    const body = await readTable(
      'code,n\n="0042",="1"\n"=""0043""",2\n',
      rowsOf({ code: string, n: integer }),
    )
    expect(body).toEqual([
      { code: '0042', n: 1 },
      { code: '0043', n: 2 },
    ])
  })

  test('nulls empties any cell, and a dash only one that is no string', async () => {
    const schema = rowsOf({ item: string, amount: { type: ['number', 'null'] }, day: date })
    expect(
      await readTable('item,amount,day\nN/A, N/A ,N/A\n-,-,--', schema, { table: { nulls: ['N/A'] } }),
    ).toEqual([{ amount: null }, { item: '-', amount: null }])
  })

  test('a delimiter that is given is the only one', async () => {
    expect(await readTable('a,b^c\n1,2^3', undefined, { table: { delimiter: '^' } })).toEqual([
      { 'a,b': '1,2', c: '3' },
    ])
  })
})

describe('a hidden column', () => {
  const hidden = { 'x-projections': ['staff'] }
  const schema = rowsOf({
    item: string,
    amount: number,
    day: date,
    cost: { ...number, ...hidden, title: 'Einkauf' },
    paid: { ...date, ...hidden },
  })
  const read = (text) => readTable(text, schema, { projections: { staff: [] } })

  test.each(['cost', 'Einkauf (EUR)'])('called %s is no evidence for numbers', async (name) => {
    expect(await read(`item;amount;${name}\nA;1.234;2,50`)).toMatchObject(refusal(/1234 or 1\.234/))
  })

  test('does not take a column that the client may set', async () => {
    const rows = rowsOf({ item: string, cost: { ...number, ...hidden, title: 'Item' } })
    expect(await readTable('Item\nA', rows, { projections: { staff: [] } })).toEqual([{ item: 'A' }])
  })

  test('is no evidence for dates or totals, and has no faults', async () => {
    expect(await read('day,paid\n03/04/2025,25/04/2025')).toMatchObject(refusal(/day or the month first/))
    expect(await read('item,amount,cost\nA,1,1\nB,1,$2\nTotal,7,3 €')).toHaveLength(3)
  })
})

describe('the currency of a column', () => {
  const read = (name, cell, title = name) =>
    readTable(`${name}\n${cell}`, rowsOf({ amount: { ...number, title } }))

  test.each([
    ['Amount (EUR)', '$12'],
    ['Amount (usd)', '12 CAD'],
    ['Amount (CAD)', 'US$12'],
    ['Betrag in CHF', '12 €'],
    ['Price £', '€12'],
    ['Price £', '12 TL'],
    ['amount_eur', '$12'],
    ['Amount', '$12', 'Amount (EUR)'],
  ])('%j does not take %j', async (...[name, cell, title]) => {
    expect(await read(name, cell, title)).toMatchObject(refusal(/another currency than/, { row: 2 }))
  })

  test.each([
    ['Amount (EUR)', '12 €'],
    ['Amount (CAD)', '$12'],
    ['Amount (AUD)', 'A$12'],
    ['Amount (BRL)', 'R$12'],
    ['Amount (CHF)', 'Fr. 12'],
    ['Amount (SEK)', '12 kr'],
    ['Amount (TRY)', '12 TL'],
    ['Amount (IDR)', 'Rp12'],
    ['Amount (INR)', 'Rs. 12'],
    ['Amount (MYR)', 'RM 12'],
    ['Amount (net)', '$12'],
    ['Amount (€)', 'EUR 12', 'Amount (EUR)'],
  ])('%j takes %j', async (...[name, cell, title]) => {
    expect(await read(name, cell, title)).toEqual([{ amount: 12 }])
  })
})

test.each([
  [',a@example.com', /cell in row 2, column 1 \("day"\) needs a value/],
  ['2025-03-14,', /cell in row 2, column 2 \("mail"\) needs a value/],
  ['2025-03-14 12:03,a@example.com', /row 2, column 1.*has a time of day/],
  ['14.03.2025 9:30 PM,a@example.com', /has a time of day/],
  ['2025-02-31,a@example.com', /must match format "date"/],
])('the refusal of %j names its cause', async (row, cause) => {
  const schema = rowsOf({ day: date, mail: { ...string, format: 'email' } }, 'day', 'mail')
  expect(await readTable(`day,mail\n${row}`, schema)).toMatchObject(refusal(cause))
})

describe('summary rows', () => {
  const above = 'item,amount,note\nA,10,x\nB,5,y\n'
  const records = [
    { item: 'A', amount: 10, note: 'x' },
    { item: 'B', amount: 5, note: 'y' },
  ]

  test.each([
    ['Total: Account,15,', 4],
    ['Total: Search,12,--', 4],
    ['Grand Total,99,', 4],
    ['Total March,15,', 4],
    ['Summe,"15,00",', 4],
    [',15,', 4],
    ['item,amount,note', 4],
    ['Generated on 14 March 2025', 4],
    ['\nFigures are estimates and may change.,,\nAcme Ltd', 5],
    ['\nClosing balance,120,', 5],
  ])('%j is refused by its row, or skipped', async (tail, row) => {
    expect(await readTable(above + tail, Items)).toMatchObject(refusal(/Remove that row/, { row }))
    expect(await readTable(above + tail, Items, skip)).toEqual(records)
  })

  test.each([
    'Total,15,oil',
    'Total Energies,15,fuel',
    'Total Energies,7,',
    ',7,',
    'C,15,',
    '\nC,,',
    'C',
    '\nAcme Trading Ltd,,',
  ])('%j stays a record', async (tail) => {
    expect(await readTable(above + tail, Items, skip)).toHaveLength(3)
  })

  test('subtotals, a total on top, and a total without gaps', async () => {
    expect(
      await readTable(`${above}Subtotal,15,\nC,1,z\nD,2,z\nEast Total,3,\nTotal,18,`, Items, skip),
    ).toHaveLength(4)
    expect(await readTable('item,amount,note\n,15,\nA,10,x\nB,5,y', Items, skip)).toEqual(records)
    expect(await readTable('item,amount,note\nTotal,15,\nA,10,x\nB,5,y', Items)).toMatchObject(
      refusal(/adds up/, { row: 2 }),
    )
    expect(await readTable('item,amount\nA,10\nB,5\nTotal,15', Items, skip)).toHaveLength(2)
  })

  test("a text that every row has is none of a total's own", async () => {
    expect(await readTable('item,amount,note\nA,10,EUR\nB,5,EUR\nTotal,15,EUR', Items, skip)).toHaveLength(2)
  })

  test.each(['Total,40,', 'Note: to be confirmed,,\nC,1,z'])(
    '%j is in doubt, and is not skipped',
    async (tail) => {
      expect(await readTable(above + tail, Items, skip)).toMatchObject(refusal(/may be a record/, { row: 4 }))
    },
  )

  test('a bad record is refused, not skipped', async () => {
    const schema = rowsOf({ day: date, item: string, amount: number })
    for (const tail of ['pending,,3', '31/02/2025,,', 'soon,,'])
      expect(await readTable(`day,item,amount\n2025-03-14,A,1\n${tail}`, schema, skip)).toMatchObject(
        refusal(/row 3/),
      )
  })

  test('a footer below strings', async () => {
    const schema = rowsOf({ name: string, city: string }, 'name', 'city')
    expect(await readTable('name,city\nA,B\n\nGenerated on 14 March 2025\n', schema)).toMatchObject(
      refusal(/row 4.*footer/),
    )
  })
})

describe('a file that is not UTF-8', () => {
  const read = (text, charset, options = {}) =>
    readTable(iconv.encode(`item\n${text}`, charset), Items, options)

  test.each([
    'Café',
    'Größe „M“',
    '£12 – paid',
    '12 €',
    'Crème à emporter',
    'Café crème',
    'Suárez',
    'Sebastián',
    '“Café”',
  ])('%s is Windows-1252', async (item) => {
    expect(await read(item, 'windows-1252')).toEqual([{ item }])
  })

  test.each([
    ['Kočka Novák', 'windows-1250', 'cs'],
    ['ručne Kučera', 'windows-1250', 'sk'],
    ['Łódź', 'windows-1250', 'pl'],
    ['Москва', 'windows-1251', 'ru'],
    ['Işık', 'windows-1254', 'tr'],
    ['東京', 'shift_jis', 'ja'],
    ['España', 'windows-1252', 'es'],
  ])('%s needs a locale or fallbackCharset', async (item, charset, locale) => {
    expect(await read(item, charset)).toMatchObject(refusal(/line 2.*"CSV UTF-8"/))
    expect(await read(item, charset, inLocale(locale))).toEqual([{ item }])
    expect(await read(item, charset, { fallbackCharset: charset })).toEqual([{ item }])
  })

  test.each([
    ...[
      'Bär',
      'Straße',
      'Größe',
      'Weiß',
      'Fuß',
      'Café',
      'Öl',
      'Über',
      'Ärger',
      'crème',
      'García',
      'Malmö',
      '£12',
    ].map((item) => [item, 'cp850']),
    ['Köln', 'macintosh'],
    ['Müller', 'macintosh'],
    ['Москва', 'windows-1251'],
  ])('%s in %s is refused, even under a German locale', async (item, charset) => {
    expect(await read(item, charset)).toMatchObject(refusal(/not valid UTF-8/))
    expect(await read(item, charset, inLocale('de'))).toMatchObject(refusal(/not valid UTF-8/))
  })

  test('a mix of two charsets is refused', async () => {
    const bytes = Buffer.concat([Buffer.from('item\nMüsli\n'), Buffer.from('Café', 'latin1')])
    expect(await readTable(bytes, Items, inLocale('de'))).toMatchObject(refusal(/mixes two charsets/))
  })

  test('a workbook is named as such', async () => {
    expect(await readTable(workbook({ a: [['item']] }), Items)).toMatchObject(refusal(/is a workbook/))
  })
})

describe('uploads', () => {
  test.each([
    ['application/vnd.ms-excel', 'stock.csv', 'name,type\r\nRex,dog'],
    ['application/octet-stream', 'stock.csv', 'name,type\r\nRex,dog'],
    ['text/csv', 'stock', 'name,type\r\nRex,dog'],
    [
      'application/octet-stream',
      'stock.xlsx',
      workbook({
        a: [
          ['name', 'type'],
          ['Rex', 'dog'],
        ],
      }),
    ],
  ])('%s called %s is rows', async (type, filename, content) => {
    const app = await createApp()
    const body = object({ file: rowsOf({ name: string, type: string }) })
    app.post('/', { consumes: 'multipart', schema: { body } }, async (request) => request.body)
    const payload = new FormData()
    payload.set('file', new File([content], filename, { type }))
    expect((await app.inject({ method: 'POST', url: '/', payload })).json()).toEqual({
      file: [{ name: 'Rex', type: 'dog' }],
    })
  })
})

describe('writing', () => {
  const Prices = rowsOf({ sku: { ...string, title: 'Nr.' }, price: { ...number, title: 'Preis' }, day: date })
  const rows = [{ sku: 'a;b,c', price: 1.234, day: '2025-03-04' }]

  async function appFor(converter, schema = Prices, data = rows) {
    const app = await createApp({ converters: [converter] })
    app.get('/', { produces: converter.name, schema: { response: { 200: schema } } }, async ({ query }) =>
      query.stream ? data.values() : data,
    )
    app.post('/', { consumes: converter.name, schema: { body: schema } }, async (request) => request.body)
    return app
  }

  test.each([
    [csv({ locale: 'de', titles: true }), '\uFEFFNr.;Preis;day\r\n"a;b,c";1,234;2025-03-04\r\n'],
    [csv({ locale: 'de-CH' }), '\uFEFFsku;price;day\r\n"a;b,c";1.234;2025-03-04\r\n'],
    [csv({ locale: 'en-GB', bom: false }), 'sku,price,day\r\n"a;b,c",1.234,2025-03-04\r\n'],
    [csv({ locale: 'fr', delimiter: ',' }), '\uFEFFsku,price,day\r\n"a;b,c","1,234",2025-03-04\r\n'],
    [csv({ delimiter: '|' }), 'sku|price|day\r\na;b,c|1.234|2025-03-04\r\n'],
    [tsv({ locale: 'de' }), '\uFEFFsku\tprice\tday\r\na;b,c\t1,234\t2025-03-04\r\n'],
  ])('case %# is written, streamed and read back', async (converter, text) => {
    const app = await appFor(converter)
    expect((await get(app, '/')).body).toBe(text)
    expect((await get(app, '/?stream=1')).body).toBe(text)
    expect((await post(app, '/', converter.mediaTypes[0], text)).json()).toEqual(rows)
  })

  test.each(['/', '/?stream=1'])("%s varies on the headers that a locale's function reads", async (url) => {
    const app = await appFor(csv({ locale: (request) => request.headers['accept-language'] }))
    const response = await get(app, url, 'text/csv', { 'accept-language': 'de' })
    expect(response.body).toContain(';1,234;')
    expect(response.headers.vary).toBe('Accept, Accept-Language')
  })

  test('a title that would be read as another column is not used', async () => {
    const schema = rowsOf({
      a: { ...string, title: 'b' },
      b: string,
      c: { ...string, title: 'X' },
      d: { ...string, title: 'X' },
    })
    expect((await get(await appFor(csv({ titles: true }), schema, []), '/')).body).toBe('a,b,c,d\r\n')
  })

  test('a number in a string gets no apostrophe, and with escapeFormulas off nothing does', async () => {
    const data = [{ sku: '-12.50' }, { sku: '=1' }, { sku: "'=1" }]
    const schema = rowsOf({ sku: string })
    expect((await get(await appFor(csv(), schema, data), '/')).body).toBe("sku\r\n-12.50\r\n'=1\r\n''=1\r\n")
    const app = await appFor(csv({ escapeFormulas: false }), schema, data)
    const { body } = await get(app, '/')
    expect(body).toBe("sku\r\n-12.50\r\n=1\r\n'=1\r\n")
    expect((await post(app, '/', 'text/csv', body)).json()).toEqual(data)
  })

  test.each([
    { locale: 'de_DE' },
    { delimiter: ';;' },
    { delimiter: '"' },
    { nulls: 'N/A' },
    { summaryRows: 'drop' },
  ])('%j is refused', (options) => {
    expect(() => csv(options)).toThrow(`csv(): "${Object.keys(options)[0]}" must be`)
  })
})

test('a column that the header lacks is named by its title', async () => {
  const Stock = rowsOf({ sku: string, quantity: { ...number, title: 'In stock' } }, 'quantity')
  expect(await readTable('sku,Stock\nA,1', Stock)).toMatchObject(
    refusal('Row 2 needs a value for "In stock", but the header has no such column.'),
  )
})
