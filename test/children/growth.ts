import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { strToU8, zipSync } from 'fflate'
import { randomFrom } from '../support/random.js'

// Small, well-formed tables and workbooks that repeat something many times, alone and as uploads.
// Each must be read or refused in a small heap.

const [seed, runs] = process.argv.slice(2).map(Number)
const { below, chance, pick } = randomFrom(seed)
const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'

const string = { type: 'string' }
const list = (items) => ({ type: 'array', items })
const object = (properties, more) => ({ type: 'object', properties, ...more })
const Item = object({ x: string, y: string }, { required: ['x', 'y'] })
const ROWS = [
  object({ a: string, b: list({ type: 'object' }), c: { ...string, 'x-projections': ['staff'] } }),
  object({ a: { type: 'number' }, b: list(Item) }, { required: ['a'] }),
  object({ a: string }, { additionalProperties: true }),
  object({}, { additionalProperties: list(list({})) }),
  { anyOf: ['a', 'b', 'c'].map((name) => object({ [name]: list({}) }, { required: [name] })) },
]

const many = (most) => Math.ceil(most ** (below(101) / 100))
const TEXTS = [
  () => '1',
  () => 'x'.repeat(many(30_000)),
  () => '\u0001€'.repeat(many(5000)),
  () => `[${pick(['{},', '[],', '[[[]]],', '1,', '{"999":1},']).repeat(many(10_000))}{}]`,
  () => pick(['Total', '1,234', '3.4.2025', '-']),
]
const NAMES = [
  () => pick(['a', 'b', 'c']),
  () => pick(['a', 'b', 'c']),
  () => `${pick(['k.', '999.']).repeat(many(120))}z`,
  () => 'n'.repeat(many(30_000)),
  () => String(below(1100)),
]
const headerOf = () => [...new Set(['a', 'b', ...Array.from({ length: many(60) - 1 }, () => pick(NAMES)())])]

function table(bytes) {
  const header = headerOf()
  const quoted = (text) => (/[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text)
  const row = `${header
    .slice(0, many(header.length))
    .map(() => (chance(0.7) ? '1' : quoted(pick(TEXTS)())))
    .join()}\n`
  const head = `${header.join()}\n`
  return Buffer.from(
    head + row.repeat(Math.max((bytes - Buffer.byteLength(head)) / Buffer.byteLength(row), 0)),
  )
}

function workbook(bytes) {
  const header = headerOf()
  const strings = [...header, ...TEXTS.map((make) => make())]
  const shared = (index) => `<c t="s"><v>${index}</v></c>`
  const cell = () =>
    pick([shared(header.length + below(TEXTS.length)), '<c><v>1</v></c>', '<c s="1"><v>1</v></c>', '<c/>'])
  const cells = Array.from({ length: many(header.length) }, cell).join('')
  const row = `<row>${cells}${chance(0.15) ? `<c r="${pick(['ZZ', 'XFD'])}1"><v>1</v></c>` : ''}</row>`
  const first = `<row>${header.map((_, at) => shared(header.length + ((at + 3) % TEXTS.length))).join('')}</row>`
  const merges = chance(0.3)
    ? [...'ABCDEF'].map((column) => `<mergeCell ref="${column}2:${column}999999"/>`).join('')
    : ''
  const relation = (type) => `<Relationship Id="${type}" Type="/${type}" Target="${type}.xml"/>`
  const parts = {
    'xl/workbook.xml': '<workbook><sheets><sheet name="a" id="worksheet"/></sheets></workbook>',
    'xl/_rels/workbook.xml.rels': `<Relationships>${['worksheet', 'sharedStrings', 'styles'].map(relation).join('')}</Relationships>`,
    'xl/worksheet.xml': `<worksheet><sheetData><row>${header.map((_, at) => shared(at)).join('')}</row>${first}${row.repeat((4 * bytes) / row.length)}</sheetData>${merges}</worksheet>`,
    'xl/sharedStrings.xml': `<sst>${strings.map((text) => `<si><t>${text.replaceAll('\u0001', '_x0001_')}</t></si>`).join('')}</sst>`,
    'xl/styles.xml': `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="${'0'.repeat(many(250) + 1)}"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs></styleSheet>`,
  }
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])), {
      level: 1,
    }),
  )
}

function upload(name, file, count) {
  const part = (at) => [
    Buffer.from(`--cut\r\nContent-Disposition: form-data; name="f${at}"; filename="${name}"\r\n\r\n`),
    file,
    Buffer.from('\r\n'),
  ]
  return Buffer.concat([...Array.from({ length: count }, (_, at) => part(at)).flat(), Buffer.from('--cut--')])
}

const statuses = {}
for (let run = 0; run < runs; run++) {
  const [format, rows, streamBody, isUpload] = [
    pick(['csv', 'xlsx']),
    list(pick(ROWS)),
    chance(0.25),
    chance(0.4),
  ]
  const projection = chance(0.25) ? () => undefined : undefined
  const file = (format === 'csv' ? table : workbook)(pick([3000, 100_000, 1_000_000]))
  const count = streamBody ? 1 : Math.min(Math.max(Math.floor(1_000_000 / (file.length + 100)), 1), 200)
  console.log(JSON.stringify({ run, format, streamBody, isUpload, bytes: file.length, count }))

  const app = Fastify()
  await app.register(conneg, { projections: { staff: [] } })
  const body = isUpload && !streamBody ? object({}, { additionalProperties: rows }) : rows
  app.post(
    '/',
    { consumes: ['csv', 'xlsx', 'multipart'], streamBody, projection, schema: { body } },
    async ({ body }) => {
      let size = streamBody ? 0 : JSON.stringify(body).length
      if (streamBody) for await (const row of body) size += JSON.stringify(row).length
      return { size }
    },
  )
  const [type, payload] = isUpload
    ? ['multipart/form-data; boundary=cut', upload(`a.${format}`, file, count)]
    : [format === 'csv' ? 'text/csv' : XLSX, file]
  const response = await app.inject({ method: 'POST', url: '/', payload, headers: { 'content-type': type } })
  const outcome =
    response.statusCode === 400 && response.json().code === 'FST_CONNEG_LIMIT_EXCEEDED'
      ? 'limit'
      : response.statusCode
  statuses[outcome] = (statuses[outcome] ?? 0) + 1
  if (response.rawPayload.length > 5_000_000)
    throw new Error(`The answer has ${response.rawPayload.length} bytes.`)
  await app.close()
}
console.log(JSON.stringify(statuses))
