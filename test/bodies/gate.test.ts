import { gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import conneg from 'fastify-conneg'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { describe, expect, inject, test } from 'vitest'
import { z } from 'zod'
import { bareApp, createApp, object, post } from '../support/app.js'
import { encodings } from '../support/encodings.js'

const [STRING, INTEGER, BOOLEAN, NULL] = ['string', 'integer', 'boolean', 'null'].map((type) => ({ type }))
const JSON_TYPE = 'application/json'
const echo = async (request) => ({ got: request.body })

/** Sends `{ id: 1, value }` in a format, and gives the handler's `value` or the problem. */
async function send(format, schema, value, options = {}) {
  const app = await createApp()
  const { type, encode, isList } = encodings[format]
  const row = object({ id: INTEGER, value: schema })
  app.post(
    '/',
    { consumes: format, schema: { body: isList ? { type: 'array', items: row } : row }, ...options },
    echo,
  )
  const { got, ...problem } = (await post(app, '/', type, encode({ id: 1, value }))).json()
  return got ? { value: [got].flat()[0].value } : problem
}

test('runs on the version of Fastify that its project names', () => {
  expect(bareApp().version).toMatch(inject('fastifyVersion'))
})

describe.each(Object.keys(encodings))('in %s', (format) => {
  test.each([
    [{ anyOf: [INTEGER, NULL] }, null],
    [{ anyOf: [BOOLEAN, NULL] }, null],
    [{ anyOf: [NULL, INTEGER] }, 0],
    [{ anyOf: [NULL, BOOLEAN] }, false],
    [{ anyOf: [INTEGER, STRING] }, '00420'],
  ])('%j leaves %j as it is', async (schema, value) => {
    expect(await send(format, schema, value)).toEqual({ value })
  })

  test.each([
    [INTEGER, null],
    [BOOLEAN, null],
    [INTEGER, ' '],
    [INTEGER, 'Infinity'],
    [INTEGER, '9007199254740993e0'],
  ])('%j makes no value of %j', async (schema, value) => {
    // A form's unticked box is a blank.
    if (schema === BOOLEAN && ['form', 'multipart'].includes(format)) schema = { type: 'number' }
    expect(await send(format, schema, value)).toMatchObject({
      status: 400,
      detail: expect.stringMatching(/value|line 1/),
    })
  })
})

test.each(['json', 'ndjson', 'cbor', 'msgpack'])(
  'in %s a text that is exactly a number still becomes one',
  async (format) => {
    expect(await send(format, INTEGER, '12')).toEqual({ value: 12 })
  },
)

test.each(['json', 'xml', 'yaml', 'csv'])('in %s a null text stays null', async (format) => {
  expect(await send(format, { anyOf: [STRING, NULL] }, null)).toEqual({ value: null })
})

test('a number that JSON.parse has rounded does not become a text', async () => {
  const app = await createApp({ consumes: 'json' })
  app.post('/', { schema: { body: object({ id: STRING }) } }, echo)
  expect((await post(app, '/', JSON_TYPE, '{"id":9007199254740993}')).json().detail).toBe(
    'body/id must be string',
  )
})

test("JSON stays Fastify's on a route without consumes", async () => {
  const answers = []
  for (const app of [bareApp(), await createApp()]) {
    app.post('/', { schema: { body: object({ a: { anyOf: [INTEGER, NULL] }, b: STRING }) } }, echo)
    answers.push((await post(app, '/', JSON_TYPE, '{"a":null,"b":null}')).body)
  }
  expect(answers).toEqual(Array(2).fill('{"got":{"a":0,"b":""}}'))
})

test('a pointer keeps an empty key', async () => {
  const app = await createApp()
  app.post('/', { schema: { body: object({ '': object({ a: INTEGER }) }) } }, echo)
  expect((await post(app, '/', JSON_TYPE, '{"":{"a":"x"}}')).json().errors[0].pointer).toBe('#//a')
})

describe("the app's validator", () => {
  const refusing = {
    compilersFactory: { buildValidator: () => () => () => ({ error: new Error('Refused by the app') }) },
  }

  test.each([
    ['an xml keyword', true, { ...INTEGER, xml: { attribute: true } }],
    ['a relative reference', true, { $ref: 'lib/id.json' }],
    ['a missing await', false, INTEGER],
  ])('stays in spite of %s', async (_, awaited, id) => {
    const app = bareApp({ schemaController: refusing })
    const registered = app.register(conneg)
    if (awaited) await registered
    app.addSchema({ $id: 'lib/id.json', ...INTEGER })
    app.post('/', { schema: { body: object({ id }) } }, echo)
    const response = await post(app, '/', JSON_TYPE, '{"id":1}')
    expect([response.statusCode, response.body]).toEqual([400, expect.stringContaining('Refused by the app')])
  })

  test('keeps its keywords beside ours, and one that changes a value does so once', async () => {
    const doubled = {
      keyword: 'doubled',
      modifying: true,
      validate: (_, value, __, { parentData, parentDataProperty }) => (
        (parentData[parentDataProperty] = value * 2),
        true
      ),
    }
    const app = await createApp({}, { ajv: { customOptions: { keywords: [doubled] } } })
    const body = object({ a: { ...INTEGER, doubled: true, xml: { attribute: true } }, b: INTEGER })
    app.post('/', { consumes: ['json', 'xml'], schema: { body } }, echo)
    expect((await post(app, '/', 'application/xml', '<r a="2"><b>1</b></r>')).json().got).toEqual({
      a: 4,
      b: 1,
    })
    expect((await post(app, '/', JSON_TYPE, '{"a":2,"b":"1"}')).json().got).toEqual({ a: 4, b: 1 })
  })

  test.each([
    'application/json',
    'Application/JSON',
    'APPLICATION/JSON; charset=utf-8',
    'application/json ; a=b',
    'application/json\t',
    'application/vnd.a+json',
    'Text/XML',
  ])('is not skipped for the Content-Type %j', async (type) => {
    for (const body of [
      object({ a: INTEGER }),
      { content: { [JSON_TYPE]: { schema: object({ a: INTEGER }) } } },
    ]) {
      const app = await createApp()
      app.post('/', { schema: { body } }, echo)
      const { statusCode } = await post(app, '/', type, /xml/i.test(type) ? '<r><a>x</a></r>' : '{"a":"x"}')
      expect([400, 415]).toContain(statusCode)
    }
  })

  test("reads Zod's dates as JSON Schema's", async () => {
    const app = await createApp({ timeZone: 'Europe/Berlin' })
    app.setValidatorCompiler(validatorCompiler)
    const body = z.object({ day: z.iso.date(), at: z.iso.datetime(), when: z.coerce.date() })
    app.post('/', { schema: { body } }, echo)
    const xml = (when) => `<r><day>14.03.2025</day><at>14.03.2025 09:30</at><when>${when}</when></r>`
    expect((await post(app, '/', 'application/xml', xml('03.04.2025'))).json().got).toEqual({
      day: '2025-03-14',
      at: '2025-03-14T08:30:00.000Z',
      when: '2025-04-03T00:00:00.000Z',
    })
    for (const when of ['03/04/2025', 'room 1'])
      expect((await post(app, '/', 'application/xml', xml(when))).json()).toMatchObject({
        status: 400,
        code: 'FST_CONNEG_AMBIGUOUS_VALUE',
      })
  })
})

describe('parsers that the app has removed stay removed', () => {
  test.each([
    ['all', (app) => app.removeAllContentTypeParsers()],
    ["JSON's", (app) => app.removeContentTypeParser(JSON_TYPE)],
  ])('%s', async (_, remove) => {
    const app = await createApp()
    remove(app)
    app.post('/', echo)
    expect((await post(app, '/', JSON_TYPE, '{"paid":true}')).statusCode).toBe(415)
  })
})

describe('encodings and charsets', () => {
  const zipped = (app, type, text) => post(app, '/', type, gzipSync(text), { 'content-encoding': 'gzip' })

  test.each([
    ['text/csv', 'a\n1'],
    ['application/xml', '<a/>'],
    [JSON_TYPE, '{}'],
  ])('%s in gzip that nothing decodes is a 415', async (type, text) => {
    const app = await createApp({ fallbackCharset: 'windows-1252' })
    app.post('/', { consumes: ['csv', 'xml', 'json'] }, echo)
    const response = await zipped(app, type, text)
    expect([response.statusCode, response.headers['accept-encoding']]).toEqual([415, 'identity'])
  })

  test('@fastify/compress decodes it', async () => {
    const app = await createApp()
    await app.register(compress)
    app.post('/', { consumes: 'csv' }, echo)
    expect((await zipped(app, 'text/csv', 'a\nb')).json().got).toEqual([{ a: 'b' }])
  })

  test('JSON that is UTF-8 is read as that, whatever its label', async () => {
    const app = await createApp()
    app.post('/', echo)
    for (const charset of ['utf8', 'latin1'])
      expect(
        (await post(app, '/', `${JSON_TYPE}; charset=ISO-8859-1`, Buffer.from('{"a":"é"}', charset))).json()
          .got,
      ).toEqual({ a: 'é' })
  })

  test('UTF-8 with one stray byte is refused, and not read again in fallbackCharset', async () => {
    const app = await createApp({ fallbackCharset: 'windows-1252' })
    app.post('/', { consumes: 'csv' }, echo)
    const bytes = Buffer.concat([Buffer.from('name\nCafé\nMüsli\n'), Buffer.from('Crème\n', 'latin1')])
    expect((await post(app, '/', 'text/csv', bytes)).json()).toMatchObject({
      status: 400,
      detail: expect.stringContaining('line 4'),
    })
  })

  test('a raw body fits format: binary, and its length is checked', async () => {
    const app = await createApp()
    const body = {
      content: { 'application/octet-stream': { schema: { ...STRING, format: 'binary', maxLength: 2 } } },
    }
    app.post('/', { schema: { body } }, (request) => [...request.body])
    expect((await post(app, '/', 'application/octet-stream', Buffer.from([0, 255]))).json()).toEqual([0, 255])
    expect((await post(app, '/', 'application/octet-stream', Buffer.from([0, 1, 2]))).statusCode).toBe(400)
  })
})

describe.each(['xml', 'yaml', 'form', 'multipart', 'csv', 'tsv'])('dates in %s', (format) => {
  const [date, dateTime] = ['date', 'date-time'].map((name) => ({ ...STRING, format: name }))
  const timeZone = 'Europe/Berlin'

  test.each([
    [dateTime, '2025-01-14 09:30', { timeZone }, '2025-01-14T09:30:00+01:00'],
    [dateTime, '14.07.2025 09:30:05', { timeZone }, '2025-07-14T09:30:05+02:00'],
    [dateTime, '2025-07-14T09:30:00Z', { timeZone }, '2025-07-14T09:30:00Z'],
    [date, '14.03.49', { firstYear: 1950 }, '2049-03-14'],
    [date, '14.03.50', { firstYear: 1950 }, '1950-03-14'],
    [{ ...STRING, format: 'iso-date-time' }, '2024-05-06T10:30', {}, '2024-05-06T10:30:00'],
    [{ ...STRING, format: 'iso-time' }, '10:30', {}, '10:30:00'],
  ])('%j reads %s with %j', async (schema, text, options, value) => {
    expect(await send(format, schema, text, options)).toEqual({ value })
  })

  test.each([
    [dateTime, '2025-03-30 02:30', { timeZone }, 'skip'],
    [dateTime, '2025-10-26 02:30', { timeZone }, 'repeat'],
    [dateTime, '2025-01-14 09:30', {}, 'has no time zone'],
    [date, '14.03.49', {}, 'two digits'],
    [{ ...STRING, format: 'time' }, '09:30', { timeZone }, 'has no time zone'],
  ])('%j refuses %s with %j, and names the cause and the place', async (schema, text, options, cause) => {
    const { status, detail } = await send(format, schema, text, options)
    expect([status, detail]).toEqual([400, expect.stringContaining(cause)])
    expect(detail).toMatch(/line \d|row \d|field "value"/i)
  })
})

test("body options are the route's, else the scope's, else the preset's", async () => {
  const app = await createApp({ firstYear: 1800, consumes: 'xml', limits: { depth: 3 } })
  const schema = { body: object({ day: { ...STRING, format: 'date' } }, { additionalProperties: true }) }
  const handler = async ({ body }) => ({ day: body.day, none: null })
  app.post('/preset', { schema }, handler)
  await app.register(async (scope) => {
    scope.setNegotiation({ firstYear: 1900, omitNulls: true, limits: { formKeys: 5 } })
    scope.post('/scope', { schema }, handler)
    scope.post('/route', { schema, firstYear: 2000, pretty: true, limits: { depth: 9 } }, handler)
  })
  const answers = (more) =>
    Promise.all(
      ['/preset', '/scope', '/route'].map((url) =>
        post(app, url, 'application/xml', `<r><day>14.03.25</day>${more}</r>`),
      ),
    )
  expect((await answers('')).map(({ body }) => body)).toEqual([
    '{"day":"1825-03-14","none":null}',
    '{"day":"1925-03-14"}',
    '{\n  "day": "2025-03-14"\n}',
  ])
  expect((await answers('<a><a><a><a><a/></a></a></a></a>')).map(({ statusCode }) => statusCode)).toEqual([
    400, 400, 200,
  ])
})

test.each([
  [JSON_TYPE, '{"a":NaN}', "line 1, column 6: Unexpected token 'N'"],
  [JSON_TYPE, `// a comment\n[${'1,'.repeat(30)}1]`, "line 1, column 1: Unexpected token '/'"],
  [JSON_TYPE, `[\n${'1,'.repeat(30)}\n]`, "line 3, column 1: Unexpected token ']'"],
  [JSON_TYPE, `[\n${'1,'.repeat(30)}\n NaN${',1'.repeat(30)}]`, "line 3, column 2: Unexpected token 'N'"],
  [JSON_TYPE, '{\n"a":', 'line 2, column 5: Unexpected end'],
  ['application/yaml', '- a: 1\n\tb: 2', 'line 2, column 2: a tab indents'],
  ['application/yaml', '- a:\u00A01\n  b: 2', 'no-break space'],
])('a malformed body of %s is refused with its cause and place (%#)', async (type, text, detail) => {
  const app = await createApp({ consumes: ['json', 'yaml'] })
  app.post('/', echo)
  expect((await post(app, '/', type, text)).json().detail).toContain(detail)
})

test('a number that JSON.parse has made infinite does not become a text', async () => {
  const app = await createApp()
  app.post(
    '/',
    { consumes: 'json', schema: { body: { type: 'array', items: { type: 'string' } } } },
    () => 'ran',
  )
  expect((await post(app, '/', 'application/json', '[1e400]')).json()).toMatchObject({
    errors: [{ pointer: '#/0', detail: 'must be string' }],
  })
})
