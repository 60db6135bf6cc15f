import fc from 'fast-check'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { get } from './support/app.js'
import { addSharedSchemas, schemas, seeded, withValues } from './support/arbitraries.js'
import { unrollAfter, WRITER_KINDS } from './support/unrolling.js'

// On a route with `produces`, the suite writes the JSON. Bare Fastify is the oracle for its text.

const string = { type: 'string' }
const integer = { type: 'integer' }
const object = (properties) => ({ type: 'object', properties })
const list = (items) => ({ type: 'array', items })

/** One route on bare Fastify and on the suite. It answers `/<index>` with that value. */
async function pair(schema, values, serverOptions) {
  const apps = [Fastify(serverOptions), Fastify(serverOptions)]
  await apps[1].register(conneg, { exceptions: false })
  for (const app of apps) {
    addSharedSchemas(app)
    const options = { produces: ['json', 'yaml'], schema: { response: { 200: structuredClone(schema) } } }
    app.get('/:index', options, ({ params }, reply) => void reply.send(values[params.index]))
  }
  return apps
}

const answersOf = (apps, index) =>
  Promise.all(apps.map((app) => get(app, `/${index}`, 'application/json').catch(() => ({ statusCode: 500 }))))

async function expectSameText(schema, values, serverOptions) {
  const apps = await pair(schema, values, serverOptions)
  for (const index of values.keys()) {
    const [bare, suite] = await answersOf(apps, index)
    if (isJson(bare.body)) expect([suite.statusCode, suite.body]).toEqual([bare.statusCode, bare.body])
    else expect(suite.statusCode).toBe(500)
  }
}

const WRONG = [
  ...[undefined, null, 'text', '', '12', '1.50', 0, -0, 1.5, 1e21, NaN, Infinity, true, false],
  ...[[], [1, 'a', null], {}, { 2: 'b', a: 1, 1: 'a' }, new Date(0), new Date(NaN), /a"b/],
  ...[
    { toJSON: () => ({ a: 1 }) },
    { toJSON: () => null },
    { toString: () => 'own "text"' },
    Object('boxed'),
  ],
]

/** A copy in which the value at one place is replaced. */
function withWrongValue(value, place, wrong) {
  let count = 0
  const copy = (each, isRoot) => {
    if (!isRoot && count++ === place) return wrong
    if (Array.isArray(each)) return each.map((item) => copy(item))
    const isPlain = each && Object.getPrototypeOf(each) === Object.prototype && !each.toJSON
    return isPlain
      ? Object.fromEntries(Object.entries(each).map(([key, member]) => [key, copy(member)]))
      : each
  }
  return copy(value, true)
}

function isJson(text) {
  try {
    return JSON.parse(text) !== undefined
  } catch {
    return false
  }
}

test.each(WRITER_KINDS)(
  "over random schemas and values, wrong ones included, %s give Fastify's text",
  async (_kind, bytes) => {
    unrollAfter(bytes)
    const counts = { 200: 0, 500: 0 }
    const faults = fc.array(fc.tuple(fc.nat(3), fc.nat(6), fc.constantFrom(...WRONG)), { minLength: 8 })
    await fc.assert(
      fc.asyncProperty(
        withValues(schemas({ wild: true, xml: false })),
        faults,
        async ({ schema, samples }, wrong) => {
          const values = [
            ...samples,
            ...wrong.map(([index, ...fault]) => withWrongValue(samples[index], ...fault)),
          ]
          const apps = await pair(schema, values)
          const [bare, suite] = await Promise.allSettled(apps.map((app) => app.ready()))
          // Fastify cannot merge some random schemas. The suite may fail with it, and never without it.
          fc.pre(bare.status === 'fulfilled')
          expect(suite.status).toBe('fulfilled')
          for (const index of values.keys()) {
            const [expected, given] = await answersOf(apps, index)
            // The suite finds a union's branch for more values, takes a driver's digits for an integer, and never writes what is no JSON.
            const isWider =
              given.statusCode === 200 &&
              /"(?:anyOf|oneOf|additionalItems)"|"type":\[/.test(JSON.stringify(schema))
            if (expected.statusCode === 200 ? !isJson(expected.body) : isWider) continue
            expect(given.statusCode).toBe(expected.statusCode)
            if (given.statusCode === 200) expect(given.body).toBe(expected.body)
            expect(given.headers?.['content-type']).toBe(expected.headers?.['content-type'])
            counts[given.statusCode]++
          }
        },
      ),
      seeded(80),
    )
    expect(counts[200]).toBeGreaterThan(500)
    expect(counts[500]).toBeGreaterThan(25)
  },
)

describe.each(WRITER_KINDS)("%s give Fastify's text", (_kind, bytes) => {
  beforeEach(() => unrollAfter(bytes))
  const scalars = [
    ...['string', 'integer', 'number', 'boolean', 'null', ['boolean', 'null'], ['string', 'number']].map(
      (type) => ({ type }),
    ),
    ...['date', 'time', 'date-time'].map((format) => ({ type: 'string', format })),
    { enum: ['text', 0] },
    { const: 'text' },
    list(string),
    list(integer),
    object({ a: integer }),
  ]

  test.each(scalars.map((schema) => [JSON.stringify(schema), schema]))(
    'for each wrong value under %s',
    (_name, schema) =>
      expectSameText(
        object({ a: schema, b: list(structuredClone(schema)) }),
        WRONG.flatMap((value) => [{ a: value }, { b: [value] }]),
      ),
  )

  test('for keys that are integers, in records and beside declared ones', () => {
    const inner = { ...object({ name: string, 7: integer }), additionalProperties: true }
    const value = { 9: 'x', name: 'n', 7: 1, other: { b: 1, 3: [undefined, -0, new Date(0)] } }
    return expectSameText({ type: 'object', additionalProperties: inner }, [{ z: value, 1: value }])
  })

  test("under format: 'unsafe'", () =>
    expectSameText(object({ a: { type: 'string', format: 'unsafe' } }), [{ a: '\\u00e9' }]))

  test.each([[{ rounding: 'ceil' }], [{ largeArraySize: 2, largeArrayMechanism: 'json-stringify' }]])(
    'under the serializerOpts %o',
    (serializerOpts) =>
      expectSameText(list(object({ a: integer })), [[{ a: 1.2 }], [{ a: 1.2, b: 1 }, { a: 2 }]], {
        serializerOpts,
      }),
  )
})

describe('when a value does not fit', () => {
  const pet = object({
    name: string,
    chip: { type: ['integer', 'null'] },
    age: integer,
    tags: list(string),
    fee: { ...string, format: 'decimal' },
    vet: { ...object({}), required: ['id'] },
  })
  const schema = { response: { 200: list(object({ pet: { ...pet, required: ['name'] } })) } }

  test.each([
    [
      { name: 'a', chip: 'none' },
      'chip',
      "The value of '#/items/properties/pet/properties/chip' does not match",
    ],
    [
      { name: 'a', tags: 'one' },
      'tags',
      "The value of '#/items/properties/pet/properties/tags' does not match",
    ],
    [{ name: 'a', age: 'old' }, 'age', 'The value "old" cannot be converted to an integer.'],
    [{}, 'name', '"name" is required!'],
    [{ name: 'a', fee: NaN }, 'fee', 'cannot be written as a decimal'],
    [{ name: 'a', vet: {} }, 'vet/id', '"id" is required!'],
  ])('the log names the place of %o, in every format', async (wrong, key, message) => {
    const logs = []
    const app = Fastify({
      logger: { level: 'error', stream: { write: (line) => logs.push(JSON.parse(line)) } },
    })
    await app.register(conneg)
    app.get('/', { produces: ['json', 'xml', 'csv', 'cbor'], schema }, () => [
      { pet: { name: 'b' } },
      { pet: wrong },
    ])
    for (const type of ['application/json', 'application/xml', 'text/csv', 'application/cbor']) {
      const response = await get(app, '/', type)
      expect(response.statusCode).toBe(500)
      expect(response.body).not.toContain('pet')
      expect(logs.pop().err).toMatchObject({
        message: expect.stringContaining(message),
        pointer: `#/1/pet/${key}`,
      })
    }
  })

  test('a circular value is a 500', async () => {
    const tree = { label: 'a', children: [] }
    tree.children.push(tree, tree)
    const [, app] = await pair({ $ref: 'Tree#' }, [tree])
    expect((await get(app, '/0')).statusCode).toBe(500)
  })
})

describe("Fastify's serializer", () => {
  const schema = () => ({ response: { 200: object({ compiledName: string }) } })

  /** The sources that are compiled from now on, as far as they are Fastify's serializers for that schema. */
  function watchCompiling() {
    const { Function } = globalThis
    const sources = []
    globalThis.Function = new Proxy(Function, {
      construct(target, parts) {
        if (parts.includes('serializer') && parts.at(-1).includes('compiledName')) sources.push(parts.at(-1))
        return new target(...parts)
      },
    })
    onTestFinished(() => void (globalThis.Function = Function))
    return sources
  }

  test('is compiled for a route with produces only when something asks for it', async () => {
    const compiled = watchCompiling()
    const app = Fastify()
    await app.register(conneg)
    const value = { compiledName: 'a', other: 1 }
    app.get('/', { produces: ['json', 'xml'], schema: schema() }, ({ query }, reply) =>
      query.own ? `own ${reply.serialize(value)}` : value,
    )
    expect((await get(app, '/')).body).toBe('{"compiledName":"a"}')
    expect(compiled).toHaveLength(0)
    for (let round = 0; round < 2; round++) expect((await get(app, '/?own=1')).body).toContain('own {')
    expect(compiled).toHaveLength(1)
  })

  test('is compiled at start-up for a route that declares nothing', async () => {
    const compiled = watchCompiling()
    const app = Fastify()
    await app.register(conneg)
    app.post('/declared', { produces: 'json', schema: schema() }, () => ({}))
    app.post('/', { schema: schema() }, () => ({}))
    await app.ready()
    expect(compiled).toHaveLength(1)
  })

  test('is not needed for 26 types that each use the next twice', async () => {
    const to = (index) => ({ $ref: `#/definitions/T${index}` })
    const definitions = { T26: string }
    for (let index = 0; index < 26; index++)
      definitions[`T${index}`] = object({ buyer: to(index + 1), seller: to(index + 1) })
    const app = Fastify()
    await app.register(conneg, { produces: ['json', 'xml'] })
    await app.register(
      async (scope) =>
        void scope.get(
          '/',
          { schema: { response: { 200: { ...object({ top: to(0) }), definitions } } } },
          () => ({
            top: { seller: {} },
          }),
        ),
      { prefix: '/orders' },
    )
    for (const url of ['/orders', '/orders/'])
      expect((await get(app, url)).body).toBe('{"top":{"seller":{}}}')
  })

  test('is not needed for 30 shared schemas that each use the next three times', async () => {
    const app = Fastify()
    await app.register(conneg, { produces: ['json', 'xml'] })
    const to = (index) => (index < 30 ? { $ref: `S${index}#` } : string)
    for (let index = 0; index < 30; index++)
      app.addSchema({
        $id: `S${index}`,
        ...object({ a: to(index + 1), b: to(index + 1), c: list(to(index + 1)) }),
      })
    app.get('/', { schema: { response: { 200: to(0) } } }, () => ({ c: [{ a: {} }], other: 1 }))
    expect((await get(app, '/')).body).toBe('{"c":[{"a":{}}]}')
    expect((await get(app, '/', 'application/xml')).body).toContain('<c><a')
  })

  test.each([
    ['an unknown type', object({ a: { type: 'strng' } })],
    ['a missing reference', object({ a: { $ref: 'Nowhere#' } })],
    ['a wrong keyword', { ...object({}), required: 'a' }],
  ])('still stops the start-up at %s', async (_name, wrong) => {
    const [bare, suite] = await Promise.allSettled((await pair(wrong, [])).map((app) => app.ready()))
    expect(suite.reason).toMatchObject({
      code: 'FST_ERR_SCH_SERIALIZATION_BUILD',
      message: bare.reason.message,
    })
  })

  test.each([
    ['before the route', (app, add, own) => (app.setSerializerCompiler(own), add())],
    ['after the route', async (app, add, own) => (await add(), app.setSerializerCompiler(own))],
    [
      'by a factory',
      async (app, add, own) => (
        await add(),
        app.setSchemaController({ compilersFactory: { buildSerializer: () => own } })
      ),
    ],
  ])("gives way to the app's compiler, set %s", async (_name, setUp) => {
    const app = Fastify()
    await app.register(conneg)
    const options = {
      produces: 'json',
      schema: { ...schema(), querystring: object({ n: { ...integer, xml: {} } }) },
    }
    await setUp(
      app,
      () => app.get('/', options, () => ({})).after(),
      () => () => '"own"',
    )
    expect((await get(app, '/')).body).toBe('"own"')
  })

  test('prints no warning for a decimal in a union', async () => {
    const warn = vi.spyOn(console, 'warn')
    onTestFinished(() => warn.mockRestore())
    const app = Fastify()
    await app.register(conneg)
    const price = { anyOf: [{ type: 'string', format: 'decimal' }, { type: 'null' }] }
    app.get('/', { schema: { response: { 200: object({ price }) } } }, () => ({ price: '1.50' }))
    expect((await get(app, '/')).body).toBe('{"price":"1.50"}')
    expect(warn).not.toHaveBeenCalled()
  })

  test('can be asked for a shared schema after another route has compiled that', async () => {
    const app = Fastify()
    await app.register(conneg)
    const film = { $id: 'Film', ...object({ title: string }) }
    app.addSchema(film)
    app.get(
      '/late',
      { produces: 'json', schema: { response: { 200: list({ $ref: 'Film#' }) } } },
      (_request, reply) => reply.type('application/json').serialize([{ title: 'Ran', year: 1985 }]),
    )
    app.post('/early', { schema: { response: { 200: film } } }, () => ({}))
    expect((await get(app, '/late')).body).toBe('[{"title":"Ran"}]')
  })
})

test('produces that is set after the route is declared still puts off compiling', async () => {
  const definitions = { T40: object({}) }
  for (let index = 0; index < 40; index++) {
    const next = { $ref: `#/definitions/T${index + 1}` }
    definitions[`T${index}`] = object({ a: next, b: next })
  }
  const app = Fastify()
  await app.register(conneg)
  app.get('/', { schema: { response: { 200: { ...definitions.T0, definitions } } } }, () => ({
    a: { b: {} },
  }))
  await app.after()
  app.setNegotiation({ produces: 'json' })
  expect((await app.inject('/')).body).toBe('{"a":{"b":{}}}')
})
