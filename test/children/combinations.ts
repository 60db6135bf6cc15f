import { deepStrictEqual, equal } from 'node:assert/strict'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { libraries, useCompilers } from '../support/libraries.js'
import { randomFrom } from '../support/random.js'

// Routes with random options write lists in each format, and must read them back.

const [seed, runs] = process.argv.slice(2).map(Number)
const { chance, pick } = randomFrom(seed)

const TYPES = {
  json: 'application/json',
  xml: 'application/xml',
  csv: 'text/csv',
  tsv: 'text/tab-separated-values',
  xlsx: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  yaml: 'application/yaml',
  ndjson: 'application/x-ndjson',
  cbor: 'application/cbor',
  msgpack: 'application/vnd.msgpack',
}
const FORMATS = Object.keys(TYPES)
const SIZES = [0, 1, 11, 1001]
const TITLES = ['Ikiru', 'Käse, "alt"', 'two\nlines', '<a & b>', '00420', '=1+1', 'true']
const PROJECTIONS = {
  none: { options: {}, seesNotes: false },
  fixed: { options: { projection: 'staff' }, seesNotes: true },
  'a function that gives none': { options: { projection: () => undefined }, seesNotes: false },
  'a late function': { options: { projection: async () => 'staff' }, seesNotes: true },
}

const filmsOf = (length) =>
  Array.from({ length }, (_, at) => ({
    id: at + 1,
    title: TITLES[at % TITLES.length],
    ...(at % 3 > 0 && { code: `00${at}` }),
    note: `note ${at}`,
    pin: '1234',
  }))

async function createApp({ library, projection, streamBody, multipart, hooks, streamsRows }) {
  const { compilers, film, list, holding, forRoute = (schema) => schema } = libraries[library]
  const app = useCompilers(Fastify(), compilers)
  await app.register(conneg, { projections: { staff: [] } })
  if (hooks) for (const name of ['preValidation', 'preHandler', 'onSend']) app.addHook(name, async () => {})
  const { options } = PROJECTIONS[projection]
  const inForm = multipart && !streamBody
  app.get(
    '/:size',
    { ...options, produces: FORMATS, fields: true, schema: { response: { 200: forRoute(list(film)) } } },
    ({ params }) => (streamsRows ? filmsOf(Number(params.size)).values() : filmsOf(Number(params.size))),
  )
  const body = forRoute(inForm ? holding(list(film)) : list(film))
  app.post(
    '/',
    { ...options, consumes: [...FORMATS, 'multipart'], streamBody, schema: { body } },
    async ({ body }) => {
      const rows = []
      for await (const row of inForm ? body.rows : body) rows.push(row)
      return rows
    },
  )
  return app
}

function upload(format, bytes) {
  const head = `--cut\r\nContent-Disposition: form-data; name="rows"; filename="films.${format}"\r\n\r\n`
  return Buffer.concat([Buffer.from(head), bytes, Buffer.from('\r\n--cut--')])
}

let trips = 0
const names = Object.keys(libraries)
for (let run = 0; run < runs; run++) {
  const route = {
    library: names[run % names.length],
    projection: pick(Object.keys(PROJECTIONS)),
    streamBody: chance(0.35),
    multipart: chance(0.35),
    hooks: chance(),
    streamsRows: chance(0.3),
  }
  const app = await createApp(route)
  for (const format of FORMATS) {
    for (const size of SIZES.filter((each) => each < 1000 || chance(0.25))) {
      const selects = chance(0.3)
      console.log(JSON.stringify({ ...route, format, size, selects }))
      const written = await app.inject({
        url: `/${size}${selects ? '?exclude=code' : ''}`,
        headers: { accept: TYPES[format] },
      })
      equal(written.statusCode, 200, written.body)
      const [type, payload] = route.multipart
        ? ['multipart/form-data; boundary=cut', upload(format, written.rawPayload)]
        : [TYPES[format], written.rawPayload]
      const read = await app.inject({ method: 'POST', url: '/', payload, headers: { 'content-type': type } })
      const { seesNotes } = PROJECTIONS[route.projection]
      const expected = filmsOf(size).map(({ id, title, code, note }) => ({
        id,
        title,
        ...(code && !selects && { code }),
        ...(seesNotes && { note }),
      }))
      deepStrictEqual(read.json(), expected)
      trips++
    }
  }
  await app.close()
}
console.log(JSON.stringify({ trips }))
