import { createClient, csv, form, importReport, xlsx } from 'fastify-conneg'
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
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
import { CELL_CODES } from './reading/sheet.js'

/** An app that writes `rows` at GET /, and echoes a table as JSON at POST /. */
async function appFor(schema, rows, table, route = {}) {
  const app = await createApp({ converters: [csv(table), xlsx(table)] })
  app.get('/', { produces: ['csv', 'xlsx'], schema: { response: { 200: schema } }, ...route }, rows)
  app.post('/', { consumes: ['csv', 'xlsx'], schema: { body: schema } }, (request) => request.body)
  return app
}

describe('a header', () => {
  const Rows = rowsOf({
    name: string,
    email: string,
    price: number,
    weight: number,
    weightKg: number,
    cost: { ...number, title: 'Cost (EUR)' },
  })

  test.each([
    ['Email *', 'email'],
    ['*Email', 'email'],
    ['Email:', 'email'],
    ['Price €', 'price'],
    ['Price in EUR', 'price'],
    ['Price (US$)*', 'price'],
    ['Cost €', 'cost'],
    ['Weight (kg)', 'weightKg'],
    ['Weight (lb)', 'weight'],
  ])('%s names %s', async (header, key) => {
    expect(Object.keys((await readTable(`Name,${header}\nAnn,2`, Rows))[0])).toEqual(['name', key])
  })

  test('that names another currency, or another thing, is not taken for the column', async () => {
    expect(await readTable('Name,Cost USD\nAnn,2', Rows)).toMatchObject(refusal(/another unit/))
    expect(await readTable('Name,Price €\nAnn,$2', Rows)).toMatchObject(refusal(/another currency/))
    expect(await readTable('Name,Price NET\nAnn,2', Rows)).toEqual([{ name: 'Ann' }])
  })
})

test("the accounting format's dash is a zero", async () => {
  const rows = await readTable('name;a;b\nA; $-   ; -   € ', rowsOf({ name: string, a: number, b: decimal }))
  expect(rows).toEqual([{ name: 'A', a: 0, b: '0' }])
})

describe("a month's name", () => {
  const Days = rowsOf({ name: string, day: date })
  const LOCALES =
    'de-DE de-AT fr-FR es-ES pt-BR it-IT nl-NL sv-SE fi-FI pl-PL cs-CZ hu-HU ru-RU tr-TR el-GR ja-JP ko-KR zh-CN en-US'

  test.each(LOCALES.split(' '))('is read as %s writes it', async (locale) => {
    const days = Array.from({ length: 12 }, (_, month) => new Date(Date.UTC(2024, month, 3 + month)))
    const styles = [{ dateStyle: 'long' }, { day: 'numeric', month: 'short', year: 'numeric' }]
    const texts = styles.flatMap((style) =>
      days.map((day) => new Intl.DateTimeFormat(locale, { ...style, timeZone: 'UTC' }).format(day)),
    )
    const rows = await readTable(`name;day\n${texts.map((text) => `A;${text}`).join('\n')}`, Days, {
      table: { locale },
    })
    expect(rows).toEqual(
      [...days, ...days].map((day) => ({ name: 'A', day: day.toISOString().slice(0, 10) })),
    )
  })

  test.each([
    ['de', '03. Mrz 2024', '2024-03-03'],
    ['de', 'Donnerstag, 3. Oktober 2024', '2024-10-03'],
    ['de', '3-Oct-2024', '2024-10-03'],
    ['es', 'mar, 1 oct 2024', '2024-10-01'],
    ['fr', '1er août 2024', '2024-08-01'],
  ])('under %s, %s is read', async (locale, text, day) => {
    expect(await readTable(`name;day\nA;${text}`, Days, { table: { locale } })).toEqual([{ name: 'A', day }])
  })

  test.each([
    ['de', 'vor dem 3. Okt. 2024'],
    ['de', '31. Februar 2024'],
    ['de', 'Oktober 2024'],
    ['fr', '3 jui 2024'],
    ['th', '3 ตุลาคม 2567'],
    ['en', '3. Okt. 2024'],
  ])('under %s, %s is refused', async (locale, text) => {
    expect(await readTable(`name;day\nA;${text}`, Days, { table: { locale } })).toMatchObject({
      status: 400,
      errors: [{ value: text }],
    })
  })

  test('is read with a time, and in a form', async () => {
    const options = { table: { locale: 'de' }, timeZone: 'UTC' }
    expect(
      await readTable('name;at\nA;3. Mai 2024 um 14:30', rowsOf({ name: string, at: dateTime }), options),
    ).toMatchObject([{ at: '2024-05-03T14:30:00Z' }])
    const app = await createApp({ converters: [form({ locale: 'de' })] })
    app.post('/', { consumes: 'form', schema: { body: object({ day: date }) } }, (request) => request.body)
    expect((await post(app, '/', 'application/x-www-form-urlencoded', 'day=3.+Okt.+2024')).json()).toEqual({
      day: '2024-10-03',
    })
  })
})

describe('titles as a function', () => {
  const Rows = rowsOf(
    { pet: { ...string, title: 'Pet' }, fee: { ...decimal, title: 'Fee' }, note: string },
    'pet',
    'fee',
  )
  const GERMAN = { Pet: 'Tier', Fee: 'Gebühr', note: 'Notiz' }
  const titles = (title, request) => (request.headers['accept-language'] === 'de' ? GERMAN[title] : title)
  const rows = [{ pet: 'Leo', fee: '1.50', note: 'x' }]
  const de = { 'accept-language': 'de' }

  test.each([() => rows, () => rows.values()])(
    'translates out and in, and varies on what it reads',
    async (handler) => {
      const app = await appFor(Rows, handler, { titles })
      expect((await get(app, '/', 'text/csv', de)).body).toBe('Tier,Gebühr,Notiz\r\nLeo,1.50,x\r\n')
      expect((await get(app, '/', 'text/csv')).body).toMatch(/^Pet,Fee,note/)
      for (const type of ['text/csv', XLSX]) {
        const { rawPayload, headers } = await get(app, '/', type, de)
        expect(headers.vary).toContain('Accept-Language')
        expect(
          (await app.inject({ method: 'HEAD', url: '/', headers: { accept: type } })).headers.vary,
        ).toContain('Accept-Language')
        expect((await post(app, '/', type, rawPayload, de)).json()).toEqual(rows)
        expect((await post(app, '/', type, rawPayload)).statusCode).toBe(400)
      }
    },
  )

  test('still reads the original titles, and names a missing column in translation', async () => {
    const app = await appFor(Rows, () => rows, { titles })
    expect((await post(app, '/', 'text/csv', 'Pet,GEBUEHR\nLeo,1', de)).json()).toEqual([
      { pet: 'Leo', fee: '1' },
    ])
    expect((await post(app, '/', 'text/csv', 'Tier,Notiz\nLeo,x', de)).json().detail).toContain('"Gebühr"')
  })

  test('names the columns in translation where the header is missing', async () => {
    const app = await appFor(Rows, () => rows, { titles })
    const { detail } = (await post(app, '/', 'text/csv', 'Leo,1', de)).json()
    expect(detail).toContain('"Tier", "Gebühr", "Notiz"')
  })

  test('falls back to the names where two translations are the same, and guards a formula', async () => {
    const app = await appFor(Rows, () => rows, { titles: (title) => (title === 'note' ? '=1+1' : 'Same') })
    expect((await get(app, '/', 'text/csv')).body).toMatch(/^pet,fee,'=1\+1\r/)
  })
})

describe('joinLists', () => {
  const list = (items) => ({ type: 'array', items })
  const Rows = rowsOf(
    { id: integer, tags: list(string), sizes: list(number), fees: list(decimal) },
    'id',
    'tags',
  )

  test('writes one text, and JSON for a list that would not come back', async () => {
    const rows = [
      { id: 1, tags: ['a', 'b c'], sizes: [1, 2.5] },
      { id: 2, tags: ['a,b'], sizes: [] },
      { id: 3, tags: [] },
    ]
    const app = await appFor(Rows, () => rows, { joinLists: ', ' })
    expect((await get(app, '/', 'text/csv')).body).toBe(
      'id,tags,sizes,fees\r\n1,"a, b c","1, 2.5",\r\n2,"[""a,b""]",[],\r\n3,,,\r\n',
    )
  })

  test('reads with any spaces, and refuses a comma that may be a decimal one', async () => {
    const table = { joinLists: ', ' }
    expect(await readTable('id;tags;sizes\n1;a ,b,  c,;1 , 2', Rows, { table })).toEqual([
      { id: 1, tags: ['a', 'b', 'c'], sizes: [1, 2] },
    ])
    expect(await readTable('id;tags;sizes\n1;a;1,5', Rows, { table })).toMatchObject({
      errors: [{ code: 'ambiguousList', column: 3 }],
    })
    expect(await readTable('id;tags;sizes\n1;a;1, x', Rows, { table })).toMatchObject({
      errors: [{ pointer: '#/0/sizes/1', column: 3 }],
    })
  })

  test.each(
    [', ', ',', ';', ' | ', ' ', '\n'].flatMap((joinLists) => [{ joinLists }, { joinLists, locale: 'de' }]),
  )('%j comes back the same', async (table) => {
    const texts = [
      ['a'],
      ['a', 'b'],
      [''],
      [' a', 'b'],
      ['a;b', 'c|d', 'e,f'],
      ['[x', 'y'],
      ['["a"]'],
      ['-'],
      ['=1', '2'],
      ['a\nb'],
      [],
    ]
    const rows = texts.map((tags, id) => ({
      id,
      tags,
      sizes: [[1, 5], [1.125, 2], [-0.5, 1e21], []][id % 4],
      fees: [['1.50'], ['1.125', '2'], ['1', '5']][id % 3],
    }))
    for (const handler of [() => rows, () => rows.values()]) {
      const app = await appFor(Rows, handler, table)
      for (const type of ['text/csv', XLSX])
        expect((await post(app, '/', type, (await get(app, '/', type)).rawPayload)).json()).toEqual(rows)
    }
  })
})

test("the client takes an API's every row for a record", async () => {
  const Rows = rowsOf({ name: string, amount: number })
  const rows = [
    { name: 'A', amount: 10 },
    { name: 'B', amount: 20 },
    { name: 'Total', amount: 30 },
  ]
  const client = createClient({ baseUrl: await listen(await appFor(Rows, () => rows, {})) })
  for (const accept of ['csv', 'xlsx'])
    expect((await client.get('/', { accept, schema: { response: Rows } })).body).toEqual(rows)
})

describe('a streamed upload', () => {
  const part = (headers, text) => `--cut\r\nContent-Disposition: form-data; ${headers}\r\n\r\n${text}\r\n`
  const [FIELD, FILE, NONE] = [
    part('name="_csrf"', 'x'),
    part('name="file"; filename="a.csv"', 'sku,note\r\nA,b'),
    part('name="other"; filename=""', ''),
  ]
  async function send(text, limits = {}) {
    const app = await createApp({ limits })
    app.post(
      '/',
      { streamBody: true, consumes: 'multipart', schema: { body: rowsOf({ sku: string }) } },
      async (request) => {
        const rows = []
        for await (const row of request.body) rows.push(row)
        return { rows, ...importReport(request) }
      },
    )
    const bytes = (async function* () {
      for (const byte of Buffer.from(text)) yield Buffer.of(byte)
    })()
    const origin = await listen(app)
    return (
      await fetch(origin, {
        method: 'POST',
        body: bytes,
        duplex: 'half',
        headers: { 'content-type': 'multipart/form-data; boundary=cut' },
      })
    ).json()
  }

  test('may have plain fields and empty file inputs around its file', async () => {
    expect(await send(`${FIELD}${NONE}${FILE}${part('name="empty"', '')}${FIELD}${NONE}--cut--\r\n`)).toEqual(
      { rows: [{ sku: 'A' }], skipped: [], unknownColumns: ['note'] },
    )
  })

  test.each([
    [`${FIELD}--cut--`, /has none/],
    [`${FIELD}${NONE}--cut--`, /No file was chosen for the field "other"/],
    [`${FILE}${FIELD}${FILE}--cut--`, /a second part/],
    [`${FILE}${FIELD}`, /closing boundary/],
    [`${FILE}--cut`, /closing boundary/],
    [`${FIELD.repeat(6)}${FILE}--cut--`, /limits.formKeys/],
  ])('is refused: case %#', async (text, detail) => {
    expect(await send(text, { formKeys: 5 })).toMatchObject(refusal(detail))
  })
})

test('a mask gives a code its zeros, and a number has the 15 digits that a sheet shows', async () => {
  const cells = [
    [{ value: 301234567, format: '0#########' }, '0301234567'],
    [{ value: 612345678, format: '0#" "##" "##" "##" "##' }, '06 12 34 56 78'],
    [{ value: 301234, format: '"0"0' }, '0301234'],
    [{ value: 301234, format: '\\0General' }, '0301234'],
    [{ value: 5551234, format: '[<=9999999]###\\-####;\\(###\\)\\ ###\\-####' }, '555-1234'],
    [{ value: 2125551234, format: '[<=9999999]###\\-####;\\(###\\)\\ ###\\-####' }, '(212) 555-1234'],
    [{ value: 1234, format: '#,##0' }, '1234'],
    [{ value: 5, format: '0 "m2"' }, '5'],
    [{ value: 19.9, format: '#,##0.00' }, '19.90'],
    [{ xml: '><f>1.1*3</f><v>3.3000000000000003</v>' }, '3.3'],
  ]
  const bytes = workbook({ a: [['id', 'text'], ...cells.map(([cell], id) => [id, cell])] })
  const rows = await readTable(bytes, rowsOf({ id: integer, text: string }), { type: XLSX })
  expect(rows.map(({ text }) => text)).toEqual(cells.map(([, text]) => text))
  for (const [type, value] of [
    [number, 3.3],
    [decimal, '3.3'],
  ])
    expect(
      await readTable(
        workbook({
          a: [
            ['id', 'n'],
            [1, cells.at(-1)[0]],
          ],
        }),
        rowsOf({ id: integer, n: type }),
        { type: XLSX },
      ),
    ).toEqual([{ id: 1, n: value }])
})

test('the docs list the codes of bad cells', () => {
  const page = readFileSync(new URL('../../../../docs/reference/imports.md', import.meta.url), 'utf8')
  expect(Object.keys(CELL_CODES).filter((code) => !page.includes(`| \`${code}\``))).toEqual([])
})
