import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { createApp, DECLARATION, get, mediaTypeOf, object } from '../../../../../test/support/app.js'

const XML = 'application/xml'
const STRING = { type: 'string' }

async function answer(options, handler, accept, preset = {}) {
  const app = await createApp(preset)
  app.get('/', options, handler)
  const response = await get(app, '/', accept)
  return [mediaTypeOf(response), response.body]
}

describe('a finished body beside JSON', () => {
  test.each([
    ['application/pdf', 'application/pdf', () => Buffer.from('body')],
    ['image/png', 'image/png', () => Readable.from([Buffer.from('body')], { objectMode: false })],
    ['image/png', 'image/png', () => Readable.from([Buffer.from('body')])],
    ['html', 'text/html', () => 'body'],
  ])(
    'takes the type of %s, which no converter writes, where the client chose it',
    async (entry, type, create) => {
      const options = { produces: ['json', entry] }
      expect(await answer(options, create, type)).toEqual([type, 'body'])
      expect((await answer(options, create, 'application/json'))[0]).not.toBe(type)
    },
  )

  test("takes a scope's PDF, but never its HTML", async () => {
    const preset = { produces: ['json', 'application/pdf', 'html'] }
    expect(await answer({}, () => Buffer.from('%'), 'application/pdf', preset)).toEqual([
      'application/pdf',
      '%',
    ])
    expect(await answer({}, () => '<b>', 'text/html', preset)).toEqual(['text/plain', '<b>'])
  })

  test('takes the negotiated type if the handler has read that, and not if only a hook has', async () => {
    const read = (request) => `<${request.negotiated.name}/>`
    expect(await answer({}, read, XML)).toEqual([XML, '<xml/>'])
    expect(await answer({}, async (request) => read(request), XML)).toEqual([XML, '<xml/>'])
    const preHandler = async (request) => void read(request)
    expect(await answer({ preHandler }, () => '<b>', XML)).toEqual(['text/plain', '<b>'])
  })

  test("never takes the explorer's type, nor a page's as an error handler's text", async () => {
    const browser = 'text/html,application/xhtml+xml'
    const read = (request) => (request.negotiated, '<b>')
    expect(await answer({}, read, browser, { views: { explorer: true } })).toEqual(['text/plain', '<b>'])
    const options = { produces: ['json', 'html'], errorHandler: () => '<b>' }
    expect(await answer(options, () => new Error(), browser)).toEqual(['text/plain', '<b>'])
  })
})

describe.each([
  ['application/pdf', 'application/pdf', Buffer.from([0x25, 0x50, 0xff, 0])],
  ['image/png', 'image/png', Buffer.from([0x89, 0x50, 0xff, 0])],
  ['html', 'text/html; charset=utf-8', '<p>é</p>'],
])('a route that produces JSON and %s', (entry, contentType, body) => {
  const [type] = contentType.split(';')
  const options = { produces: ['json', entry], schema: { response: { 200: object({ id: STRING }) } } }
  const either = (request) => (request.negotiated.name === 'json' ? { id: 'a', secret: 1 } : body)
  const serve = async (handler) => (await createApp()).get('/', options, handler)

  test('sends the finished body unchanged, without applying the schema', async () => {
    const app = await serve(either)
    const response = await get(app, '/', type)
    expect(response.headers).toMatchObject({ 'content-type': contentType, vary: 'Accept' })
    expect(response.rawPayload).toEqual(Buffer.from(body))
    const typeSetter = await app.inject({ method: 'HEAD', url: '/', headers: { accept: type } })
    expect([typeSetter.headers['content-type'], typeSetter.body]).toEqual([contentType, ''])
  })

  test('sends filtered JSON to a client with no preference, and a 406 to one that takes neither', async () => {
    const app = await serve(either)
    expect((await get(app, '/', '*/*')).json()).toEqual({ id: 'a' })
    expect((await get(app, '/', 'text/csv')).json()).toMatchObject({ available: ['application/json', type] })
  })

  test('sets the type of a web stream too, and leaves a type that the handler sets', async () => {
    const stream = () => ReadableStream.from([Buffer.from('body')])
    expect(await answer(options, stream, type)).toEqual([type, 'body'])
    const typed = (_request, reply) => reply.type('application/zip').send(body)
    expect((await answer(options, typed, type))[0]).toBe('application/zip')
  })

  test('never uses that type for data or an error', async () => {
    const app = await serve((request, reply) => {
      if (request.query.throws) throw new Error('lost')
      return reply.code(Number(request.query.status)).send({ id: 'a' })
    })
    expect((await get(app, '/?status=200', type)).json()).toMatchObject({ status: 500 })
    expect(mediaTypeOf(await get(app, '/?status=404', type))).toBe('application/json')
    expect(mediaTypeOf(await get(app, '/?throws=1', type))).toBe('application/problem+json')
  })

  test('sends the text of a 404 only under a text type', async () => {
    const missing = (_request, reply) => reply.code(404).send('Gone')
    expect(await answer(options, missing, type)).toEqual([entry === 'html' ? type : 'text/plain', 'Gone'])
  })
})

describe('a string', () => {
  const schema = { response: { 200: STRING } }

  test("is data under a string's schema, on a route whose own produces has several formats", async () => {
    const options = { produces: ['json', 'xml', 'text'], schema }
    expect(await answer(options, () => 'a<', 'application/json')).toEqual(['application/json', '"a<"'])
    expect(await answer(options, () => 'a<', XML)).toEqual([XML, `${DECLARATION}<response>a&lt;</response>`])
    expect(await answer(options, () => 'a<', 'text/plain')).toEqual(['text/plain', 'a<'])
  })

  test.each([
    ['without a schema', { produces: ['json', 'xml'] }, {}],
    ['without produces', { schema }, {}],
    ["under a scope's produces", { schema }, { produces: ['json', 'xml'] }],
  ])('stays plain text %s', async (_name, options, preset) =>
    expect(await answer(options, () => 'a<', XML, preset)).toEqual(['text/plain', 'a<']),
  )

  test('that is thrown there is still an error', async () => {
    const options = {
      produces: ['json', 'xml'],
      schema,
      errorHandler: (error, _request, reply) => reply.code(400).send({ error }),
    }
    expect(await answer(options, () => Promise.reject('no'), '*/*')).toEqual([
      'application/json',
      '{"error":"no"}',
    ])
  })
})

describe('a type that only a schema names', () => {
  const list = { type: 'array', items: object({ a: { type: 'integer' } }) }
  const documenting = (entries) => ({
    schema: {
      response: { 200: { content: Object.fromEntries(entries.map(([type, schema]) => [type, { schema }])) } },
    },
  })
  const data = () => [{ a: 1, secret: 2 }]

  test.each([
    ['text/csv', STRING],
    [XML, STRING],
    ['application/pdf', { type: 'string', format: 'binary' }],
    ['application/x-ledger', list],
  ])('is not chosen for data: %s as %j', async (type, schema) => {
    const options = documenting([
      [type, schema],
      ['application/json', list],
    ])
    for (const accept of ['*/*', type])
      expect(await answer(options, data, accept)).toEqual(['application/json', '[{"a":1}]'])
  })

  test('is chosen for data where its entry describes that', async () =>
    expect(await answer(documenting([['text/csv', list]]), data, '*/*')).toEqual(['text/csv', 'a\r\n1\r\n']))
})

test.each(['html', 'application/pdf'])(
  "an error handler's text stays plain where a route produces only %s",
  async (produces) => {
    const app = await createApp()
    app.setErrorHandler((error, request, reply) => reply.code(400).send(error.message))
    app.get('/', { produces }, () => {
      throw new Error('Unknown: <b>')
    })
    expect(mediaTypeOf(await get(app, '/'))).toBe('text/plain')
  },
)
