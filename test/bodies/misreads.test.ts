import { Decimal } from 'decimal.js'
import { csv, importReport, xlsx } from 'fastify-conneg'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { TypeBoxValidatorCompiler } from 'type-provider-typebox-6'
import { Type } from 'typebox'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, get, object, post } from '../support/app.js'
import { decimal, integer, number, rowsOf, string, workbook, XLSX } from '../support/tables.js'

const Amounts = rowsOf({ name: string, amount: decimal }, 'name', 'amount')
const HEADER = ['name', 'amount']
const refused = (code, members = {}) => ({ status: 400, errors: { 0: { code, ...members } } })

describe.each([false, true])('with streamBody: %s', (streamBody) => {
  /** `table` is CSV in which `|` ends a row, or the sheets of a workbook. */
  async function send(table, options = {}, body = Amounts) {
    const app = await createApp({ converters: [csv(options), xlsx(options)] })
    app.post('/', { consumes: ['csv', 'xlsx'], streamBody, schema: { body } }, async (request) => {
      const rows = []
      for await (const row of request.body) rows.push(row)
      return { rows, ...importReport(request) }
    })
    const [type, payload] =
      typeof table === 'string' ? ['text/csv', table.replaceAll('|', '\n')] : [XLSX, workbook(table)]
    return (await post(app, '/', type, payload)).json()
  }
  const sheetOf = (...cells) => [HEADER, ...cells.map((cell) => ['A', cell])]
  const shown = (format, value = 5) => ({ value, format })
  const all = { sheet: '*' }

  test.each([
    [
      'a misspelt header',
      [
        ['name', 'amuont'],
        ['B', 2],
      ],
    ],
    ['no header', [['B', 2]]],
  ])("a sheet with %s is reported, and refused under '*'", async (_, Feb) => {
    const Jan = sheetOf(1)
    for (const options of [{}, { sheet: 'Jan' }])
      expect(await send({ Jan, Feb, Empty: [] }, options)).toMatchObject({
        rows: { length: 1 },
        unreadSheets: ['Feb'],
      })
    for (const sheets of [
      { Jan, Feb },
      { Feb, Jan },
    ])
      expect(await send(sheets, all)).toMatchObject(refused('noHeader', { sheet: 'Feb' }))
  })

  test("under '*', an unrelated sheet is only reported", async () => {
    expect(await send({ Notes: [['Read me']], Jan: sheetOf(1), Sum: [['Total', 1]] }, all)).toMatchObject({
      unreadSheets: ['Notes', 'Sum'],
    })
  })

  test('sheets that make one list keep to one currency and unit', async () => {
    const named = (unit) => [
      ['name', `Amount (${unit})`],
      ['A', 1],
    ]
    expect(await send({ a: named('EUR'), b: named('€') }, all)).toMatchObject({ rows: { length: 2 } })
    expect(await send({ a: named('EUR'), b: named('USD') }, all)).toMatchObject(
      refused('otherUnit', { sheet: 'b' }),
    )
    expect(await send({ a: named('kg'), b: named('lb') }, all)).toMatchObject(refused('otherUnit'))
    for (const a of [named('EUR'), sheetOf(shown('"€"0.00'))])
      expect(await send({ a, b: sheetOf(shown('"$"0.00')) }, all)).toMatchObject(refused('otherCurrency'))
  })

  test('a second header that differs is never skipped or read', async () => {
    const header = refused('summaryRow', { row: 3, params: { kind: 'header' } })
    const Ledger = rowsOf({ name: string, debit: decimal, credit: decimal })
    for (const summaryRows of ['skip', 'refuse', 'keep']) {
      const options = { summaryRows, badRows: 'skip' }
      for (const second of ['name,credit,debit', 'credit,debit,name'])
        expect(await send(`name,debit,credit|Oil,10.50,|${second}|Mop,2.00,`, options, Ledger)).toMatchObject(
          header,
        )
      expect(await send('name,Amount (EUR)|A,1|name,Amount (USD)|B,2', options)).toMatchObject(header)
    }
    const People = rowsOf({ first: string, last: string })
    expect(await send('first,last|Anna,Roth|last,first|Wolf,Zoe', {}, People)).toMatchObject(header)
  })

  test.each([
    ['name,amount|A,50¢|B,2.00', 'otherCurrency'],
    [{ a: sheetOf(shown('0.00'), shown('0.00" Cr"')) }, 'otherUnit'],
    [{ a: sheetOf(shown('0"k"')) }, 'otherUnit'],
    [{ a: sheetOf(shown('0.0"M"'), 5) }, 'otherUnit'],
    [{ a: sheetOf(shown('\\(0.00\\)')) }, 'ambiguousNumber'],
    [{ a: sheetOf(shown('\\-0.00')) }, 'ambiguousNumber'],
    [{ a: sheetOf(shown('0.00', '12345678901234.56')) }, 'cutNumber'],
    [{ a: sheetOf(shown('0.00', '12345678901234.563')) }, 'cutNumber'],
  ])('a value that is shown as another is refused (%#)', async (table, code) => {
    expect(await send(table)).toMatchObject(refused(code))
  })

  test("a format's unit must be that of the heading", async () => {
    const Weights = rowsOf({ name: string, weight: { ...number, title: 'Weight (kg)' } })
    const weigh = (format) =>
      send(
        {
          a: [
            ['name', 'Weight (kg)'],
            ['A', shown(format)],
          ],
        },
        {},
        Weights,
      )
    expect(await weigh('0" lb"')).toMatchObject(refused('otherUnit'))
    expect(await weigh('0" kg"')).toMatchObject({ rows: [{ weight: 5 }] })
  })

  test('other formats leave a number as it is', async () => {
    const { rows } = await send({ a: sheetOf(shown('#,##0.00_);\\(#,##0.00\\)'), shown('0.\\-')) })
    expect(rows.map(({ amount }) => amount)).toEqual(['5.00', '5'])
    expect(await send({ a: [HEADER, [shown('0.00E+00', 4006381333931), 1]] })).toMatchObject({
      rows: [{ name: '4006381333931' }],
    })
  })

  test('a scale is read if the format divides by it, or the heading names it', async () => {
    const { rows } = await send({ a: sheetOf(shown('#,##0,"k"', 5000), shown('0,,"M"', 2e6), 7) })
    expect(rows.map(({ amount }) => amount)).toEqual(['5000', '2000000', '7'])
    expect(
      await send({
        a: [
          ['name', 'Amount (k)'],
          ['A', shown('0"k"')],
        ],
      }),
    ).toMatchObject({ rows: [{ amount: '5' }] })
  })

  test('the rows above the header are reported', async () => {
    expect((await send('Sales||By Ann|name,amount|A,1')).skipped).toEqual(
      [1, 3].map((row) => ({ row, reason: 'summary', errors: [] })),
    )
    expect((await send({ a: [['Sales'], ...sheetOf(1)] })).skipped).toEqual([
      { sheet: 'a', row: 1, reason: 'summary', errors: [] },
    ])
  })

  test('a table of strings loses no row', async () => {
    const Words = rowsOf({ word: string, meaning: string })
    for (const word of ['subtotal', 'closing balance', 'Zwischensumme'])
      expect(
        await send(`word,meaning|cat,Katze|dog,Hund|${word},`, { summaryRows: 'skip' }, Words),
      ).toMatchObject({ rows: { length: 3 } })
    expect(await send('cat,Katze|word,meaning|dog,Hund', {}, Words)).toMatchObject({ status: 400, row: 1 })
  })

  test.each(['x,20.25', '2,2O.25', '2,20..25'])(
    'the bad cell in %s does not put the total in doubt',
    async (cells) => {
      const text = `name,qty,amount|Oil,4,10.50|Soap,${cells}|Brush,7,3.10|Total,13,33.85`
      const Lines = rowsOf({ name: string, qty: integer, amount: decimal })
      expect(await send(text, { summaryRows: 'skip', badRows: 'skip' }, Lines)).toMatchObject({
        rows: { length: 2 },
        skipped: [
          { row: 3, reason: 'invalid' },
          { row: 5, reason: 'summary' },
        ],
      })
    },
  )

  test('a bad cell does not prove a total that is below the good cells', async () => {
    const text = 'name,qty,amount|Oil,4,10.50|Soap,2,x|Brush,7,3.10|Total,13,2.00'
    const Lines = rowsOf({ name: string, qty: integer, amount: decimal })
    expect(await send(text, { summaryRows: 'skip', badRows: 'skip' }, Lines)).toMatchObject({ status: 400 })
  })

  test('a refusal of the whole table has a code to translate', async () => {
    expect(await send('name,amount,amount|A,1,2')).toMatchObject(
      refused('repeatedColumn', { params: { column: 2 } }),
    )
    expect(await send('A,1|B,2')).toMatchObject(refused('noHeader', { params: { columns: HEADER } }))
    expect(await send({ a: sheetOf(1), b: sheetOf(2) })).toMatchObject(
      refused('severalSheets', { params: { sheets: ['a', 'b'] } }),
    )
  })
})

describe('in a multipart body', () => {
  async function upload(fields, files) {
    const app = await createApp({ converters: [csv({ summaryRows: 'skip' })] })
    const body = object({ count: { ...integer, minimum: 1 }, a: Amounts, b: Amounts })
    app.post('/', { consumes: 'multipart', schema: { body } }, (request) => importReport(request))
    const payload = new FormData()
    for (const [name, text] of Object.entries(fields)) payload.append(name, text)
    for (const [name, text] of Object.entries(files))
      payload.append(name, new Blob([text], { type: 'text/csv' }), 'a.csv')
    return (await app.inject({ method: 'POST', url: '/', payload })).json()
  }

  test('a bad field is listed beside an ambiguous cell', async () => {
    const { errors } = await upload({ count: '0' }, { a: 'name,amount\nA,"1,234"' })
    expect(errors.map(({ pointer }) => pointer)).toEqual(['#/a/0/amount', '#/count'])
  })

  test('a skipped row names its file', async () => {
    const report = await upload(
      { count: '1' },
      { a: 'name,amount\nA,1', b: 'name,amount\nA,10\nB,20\nTotal,30' },
    )
    expect(report).toEqual({
      skipped: [{ part: 'b', row: 4, reason: 'summary', errors: [] }],
      unknownColumns: [],
    })
  })
})

describe.each([
  ['Ajv', { schema: { body: rowsOf({ amount: decimal }) } }],
  [
    'Zod',
    {
      validatorCompiler,
      schema: { body: z.array(z.object({ amount: z.string().meta({ format: 'decimal' }) })) },
    },
  ],
  [
    "TypeBox's compiler",
    {
      validatorCompiler: TypeBoxValidatorCompiler,
      schema: { body: Type.Array(Type.Object({ amount: Type.String({ format: 'decimal' }) })) },
    },
  ],
])('a decimal under %s', (_, route) => {
  async function sender(consumes) {
    const app = await createApp()
    app.post('/', { ...route, ...(consumes && { consumes }) }, (request) => request.body)
    return (payload, type = 'application/json') => post(app, '/', type, payload)
  }

  test.each([[undefined], [['json', 'csv']]])(
    'is checked, and may be a JSON number, with consumes: %s',
    async (consumes) => {
      const send = await sender(consumes)
      for (const amount of ['abc', '1,50', ''])
        expect((await send(JSON.stringify([{ amount }]))).statusCode, amount).toBe(400)
      expect((await send('[{"amount":1e-7},{"amount":19.9},{"amount":"1.50"}]')).json()).toEqual([
        { amount: '0.0000001' },
        { amount: '19.9' },
        { amount: '1.50' },
      ])
      expect((await send('[{"amount":0.1234567890123456789}]')).statusCode).toBe(400)
    },
  )

  test.each(['offen', '12%'])('is never the cell %s', async (cell) => {
    const send = await sender('csv')
    expect((await send(`amount\n${cell}`, 'text/csv')).json()).toMatchObject({ status: 400, row: 2 })
  })
})

test.each([new Decimal(NaN), new Decimal(Infinity), null])(
  "a handler's %s is not written as a decimal",
  async (amount) => {
    const app = await createApp()
    const schema = { response: { 200: Amounts } }
    app.get('/', { produces: ['json', 'csv'], schema }, () => [{ name: 'A', amount }])
    app.get('/plain', { schema }, () => [{ name: 'A', amount }])
    for (const [url, accept] of [
      ['/', 'application/json'],
      ['/', 'text/csv'],
      ['/plain', '*/*'],
    ])
      expect((await get(app, url, accept)).statusCode, `${url} ${accept}`).toBe(500)
  },
)
