import { execFile } from 'node:child_process'
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { importReport, xlsx } from 'fastify-conneg'
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createApp, get, object, post } from '../../../../test/support/app.js'
import {
  date,
  dateTime,
  decimal,
  integer,
  number,
  readTable,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../test/support/tables.js'

const run = promisify(execFile)
let folder
beforeAll(async () => void (folder = await mkdtemp(join(tmpdir(), 'conneg-xlsx-'))))
afterAll(() => rm(folder, { recursive: true }))

/** Opens a workbook in LibreOffice, and saves it with an export filter. */
async function resave(bytes, filter) {
  await writeFile(join(folder, 'book.xlsx'), bytes)
  const profile = `-env:UserInstallation=${pathToFileURL(join(folder, 'profile')).href}`
  await run('soffice', [profile, '--headless', '--convert-to', filter, '--outdir', 'saved', 'book.xlsx'], {
    cwd: folder,
  })
  return readFile(join(folder, 'saved', `book.${filter.split(':')[0]}`))
}

const Orders = rowsOf({
  code: string,
  id: string,
  ean: integer,
  note: string,
  price: number,
  paid: { type: 'boolean' },
  due: date,
  at: dateTime,
})
const orders = [
  {
    code: '00420',
    id: '1234567890123456789',
    ean: 4006381333931,
    note: '=1+1',
    price: 1.234,
    paid: true,
    due: '2025-03-14',
    at: '2025-03-14T09:30:00Z',
  },
  {
    code: ' a\nb ',
    ean: 2 ** 53 - 1,
    note: '<Größe> & 😀',
    price: -0.5,
    paid: false,
    at: '2025-07-01T23:59:59.250+02:00',
  },
]

test.each(['list', 'stream'])(
  'LibreOffice shows a %s intact, and what it saves is read back equal',
  async (kind) => {
    const app = await createApp()
    app.get('/', { produces: 'xlsx', schema: { response: { 200: Orders } } }, async () =>
      kind === 'list' ? orders : orders.values(),
    )
    const { rawPayload } = await get(app, '/')

    // Export the cells as displayed, in UTF-8, with quotes only around text cells.
    const shown = await resave(rawPayload, 'csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,true,true,true')
    expect(shown.toString().split('\n')[1]).toBe(
      '"00420","1234567890123456789",4006381333931,"=1+1",1.234,TRUE,2025-03-14,2025-03-14 09:30:00 UTC',
    )
    expect(await readTable(await resave(rawPayload, 'xlsx'), Orders, { type: XLSX })).toEqual(orders)
  },
)

test.each(['lists', 'streams'])(
  'LibreOffice sums the money in the second of two %s, and what it saves is read back equal',
  async (kind) => {
    const price = { ...decimal, 'x-cell-format': '#,##0.00 "€"' }
    const Lines = rowsOf({ code: string, price, rate: decimal }, 'code', 'price')
    const Book = object({ orders: Orders, lines: Lines }, { 'x-rows': ['orders', 'lines'] })
    const lines = [
      { code: '00420', price: '19.90', rate: '1.125' },
      { code: '00421', price: '1234567.10', rate: '0.12345678901234567890' },
      { code: '00422', price: '-0.35', rate: '2.500' },
    ]
    const app = await createApp({ converters: [xlsx({ summaryRows: 'skip' })] })
    app.get('/', { produces: 'xlsx', schema: { response: { 200: Book } } }, async () =>
      kind === 'lists' ? { orders, lines } : { orders: orders.values(), lines: lines.values() },
    )
    app.post('/', { consumes: 'xlsx', schema: { body: Book } }, (request) => ({
      ...request.body,
      ...importReport(request),
    }))

    // The formula has no stored result yet, and SUM ignores text cells.
    const SHEET = 'xl/worksheets/sheet2.xml'
    const total = '<c r="A5" t="inlineStr"><is><t>Total</t></is></c><c r="B5"><f>SUM(B2:B4)</f></c>'
    const parts = unzipSync((await get(app, '/')).rawPayload)
    parts[SHEET] = strToU8(strFromU8(parts[SHEET]).replace('</sheetData>', `<row r="5">${total}</row>$&`))
    const saved = await resave(zipSync(parts), 'xlsx')

    expect(strFromU8(unzipSync(saved)[SHEET])).toContain('SUM(B2:B4)</f><v>1234586.65</v>')
    expect((await post(app, '/', XLSX, saved)).json()).toEqual({
      orders,
      lines,
      skipped: [{ sheet: 'lines', row: 5, reason: 'summary', errors: [] }],
      unknownColumns: [],
    })
  },
)

test('under a heap of 256 MB, a workbook that unpacks past the limit is refused, and so is one that declares a false size', async () => {
  const honest = workbook({ a: ' '.repeat(300_000_000) })
  const lying = Buffer.from(honest)
  lying.writeUInt32LE(1000, lying.lastIndexOf('xl/worksheets/sheet0.xml') - 46 + 24)
  await Promise.all(
    Object.entries({ honest, lying }).map(([name, bytes]) => writeFile(join(folder, name), bytes)),
  )
  const program = `
    import { readFileSync } from 'node:fs'
    import Fastify from 'fastify'
    import conneg from 'fastify-conneg'
    const app = await Fastify().register(conneg)
    app.post('/', { consumes: 'xlsx' }, async () => 'read')
    for (const file of process.argv.slice(1)) {
      const response = await app.inject({ method: 'POST', url: '/', payload: readFileSync(file), headers: { 'content-type': '${XLSX}' } })
      console.log(response.json().detail)
    }
    `
  const files = ['honest', 'lying'].map((name) => join(folder, name))
  const { stdout } = await run(
    process.execPath,
    ['--max-old-space-size=256', '--input-type=module', '-e', program, ...files],
    { cwd: import.meta.dirname },
  )
  const [first, second] = stdout.split('\n')
  expect(first).toMatch(/limits\.unpackedBytes/)
  expect(second).toMatch(/sheet0\.xml" is damaged/)
})
