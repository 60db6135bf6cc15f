import { execFileSync } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import * as msgpack from '@msgpack/msgpack'
import * as cbor from 'cbor2'
import { build } from 'esbuild'
import { readSheet } from 'read-excel-file/node'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { create } from './app.js'
import { asRestEvent, bytesOf, eventOf } from './events.js'

const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'
const films = [{ id: 1, title: 'Léon' }]
const sent = (type, body, line = 'POST /films') => eventOf(line, { 'content-type': type }, body)

const { app, handler } = create()
const answer = (event) => handler(structuredClone(event), {})
let workbook
beforeAll(async () => void (workbook = (await app.inject('/export')).rawPayload))
afterAll(() => app.close())

describe.each([
  ['an HTTP API', (event) => event],
  ['a REST API', asRestEvent],
])('on Lambda, behind %s', (_name, convert) => {
  const readWorkbook = async (bytes) => {
    const [header, ...rows] = await readSheet(bytes)
    return rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])))
  }

  test.each([
    ['application/cbor', () => cbor.encode(films), cbor.decode],
    ['application/vnd.msgpack', () => msgpack.encode(films), msgpack.decode],
    [XLSX, () => workbook, readWorkbook],
  ])('%s comes in and goes out', async (type, encode, decode) => {
    const result = await answer(
      convert(eventOf('POST /films', { 'content-type': type, accept: type }, encode())),
    )
    expect(result).toMatchObject({
      statusCode: 200,
      isBase64Encoded: true,
      headers: { 'content-type': type },
    })
    expect(await decode(bytesOf(result))).toEqual(films)
  })

  test('a streamed workbook goes out whole', async () => {
    expect(await readWorkbook(bytesOf(await answer(convert(eventOf('GET /export')))))).toEqual(films)
  })

  test('a problem goes out in a binary format', async () => {
    const result = await answer(
      convert(eventOf('POST /films', { 'content-type': 'text/csv', accept: 'application/cbor' }, 'id\nmany')),
    )
    expect(cbor.decode(bytesOf(result))).toMatchObject({ status: 400 })
  })

  test('text stays text, unless its charset is another than UTF-8', async () => {
    const get = (url) => answer(convert(eventOf(`GET ${url}`)))
    expect(await get('/films.csv?fields=id,title')).toMatchObject({
      isBase64Encoded: false,
      body: 'id,title\r\n1,Léon\r\n',
    })
    expect(bytesOf(await get('/latin')).toString('latin1')).toBe('id,title\r\n1,Léon\r\n')
  })
})

describe('a bundle, run where there is no node_modules', () => {
  const scratch = mkdtempSync(join(tmpdir(), 'fastify-conneg-bundle-'))
  afterAll(() => rmSync(scratch, { recursive: true, force: true }))

  async function bundle(name, options = {}) {
    const outfile = join(scratch, name)
    const entryPoints = [join(import.meta.dirname, 'main.ts')]
    const { warnings } = await build({ entryPoints, outfile, bundle: true, platform: 'node', ...options })
    expect(warnings).toEqual([])
    return outfile
  }

  function run(file, events, ...flags) {
    const options = { cwd: scratch, input: JSON.stringify(events), env: {}, stdio: 'pipe' }
    return JSON.parse(execFileSync(process.execPath, [file, ...flags], options))
  }

  const written = 'json xml csv tsv xlsx yaml ndjson cbor msgpack atom rss hal sse'.split(' ')
  const successes = () => [
    ...written.map((format) => eventOf(`GET /films.${format}`)),
    eventOf('GET /films.jsonp?callback=show'),
    eventOf('GET /films', { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' }),
    eventOf('GET /latin'),
    eventOf('GET /types', { accept: 'application/json' }),
    eventOf('GET /openapi'),
    eventOf('GET /export'),
    sent('application/json', JSON.stringify(films)),
    sent('application/xml', '<films><item><id>1</id></item></films>'),
    sent('text/csv; charset=koi8-r', Buffer.from('id,title\n1,\xf2\xc1\xce', 'latin1')),
    sent('text/tab-separated-values', 'id\ttitle\n1\tRan'),
    sent('application/yaml', '- id: 1'),
    sent('application/x-ndjson', '{"id":1}'),
    sent('application/cbor', cbor.encode(films)),
    sent('application/msgpack', msgpack.encode(films)),
    sent(XLSX, workbook),
    sent('application/x-www-form-urlencoded', 'id=1', 'POST /film'),
    sent('application/merge-patch+json', '{"title":null}', 'POST /film'),
    sent(
      'multipart/form-data; boundary=b',
      '--b\r\nContent-Disposition: form-data; name="id"\r\n\r\n1\r\n--b--',
      'POST /film',
    ),
    sent('application/xml', '<film/>', 'POST /dom'),
    sent('application/json', '{"count":null}', 'POST /count'),
  ]
  const refusals = [
    eventOf('GET /failure', { accept: 'application/xml' }),
    eventOf('GET /nowhere'),
    eventOf('DELETE /films'),
    sent('text/csv', 'id\nmany'),
    sent('application/json', '{"id":null}', 'POST /film'),
  ]
  const essence = ({ statusCode, headers, body }) => [statusCode, headers['content-type'], body]

  // Fastify is CommonJS, and so needs a `require` in an ESM bundle.
  const banner = {
    js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);",
  }

  test.each([
    ['plain.cjs', {}],
    ['minified.cjs', { minify: true, keepNames: true }],
    ['module.mjs', { format: 'esm', banner }],
  ])('answers as the sources do: %s', async (name, options) => {
    const events = [...successes(), ...refusals]
    const expected = await Promise.all(events.map(answer))
    expect(expected.map(({ statusCode }) => statusCode)).toEqual([
      ...successes().map(() => 200),
      500,
      404,
      405,
      400,
      400,
    ])
    expect(expected.map(({ headers }) => headers['content-type'])).toContain('text/html; charset=utf-8')
    expect(run(await bundle(name, options), events).map(essence)).toEqual(expected.map(essence))
  })

  test('takes libxml2-wasm from beside it, and says so where that is missing', async () => {
    const file = await bundle('xsd/main.cjs')
    const events = ['<film/>', '<book/>'].map((body) => sent('application/xml', body, 'POST /valid'))
    expect(() => run(file, events, '--xsd')).toThrow('xml({ xsd }) needs the package libxml2-wasm')
    const library = 'node_modules/libxml2-wasm'
    cpSync(join(import.meta.dirname, '../..', library), join(scratch, 'xsd', library), { recursive: true })
    expect(run(file, events, '--xsd').map(({ statusCode }) => statusCode)).toEqual([200, 400])
  })
})
