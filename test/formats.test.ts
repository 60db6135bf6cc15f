import { decode as decodeMsgpack } from '@msgpack/msgpack'
import { decode as decodeCbor } from 'cbor2'
import fc from 'fast-check'
import { strFromU8, unzipSync } from 'fflate'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { parse as parseYaml } from 'yaml'
import { post } from './support/app.js'
import { addSharedSchemas, projections, schemas, seeded, withValues } from './support/arbitraries.js'

const READ = ['json', 'xml', 'csv', 'tsv', 'xlsx', 'yaml', 'ndjson', 'cbor', 'msgpack']
const WRITTEN = [...READ, 'atom', 'rss', 'hal', 'application/hal+xml', 'jsonp', 'sse']
const BROWSER = 'text/html,application/xhtml+xml'

const independently = {
  yaml: (bytes) => parseYaml(bytes.toString()),
  cbor: (bytes) => decodeCbor(new Uint8Array(bytes)),
  msgpack: (bytes) => decodeMsgpack(bytes),
}

const asJson = (data) =>
  JSON.parse(JSON.stringify(data, (_, value) => (typeof value === 'bigint' ? Number(value) : value)))

/** An app that sends `state.value` in any format, and keeps in `state.body` what the validator would get. */
async function appFor(schema, route = {}) {
  const app = Fastify()
  const state = {}
  await app.register(conneg, { projections, strategies: ['parameter', 'accept'], views: { explorer: true } })
  addSharedSchemas(app, { hidden: true })
  const projection = (request) => request.query.as
  app.get(
    '/',
    { produces: WRITTEN, fields: true, projection, schema: { response: { 200: schema } }, ...route },
    (request, reply) => reply.send(request.query.stream ? state.value.values() : state.value),
  )
  app.post(
    '/',
    { consumes: READ, projection, schema: { body: schema }, validatorCompiler: () => () => true },
    (request) => ((state.body = request.body), 'read'),
  )
  const write = (format, query = '') =>
    app.inject(`/?format=${encodeURIComponent(format)}&callback=f${query}`)
  const read = async (response, query = '') => {
    const answer = await post(app, `/?${query}`, response.headers['content-type'], response.rawPayload)
    expect(answer.body, response.body).toBe('read')
    return state.body
  }
  return { app, state, write, read }
}

/** A list of objects, which is what every format can hold. */
const tables = (options) =>
  schemas(options)
    .filter(({ object }) => object)
    .map(({ schema, values }) => ({
      schema: {
        type: 'array',
        items: { ...schema, properties: { row: { type: 'integer' }, ...schema.properties } },
      },
      values: fc
        .array(values, { maxLength: 3 })
        .map((rows) => rows.map((row, index) => ({ ...row, row: index }))),
    }))

/** In a table, a null, an absent property and an object that holds nothing all leave empty cells. */
function withoutEmptyCells(rows) {
  const tidy = (value) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value ?? undefined
    const entries = Object.entries(value).map(([key, member]) => [key, tidy(member)])
    const kept = entries.filter(([, member]) => member !== undefined)
    return kept.length > 0 ? Object.fromEntries(kept) : undefined
  }
  return rows.map(tidy)
}

/** All the text of a response, which in a workbook is packed. */
const textOf = ({ body, rawPayload, headers }) =>
  headers['content-type'].includes('spreadsheetml')
    ? Object.values(unzipSync(rawPayload))
        .map((part) => strFromU8(part))
        .join()
    : body

const marksIn = (text) => ['STAFF', 'ADMIN', 'SECRET'].filter((mark) => text.includes(mark))
const SHOWN = { public: [], staff: ['STAFF'], admin: ['STAFF', 'ADMIN'] }

describe('over random schemas and values', () => {
  test('no format, stream or page shows what the schema or the projection hides, and all carry the same data', async () => {
    const counts = { hidden: 0, shown: 0, selected: 0 }
    const selection = fc.tuple(fc.constantFrom('', '', 'fields', 'exclude'), fc.nat())
    await fc.assert(
      fc.asyncProperty(
        withValues(schemas({ hidden: true }), 1),
        fc.constantFrom('public', 'staff', 'admin'),
        selection,
        async ({ schema, samples }, as, [parameter, pick]) => {
          const { app, state, write } = await appFor(schema)
          state.value = samples[0]
          const whole = (await write('json', `&as=${as}`)).json()
          const present = marksIn(JSON.stringify(state.value))
          if (present.some((mark) => mark !== 'SECRET' && !SHOWN[as].includes(mark))) counts.hidden++
          if (marksIn(JSON.stringify(whole)).length > 0) counts.shown++

          const keys = Object.keys(
            [whole].flat(9).find((each) => typeof each === 'object' && each) ?? {},
          ).filter((key) => /^\w+$/.test(key))
          const selects = parameter !== '' && keys.length > 0
          const query = `&as=${as}${selects ? `&${parameter}=${keys[pick % keys.length]}` : ''}`
          if (selects) counts.selected++
          const json = await write('json', query)
          expect(json.statusCode).toBe(200)

          for (const stream of Array.isArray(state.value) && !Array.isArray(schema.items)
            ? ['', '&stream=1']
            : ['']) {
            // A streamed table takes the columns for undeclared keys from its first row, and breaks off at any other.
            const open = stream !== '' && /"additionalProperties":\{/.test(JSON.stringify(schema))
            for (const format of WRITTEN.filter((name) => !(open && /csv|tsv|xlsx/.test(name)))) {
              const response = await write(format, query + stream)
              // A feed needs entries, and HAL a resource.
              if (response.statusCode !== 200)
                expect([format, response.json().code]).toEqual([
                  expect.stringMatching(/atom|rss|hal/),
                  'FST_CONNEG_CANNOT_WRITE',
                ])
              expect(SHOWN[as], `${format}: ${response.body}`).toEqual(
                expect.arrayContaining(marksIn(textOf(response))),
              )
              if (response.statusCode === 200 && !/atom|rss/.test(format))
                expect(marksIn(textOf(response)), format).toEqual(marksIn(json.body))
              if (independently[format])
                expect(asJson(independently[format](response.rawPayload)), format).toEqual(json.json())
            }
            const page = await app.inject({ url: `/?${query}${stream}`, headers: { accept: BROWSER } })
            expect(marksIn(page.body)).toEqual(marksIn(json.body))
          }
        },
      ),
      seeded(150),
    )
    expect(Math.min(counts.hidden, counts.shown, counts.selected)).toBeGreaterThan(10)
  })

  const holdsOnlyRows = (format) => /csv|tsv|xlsx|ndjson/.test(format)

  test.each([
    [READ.filter(holdsOnlyRows), tables({ xml: false })],
    [READ.filter((format) => !holdsOnlyRows(format)), schemas()],
  ])('each of %j reads back what it wrote', async (formats, cases) => {
    await fc.assert(
      fc.asyncProperty(withValues(cases, 3), async ({ schema, samples }) => {
        const { state, write, read } = await appFor(schema)
        for (const sample of samples) {
          state.value = sample
          const json = (await write('json', '&as=admin')).json()
          for (const format of formats) {
            const written = await write(format, '&as=admin')
            const within = /csv|tsv|xlsx/.test(format) ? withoutEmptyCells : (data) => data
            expect(within(await read(written, 'as=admin')), `${format}: ${written.body}`).toEqual(
              within(json),
            )
          }
        }
      }),
      seeded(60),
    )
  })

  test('no format lets a body set a hidden property', async () => {
    let attempts = 0
    await fc.assert(
      fc.asyncProperty(
        withValues(tables({ hidden: true, xml: false }), 1),
        fc.constantFrom('public', 'staff'),
        async ({ schema, samples }, as) => {
          const { state, write, read } = await appFor(schema)
          state.value = samples[0]
          for (const format of READ) {
            const written = await write(format, '&as=admin')
            const sent = marksIn(textOf(written))
            if (sent.includes('ADMIN')) attempts++
            expect(marksIn(JSON.stringify(await read(written, `as=${as}`))), format).toEqual(
              sent.filter((mark) => SHOWN[as].includes(mark)),
            )
          }
        },
      ),
      seeded(80),
    )
    expect(attempts).toBeGreaterThan(80)
  })
})
