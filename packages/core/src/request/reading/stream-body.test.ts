import { once } from 'node:events'
import { request as httpRequest } from 'node:http'
import { Readable } from 'node:stream'
import { text as textOf } from 'node:stream/consumers'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { createGunzip, gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { csv } from 'fastify-conneg'
import iconv from 'iconv-lite'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { createApp, listen, post } from '../../../../../test/support/app.js'
import { seeded } from '../../../../../test/support/arbitraries.js'
import {
  date,
  integer,
  number,
  refusal,
  rowsOf,
  string,
  workbook,
  XLSX,
} from '../../../../../test/support/tables.js'

const FORMATS = ['json', 'ndjson', 'xml', 'csv', 'tsv', 'yaml', 'xlsx', 'multipart']
const Lines = rowsOf({ sku: string, qty: { ...integer, minimum: 1 }, price: number, due: date }, 'sku')
const [JSON_TYPE, NDJSON, XML, CSV] = [
  'application/json',
  'application/x-ndjson',
  'application/xml',
  'text/csv',
]
const MULTIPART = 'multipart/form-data; boundary=b'

const part = (disposition, content) =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`
const upload = (name, content) => `${part(`name="file"; filename="${name}"`, content)}--b--\r\n`

/** An app whose `/` reads a streamed body into `seen`, and whose `/whole` answers with the same body read whole. */
async function appFor(route = {}, options = {}) {
  const app = await createApp(options)
  const seen = []
  const shared = { consumes: FORMATS, schema: { body: Lines }, ...route }
  app.post('/', { ...shared, streamBody: true }, async ({ body }) => {
    seen.length = 0
    for await (const row of body) seen.push(row)
    return seen
  })
  app.post('/whole', shared, async ({ body }) => body)
  const send = async (type, payload, headers = {}) => (await post(app, '/', type, payload, headers)).json()
  return { app, seen, send }
}

/** A stream that emits each chunk in its own turn of the event loop, so that the chunks are not merged. */
function inPieces(bytes, cuts) {
  const ends = [...new Set([...cuts.map((cut) => cut % (bytes.length + 1)), bytes.length])].sort(
    (a, b) => a - b,
  )
  async function* pieces() {
    for (const [index, end] of ends.entries())
      yield await setImmediate(bytes.subarray(ends[index - 1] ?? 0, end))
  }
  return Readable.from(pieces())
}

describe('a body split into chunks anywhere gives the rows that the whole body gives', () => {
  const text = fc.string({
    unit: fc.constantFrom(...'aä€😀"\\,;\t\n\r []{}<>&/\'=-', ']]>', '\r\n', '\r\n--'),
    maxLength: 6,
  })
  const row = fc.record(
    { sku: text, qty: fc.integer({ min: 1 }), price: fc.integer().map((cents) => cents / 1000) },
    { requiredKeys: ['sku'] },
  )
  /** Passes the original chunks to the suite, because `inject` would merge them. */
  const cutting = (state) => ({ preParsing: async () => inPieces(state.bytes, state.cuts) })

  test.each([
    ...[JSON_TYPE, NDJSON, XML, CSV, 'text/tab-separated-values'].map((type) => [type, false]),
    [`${CSV}; charset=utf-16be`, false],
    [`${XML}; charset=utf-16`, false],
    [CSV, true],
  ])('as %s (uploaded: %s)', async (type, isUploaded) => {
    const state = {}
    const { app, send } = await appFor(cutting(state))
    app.get('/', { produces: type, schema: { response: { 200: Lines } } }, async () => state.rows)
    await fc.assert(
      fc.asyncProperty(
        fc.array(row, { maxLength: 5 }),
        fc.array(fc.nat(), { maxLength: 60, size: 'max' }),
        async (rows, cuts) => {
          state.rows = rows
          const { rawPayload } = await app.inject('/')
          Object.assign(state, { bytes: rawPayload, cuts: [] })
          const whole = (await post(app, '/whole', type, rawPayload)).json()
          expect(whole).toHaveLength(rows.length)
          Object.assign(state, {
            cuts,
            bytes: isUploaded ? Buffer.from(upload('a.csv', rawPayload)) : rawPayload,
          })
          expect(await send(isUploaded ? MULTIPART : type, state.bytes)).toEqual(whole)
        },
      ),
      seeded(40),
    )
  })

  test.each([
    [
      XML,
      '\uFEFF<?xml version="1.0"?><!-- <a> --><!DOCTYPE r SYSTEM "a>b"><r a="/>"><?x > ?><i><sku><![CDATA[</i>]]]></sku></i><!-- <i> --><i x=\'">\'><sku/></i >\r\n</r><!-- -->',
    ],
    [XML, Buffer.from('<?xml version="1.0" encoding="latin1"?><r><i><sku>è</sku></i></r>', 'latin1')],
    [JSON_TYPE, '\uFEFF [ {"sku":"\\\\"} ,\r\n{"sku":"\\"],"} ] '],
    [`${JSON_TYPE}; charset=latin1`, '[{"sku":"ä"}]'],
    [NDJSON, '{"sku":"a"}\r\n\r\n{"sku":"b"}'],
    [
      CSV,
      iconv.encode(
        'Report\r\n\r\nSKU;Price\r\n"Café ""A""";1.234\r\nB;2,5\r\nTotal;1.236,5\r\n\r\nGenerated on Monday\r\n\x1a',
        'cp1252',
      ),
    ],
  ])('byte by byte: case %#', async (type, body) => {
    const bytes = Buffer.from(body)
    const { app, send } = await appFor(cutting({ bytes, cuts: [...bytes.keys()] }), {
      converters: [csv({ summaryRows: 'skip' })],
    })
    const whole = (await post(app, '/whole', type, bytes)).json()
    expect(whole[0]).toHaveProperty('sku')
    expect(await send(type, bytes)).toEqual(whole)
  })

  test('far past the first 1,000 rows of a table', async () => {
    const lines = Array.from({ length: 6000 }, (_, at) =>
      at % 500 === 499 ? 'sku;qty;price' : `"Bär ""${at}""\r\n";${at + 1};${at % 2 ? '1.234' : '0,5'}`,
    )
    const bytes = iconv.encode(`sku;qty;price\r\n${lines.join('\r\n')}\r\n\r\nGenerated on Monday`, 'cp1252')
    const state = { bytes, cuts: [] }
    const { app, send } = await appFor(cutting(state), { converters: [csv({ summaryRows: 'skip' })] })
    const whole = (await post(app, '/whole', CSV, bytes)).json()
    expect(whole).toHaveLength(5988)
    for (const encoded of [bytes, Buffer.from(iconv.decode(bytes, 'cp1252'))]) {
      Object.assign(state, { bytes: encoded, cuts: fc.sample(fc.nat(), { ...seeded(1500), unbiased: true }) })
      expect(await send(CSV, encoded)).toEqual(whole)
    }
  })
})

describe('a bad row throws its 400 from the iterator', () => {
  test.each([
    [JSON_TYPE, '[{"sku":"A"},{"sku":"B","qty":0}]'],
    [NDJSON, '{"sku":"A"}\n{"sku":"B","qty":0}'],
    [XML, '<r><i><sku>A</sku></i><i><sku>B</sku><qty>0</qty></i></r>'],
    [CSV, 'sku,qty\nA,\nB,0'],
    [MULTIPART, upload('a.csv', 'sku,qty\nA,\nB,0')],
    ['application/yaml', '- sku: A\n- {sku: B, qty: 0}'],
    [XLSX, workbook({ a: [['sku', 'qty'], ['A'], ['B', 0]] })],
  ])('as %s, after the rows before it', async (type, body) => {
    const { send, seen } = await appFor()
    expect(await send(type, body)).toMatchObject({
      status: 400,
      code: 'FST_ERR_VALIDATION',
      errors: [{ pointer: '#/1/qty' }],
    })
    expect(seen).toEqual([{ sku: 'A' }])
  })

  const many = (line, count = 9000) => line.repeat(count)

  test.each([
    [
      CSV,
      `sku,qty,due\n${many('A,1,\n')}B,0,03/04/2025`,
      { row: 9002, errors: [{ pointer: '#/9000/qty', value: '0' }, { pointer: '#/9000/due' }] },
    ],
    [CSV, `sku,qty\n${many('A,1\n')}Total,9000`, { row: 9002, detail: expect.stringMatching(/adds up/) }],
    [CSV, `sku,qty\n${many('A,1\n')}"B,1`, refusal(/row 9002, column 1: a quote is never closed/)],
    [CSV, `sku,price\n${many('A,1.234\n')}B,"2,5"`, refusal(/"2,5" in row 9002.*at odds/)],
    [CSV, `sku,due\nA,25/04/2025\n${many('A,03/04/2025\n')}B,04/25/2025`, refusal(/row 9003.*at odds/)],
    [CSV, `sku;price\nA;2,5\n${many('A;1\n')}B;2.5\nC;1.234`, refusal(/row 9004.*1234 or 1\.234/)],
    [
      CSV,
      Buffer.concat([Buffer.from(`sku\n${many('Bär\n')}`), Buffer.from('Bär', 'latin1')]),
      refusal(/not valid UTF-8/),
    ],
    [
      CSV,
      Buffer.concat([Buffer.from(`sku\n${many('Bär\n', 40_000)}`, 'latin1'), Buffer.from('Bär')]),
      refusal(/not valid WINDOWS-1252/),
    ],
    [NDJSON, `${many('{"sku":"A"}\r\n')}{sku}`, refusal(/Malformed JSON at line 9001/)],
    [NDJSON, '{"sku":"A","__proto__":{}}', refusal(/could set a prototype/)],
    [JSON_TYPE, `[${many('{"sku":"A"},\n')}]`, refusal(/Malformed JSON in item 9001, from line 9001/)],
    [JSON_TYPE, '[{"sku":"A"}', refusal(/ends before the list is closed/)],
    [JSON_TYPE, '[{"sku":"A"}] []', refusal(/something follows/)],
    [JSON_TYPE, '{"sku":"A"}', refusal(/must be a list/)],
    [JSON_TYPE, '[{"sku":"A","qty":null}]', refusal(/body\/0\/qty must be integer/)],
    [
      XML,
      `<r>\n${many('<i><sku>A</sku></i>\n')}<i><sku></i></r>`,
      refusal(/at line 9002, column 9/, { line: 9002 }),
    ],
    [XML, `<r>${many('<i><sku>A</sku></i>')}`, refusal(/ends before "r" is closed/)],
    [XML, '<r><i><sku>A</sku></i></r><r><i><sku>B</sku></i></r>', refusal(/something follows the root/)],
    [
      MULTIPART,
      part('name="a"; filename="a.csv"', 'sku\nA') + upload('b.csv', 'sku\nB'),
      refusal(/a second part/),
    ],
    [MULTIPART, part('name="a"; filename="a.csv"', 'sku\nA'), refusal(/closing boundary/)],
    [MULTIPART, upload('a.pdf', 'x'), { status: 415 }],
  ])('case %#', async (type, body, problem) => {
    expect(await (await appFor()).send(type, body)).toMatchObject(problem)
  })

  test('a total on top is skipped in a short table, and refused at the end of a long one', async () => {
    const { send } = await appFor({}, { converters: [csv({ summaryRows: 'skip' })] })
    const table = (count) =>
      `sku,qty\n,${count}\n${Array.from({ length: count }, (_, at) => `A${at},1\n`).join('')}`
    expect(await send(CSV, table(5))).toHaveLength(5)
    expect(await send(CSV, table(2000))).toMatchObject(refusal(/row 2.*adds up/))
  })

  test.each([
    [CSV, `sku\nA\n${'ä'.repeat(60)}\n`],
    [CSV, `sku\n${many('A\n')}"${many('A\n')}`],
    [NDJSON, `{"sku":"${'a'.repeat(200)}"}\n`],
    [JSON_TYPE, `[{"sku":"${'a'.repeat(200)}`],
    [XML, `<r><i><sku>${'a'.repeat(200)}</sku></i></r>`],
  ])('limits.rowBytes bounds a row: case %#', async (type, body) => {
    expect(await (await appFor({ limits: { rowBytes: 100 } })).send(type, body)).toMatchObject(
      refusal(/limits\.rowBytes/),
    )
  })

  test.each([JSON_TYPE, NDJSON])('bodyLimit bounds the whole of %s, announced or not', async (type) => {
    const { send } = await appFor({ bodyLimit: 100 })
    expect(await send(type, ' '.repeat(200))).toMatchObject({ status: 413 })
    expect(
      await send(type, Readable.from([' '.repeat(200)]), { 'transfer-encoding': 'chunked' }),
    ).toMatchObject({ status: 413 })
  })
})

test('an uploaded workbook is read whole, and then gives its rows', async () => {
  const payload = new FormData()
  payload.set('file', new File([workbook({ a: [['sku'], ['A'], ['B']] })], 'lines.xlsx'))
  const response = await (await appFor()).app.inject({ method: 'POST', url: '/', payload })
  expect(response.json()).toEqual([{ sku: 'A' }, { sku: 'B' }])
})

describe('row validation', () => {
  test('hides properties, fills in defaults and removes extras as for a whole body', async () => {
    const body = rowsOf({
      sku: string,
      qty: { ...integer, default: 1 },
      cost: { ...integer, 'x-projections': ['staff'] },
    })
    const { send } = await appFor(
      { schema: { body }, projection: (request) => request.headers['x-as'] },
      { projections: { staff: [] } },
    )
    expect(await send(NDJSON, '{"sku":"A","cost":"x","more":1}')).toEqual([{ sku: 'A', qty: 1 }])
    expect(await send(CSV, 'sku,cost\nA,2', { 'x-as': 'staff' })).toEqual([{ sku: 'A', qty: 1, cost: 2 }])
  })

  test('counts the rows', async () => {
    const { send } = await appFor({ schema: { body: { ...Lines, minItems: 1, maxItems: 2 } } })
    expect(await send(CSV, 'sku')).toMatchObject(refusal(/fewer than 1/))
    expect(await send(CSV, 'sku\nA\nB')).toHaveLength(2)
    expect(await send(CSV, 'sku\nA\nB\nC')).toMatchObject(refusal(/more than 2/))
  })

  test("uses the app's validator, and keeps its conversions", async () => {
    const body = z.array(z.object({ sku: z.string().min(2).toUpperCase() }))
    const validatorCompiler = () => (data) => {
      const { error, data: value } = body.safeParse(data)
      return error ? { error } : { value }
    }
    const { send } = await appFor({ schema: { body }, validatorCompiler })
    expect(await send(JSON_TYPE, '[{"sku":"aa"}]')).toEqual([{ sku: 'AA' }])
    expect(await send(JSON_TYPE, '[{"sku":"aa"},{"sku":"b"}]')).toMatchObject({
      status: 400,
      errors: [{ pointer: '#/1/sku' }],
    })
  })

  test('accepts every row without a schema', async () => {
    const { send } = await appFor({ schema: {} })
    expect(await send(JSON_TYPE, '[1,null,{"a":[]}]')).toEqual([1, null, { a: [] }])
    expect(await send(CSV, 'a\n1')).toEqual([{ a: '1' }])
  })

  test.each([
    [{ schema: { body: Lines.items } }, /must be a list/],
    [{ schema: { body: { ...Lines, uniqueItems: true } } }, /"uniqueItems" cannot be checked/],
    [{ schema: { body: { ...Lines, minItems: 2 } } }, /"minItems" cannot be checked/],
    [{ negotiate: false, consumes: undefined }, /without effect/],
  ])('a rule that cannot be checked row by row stops the start-up: case %#', async (route, message) => {
    await expect(appFor(route).then(({ app }) => app.ready())).rejects.toThrow(message)
  })
})

describe("together with the app's own set-up", () => {
  test('a custom parser reads the body whole, and the handler still gets rows', async () => {
    const { app, send } = await appFor()
    app.addContentTypeParser(JSON_TYPE, { parseAs: 'string' }, async (_request, text) => [{ sku: text }])
    expect(await send(JSON_TYPE, 'A')).toEqual([{ sku: 'A' }])
  })

  test('a hook may decompress the body, and without one that is a 415', async () => {
    const headers = { 'content-encoding': 'gzip' }
    const bytes = gzipSync('[{"sku":"A"}]')
    expect(await (await appFor()).send(JSON_TYPE, bytes, headers)).toMatchObject({ status: 415 })
    const preParsing = async ({ headers }, _reply, payload) =>
      Object.assign(payload.pipe(createGunzip()), {
        receivedEncodedLength: Number(headers['content-length']),
      })
    const { send } = await appFor({ preParsing })
    expect(await send(JSON_TYPE, bytes, headers)).toEqual([{ sku: 'A' }])
    expect(await send(NDJSON, 'not packed', headers)).toMatchObject({ status: 400 })
  })
})

describe('over a socket', () => {
  async function open(handler, type = NDJSON) {
    const app = await createApp()
    app.post('/', { consumes: FORMATS, streamBody: true, bodyLimit: 1e9, schema: { body: Lines } }, handler)
    const client = httpRequest(await listen(app), { method: 'POST', headers: { 'content-type': type } })
    return client.on('error', () => undefined)
  }
  const MEGABYTE = '{"sku":"0123456789012345678901234567890123456789012345678901234567890"}\n'.repeat(14_000)

  test.each([
    [NDJSON, '{"sku":"A"}\n'],
    [JSON_TYPE, '[{"sku":"A"},'],
  ])(
    'a row of %s comes before the body has ended, and a client that leaves is an error',
    async (type, start) => {
      const events = []
      const client = await open(async ({ body }) => {
        try {
          for await (const row of body) events.push(row)
        } catch (error) {
          events.push(error.statusCode)
        }
        return {}
      }, type)
      client.write(start)
      await vi.waitFor(() => expect(events).toEqual([{ sku: 'A' }]), 10_000)
      client.destroy()
      await vi.waitFor(() => expect(events).toEqual([{ sku: 'A' }, 400]), 10_000)
    },
  )

  test('a slow handler applies backpressure, and one that stops early can still respond', async () => {
    let [socket, goOn] = []
    const client = await open(async ({ body, raw }) => {
      await body.next()
      socket = raw.socket
      await new Promise((resolve) => (goOn = resolve))
      return { stopped: true }
    })
    const response = once(client, 'response')
    const sent = new Promise((resolve) => client.end(MEGABYTE.repeat(20), resolve))
    await vi.waitFor(() => expect(socket?.isPaused()).toBe(true), 10_000)
    expect(socket.bytesRead).toBeLessThan(MEGABYTE.length)
    goOn()
    expect(await textOf((await response)[0])).toBe('{"stopped":true}')
    await sent
  })

  test('rows that are asked for after the response are an error, not an empty list', async () => {
    let late
    const client = await open(async ({ body }) => ((late = body), {}))
    await textOf((await once(client.end('{"sku":"A"}\n'), 'response'))[0])
    await setTimeout(20)
    await expect(late.next()).rejects.toThrow(/once the response has ended/)
  })
})
