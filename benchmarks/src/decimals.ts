import Fastify, { type InjectOptions } from 'fastify'
import conneg, { csv } from 'fastify-conneg'
import { timeFunctions, report } from './measure.js'

const ROWS = 2000
const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'
const PRICES = {
  number: { schema: { type: 'number' }, of: (cents: number) => cents / 100 },
  decimal: { schema: { type: 'string', format: 'decimal' }, of: (cents: number) => (cents / 100).toFixed(2) },
}
const TABLES = [
  { name: 'CSV', type: 'text/csv', options: {} },
  { name: 'German CSV', type: 'text/csv', options: { locale: 'de' } },
  { name: 'xlsx', type: XLSX, options: {} },
]

/** Returns functions that download and upload a table with a name column and a price column. */
async function requestsFor(price: (typeof PRICES)[keyof typeof PRICES], table: (typeof TABLES)[number]) {
  const properties = { sku: { type: 'string' }, price: price.schema }
  const Rows = { type: 'array', items: { type: 'object', properties, required: ['sku', 'price'] } }
  const rows = Array.from({ length: ROWS }, (_, id) => ({
    sku: `A${id}`,
    price: price.of((id * 7919) % 1_000_000),
  }))
  const app = Fastify()
  await app.register(conneg, { converters: [csv(table.options)] })
  const formats = ['csv', 'xlsx']
  app.get('/', { produces: formats, schema: { response: { 200: Rows } } }, async () => rows)
  for (const streamBody of [false, true])
    app.post<{ Body: AsyncIterable<unknown> }>(
      `/${streamBody}`,
      { consumes: formats, streamBody, schema: { body: Rows } },
      async ({ body }) => {
        let count = Array.isArray(body) ? body.length : 0
        if (streamBody) for await (const row of body) if (row) count++
        if (count !== ROWS) throw new Error(`Only ${count} rows were read.`)
        return 'read'
      },
    )

  const sender = (options: InjectOptions) => async () => {
    const response = await app.inject(options)
    if (response.statusCode !== 200) throw new Error(response.body)
    return response
  }
  const download = sender({ url: '/', headers: { accept: table.type } })
  const { rawPayload: payload } = await download()
  const upload = (url: string) =>
    sender({ method: 'POST', url, payload, headers: { 'content-type': table.type } })
  return { out: download, in: upload('/false'), 'in, streamed': upload('/true') }
}

/** Compares a column of decimals with a column of numbers, in whole requests that include validation. */
export async function decimals(): Promise<void> {
  const actions: Record<string, () => unknown> = {}
  const labels = new Set<string>()
  for (const table of TABLES)
    for (const [kind, price] of Object.entries(PRICES))
      for (const [direction, send] of Object.entries(await requestsFor(price, table))) {
        labels.add(`${table.name} ${direction}`)
        actions[`${table.name} ${direction} ${kind}`] = send
      }
  // Sort by name, so that the two actions of each pair are timed one after the other.
  const paired = Object.fromEntries(Object.entries(actions).sort(([a], [b]) => a.localeCompare(b)))
  report(
    `A price as a decimal against a number, ${ROWS} rows of two columns: the ratio of times`,
    await timeFunctions(paired, 31, 60),
    [...labels].map((label) => ({ label, of: `${label} number`, to: `${label} decimal`, atMost: 1.2 })),
  )
}
