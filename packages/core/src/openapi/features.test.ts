import { dereference } from '@readme/openapi-parser'
import Ajv from 'ajv'
import { describe, expect, test } from 'vitest'
import { get, object, post } from '../../../../test/support/app.js'
import { documentedApp, documentOf, typesOf } from '../../../../test/support/openapi.js'

const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'
const EVENTS = 'text/event-stream'
const PATCH = 'application/merge-patch+json'
const BYTES = { type: 'string', format: 'binary' }
const Line = object({ qty: { type: 'integer', minimum: 1 } })
const Lines = { type: 'array', items: Line }

async function describeRoute(version, route, shared = []) {
  const app = await documentedApp({ projections: { staff: [] } }, { version })
  for (const schema of shared) app.addSchema(schema)
  app.route({ method: 'GET', url: '/', handler: async () => [], ...route })
  const document = await documentOf(app)
  const { paths } = await dereference(structuredClone(document), { dereference: { circular: 'ignore' } })
  const checker = (schema) =>
    new Ajv({ strict: false, validateFormats: false }).compile({ ...schema, components: document.components })
  return { app, document, checker, ...Object.values(paths['/'])[0] }
}

describe.each(['3.0.3', '3.1.0'])('OpenAPI %s', (version) => {
  test.each([
    ['a named list', { $ref: 'Lines#' }],
    ['one value', { $ref: 'Line#' }],
  ])('an event of %s has a row as its data, without what is hidden', async (_, schema) => {
    const cost = { type: 'number', 'x-projections': ['staff'] }
    const { responses, document } = await describeRoute(
      version,
      { produces: 'sse', schema: { response: { 200: schema } } },
      [
        { $id: 'Line', ...object({ ...Line.properties, cost }) },
        { $id: 'Lines', type: 'array', items: { $ref: 'Line#' } },
      ],
    )
    const media = responses[200].content[EVENTS]
    expect(Object.keys(media)).toEqual(['schema', 'x-itemSchema'])
    expect(media['x-itemSchema'].properties.data.contentSchema).toMatchObject(Line)
    expect(JSON.stringify(document)).not.toContain('cost')
  })

  test('a merge patch is described as the route validates it', async () => {
    const Place = {
      $id: 'Place',
      type: 'object',
      properties: { city: { type: 'string', default: 'Rome' }, near: { $ref: 'Place#' } },
    }
    const properties = {
      id: { type: 'integer' },
      seats: { type: 'integer', default: 1 },
      kind: { type: 'string', enum: ['film'] },
      place: { $ref: 'Place#' },
      stops: { type: 'array', items: { type: 'object', properties: { day: { type: 'integer' } } } },
      prices: { type: 'object', additionalProperties: { type: 'number' } },
    }
    const body = {
      allOf: [
        { type: 'object', properties },
        { type: 'object', required: ['id'] },
      ],
    }
    const { app, checker, requestBody, document } = await describeRoute(
      version,
      { method: 'POST', consumes: ['json', 'merge-patch'], schema: { body } },
      [Place],
    )
    const fits = checker(requestBody.content[PATCH].schema)
    for (const [patch, isValid] of [
      [{ seats: null, kind: null, place: null, stops: null }, true],
      [{ place: { city: null, near: { near: null } }, prices: { adult: null } }, true],
      [{ id: null }, false],
      [{ kind: 'play' }, false],
      [{ stops: [{ day: null }] }, false],
    ]) {
      const sent = { id: 1, ...patch }
      const { statusCode } = await post(app, '/', PATCH, JSON.stringify(sent))
      expect([fits(sent), statusCode === 200], JSON.stringify(patch)).toEqual([isValid, isValid])
    }
    expect(JSON.stringify(document.paths['/'].post.requestBody.content[PATCH])).not.toContain('default')
    expect(checker(requestBody.content['application/json'].schema)({ id: 1, place: { city: null } })).toBe(
      false,
    )
  })

  test('a streamed body is a list, a table, a workbook, or a form with one file', async () => {
    const consumes = ['json', 'csv', 'xlsx', 'multipart']
    const route = { method: 'POST', streamBody: true, consumes, schema: { body: Lines } }
    expect((await describeRoute(version, route)).requestBody.content).toEqual({
      'application/json': { schema: Lines },
      'text/csv': { schema: { type: 'string' } },
      [XLSX]: { schema: BYTES },
      'multipart/form-data': { schema: object({ file: expect.objectContaining(BYTES) }) },
    })
  })

  test('each member of an import report is described', async () => {
    const route = { method: 'POST', consumes: 'csv', schema: { body: Lines } }
    const { app, checker, responses } = await describeRoute(version, route)
    const { schema } = responses[400].content['application/problem+json']
    const report = (await post(app, '/', 'text/csv', 'qty\nmany\n0\n')).json()
    expect([report.errors.map(({ row }) => row), checker(schema)(report)]).toEqual([[2, 3], true])
    expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(Object.keys(report)))
    expect(Object.keys(schema.properties.errors.items.properties)).toEqual(
      expect.arrayContaining(report.errors.flatMap(Object.keys)),
    )
  })

  test('a workbook is bytes', async () => {
    const { responses } = await describeRoute(version, {
      produces: 'xlsx',
      schema: { response: { 200: Lines } },
    })
    expect([typesOf(responses[200]), responses[200].content[XLSX]]).toEqual([[XLSX], { schema: BYTES }])
  })
})

// The parser cannot validate this version.
test('OpenAPI 3.2 has its own keyword for the schema of an event', async () => {
  const app = await documentedApp({}, { version: '3.2.0' })
  await app.get('/', { produces: 'sse' }, async () => []).ready()
  expect(Object.keys(app.swagger().paths['/'].get.responses[200].content[EVENTS])).toEqual([
    'schema',
    'itemSchema',
  ])
})

describe.each(['2.0', '3.0.3', '3.1.0'])('version %s', (version) => {
  const revision = () => new Date(0)
  const namesOf = (parameters) => parameters.map(({ name }) => name)

  test('lists the headers of a download and a revision, and the 304', async () => {
    const route = { produces: 'csv', download: 'lines', revision, schema: { response: { 200: Lines } } }
    const { app, responses, parameters } = await describeRoute(version, route)
    const listed = Object.keys(responses[200].headers)
    expect(listed).toEqual(['ETag', 'Last-Modified', 'Content-Disposition'])
    expect(Object.keys((await get(app, '/')).headers)).toEqual(
      expect.arrayContaining(listed.map((name) => name.toLowerCase())),
    )
    expect(Object.keys(responses[304])).toEqual(['description', 'headers'])
    expect(namesOf(parameters)).toEqual(['If-None-Match'])
  })

  test("lists a write's preconditions and its 412, and keeps the route's own descriptions", async () => {
    const schema = { headers: object({ 'if-match': { type: 'string' } }) }
    const { responses, parameters } = await describeRoute(version, { method: 'PUT', revision, schema })
    expect(Object.keys(responses)).toEqual(['200', '400', '412', 'default'])
    expect(namesOf(parameters)).toEqual(['if-match', 'If-None-Match'])
  })
})
