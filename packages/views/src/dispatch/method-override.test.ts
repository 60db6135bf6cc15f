import { once } from 'node:events'
import { connect } from 'node:http2'
import { connect as connectSocket } from 'node:net'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import formbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import fc from 'fast-check'
import { forward, Problem } from 'fastify-conneg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, listen, mediaTypeOf, object, post } from '../../../../test/support/app.js'
import { FORM } from '../../test/site.js'
import { extractField } from './form-field.js'

const echo = async ({ method, body }) => ({ method, body })
const consumes = ['form', 'multipart', 'json']

async function appWith(server = {}, options = {}) {
  const app = await createApp({ ...options, views: { methodOverride: true } }, server)
  app.route({ method: ['POST', 'PUT', 'PATCH', 'DELETE'], url: '/all', consumes, handler: echo })
  return app
}

function formOf(...fields) {
  const form = new FormData()
  for (const [name, value] of fields) form.append(name, value)
  return form
}

describe("a form's POST", () => {
  test.each([
    ['_method=PUT&a=1', 'PUT'],
    ['a=1&_method=patch', 'PATCH'],
    ['%5Fmethod=DELETE&a=1', 'DELETE'],
    ['_method=PUT&a=1&_method=DELETE', 'DELETE'],
    ['_method=POST&a=1', 'POST'],
    ['_method=&a=1', 'POST'],
    ['a=1', 'POST'],
  ])('of %s is a %s without the field', async (form, method) => {
    expect((await post(await appWith(), '/all', FORM, form)).json()).toEqual({ method, body: { a: '1' } })
  })

  test.each(['GET', 'TRACE', 'PUT%0D%0AX'])(
    'with _method=%s is a 400 that lists the choices',
    async (value) => {
      const response = await post(await appWith(), '/all', FORM, `_method=${value}`)
      expect([response.statusCode, response.json().detail]).toEqual([
        400,
        expect.stringContaining('PUT, PATCH, DELETE'),
      ])
    },
  )

  test('from another site cannot override', async () => {
    const app = await appWith()
    const from = (site, form) => post(app, '/all', FORM, form, { 'sec-fetch-site': site })
    expect((await from('cross-site', '_method=DELETE')).statusCode).toBe(400)
    expect((await from('cross-site', 'a=1')).json().method).toBe('POST')
    expect((await from('same-origin', '_method=DELETE')).json().method).toBe('DELETE')
  })

  test('needs no POST route, and the field is removed before a strict schema sees it', async () => {
    const app = await appWith({ ajv: { customOptions: { removeAdditional: false } } })
    const body = object({ year: { type: 'integer' } }, { additionalProperties: false })
    app.put('/film', { consumes, schema: { body } }, echo)
    app.delete('/film', echo)
    expect((await post(app, '/film', FORM, '_method=PUT&year=1979')).json().body).toEqual({ year: 1979 })
    expect((await post(app, '/film', FORM, '_method=DELETE')).json()).toEqual({ method: 'DELETE' })
    expect((await post(app, '/film', FORM, '_method=DELETE&a=1')).statusCode).toBe(415)
    expect((await post(app, '/film', FORM, '_method=PATCH')).statusCode).toBe(405)
    expect((await post(app, '/film', FORM, 'year=1979')).statusCode).toBe(405)
  })

  test("passes the target's guards, and not those of the POST route", async () => {
    const refuse = (status) => async (request) => {
      if (!request.headers[`x-${status}`]) throw new Problem({ status })
    }
    const app = await appWith({}, { interceptors: [{ methods: ['DELETE'], before: refuse(403) }] })
    app.post('/film', { onRequest: refuse(418) }, echo)
    app.delete('/film', { onRequest: refuse(401) }, echo)
    const statusWith = async (headers) =>
      (await post(app, '/film', FORM, '_method=DELETE', headers)).statusCode
    expect(await statusWith({})).toBe(401)
    expect(await statusWith({ 'x-401': '1' })).toBe(403)
    expect(await statusWith({ 'x-401': '1', 'x-403': '1' })).toBe(200)
  })

  test.each(['a=1', '_method=PUT&a=1'])('of %s keeps its extension, and is rewritten once', async (form) => {
    const rewriteUrl = ({ url }) => url.slice('/v1'.length)
    const app = await appWith({ rewriteUrl }, { strategies: ['extension', 'accept'] })
    const response = await post(app, '/v1/all.xml', FORM, form)
    expect([response.statusCode, mediaTypeOf(response)]).toEqual([200, 'application/xml'])
  })

  test('keeps its new method through a forward', async () => {
    const app = await appWith()
    app.put('/old', { consumes }, () => forward('/all'))
    expect((await post(app, '/old', FORM, '_method=PUT&a=1')).json()).toEqual({
      method: 'PUT',
      body: { a: '1' },
    })
  })

  test('may be multipart', async () => {
    const app = await appWith()
    const send = async (...fields) =>
      (await app.inject({ method: 'POST', url: '/all', body: formOf(...fields) })).json()
    expect(await send(['a', '1'], ['_method', 'PUT'])).toEqual({ method: 'PUT', body: { a: '1' } })
    expect(await send(['_method', 'DELETE'])).toEqual({ method: 'DELETE' })
  })

  test("still reaches the app's own parsers, with a file that exceeds the app's limit", async () => {
    const app = await appWith({ bodyLimit: 1000 })
    await app.register(formbody).register(fastifyMultipart, { limits: { fileSize: 1e6 } })
    const handler = async (request) => [request.method, (await (await request.file()).toBuffer()).length]
    app.route({ method: ['POST', 'PUT'], url: '/upload', handler })
    const url = `${await listen(app)}/upload`
    const file = ['file', new Blob([Buffer.alloc(500_000)])]
    const upload = async (...fields) => (await fetch(url, { method: 'POST', body: formOf(...fields) })).json()
    expect(await upload(['_method', 'PUT'], file)).toEqual(['PUT', 500_000])
    expect(await upload(file)).toEqual(['POST', 500_000])
    expect((await post(app, '/all', FORM, '_method=PUT&a=1')).json()).toEqual({
      method: 'PUT',
      body: { a: '1' },
    })
  })

  test.each(['with a length', 'in chunks'])("sent %s is limited by the target's bodyLimit", async (how) => {
    const app = await appWith({ bodyLimit: 1000 })
    app.put('/small', { consumes, bodyLimit: 10 }, echo)
    app.put('/large', { consumes, bodyLimit: 500_000 }, async ({ body }) => [body.a.length])
    const origin = await listen(app)
    const send = (path, size) => {
      const form = `_method=PUT&a=${'x'.repeat(size)}`
      const body = how === 'in chunks' ? Readable.from(form.match(/.{1,700}/g)) : form
      return fetch(origin + path, { method: 'POST', headers: { 'content-type': FORM }, body, duplex: 'half' })
    }
    expect(await (await send('/large', 300_000)).json()).toEqual([300_000])
    expect((await send('/small', 20)).status).toBe(413)
    expect((await send('/all', 2000)).status).toBe(413)
  })

  test('works over HTTP/2', async () => {
    const session = connect(await listen(await appWith({ http2: true })))
    onTestFinished(() => session.destroy())
    for (const method of ['PUT', 'POST']) {
      const stream = session.request({ ':method': 'POST', ':path': '/all', 'content-type': FORM })
      expect(JSON.parse(await text(stream.end(`_method=${method}&a=1`)))).toEqual({
        method,
        body: { a: '1' },
      })
    }
  })

  test('that is truncated reaches no handler', async () => {
    const app = await appWith()
    const [handler, onError] = [vi.fn(), vi.fn(async () => undefined)]
    app.addHook('onError', onError).delete('/film', handler)
    const socket = connectSocket(Number(new URL(await listen(app)).port), '127.0.0.1')
    socket.write(
      `POST /film HTTP/1.1\r\nHost: a\r\nContent-Type: ${FORM}\r\nContent-Length: 99\r\n\r\n_method=DELETE`,
    )
    await once(app.server, 'request')
    socket.destroy()
    await vi.waitFor(() => expect(onError).toHaveBeenCalledOnce())
    expect(handler).not.toHaveBeenCalled()
  })
})

test('_method is ignored in JSON, in the query, in a PUT, and without the option', async () => {
  const app = await appWith()
  expect((await post(app, '/all', 'application/json', '{"_method":"PUT"}')).json().method).toBe('POST')
  expect((await post(app, '/all?_method=PUT', FORM, 'a=1')).json().method).toBe('POST')
  const put = await app.inject({
    method: 'PUT',
    url: '/all',
    headers: { 'content-type': FORM },
    body: '_method=DELETE',
  })
  expect(put.json().method).toBe('PUT')
  const plain = await createApp()
  plain.delete('/', echo)
  expect((await post(plain, '/', FORM, '_method=DELETE')).statusCode).toBe(405)
})

describe('removing the field', () => {
  const word = fc.oneof(
    fc.constantFrom('_method', 'x_method', '_method[]', '&_method=PUT', 'é'),
    fc.string({ minLength: 1 }),
  )
  const fields = fc.array(fc.tuple(word, word))
  const isField = ([name]) => name === '_method'

  test.each([
    ['a URL-encoded form', (pairs) => new URLSearchParams(pairs)],
    ['a multipart form', (pairs) => formOf(...pairs)],
  ])('from %s keeps every other field, according to an independent parser', async (_kind, encode) => {
    const property = fc.asyncProperty(fields, async (pairs) => {
      fc.pre(pairs.every(([name]) => !/["\\%]/.test(name)))
      const sent = new Response(encode(pairs))
      const header = sent.headers.get('content-type')
      const type = { type: header.split('/')[0], parameters: { boundary: header.split('boundary=')[1] } }
      const { values, rest } = extractField(Buffer.from(await sent.arrayBuffer()), type, '_method', true)
      const others = pairs.filter((pair) => !isField(pair))
      expect(values).toHaveLength(pairs.length - others.length)
      if (others.length === 0) return void (values.length > 0 && expect(rest).toHaveLength(0))
      expect([...(await new Response(rest, { headers: { 'content-type': header } }).formData())]).toEqual(
        others,
      )
    })
    await fc.assert(property, { seed: 6, numRuns: 200 })
  })

  test('never throws, and changes nothing where it finds nothing', () => {
    const part = 'Content-Disposition: form-data; name="_method"'
    const piece = fc.oneof(
      fc.constantFrom('\r\n', '--b', '--', part, '_method=', '&', '%'),
      fc.string({ unit: 'binary' }),
    )
    const type = fc.constantFrom('multipart', 'application')
    const property = fc.property(
      fc.array(piece, { maxLength: 30 }),
      type,
      fc.boolean(),
      (pieces, type, whole) => {
        const bytes = Buffer.from(pieces.join(''))
        const { values, rest } = extractField(
          bytes,
          { type, parameters: { boundary: 'b' } },
          '_method',
          whole,
        )
        expect(values.length > 0 ? rest.length < bytes.length : rest.equals(bytes)).toBe(true)
      },
    )
    fc.assert(property, { seed: 6, numRuns: 2000 })
  })
})
