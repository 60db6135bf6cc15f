import Fastify from 'fastify'
import conneg, { matrixVariables } from 'fastify-conneg'
import { film, films, filmSchema, listSchema } from '../films.js'
import { sendFirstMessage } from '../measure.js'
import { REQUEST_FORMATS, RESPONSE_FORMATS } from './traffic.js'

export interface Health {
  heap: number
  rejections: number
  /** Requests whose `before` has run and whose `completed` has not. */
  open: number
  failures: string[]
}

const health: Health = { heap: 0, rejections: 0, open: 0, failures: [] }
process.on('unhandledRejection', () => health.rejections++)

const app = Fastify({ bodyLimit: 65_536 })
await app.register(conneg, {
  strategies: ['extension', 'parameter', 'accept'],
  projections: { admin: [] },
  views: { explorer: true },
  interceptors: [
    matrixVariables(),
    {
      exclude: ['/films/0'],
      before: () => void health.open++,
      completed(request, reply, error) {
        health.open--
        // The client sees no status for a request that it aborts, so the server also counts failures.
        if (reply.statusCode >= 500 && health.failures.length < 5)
          health.failures.push(`${request.method} ${request.url}: ${error?.stack}`)
      },
    },
  ],
})

const tagged = {
  ...filmSchema,
  properties: { ...filmSchema.properties, notes: { type: 'string', 'x-projections': ['admin'] } },
}
const list = films(5)
app.get(
  '/films',
  {
    produces: RESPONSE_FORMATS,
    fields: true,
    revision: () => 'first',
    download: 'films',
    schema: { response: { 200: listSchema } },
  },
  async () => list,
)
app.get(
  '/films/:id',
  {
    fields: true,
    projection: (request) => (request.headers.authorization ? 'admin' : undefined),
    schema: { response: { 200: tagged } },
  },
  async () => film(1),
)
app.get('/films/:id', { produces: 'application/vnd.films+json;v=2' }, async () => film(2))
app.get(
  '/export',
  { produces: RESPONSE_FORMATS, schema: { response: { 200: listSchema } } },
  async function* () {
    for (let id = 1; id <= 200; id++) yield film(id)
  },
)
app.post(
  '/films',
  {
    consumes: REQUEST_FORMATS,
    produces: RESPONSE_FORMATS,
    schema: { body: listSchema, response: { 200: listSchema } },
  },
  async (request) => request.body,
)
app.post(
  '/film',
  {
    consumes: [...REQUEST_FORMATS, 'form', 'multipart', 'merge-patch'],
    schema: { body: tagged, response: { 200: tagged } },
  },
  async (request) => request.body,
)
app.post(
  '/import',
  { consumes: ['json', 'xml', 'csv', 'tsv', 'ndjson'], streamBody: true, schema: { body: listSchema } },
  async (request) => {
    const rows = []
    for await (const row of request.body) rows.push(row)
    return { count: rows.length }
  },
)
app.post('/anything', { consumes: [...REQUEST_FORMATS, 'form', 'multipart'] }, async (request) => ({
  body: request.body,
}))

process.on('message', () => {
  gc!()
  const { heapUsed, external } = process.memoryUsage()
  process.send!({ ...health, heap: heapUsed + external })
})
sendFirstMessage({ origin: await app.listen({ host: '127.0.0.1', port: 0 }) })
