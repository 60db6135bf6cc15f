import { gzipSync } from 'node:zlib'
import { createClient, Problem, ResponseProblem } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, listen, object } from '../../../test/support/app.js'
import { all, answer, failure, serve } from '../test/server.js'

const integer = { type: 'integer' }
const integers = { type: 'array', items: integer }
const Fault = object(
  { code: { ...integer, xml: { attribute: true } }, line: integers },
  { xml: { name: 'Fault' } },
)

describe('schema.error', () => {
  test("reads another server's own document, in every kind of call", async () => {
    const { client } = await serve(answer(422, 'application/xml', '<Fault code="7"><line>3</line></Fault>'))
    const options = { schema: { error: Fault } }
    for (const call of [
      () => client.get('/', options),
      () => all(client.rows('/', options)),
      () => all(client.events('/', options)),
    ])
      expect((await failure(call())).response).toMatchObject({ status: 422, body: { code: 7, line: [3] } })
  })

  test.each([
    ['text/html', '<h1>Bad gateway</h1>', '<h1>Bad gateway</h1>'],
    ['application/xml', '<Error><id>1</id></Error>', { id: '1' }],
    ['application/xml', '<Fault', '<Fault'],
    ['application/json', '{"code":"down"}', { code: 'down' }],
  ])('does not let another body of %s hide the status', async (type, text, body) => {
    const { client } = await serve(answer(502, type, text))
    const { status, response } = await failure(client.get('/', { schema: { error: Fault } }))
    expect([status, response.body]).toEqual([502, body])
  })

  test.each(['json', 'xml'])("types a problem's extensions from %s", async (accept) => {
    const extensions = { seats: 0, free: [4], taken: [], zip: '00420' }
    const app = (await createApp()).get('/', () => new Problem({ status: 409, ...extensions }))
    const error = object({ seats: integer, free: integers, taken: integers, zip: { type: 'string' } })
    const client = createClient({ baseUrl: await listen(app), accept })
    expect((await failure(client.get('/', { schema: { error } }))).extensions).toEqual(extensions)
  })

  test.each([
    ['application/xml', '<Other><a>1</a></Other>', { a: '1' }],
    ['application/problem+xml', '<problem xmlns="urn:ietf:rfc:7807"><a>1</a></problem>', { a: '1' }],
  ])('adds nothing to a body of %s that does not fit', async (type, text, body) => {
    const { client } = await serve(answer(502, type, text))
    const error = object(Fault.properties)
    expect((await failure(client.get('/', { schema: { error } }))).response.body).toEqual(body)
  })

  test('is not used for a success', async () => {
    const { client } = await serve(answer(200, 'application/xml', '<Fault code="7"/>'))
    expect((await client.get('/', { schema: { error: Fault } })).body).toEqual({ '@code': '7' })
  })
})

test("a problem's errors are the same from XML as from JSON", async () => {
  const body = { type: 'array', items: object({ age: { ...integer, minimum: 0 }, name: { type: 'string' } }) }
  const app = (await createApp()).post('/', { consumes: 'csv', schema: { body } }, () => 'ok')
  const client = createClient({ baseUrl: await listen(app), contentType: 'csv' })
  const errorsAs = async (accept) =>
    (await failure(client.post('/', { accept, body: 'age,name\n-1,Leo\n' }))).extensions.errors
  expect(await errorsAs('json')).toMatchObject([{ pointer: '#/0/age', row: 2, column: 1, value: '-1' }])
  expect(await errorsAs('xml')).toEqual(await errorsAs('json'))
})

test('a failure for which fetch reports no reason says so', async () => {
  const { client } = await serve(answer(407))
  expect((await failure(client.get('/'))).message).toMatch(/failed: fetch gives no reason/)
})

test.each([
  [
    'gzip data',
    answer(503, 'text/plain', gzipSync('Try again later').subarray(0, 16), { 'content-encoding': 'gzip' }),
  ],
  [
    'transfer',
    (response) => response.writeHead(503, { 'content-length': 99 }).write('Try', () => response.socket.end()),
  ],
])('an error whose %s ends early keeps its status, and has no body', async (_name, handler) => {
  const { client } = await serve(handler)
  for (const call of [() => client.get('/'), () => all(client.rows('/'))]) {
    const error = await failure(call())
    expect(error).toBeInstanceOf(ResponseProblem)
    expect([error.status, error.response.body]).toEqual([503, undefined])
  }
})
