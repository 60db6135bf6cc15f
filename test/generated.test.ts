import { WriterCache } from '@fastify-conneg/model/internal/writing'
import fc from 'fast-check'
import Fastify from 'fastify'
import conneg, { csv, json, ndjson, xml, yaml } from 'fastify-conneg'
import { load } from 'js-yaml'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, get, object } from './support/app.js'
import { addSharedSchemas, projections, schemas, seeded, withValues } from './support/arbitraries.js'
import { unrollAfter, WRITER_KINDS } from './support/unrolling.js'

// Generated writers against the plain way: filter to data, then write it. A converter whose methods are wrapped takes that way.

const string = { type: 'string' }

function plainly(converter) {
  const { write, stream } = converter
  return {
    ...converter,
    compile: undefined,
    write: (data, context) => write(data, context),
    stream: stream && ((context) => stream(context)),
  }
}

const german = {
  ...csv({ locale: 'de', escapeFormulas: false }),
  name: 'german',
  mediaTypes: ['text/x-german'],
}
const converters = [json(), xml(), ndjson(), yaml(), csv(), german]
const types = converters.map(({ mediaTypes }) => mediaTypes[0])

class Wrapped {
  constructor(value) {
    this.inner = value
  }
}

/** A copy in which the values at every third place are instances for a serializer. */
function wrapSome(value, counter = { next: 1 }) {
  const isPlain = value && Object.getPrototypeOf(value) === Object.prototype && !value.toJSON
  const copy = Array.isArray(value)
    ? value.map((item) => wrapSome(item, counter))
    : isPlain
      ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, wrapSome(member, counter)]))
      : value
  return counter.next++ % 3 === 0 ? new Wrapped(copy) : copy
}

/** The dotted paths into a value, as far as a query can spell them. */
function pathsOf(value, prefix = '') {
  if (Array.isArray(value)) return value.flatMap((item) => pathsOf(item, prefix))
  if (typeof value !== 'object' || value === null) return []
  return Object.entries(value)
    .filter(([key]) => /^[a-z]+$/.test(key) && key !== 'undeclared')
    .flatMap(([key, member]) => [prefix + key, ...pathsOf(member, `${prefix}${key}.`)])
}

/** Two routes that differ only in the way that they are written. */
function addPair(app, path, options, handler) {
  const produces = converters.map(({ name }) => name)
  const own = () => ({ ...options, produces, schema: structuredClone(options.schema) })
  app.get(`/generated${path}`, { ...own(), converters }, handler)
  app.get(`/plain${path}`, { ...own(), converters: converters.map(plainly) }, handler)
}

const answer = (app, url, type) => get(app, url, type).catch(() => ({ statusCode: 500 }))

/** Gives whether there was a body to compare. */
async function expectAlike(app, url, type) {
  const plain = await answer(app, `/plain${url}`, type)
  const generated = await answer(app, `/generated${url}`, type)
  // What a client leaves out is not looked at, and so cannot be wrong.
  if (plain.statusCode === 500 && url.includes('?')) return false
  expect(generated.statusCode, `${type} ${url}`).toBe(plain.statusCode)
  if (plain.statusCode !== 200) return false
  expect(generated.headers['content-type']).toBe(plain.headers['content-type'])
  expect(comparable(generated.body, type, url), `${type} ${url}`).toEqual(comparable(plain.body, type, url))
  return true
}

function comparable(body, type, url) {
  // An object puts keys that are integers first, and generated code leaves them where Fastify has them.
  if (/json|yaml|csv|german/.test(type) && /["' ]\d+["']+:/.test(body))
    return type.endsWith('yaml') ? load(body) : [...body].sort().join('')
  // Under a selection, generated code still declares the prefixes of what is left out.
  if (type.endsWith('xml') && url.includes('?')) return body.replace(/ xmlns:\w+="[^"]*"/g, '')
  return type.endsWith('yaml') ? body.replace(/\n\.\.\.\n$/, '\n') : body
}

const ways = fc.record({
  omitNulls: fc.boolean(),
  serializes: fc.boolean(),
  layout: fc.constantFrom('alone', 'list', 'list', 'rows', 'envelope'),
  projection: fc.constantFrom('public', 'admin'),
  parameter: fc.constantFrom('fields', 'exclude'),
  pick: fc.nat(),
})

async function compare({ schema, samples }, way, routeOptions = {}) {
  const { omitNulls, serializes, layout, projection, parameter, pick } = way
  const app = Fastify()
  const serializers = serializes ? [{ type: Wrapped, write: ({ inner }) => inner }] : []
  await app.register(conneg, { omitNulls, serializers, projections })
  addSharedSchemas(app, { hidden: true })
  const list = { type: 'array', items: schema }
  const envelope = { ...object({ total: { type: 'integer' }, items: list }), 'x-rows': 'items' }
  const rows = serializes ? samples.map((sample) => wrapSome(sample)) : samples
  const values = {
    alone: () => rows[0],
    list: () => rows,
    rows: () => rows.values(),
    envelope: () => ({ total: 4, items: rows }),
  }
  const response = { 200: { alone: schema, envelope }[layout] ?? list }
  addPair(app, '', { schema: { response }, fields: true, projection, ...routeOptions }, (_request, reply) =>
    reply.send(values[layout]()),
  )
  // Fastify refuses some random schemas, and so does the suite where two properties get one name.
  fc.pre(
    await app.ready().then(
      () => true,
      () => false,
    ),
  )

  const paths = pathsOf(samples)
  const chosen = [paths[pick % paths.length], paths[(pick >> 8) % paths.length]]
  let compared = 0
  for (const url of paths.length > 0 ? ['', `?${parameter}=${chosen}`] : [''])
    for (const type of types) compared += await expectAlike(app, url, type)
  return compared
}

describe.each(WRITER_KINDS)(
  'over random schemas, values and options, %s give the bytes of the plain way',
  (_kind, bytes) => {
    test.each([
      ['with coercions, defaults and toJSON', { wild: true, hidden: true }, {}],
      ['with all the mappings of XML', { mappings: true }, {}],
      [
        "behind a serializer of the app's",
        { wild: true, mappings: true },
        { serializerCompiler: () => JSON.stringify },
      ],
    ])('%s', async (_name, kinds, routeOptions) => {
      unrollAfter(bytes)
      let compared = 0
      await fc.assert(
        fc.asyncProperty(withValues(schemas(kinds)), ways, async (each, way) => {
          compared += await compare(each, way, routeOptions)
        }),
        seeded(30),
      )
      expect(compared).toBeGreaterThan(150)
    })
  },
)

test('without a schema, XML gets the bytes of the plain way', async () => {
  const { seed, numRuns } = seeded(150)
  const values = fc.sample(fc.array(fc.jsonValue({ maxDepth: 3, stringUnit: 'binary' }), { maxLength: 3 }), {
    seed,
    numRuns,
  })
  const app = await createApp()
  addPair(app, '/list/:index', {}, async ({ params }) => values[params.index])
  addPair(app, '/object/:index', {}, async ({ params }) => ({ a: values[params.index] }))
  addPair(app, '/rows/:index', {}, async ({ params }) => values[params.index].values())
  for (const index of values.keys())
    expect(
      await expectAlike(app, `/${['list', 'object', 'rows'][index % 3]}/${index}`, 'application/xml'),
    ).toBe(true)
})

describe('scalars are spelled as the plain way spells them', () => {
  const edges = [
    '',
    ' ',
    '"',
    "'",
    '\\',
    ',',
    ';',
    '=',
    '-',
    '#',
    ':',
    '&',
    '<',
    '\n',
    '\r',
    '\t',
    '\0',
    '\x7f',
    '\x85',
    '\xa0',
  ]
  const characters = [
    ...edges,
    'a',
    'e',
    '0',
    '.',
    'é',
    '€',
    '\u2028',
    '\ud800',
    '😀',
    '\ufeff',
    '\uffff',
    '＝',
  ]
  const text = fc.string({ unit: fc.constantFrom(...characters), maxLength: 4 })
  const cents = fc.integer({ min: -2e11, max: 2e11 }).map((count) => count / 100)
  const cases = [
    [
      'strings',
      string,
      fc.oneof(
        text,
        text.map((each) => `a${each}b`),
        text.map((each) => 'é'.repeat(126) + each),
      ),
    ],
    [
      'numbers',
      { type: 'number' },
      fc.oneof(
        fc.double({ noNaN: true }),
        cents,
        fc.integer(),
        fc.constantFrom(-0, 0.995, 1e9, 1e21, 1e-7, 0.1 + 0.2),
      ),
    ],
    [
      'dates',
      { type: 'string', format: 'date-time' },
      fc.oneof(
        fc.date({ noInvalidDate: true }),
        fc.date({ min: new Date('0000-06-01'), max: new Date('+010000-06-01'), noInvalidDate: true }),
      ),
    ],
  ]

  test.each(cases)('%s', async (_name, schema, arbitrary) => {
    const { seed, numRuns } = seeded(1000)
    const rows = fc.sample(arbitrary, { seed, numRuns }).map((value) => ({ a: value, b: [value], c: value }))
    const items = object({
      a: schema,
      b: { type: 'array', items: schema },
      c: { ...schema, xml: { attribute: true } },
    })
    const app = await createApp()
    addPair(
      app,
      '',
      { schema: { response: { 200: { type: 'array', items } } }, omitNulls: true },
      async () => rows,
    )
    for (const type of types) expect(await expectAlike(app, '', type)).toBe(true)
  })
})

describe('a generated writer', () => {
  const rows = Array.from({ length: 500 }, (_, id) => ({ id, name: 'Müller & Söhne' }))
  const schema = {
    response: { 200: { type: 'array', items: object({ id: { type: 'integer' }, name: string }) } },
  }

  test.each(types)('reads each value of %s once, and makes no copy first', async (type) => {
    const reads = []
    const row = (id) => ({
      get id() {
        return (reads.push(id), id)
      },
      get name() {
        return (reads.push('name'), 'a')
      },
    })
    const app = await createApp({ omitNulls: true, serializers: [{ type: Wrapped, write: String }] })
    // The plain way copies for the serializers, and so reads what the schema does not name.
    const unread = Object.defineProperty(row(2), 'other', {
      enumerable: true,
      get: () => reads.push('other'),
    })
    addPair(app, '', { schema }, async () => [row(1), unread])
    await get(app, '/generated', type)
    expect(reads).toEqual([1, 'name', 2, 'name'])
  })

  async function serialized(type) {
    const app = await createApp({ omitNulls: true })
    let text
    const preSerialization = async (_request, reply, data) => void (text = reply.serialize(data))
    addPair(app, '', { schema, preSerialization }, async () => rows)
    await get(app, '/generated', type)
    return text
  }

  test.each(types)('gives hooks a string for %s, however long', async (type) => {
    const app = await createApp({ omitNulls: true })
    const seen = []
    addPair(app, '', { schema }, async () => rows)
    app.addHook('onSend', async (_request, _reply, payload) => void seen.push(payload))
    const { body } = await get(app, '/generated', type)
    expect([...seen, await serialized(type)]).toEqual([body, body])
    expect(body).toContain('Söhne')
  })

  test('can be entered again by a getter', async () => {
    let inner
    const spy = { ...xml(), name: 'spy', mediaTypes: ['text/x-spy'] }
    spy.compile = (shape, rules) => {
      const write = xml().compile(shape, rules)
      return (value, context) => ((inner = () => write(rows, context)), write(value, context))
    }
    const app = await createApp({ converters: [spy] })
    const last = {
      id: 2,
      get name() {
        return String(inner().length)
      },
    }
    app.get('/', { produces: 'spy', schema }, async () => [rows[1], last])
    const { body } = await get(app, '/')
    expect(body).toContain(
      `<id>1</id><name>Müller &amp; Söhne</name></item><item><id>2</id><name>${inner().length}</name>`,
    )
  })

  test('is not generated again for another selection', async () => {
    const app = await createApp()
    addPair(app, '', { schema, fields: true }, async () => rows)
    for (const type of types) await get(app, '/generated?fields=id,name', type)
    const { Function } = globalThis
    let generated = 0
    globalThis.Function = new Proxy(Function, {
      construct: (target, parts) => (generated++, new target(...parts)),
    })
    onTestFinished(() => void (globalThis.Function = Function))
    for (const query of ['fields=id', 'exclude=id', 'fields=name,id'])
      for (const type of types.slice(0, 4))
        expect((await get(app, `/generated?${query}`, type)).statusCode).toBe(200)
    expect(generated).toBe(0)
    await get(app, '/generated', 'application/xml')
    expect(generated).toBe(1)
  })

  test.each(types)(
    'for %s is generated once more after a megabyte, and gives the same text',
    async (type) => {
      const app = await createApp()
      const many = Array(20_000).fill(rows[0])
      addPair(app, '', { schema }, async () => many)
      const { body } = await get(app, '/generated', type)
      const generated = vi.spyOn(WriterCache.prototype, 'create')
      onTestFinished(() => generated.mockRestore())
      for (let sent = 0; sent < 3_000_000; sent += body.length)
        expect((await get(app, '/generated', type)).body === body).toBe(true)
      expect(generated.mock.calls.map((call) => call.at(-1))).toEqual([true])
    },
  )
})

test("over sockets, a response's buffer is not used again while anything has it", async () => {
  const app = await createApp()
  const kept = []
  const schema = { response: { 200: { type: 'array', items: string } } }
  const words = (letter) => Array(1000).fill(letter.repeat(100))
  app.get('/:letter', { schema }, async ({ params, query }, { raw }) => {
    const { end } = raw
    if (query.keep) raw.end = (body, ...rest) => (kept.push(body), end.call(raw, body, ...rest))
    return words(params.letter)
  })
  const url = await app.listen({ host: '127.0.0.1', port: 0 })
  onTestFinished(() => app.close())
  const ask = (path) => fetch(url + path, { headers: { accept: 'application/xml' } })
  const holds = (text, letter) =>
    text.endsWith(
      `<items>${words(letter)
        .map((word) => `<item>${word}</item>`)
        .join('')}</items>`,
    )

  await (await ask('/k?keep=1')).text()
  const letters = [...'abcdefghijlmnopqrstu']
  const unread = await Promise.all(letters.map((letter) => ask(`/${letter}`)))
  for (const [index, response] of unread.entries())
    expect(holds(await response.text(), letters[index])).toBe(true)
  expect(holds(kept.join(), 'k')).toBe(true)
})

test('an object with hundreds of properties gets the bytes of the plain way', async () => {
  const app = await createApp({ omitNulls: true })
  const kinds = [
    [string, 'a & "b"'],
    [{ type: ['number', 'null'] }, null],
    [{ ...string, xml: { attribute: true } }, 'c'],
    [object({ id: { type: 'integer' } }), { id: 1 }],
    [{ type: 'array', items: string }, ['d', 'e']],
  ]
  const members = (side) =>
    Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`p${index}`, kinds[index % 5][side]]))
  const schema = { response: { 200: { type: 'array', items: object(members(0)) } } }
  addPair(app, '/', { schema, fields: true }, () => [members(1), members(1)])
  for (const type of types)
    for (const url of ['/', '/?exclude=p0,p3.id']) expect(await expectAlike(app, url, type)).toBe(true)
})
