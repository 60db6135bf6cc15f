import { once } from 'node:events'
import { request, type IncomingMessage } from 'node:http'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { sendFirstMessage, launch, MEGABYTE, nextMessage, printTable, checkTarget } from './measure.js'

const ROWS_PER_CHUNK = 500
const WORKBOOK_ROWS = 1_000_000

const properties = {
  sku: { type: 'string' },
  name: { type: 'string' },
  qty: { type: 'integer' },
  price: { type: 'number' },
  due: { type: 'string', format: 'date' },
}
const Lines = { type: 'array', items: { type: 'object', properties, required: ['sku', 'qty'] } }
const line = (id: number) => ({
  sku: String(id).padStart(9, '0'),
  name: `Käse in slices of size ${id % 97}`,
  qty: id % 1000,
  price: (id % 9973) / 100,
  due: '2025-03-14',
})

interface Format {
  type: string
  start: string
  row: (id: number) => string
  end: string
}

const elements = (id: number) =>
  Object.entries(line(id)).map(([name, value]) => `<${name}>${value}</${name}>`)
const FORMATS: Record<string, Format> = {
  csv: {
    type: 'text/csv',
    start: `${Object.keys(properties).join()}\n`,
    row: (id) => `${Object.values(line(id)).join()}\n`,
    end: '',
  },
  ndjson: { type: 'application/x-ndjson', start: '', row: (id) => `${JSON.stringify(line(id))}\n`, end: '' },
  json: {
    type: 'application/json',
    start: '[',
    row: (id) => (id > 0 ? ',' : '') + JSON.stringify(line(id)),
    end: ']',
  },
  xml: {
    type: 'application/xml',
    start: '<lines>',
    row: (id) => `<line>${elements(id).join('')}</line>\n`,
    end: '</lines>',
  },
}

interface Cost {
  /** The peak resident memory, in MB above that of the idle server. */
  growth: number
  /** The longest pause of the event loop, in milliseconds. */
  pause: number
}

async function serve(): Promise<void> {
  const app = Fastify()
  await app.register(conneg)
  app.post<{ Body: AsyncIterable<unknown> }>(
    '/',
    {
      streamBody: true,
      consumes: [...Object.keys(FORMATS), 'xlsx'],
      bodyLimit: 2 ** 40,
      schema: { body: Lines },
    },
    async ({ body }) => {
      let count = 0
      for await (const row of body) if (row) count++
      return String(count)
    },
  )
  app.get('/', { produces: 'xlsx', schema: { response: { 200: Lines } } }, async function* () {
    for (let id = 0; id < WORKBOOK_ROWS; id++) yield line(id)
  })
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  const idle = process.memoryUsage.rss()
  const delays = monitorEventLoopDelay({ resolution: 1 })
  delays.enable()
  process.on('message', () =>
    process.send!({
      growth: (process.resourceUsage().maxRSS * 1024 - idle) / MEGABYTE,
      pause: delays.max / 1e6,
    }),
  )
  sendFirstMessage({ origin })
}

async function upload(origin: string, { type, start, row, end }: Format, bytes: number): Promise<void> {
  let count = 0
  function* chunks() {
    yield start
    for (let sent = 0; sent < bytes;) {
      const chunk = Array.from({ length: ROWS_PER_CHUNK }, () => row(count++)).join('')
      sent += Buffer.byteLength(chunk)
      yield chunk
    }
    yield end
  }
  const client = Readable.from(chunks()).pipe(
    request(origin, { method: 'POST', headers: { 'content-type': type } }),
  )
  const responseText = await text((await once(client, 'response'))[0] as IncomingMessage)
  if (responseText !== String(count))
    throw new Error(`Of ${count} rows as ${type}, the server says: ${responseText}`)
}

async function download(origin: string): Promise<Blob> {
  const response = await fetch(origin)
  if (!response.ok) throw new Error(await response.text())
  return response.blob()
}

async function uploadWorkbook(origin: string, body: Blob): Promise<void> {
  const responseText = await (await fetch(origin, { method: 'POST', body })).text()
  if (responseText !== String(WORKBOOK_ROWS))
    throw new Error(`Of a workbook, the server says: ${responseText}`)
}

/**
 * Runs one task against a new server. `held` is the size in MB of a file that the server must keep in memory. It does
 * not count toward the target.
 */
async function measure(
  name: string,
  work: (origin: string) => Promise<unknown>,
  held = 0,
): Promise<string[]> {
  const { child, message } = await launch<{ origin: string }>(new URL(import.meta.url), [], [])
  try {
    const start = performance.now()
    await work(message.origin)
    const seconds = (performance.now() - start) / 1000
    child.send({})
    const { growth, pause } = await nextMessage<Cost>(child)
    const targets = [
      checkTarget('growth under 100', growth - held < 100),
      checkTarget('pause under 100', pause < 100),
    ]
    return [name, seconds.toFixed(1), growth.toFixed(0), pause.toFixed(0), ...targets]
  } finally {
    child.kill()
  }
}

/** The argument is the size of each import in MB. */
export async function imports(megabytes = '200'): Promise<void> {
  const rows = []
  for (const [name, format] of Object.entries(FORMATS))
    rows.push(
      await measure(`${megabytes} MB of ${name} in`, (origin) =>
        upload(origin, format, Number(megabytes) * MEGABYTE),
      ),
    )
  let book = new Blob([])
  rows.push(await measure('1,000,000 rows of xlsx out', async (origin) => (book = await download(origin))))
  const held = book.size / MEGABYTE
  const name = `The same workbook in, a file of ${held.toFixed(0)} MB`
  rows.push(await measure(name, (origin) => uploadWorkbook(origin, book), held))
  printTable('Imports through streamBody, and an export', [
    ['', 'Seconds', 'Growth of memory, MB', 'Longest pause, ms', 'Targets', ''],
    ...rows,
  ])
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve()
