import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import * as suite from 'fastify-conneg'
import protobuf from 'protobufjs'
import * as toml from 'smol-toml'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get, listen, post } from './support/app.js'

// To import it, Node would first search all its source for the names that it exports.
const ts = createRequire(import.meta.url)('typescript')
const page = readFileSync(join(import.meta.dirname, '../docs/reference/converters.md'), 'utf8')
const modules = { 'fastify-conneg': { ...suite, __esModule: true }, protobufjs: protobuf, 'smol-toml': toml }
const AsyncFunction = (async () => undefined).constructor

/** Runs the first sample under a heading, and gives the value of its variable `result`. */
function runSample(heading, app, result) {
  const [, sample] = /^```ts\n([^]*?)^```/m.exec(page.split(`# ${heading}\n`)[1])
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2023 }
  const { outputText } = ts.transpileModule(sample, { compilerOptions })
  return new AsyncFunction('app', 'require', 'exports', `${outputText}\nreturn ${result}`)(
    app,
    (name) => modules[name],
    {},
  )
}

async function serveExample() {
  const app = bareApp()
  await runSample('An example: Protocol Buffers', app, 'undefined')
  const origin = await listen(app)
  return (body, type, accept) =>
    fetch(`${origin}/movies`, { method: 'POST', body, headers: { 'content-type': type, accept } })
}

const PROTOBUF = 'application/protobuf'
const movie = { title: 'Ran', year: 1985, genres: ['war'] }
// Field 1 is "Ran", field 2 the varint 1985, and field 3 "war".
const wire = Buffer.from('0a0352616e' + '10c10f' + '1a03776172', 'hex')

test('the example reads Protocol Buffers', async () => {
  const send = await serveExample()
  const response = await send(wire, PROTOBUF, 'application/json')
  expect([response.status, await response.json()]).toEqual([201, movie])
  const bare = await send(wire.subarray(0, 5), 'application/x-protobuf', 'application/json')
  expect(await bare.json()).toEqual({ title: 'Ran', year: 0, genres: [] })
})

test('the example writes them, without what the schema hides', async () => {
  const response = await (await serveExample())(JSON.stringify(movie), 'application/json', PROTOBUF)
  expect(response.headers.get('content-type')).toBe(PROTOBUF)
  expect(Buffer.from(await response.arrayBuffer())).toEqual(wire)
})

test.each([
  [wire.subarray(0, 3), 'cannot be read as protobuf'],
  [wire.subarray(5), 'title'],
])('a damaged or invalid message is a 400 (%#)', async (body, cause) => {
  const response = await (await serveExample())(body, PROTOBUF, PROTOBUF)
  expect(await response.json()).toMatchObject({ status: 400, detail: expect.stringContaining(cause) })
})

test('a schema that names no message stops the start-up', async () => {
  const app = bareApp()
  await runSample('An example: Protocol Buffers', app, 'undefined')
  app.get(
    '/books',
    { produces: 'protobuf', schema: { response: { 200: { title: 'Book', type: 'object' } } } },
    () => ({}),
  )
  await expect(app.ready()).rejects.toThrow(/\/books.*Book/)
})

test('the streaming sample writes a record for each row', async () => {
  const app = await createApp()
  const converters = [await runSample('Streamed lists', app, 'jsonSequence')]
  app.get('/', { produces: 'json-seq', converters }, async function* () {
    yield* [{ id: 1 }, { id: 2 }]
  })
  expect((await get(app, '/')).body).toBe('\x1E{"id":1}\n\x1E{"id":2}\n')
})

test('the first sample reads and writes lines', async () => {
  const app = await createApp()
  await runSample('How one is chosen', app, 'undefined')
  const echo = async (accept) => (await post(app, '/echo', 'text/x-lines', 'a\nb', { accept })).body
  expect([await echo('application/json'), await echo('text/x-lines')]).toEqual(['["a","b"]', 'a\nb'])
})

test("the sample for shapes names a list's columns", async () => {
  const app = await createApp()
  const columnsOf = await runSample('Shapes', app, 'columnsOf')
  const converters = [
    { name: 'head', mediaTypes: ['text/x-head'], write: (_data, { shape }) => columnsOf(shape).join() },
  ]
  const schema = {
    response: { 200: { type: 'array', items: { properties: { id: {}, title: {} }, type: 'object' } } },
  }
  app.get('/', { produces: 'head', converters, schema }, async () => [])
  expect((await get(app, '/')).body).toBe('id,title')
})

test('the sample for documents sends their text, or their data in another format', async () => {
  const app = await createApp()
  const converters = [await runSample('Documents', app, 'link')]
  app.get('/', { produces: ['link', 'json'], converters }, async () => new URL('urn:film:7'))
  expect((await get(app, '/')).body).toBe('urn:film:7')
  expect((await get(app, '/', 'application/json')).json()).toEqual({ href: 'urn:film:7' })
})

describe('the TOML example', () => {
  const text = (format) => ({ type: 'string', format })
  const properties = {
    released: text('date'),
    at: text('date-time'),
    opens: text('iso-time'),
    score: { type: 'number' },
    price: text('decimal'),
  }
  async function echo(payload, type = 'application/toml', accept = 'application/json') {
    const app = bareApp()
    await runSample('An example: TOML', app, 'undefined')
    const formats = { consumes: ['json', 'toml'], produces: ['json', 'toml'] }
    app.post('/', { ...formats, schema: { body: { type: 'object', properties } } }, (request) => request.body)
    return post(app, '/', type, payload, { accept })
  }

  test('reads dates, and writes TOML', async () => {
    const response = await echo('released = 1985-06-01\nat = 1985-06-01 20:30:00+09:00\nopens = 09:30:00')
    expect(response.json()).toEqual({
      released: '1985-06-01',
      at: '1985-06-01T20:30:00.000+09:00',
      opens: '09:30:00.000',
    })
    expect((await echo('score = 8.5', undefined, 'application/toml')).body).toBe('score = 8.5\n')
  })

  test('changes the two values that the page warns of, unless they are quoted', async () => {
    const unquoted = await echo('released = 1985-02-30\nprice = 1.10')
    expect(unquoted.json()).toEqual({ released: '1985-03-02', price: '1.1' })
    expect((await echo('released = "1985-02-30"')).statusCode).toBe(400)
    expect((await echo('price = "1.10"')).json()).toEqual({ price: '1.10' })
  })

  test.each([
    ['released = true', '{"released":true}'],
    ['__proto__.admin = true', '{"__proto__":{"admin":true}}'],
    ['a = [{ constructor.prototype.admin = true }]', '{"a":[{"constructor":{"prototype":{"admin":true}}}]}'],
    [`${'a.'.repeat(200)}a = 1`, `${'{"a":'.repeat(201)}1${'}'.repeat(201)}`],
    ['score = nan', '{"score":NaN}'],
    ['score = ', '{"score":'],
  ])('refuses what JSON refuses (%#)', async (asToml, asJson) => {
    expect([(await echo(asToml)).statusCode, (await echo(asJson, 'application/json')).statusCode]).toEqual([
      400, 400,
    ])
  })
})
