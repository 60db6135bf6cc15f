import { once } from 'node:events'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { createClient, Problem, ResponseProblem } from '@fastify-conneg/client'
import { Type } from '@sinclair/typebox'
import Type1 from 'typebox'
import { describe, expect, test } from 'vitest'
import { createApp } from '../../../test/support/app.js'
import { answer, failure, noContent, serve } from '../test/server.js'

const Movie = Type.Object(
  { id: Type.Integer({ xml: { attribute: true } }), title: Type.String(), tags: Type.Array(Type.String()) },
  { xml: { name: 'movie' } },
)
const movie = { id: 1, title: '1917', tags: ['war'] }
const MOVIE_XML = '<movie id="1"><title>1917</title><tags>war</tags></movie>'

describe('requests', () => {
  test('a Map is sent as an object, and a Set in it is refused', async () => {
    const { client, requests } = await serve(noContent)
    await client.post('/', { body: { stock: new Map([['a', 2n ** 64n]]) } })
    expect(String(requests[0].bytes)).toBe('{"stock":{"a":18446744073709551616}}')
    const { message } = await failure(client.post('/', { body: new Map([['a', new Set()]]) }))
    expect(message).toContain('"a" is a file, stream or collection')
  })

  test.each(['get', 'post', 'put', 'patch', 'delete', 'head'])('%s uses its method', async (method) => {
    const { client, requests } = await serve(noContent)
    await client[method]('/movies')
    expect(requests).toMatchObject([{ method: method.toUpperCase(), url: '/movies' }])
    expect(requests[0].headers['content-type']).toBeUndefined()
  })

  test.each([
    [undefined, 'application/json, application/xml;q=0.9, text/xml;q=0.9'],
    ['xml', 'application/xml, text/xml'],
    [
      ['application/vnd.shop+json;v=2', 'json', '*/*;q=0.1'],
      'application/vnd.shop+json;v=2, application/json;q=0.9, */*;q=0.1',
    ],
  ])('accept: %j', async (accept, header) => {
    const { client, requests } = await serve(noContent, { accept })
    await client.get('/')
    expect(requests[0].headers.accept).toBe(header)
  })

  test("a request's own settings override the client's", async () => {
    const headers = { Accept: 'text/csv', Authorization: 'Bearer a', 'x-trace': '1', 'x-kept': 'yes' }
    const { client, requests } = await serve(noContent, { headers, contentType: 'xml' })
    const own = { authorization: 'Bearer b', 'X-Trace': undefined }
    await client.post('/', { accept: 'json', contentType: 'json', headers: own, body: {} })
    await client.get('/', { headers: new Headers({ 'x-trace': '2' }) })
    expect(requests[0].headers).toMatchObject({
      accept: 'application/json',
      'content-type': 'application/json',
      authorization: 'Bearer b',
      'x-kept': 'yes',
    })
    expect(requests[0].headers).not.toHaveProperty('x-trace')
    expect(requests[1].headers).toMatchObject({ accept: 'text/csv', 'x-trace': '2' })
    expect(requests[1].headers).not.toHaveProperty('content-type')
  })

  test('data is written as JSON would carry it', async () => {
    const { client, requests } = await serve(noContent)
    const body = { at: new Date(0), big: 2n ** 64n, gone: undefined }
    await client.post('/', { body })
    await client.post('/', { body, contentType: 'xml' })
    expect(String(requests[0].bytes)).toBe('{"at":"1970-01-01T00:00:00.000Z","big":18446744073709551616}')
    expect(String(requests[1].bytes)).toContain(
      '<at>1970-01-01T00:00:00.000Z</at><big>18446744073709551616</big></',
    )
  })

  test('the body schema maps XML, also under a vendor type', async () => {
    const { client, requests } = await serve(noContent, { contentType: 'application/vnd.film+xml' })
    await client.put('/', { body: movie, schema: { body: Movie } })
    expect(requests[0].headers['content-type']).toBe('application/vnd.film+xml; charset=utf-8')
    expect(String(requests[0].bytes)).toBe(`<?xml version="1.0" encoding="UTF-8"?>${MOVIE_XML}`)
  })

  test('a named charset encodes the body', async () => {
    const { client, requests } = await serve(noContent)
    await client.post('/', { body: { n: 'café' }, contentType: 'text/xml; charset=iso-8859-1' })
    expect(requests[0].bytes.toString('latin1')).toMatch(/encoding="ISO-8859-1".*<n>café<\/n>/)
  })

  test.each([
    ['a string', () => '<a/>'],
    ['a buffer', () => Buffer.from('<a/>')],
    ['a blob', () => new Blob(['<a/>'])],
    ['a stream', () => Readable.from([Buffer.from('<a'), Buffer.from('/>')], { objectMode: false })],
    ['a web stream', () => new Blob(['<a/>']).stream()],
  ])('%s is sent as it is', async (_name, body) => {
    const { client, requests } = await serve(noContent, { contentType: 'xml' })
    await client.post('/', { body: body() })
    expect(String(requests[0].bytes)).toBe('<a/>')
    expect(requests[0].headers['content-type']).toMatch(/^application\/xml/)
  })

  test('data can be sent as a form', async () => {
    const { client, requests } = await serve(noContent)
    await client.post('/', { contentType: 'form', body: { scope: 'a b&c', days: 2 } })
    expect(requests[0].headers['content-type']).toBe('application/x-www-form-urlencoded')
    const fields = Object.fromEntries(new URLSearchParams(String(requests[0].bytes)))
    expect(fields).toEqual({ scope: 'a b&c', days: '2' })
  })

  test('FormData keeps its own type and boundary', async () => {
    const { client, requests } = await serve(noContent, { contentType: 'xml' })
    const body = new FormData()
    body.set('title', 'Ran')
    await client.post('/', { body })
    expect(requests[0].headers['content-type']).toMatch(/^multipart\/form-data; ?boundary=/)
  })

  test('a converter of your own is loaded, and writes and reads', async () => {
    let separator
    const lines = {
      name: 'lines',
      mediaTypes: ['text/x-lines'],
      load: async () => void (separator = '\n'),
      read: async (_bytes, context) => context.text().split(separator),
      write: async (data) => data.join(separator),
    }
    const options = { converters: [lines], accept: 'lines', contentType: 'lines' }
    const { client, requests } = await serve(answer(200, 'text/x-lines', 'c\nd'), options)
    expect((await client.post('/', { body: ['a', 'b'] })).body).toEqual(['c', 'd'])
    expect(String(requests[0].bytes)).toBe('a\nb')
  })

  test.each([
    ['post', { body: {}, contentType: 'application/x-ledger' }, 'FST_CONNEG_NO_WRITER'],
    ['post', { body: { poster: new Blob(['x']) } }, 'FST_CONNEG_CANNOT_WRITE'],
    ['post', { body: { rows: Readable.from([{ id: 1 }]) } }, 'FST_CONNEG_CANNOT_WRITE'],
    ['get', { body: {} }, 'FST_CONNEG_BAD_OPTION'],
    ['get', { accept: 'jsno' }, 'FST_CONNEG_UNKNOWN_FORMAT'],
  ])('%s with %j is refused before it is sent', async (method, options, code) => {
    const { client, requests } = await serve(noContent)
    expect(await failure(client[method]('/', options))).toMatchObject({ code })
    expect(requests).toEqual([])
  })

  test.each([
    [{ accept: 'jsno' }, /"accept" names "jsno".*json, xml/],
    [{ accept: [] }, /"accept" must be/],
    [{ contentType: 'jsno' }, /"contentType" names "jsno"/],
    [{ contentType: 'text/*' }, /no media type/],
    [{ timeout: 0 }, /positive number/],
    [{ baseUrl: 'localhost:3000' }, /no absolute HTTP URL/],
    [{ converters: [{}] }, /"converters" must be/],
    [{ schemas: [{}] }, /needs an "\$id"/],
  ])('createClient(%j) names the mistake', (options, message) => {
    expect(() => createClient(options)).toThrow(message)
  })
})

describe('responses', () => {
  test('have their status, headers and final URL', async () => {
    const { client, baseUrl } = await serve((response, { url }) =>
      (url === '/old'
        ? answer(301, undefined, '', { location: '/new' })
        : answer(203, 'application/json', '[1]', { etag: '"a"' }))(response),
    )
    const response = await client.get('/old')
    expect(response).toMatchObject({ status: 203, url: `${baseUrl}/new`, body: [1] })
    expect(response.headers.get('etag')).toBe('"a"')
  })

  const properties = {
    id: { type: 'integer', xml: { attribute: true } },
    title: { type: 'string' },
    tags: { type: 'array', items: { type: 'string' } },
  }
  test.each([
    ['@sinclair/typebox', Movie],
    [
      'typebox',
      Type1.Object({
        id: Type1.Integer({ xml: { attribute: true } }),
        title: Type1.String(),
        tags: Type1.Array(Type1.String()),
      }),
    ],
    ['plain JSON Schema', { type: 'object', properties }],
    ['a shared schema', { $ref: 'film#' }],
  ])('take their types from %s', async (_name, response) => {
    const schemas = [{ $id: 'film', type: 'object', properties }]
    const { client } = await serve(answer(200, 'text/xml', MOVIE_XML), { schemas })
    expect((await client.get('/', { schema: { response } })).body).toEqual(movie)
  })

  test('are read by the type that they have, in its charset and encoding', async () => {
    const bytes = gzipSync(Buffer.from('<a><n>café</n></a>', 'latin1'))
    const { client } = await serve(
      answer(200, 'Text/XML; charset=ISO-8859-1', bytes, { 'content-encoding': 'gzip' }),
    )
    expect((await client.get('/', { accept: 'json' })).body).toEqual({ n: 'café' })
  })

  test.each([
    ['get', 204, 'application/json'],
    ['get', 304, 'application/json'],
    ['head', 200, 'application/json'],
    ['post', 201, undefined],
    ['post', 202, 'application/json'],
  ])('%s answered by an empty %i has no body', async (method, status, type) => {
    const { client } = await serve(answer(status, type))
    expect(await client[method]('/')).toMatchObject({ status, body: undefined })
  })

  test.each([
    ['application/pdf', 'application/pdf', Buffer.from('abc')],
    ['image/*', 'image/png', Buffer.from('abc')],
    ['text/html', 'text/html; charset=utf-8', 'abc'],
  ])('of a type that accept: %s names need no converter', async (accept, type, body) => {
    const { client } = await serve(answer(200, type, 'abc'))
    expect((await client.get('/', { accept })).body).toEqual(body)
  })

  test.each([
    ['text/html', undefined, /GET http.*\/a answered with "text\/html", which no converter reads/],
    ['text/html', '*/*', /no converter reads/],
    ['text/html', 'text/html;q=0', /no converter reads/],
    [undefined, undefined, /no Content-Type/],
  ])('of the type %s are an error under accept: %s', async (type, accept, message) => {
    const { client } = await serve(answer(200, type, '<p>Log in'))
    const error = await failure(client.get('/a?key=secret', { accept }))
    expect(error).toMatchObject({
      code: 'FST_CONNEG_UNKNOWN_RESPONSE_TYPE',
      message: expect.stringMatching(message),
    })
    expect(error.message).not.toContain('secret')
  })

  test.each([
    ['application/json', '{"id":1,}', /cannot be read.*line 1/],
    ['application/json', '{"__proto__":{"admin":true}}', /__proto__/],
    ['application/xml', '<movie><title>', /cannot be read.*line 1/],
    ['application/json', '{"id":1,"title":1917,"tags":[]}', /body\/title is 1917, not string/],
    ['application/json', '{"id":1,"title":"Ran","tags":["a",null]}', /body\/tags\/1 is null, not string/],
    ['application/json', '{"id":1,"tags":[]}', /body lacks "title"/],
    ['application/json', '[]', /body is an array, not an object/],
    ['application/json', '', /body is empty/],
  ])('%s of %s is invalid', async (type, body, message) => {
    const { client } = await serve(answer(200, type, body))
    expect(await failure(client.get('/', { schema: { response: Movie } }))).toMatchObject({
      code: 'FST_CONNEG_INVALID_RESPONSE',
      message: expect.stringMatching(message),
    })
  })

  test('may add properties, and lack those that a server hides', async () => {
    const response = Type.Object({
      pin: Type.String({ writeOnly: true }),
      budget: Type.Integer({ 'x-projections': ['admin'] }),
    })
    const { client } = await serve(answer(200, 'application/json', '{"new":1}'))
    expect((await client.get('/', { schema: { response } })).body).toEqual({ new: 1 })
  })

  test('are checked against the branch of a union that they take', async () => {
    const branch = (kind, value) => Type.Object({ kind: Type.Literal(kind), values: Type.Array(value) })
    const schema = { response: Type.Union([branch('a', Type.String()), branch('b', Type.Integer())]) }
    const { client } = await serve((response, { url }) =>
      answer(200, 'application/json', `{"kind":"${url[1]}","values":[1]}`)(response),
    )
    expect((await client.get('/b', { schema })).body.values).toEqual([1])
    await expect(client.get('/a', { schema })).rejects.toThrow('body/values/0 is 1, not string')
  })

  test('nest no deeper than the limit', async () => {
    const { client } = await serve(answer(200, 'application/json', '[[[[1]]]]'), { limits: { depth: 3 } })
    await expect(client.get('/')).rejects.toThrow('limits.depth')
  })
})

describe('error statuses', () => {
  const details = {
    type: 'https://example.com/sold-out',
    title: 'Sold out',
    status: 409,
    detail: 'None left.',
    rows: ['A'],
  }

  test.each([
    ['application/problem+json', JSON.stringify(details)],
    ['application/json', JSON.stringify(details)],
    [
      'application/problem+xml',
      `<problem xmlns="urn:ietf:rfc:7807"><type>${details.type}</type><title>Sold out</title><status>409</status><detail>None left.</detail><rows><i>A</i></rows></problem>`,
    ],
  ])('a problem in %s is thrown with its members', async (type, body) => {
    const { client } = await serve(answer(409, type, body))
    const error = await failure(client.get('/', { schema: { response: Movie } }))
    expect(error).toBeInstanceOf(Problem)
    expect(error.toJSON()).toEqual(details)
    expect(error).toMatchObject({ message: 'None left.', rows: ['A'] })
  })

  test("members of the wrong type are ignored, and the status is the response's", async () => {
    const { client } = await serve(
      answer(403, 'application/problem+json', '{"title":7,"status":"x","detail":{},"response":1}'),
    )
    const error = await failure(client.get('/'))
    expect(error.toJSON()).toEqual({ type: 'about:blank', title: 'Forbidden', status: 403, response: 1 })
    expect(error.response.status).toBe(403)
  })

  test.each([
    ['application/json', '{"message":"Try later"}', { message: 'Try later' }, 'Try later'],
    ['text/html', '<h1>Down</h1>', '<h1>Down</h1>', undefined],
    ['application/problem+json', '{"title":', '{"title":', undefined],
    ['image/png', Buffer.from([0x89]), Buffer.from([0x89]), undefined],
    [undefined, undefined, undefined, undefined],
  ])('any other body (%s) is kept beside the status', async (type, sent, body, detail) => {
    const { client } = await serve(answer(503, type, sent, { 'retry-after': '5' }))
    const error = await failure(client.get('/'))
    expect(error).toBeInstanceOf(ResponseProblem)
    expect(error).toMatchObject({ status: 503, title: 'Service Unavailable', detail, headers: undefined })
    expect(error.response.body).toEqual(body)
    expect(error.response.headers.get('retry-after')).toBe('5')
  })

  test("a route that rethrows one sends none of the other server's headers", async () => {
    const { client } = await serve(
      answer(409, 'application/problem+json', JSON.stringify(details), { 'set-cookie': 'a=1' }),
    )
    const app = await createApp()
    const response = await app.get('/', () => client.get('/')).inject('/')
    expect([response.statusCode, response.json()]).toEqual([409, details])
    expect(response.headers).not.toHaveProperty('set-cookie')
  })

  test('a status that HTTP does not define is an invalid response', async () => {
    const { client } = await serve(answer(999))
    expect(await failure(client.get('/'))).toMatchObject({ code: 'FST_CONNEG_INVALID_RESPONSE' })
  })
})

describe('failed requests', () => {
  const begin =
    (headers, then = () => undefined) =>
    (response) =>
      response
        .writeHead(200, { 'content-type': 'text/plain', ...headers })
        .write('half', () => then(response))

  test.each([{ 'content-length': 100 }, { 'transfer-encoding': 'chunked' }])(
    'a body that is truncated under %j',
    async (headers) => {
      const { client } = await serve(begin(headers, (response) => response.socket.end()))
      expect(await failure(client.get('/'))).toMatchObject({
        code: 'FST_CONNEG_INCOMPLETE_RESPONSE',
        message: expect.stringContaining('cut off'),
      })
    },
  )

  test('a server that disconnects without a response', async () => {
    const { client } = await serve((response) => response.destroy())
    expect(await failure(client.get('/'))).toMatchObject({
      code: 'FST_CONNEG_REQUEST_FAILED',
      cause: expect.any(Error),
    })
  })

  test.each([
    ['headers', () => undefined],
    ['body', begin({})],
  ])('the timeout covers the %s', async (_part, handler) => {
    const { client } = await serve(handler, { timeout: 60_000 })
    expect(await failure(client.get('/slow', { timeout: 200 }))).toMatchObject({
      code: 'FST_CONNEG_TIMEOUT',
      message: expect.stringMatching(/GET .*\/slow took longer than 200 ms/),
    })
  })

  test('an abort rejects with its reason, and closes the connection', async () => {
    const controller = new AbortController()
    const reason = new Error('No longer needed')
    let closed
    const { client } = await serve(
      begin({}, (response) => {
        closed = once(response, 'close')
        controller.abort(reason)
      }),
    )
    expect(await failure(client.get('/', { signal: controller.signal }))).toBe(reason)
    await closed
  })

  test('a signal that has already aborted sends nothing', async () => {
    const { client, requests } = await serve(noContent)
    expect(await failure(client.post('/', { signal: AbortSignal.abort() }))).toMatchObject({
      name: 'AbortError',
    })
    expect(requests).toEqual([])
  })
})
