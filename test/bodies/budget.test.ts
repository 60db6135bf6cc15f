import { describe, expect, test } from 'vitest'
import { createApp, object, post } from '../support/app.js'
import { decimal, integer, readTable, refusal, rowsOf, string, workbook, XLSX } from '../support/tables.js'

const OVER = refusal(/limits\.expandedNodes/, { code: 'FST_CONNEG_LIMIT_EXCEEDED' })
const list = (items) => ({ type: 'array', items })
const rows = (length, cells) => Array.from({ length }, () => cells)
const readBook = (sheet, schema, options = {}) =>
  readTable(workbook({ Sheet: sheet }), schema, { type: XLSX, ...options })
const upload = (...files) =>
  Buffer.concat([
    ...files.flatMap(([name, filename, content]) => [
      Buffer.from(`--b\r\nContent-Disposition: form-data; name="${name}"; filename="${filename}"\r\n\r\n`),
      Buffer.from(content),
      Buffer.from('\r\n'),
    ]),
    Buffer.from('--b--'),
  ])
const MULTIPART = 'multipart/form-data; boundary=b'

describe('what a body repeats is charged each time', () => {
  const Orders = rowsOf({ id: integer, lines: list({ type: 'object' }) })
  const orders = (length) => [['id', 'lines'], ...rows(length, [1, `[${'{},'.repeat(9999)}{}]`])]

  test('JSON in a shared string', async () => {
    expect(await readBook(orders(3), Orders)).toHaveLength(3)
    expect(await readBook(orders(100), Orders)).toMatchObject({ ...OVER, row: expect.any(Number) })
  })

  test('a long shared string', async () => {
    const sheet = (length) => [['note'], ...rows(length, ['a'.repeat(30_000)])]
    expect(await readBook(sheet(100), rowsOf({ note: string }))).toHaveLength(100)
    expect(await readBook(sheet(1000), rowsOf({ note: string }))).toMatchObject(OVER)
  })

  test('a number mask', async () => {
    const sheet = (length) => [['code'], ...rows(length, [{ value: 1, format: '0'.repeat(250) }])]
    expect((await readBook(sheet(2), rowsOf({ code: string })))[1].code).toHaveLength(250)
    expect(await readBook(sheet(120_000), rowsOf({ code: string }))).toMatchObject(OVER)
  })

  test("the zeros of a number's format", async () => {
    const sheet = (length) => [['fee'], ...rows(length, [{ value: 1, format: `0.${'0'.repeat(250)}` }])]
    expect((await readBook(sheet(2), rowsOf({ fee: decimal })))[1].fee).toHaveLength(252)
    expect(await readBook(sheet(100_000), rowsOf({ fee: decimal }))).toMatchObject(OVER)
  })

  test('a joined list in a shared string', async () => {
    const sheet = (length) => [['id', 'tags'], ...rows(length, [1, 'a,'.repeat(10_000)])]
    const read = (length) =>
      readBook(sheet(length), rowsOf({ id: integer, tags: list(string) }), { table: { joinLists: ', ' } })
    expect((await read(3))[2].tags).toHaveLength(10_000)
    expect(await read(200)).toMatchObject(OVER)
  })

  test('a shared string in the sheets that are only looked at', async () => {
    const other = rows(40, ['a'.repeat(30_000)])
    const read = (count) => {
      const sheets = Object.fromEntries([[['sku'], ['A']], ...rows(count, other)].entries())
      return readTable(workbook(sheets), rowsOf({ sku: string }), { type: XLSX })
    }
    expect(await read(3)).toEqual([{ sku: 'A' }])
    expect(await read(30)).toMatchObject(OVER)
  })

  test('a long name in the header', async () => {
    const table = (length) => `${'k'.repeat(30_000)},b\n${'1,2\n'.repeat(length)}`
    expect(await readTable(table(10))).toHaveLength(10)
    expect(await readTable(table(2000))).toMatchObject(OVER)
  })

  test('a dotted name in the header', async () => {
    const table = (length) => `${'a.'.repeat(100)}a\n${'1\n'.repeat(length)}`
    expect(await readTable(table(10), list({ type: 'object' }))).toHaveLength(10)
    expect(await readTable(table(20_000), list({ type: 'object' }))).toMatchObject(OVER)
  })

  test('a merged cell', async () => {
    const sheet = [['id', 'note'], [1, 'a'.repeat(30_000)], ...rows(2000, [2])]
    const merged = (last) => workbook({ Sheet: sheet }, { tail: `<mergeCell ref="B2:B${last}"/>` })
    const schema = rowsOf({ id: integer, note: string })
    expect((await readTable(merged(4), schema, { type: XLSX }))[2].note).toHaveLength(30_000)
    expect(await readTable(merged(2002), schema, { type: XLSX })).toMatchObject(OVER)
  })

  test('the files of an upload share one budget', async () => {
    const app = await createApp()
    const body = { type: 'object', properties: { a: Orders, b: Orders } }
    app.post('/', { consumes: 'multipart', schema: { body } }, () => ({}))
    const book = workbook({ Sheet: orders(35) })

    expect((await post(app, '/', MULTIPART, upload(['a', 'a.xlsx', book]))).statusCode).toBe(200)
    const both = await post(app, '/', MULTIPART, upload(['a', 'a.xlsx', book], ['b', 'b.xlsx', book]))
    expect(both.json()).toMatchObject(OVER)
  })

  test('limits.expandedNodes raises the budget', async () => {
    expect(await readBook(orders(60), Orders)).toMatchObject(OVER)
    expect(await readBook(orders(60), Orders, { limits: { expandedNodes: 1_000_000 } })).toHaveLength(60)
  })
})

describe('a refusal lists at most limits.errors violations', () => {
  const Line = object({ sku: string, qty: integer })

  test('for the items in one cell', async () => {
    const table = `id,lines\n1,"[${'{},'.repeat(20_000)}{}]"\n`
    const { status, errors } = await readTable(table, rowsOf({ id: integer, lines: list(Line) }))
    expect(status).toBe(400)
    expect(errors.length).toBeLessThanOrEqual(100)
    expect(errors[0]).toMatchObject({ row: 2, pointer: expect.stringMatching('^#/0/lines/0') })
  })

  test("for JSON under Ajv's allErrors", async () => {
    const app = await createApp({ limits: { errors: 7 } }, { ajv: { customOptions: { allErrors: true } } })
    app.post('/', { consumes: 'json', schema: { body: list(Line) } }, () => ({}))
    const response = await post(app, '/', 'application/json', JSON.stringify(Array(500).fill({})))
    expect(response.json().errors).toHaveLength(7)
  })

  test('and fewer if each repeats a long name', async () => {
    const schema = list({ type: 'object', additionalProperties: integer })
    const problem = await readTable(`${'k'.repeat(20_000)},b\n${'x,1\n'.repeat(200)}`, schema)
    expect(problem.status).toBe(400)
    expect(JSON.stringify(problem).length).toBeLessThan(500_000)
  })
})

describe('under streamBody', () => {
  async function importer(options = {}) {
    const app = await createApp(options)
    const seen = []
    const route = {
      streamBody: true,
      consumes: ['csv', 'yaml', 'xlsx', 'multipart'],
      bodyLimit: 500_000_000,
      schema: { body: rowsOf({ sku: string, qty: integer }, 'sku') },
    }
    app.post('/', route, async ({ body }) => {
      for await (const row of body) seen.push(row)
      return { count: seen.length }
    })
    return { app, seen }
  }
  const yaml = (length) => '- sku: a\n'.repeat(length)

  test.each([
    ['a body', 'application/yaml', yaml],
    ['a file whose name picks the format', MULTIPART, (length) => upload(['rows', 'a.yaml', yaml(length)])],
  ])('%s that can only be read whole is bounded by limits.rowBytes', async (_, type, make) => {
    const { app } = await importer({ limits: { rowBytes: 1000 } })
    expect((await post(app, '/', type, make(100))).json()).toEqual({ count: 100 })
    expect((await post(app, '/', type, make(200))).json()).toMatchObject(refusal(/limits\.rowBytes/))
  })

  test("a workbook's rows come one by one", async () => {
    const { app, seen } = await importer()
    const book = workbook({ Sheet: [['sku', 'qty'], ...rows(30_000, ['a', 1]), ['b', 'many']] })
    const problem = (await post(app, '/', XLSX, book)).json()

    expect(problem.errors[0]).toMatchObject({ row: 30_002, column: 2 })
    expect(seen.length).toBeGreaterThan(20_000)
    expect(seen[0]).toEqual({ sku: 'a', qty: 1 })
  })

  test('a workbook may unpack to more than limits.unpackedBytes, but its shared strings may not', async () => {
    const { app } = await importer({ limits: { unpackedBytes: 50_000 } })
    const sheet = (name) => [['sku'], ...Array.from({ length: 5000 }, (_, at) => [name(at)])]

    expect((await post(app, '/', XLSX, workbook({ Sheet: sheet(() => 'a') }))).json()).toEqual({
      count: 5000,
    })
    const refused = await post(app, '/', XLSX, workbook({ Sheet: sheet((at) => `a${at}`) }))
    expect(refused.json()).toMatchObject(refusal(/limits\.unpackedBytes/))
  })
})

describe('a large workbook is read in several turns of the event loop', () => {
  const book = (last) => workbook({ Sheet: [['sku', 'qty'], ...rows(60_000, ['a', 1]), ['b', last]] })
  const options = {
    consumes: 'xlsx',
    schema: { body: rowsOf({ sku: string, qty: { ...integer, minimum: 0 } }) },
  }

  test('so that other requests are answered meanwhile', async () => {
    const app = await createApp()
    let [isReading, answered] = [false, 0]
    app.post('/', { ...options, preParsing: async () => void (isReading = true) }, ({ body }) => body.length)
    app.get('/', () => (answered += Number(isReading)))
    let response
    void post(app, '/', XLSX, book(2)).then((given) => (response = given))
    while (!response) await Promise.all([app.inject('/'), new Promise(setImmediate)])

    expect(response.body).toBe('60001')
    expect(answered).toBeGreaterThan(10)
  })

  test('and attachValidation still gets its error', async () => {
    const app = await createApp()
    app.post('/', { ...options, attachValidation: true }, ({ validationError }) => validationError.code)
    expect((await post(app, '/', XLSX, book(-1))).body).toBe('FST_ERR_VALIDATION')
  })
})
