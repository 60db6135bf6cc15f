import { yaml } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { createApp, get, object, post } from '../../../../test/support/app.js'

const string = { type: 'string' }
const integer = { type: 'integer' }

async function respond(data, route = {}, accept = undefined) {
  const app = await createApp()
  app.get('/', { produces: 'yaml', ...route }, async () => data)
  return get(app, '/', accept)
}

/** Returns what the handler receives, or the problem. Coercion is off, so every type comes from the reader. */
async function read(payload, schema = undefined, { type = 'application/yaml', ...options } = {}) {
  const app = await createApp(options, {
    ajv: { customOptions: { coerceTypes: false, allowUnionTypes: true } },
  })
  let body
  app.post('/', { consumes: 'yaml', ...(schema && { schema: { body: schema } }) }, async (request) => {
    body = request.body
    return {}
  })
  const response = await post(app, '/', type, payload)
  return response.statusCode === 200 ? body : response.json()
}

const refusal = (detail, line, column) => ({
  status: 400,
  detail: expect.stringMatching(detail),
  line,
  column,
})

describe('writing', () => {
  test("uses block style in the schema's order, without undeclared properties", async () => {
    const schema = { response: { 200: object({ id: integer, tags: { type: 'array', items: string } }) } }
    const response = await respond({ pin: 'x', tags: ['a'], id: 2n ** 63n + 1n }, { schema })
    expect(response.headers['content-type']).toMatch(/^application\/yaml/)
    expect(response.body).toBe('id: 9223372036854775809\ntags:\n  - a\n')
  })

  test.each([
    'NO',
    'off',
    'y',
    '~',
    'null',
    '010',
    '0o17',
    '0b1',
    '1_000',
    '1:30',
    '1e3',
    '.inf',
    '2025-03-14',
    '<<',
    '=',
  ])('quotes %s, as a key too', async (text) => {
    expect((await respond({ [text]: text })).body).toBe(`'${text}': '${text}'\n`)
  })

  test('repeats a shared object and makes no anchor', async () => {
    const shared = { a: 1 }
    expect(await yaml().write([shared, shared], { charset: 'utf-8' })).toBe('- a: 1\n- a: 1\n')
  })

  test('escapes what a legacy charset lacks', async () => {
    const data = { 日: ['é😀', 1] }
    const response = await respond(data, { produces: 'application/yaml; charset=iso-8859-1' })
    expect(parse(response.rawPayload.toString('latin1'))).toEqual(data)
  })

  test.each(['application/x-yaml', 'text/yaml', 'text/x-yaml'])('answers and reads %s', async (type) => {
    expect((await respond({ a: 1 }, {}, type)).headers['content-type']).toContain(type)
    expect(await read('a: 1', undefined, { type })).toEqual({ a: 1 })
  })

  test('holds a problem', async () => {
    const response = await respond(
      Object.assign(new Error('Gone'), { statusCode: 410 }),
      {},
      'application/yaml',
    )
    expect(response.headers['content-type']).toContain('yaml')
    expect(parse(response.body)).toMatchObject({ status: 410, detail: 'Gone' })
  })
})

describe('types', () => {
  test('without a schema are those of the core schema, and keys keep their text', async () => {
    expect(
      await read(
        '1.10: [010, 0o17, 0x1F, 1e3, True, ~, NO, 1_000, 0b1, 2025-03-14, "1", !!str 2, !!int "3"]',
      ),
    ).toEqual({
      '1.10': [10, 15, 31, 1000, true, null, 'NO', '1_000', '0b1', '2025-03-14', '1', '2', 3],
    })
  })

  test.each([
    '00420',
    '1.10',
    'true',
    '0x1F',
    '1e999',
    '.nan',
    '123456789012345678901234567890',
    'no',
    'Null',
  ])('%s stays text in a string field', async (text) => {
    expect(await read(`a: [${text}]`, object({ a: { type: 'array', items: string } }))).toEqual({ a: [text] })
  })

  test.each([
    [{ type: 'boolean' }, 'yes', true],
    [{ type: 'boolean' }, 'Off', false],
    [{ type: ['string', 'null'] }, 'null', null],
    [{ type: ['string', 'integer'] }, '42', 42],
    [{ type: ['string', 'integer'] }, '00420', '00420'],
    [{ type: ['string', 'integer'] }, '1.10', '1.10'],
    [{ enum: ['1.0', '2.0'] }, '1.0', '1.0'],
  ])('%j reads %s', async (schema, text, expected) => {
    expect(await read(`a: ${text}`, object({ a: schema }))).toEqual({ a: expected })
  })

  test('digits make a key in any style, and stay a string in quotes', async () => {
    expect(await read('{200: "200", "404": 404, !!str 500: &a "503", *a : !!str 10}')).toEqual({
      200: '200',
      404: 404,
      500: '503',
      503: '10',
    })
  })

  test("follow a union's branch", async () => {
    const branch = (kind, code) => object({ kind: { const: kind }, code })
    const schema = { type: 'array', items: { anyOf: [branch('n', integer), branch('s', string)] } }
    expect(await read('[{kind: s, code: 42}, {kind: n, code: 42}]', schema)).toEqual([
      { kind: 's', code: '42' },
      { kind: 'n', code: 42 },
    ])
  })

  test.each([
    ['9007199254740993', /too large to be read exactly/],
    ['0x20000000000001', /too large to be read exactly/],
    ['1e999', /too large to be read exactly/],
    ['-.inf', /is not finite/],
    ['.NaN', /is not finite/],
  ])('%s is refused', async (text, detail) => {
    expect(await read(`a: 1\nb: # note\n  ${text}`)).toMatchObject(refusal(detail, 3, 3))
  })
})

describe('aliases', () => {
  test('become copies, each typed by its own position in the schema', async () => {
    const body = await read(
      'a: &x {n: [007]}\nb: *x',
      object({ a: {}, b: object({ n: { type: 'array', items: string } }) }),
    )
    expect(body).toEqual({ a: { n: [7] }, b: { n: ['007'] } })
    const { a, b } = await read('a: &x {n: []}\nb: *x')
    expect(a.n).not.toBe(b.n)
  })

  test("merge under <<, where a mapping's own keys win", async () => {
    const { c, d } = await read(
      'a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}\nd: {"<<": <<}',
    )
    expect(c).toEqual({ x: 3, y: 1, z: 2 })
    expect(d).toEqual({ '<<': '<<' })
  })

  const doubling = (entry) =>
    `- &a0 {x: 1}\n${Array.from({ length: 40 }, (_, n) => `- &a${n + 1} ${entry(`*a${n}`)}\n`).join('')}`

  test.each([
    ['lists', doubling((alias) => `[${alias}, ${alias}]`)],
    ['merges', doubling((alias) => `{<<: [${alias}, ${alias}]}`)],
    ['a long text', `- &a ${'x'.repeat(100_000)}\n${'- *a\n'.repeat(1000)}`],
    ['a long key', `- &a {${'x'.repeat(1000)}: 1}\n${'- *a\n'.repeat(10_000)}`],
  ])('that multiply %s stop at limits.expandedNodes', async (_name, text) => {
    expect(await read(text)).toMatchObject(
      refusal(/limits\.expandedNodes/, expect.any(Number), expect.any(Number)),
    )
  })

  test('are all that limits.expandedNodes counts', async () => {
    const limits = { expandedNodes: 3 }
    expect(await read('[1, 2, 3, 4, &a [5, 6], *a]', undefined, { limits })).toHaveLength(6)
    expect(await read('[&a [5, 6], *a, *a]', undefined, { limits })).toMatchObject({ status: 400 })
  })
})

describe('documents', () => {
  test.each([
    ['markers', '%YAML 1.2\n---\na: é\n...\n'],
    ['an empty document at the end', '---\na: é\n---\n'],
    ['a byte-order mark and CR', '\uFEFF# note\ra: é\r'],
    ['UTF-16', Buffer.from('\uFEFFa: é\r\n', 'utf16le')],
  ])('may have %s', async (_name, text) => {
    expect(await read(text)).toEqual({ a: 'é' })
  })

  test.each([
    ['a: 1\n b: 2', /bad indentation/, 2, 3],
    ['a: 1\nb: 2\na: 3', /is given twice/, 3, 1],
    ['1: a\n"1": b', /is given twice/, 2, 1],
    ['a: 1\n---\nb: 2', /a second document/, 3, 1],
    ['a: *b', /an anchor that is not set/, 1, 4],
    ['a: !!int x', /"x" is no !!int/, 1, 4],
    ['404: a\n"404": b', /is given twice/, 2, 1],
    ['# nothing', /no document/, 1, 1],
    ['a: !money 5', /the tag "!money"/, 1, 4],
    ['a: !!binary aGk=', /the tag "!!binary"/, 1, 4],
    ['a: 1\n[b]: 2', /a key must be a scalar/, 2, 1],
    ['a: &a {b: 1}\n*a : 2', /a key must be a scalar/, 2, 1],
    ['a: &a [1, *a]', /an alias refers to a node that contains it/, 1, 11],
    ['<<: 1', /takes a mapping/, 1, 1],
    ['a:\n  b: 1\n  __proto__: {x: 1}', /"__proto__" at line 3/, 3, 3],
    ['<<: {__proto__: {x: 1}}', /could set a prototype/, 1, 6],
    ['constructor: {prototype: {x: 1}}', /"constructor\.prototype"/, 1, 1],
  ])('%j is refused', async (text, detail, line, column) => {
    expect(await read(text)).toMatchObject(refusal(detail, line, column))
  })

  test.each([
    ['flow', (depth) => `${'['.repeat(depth)}1${']'.repeat(depth)}`],
    ['block', (depth) => `${'- '.repeat(depth)}1`],
    [
      'aliased',
      (depth) =>
        `- &a0 []\n${Array.from({ length: depth - 2 }, (_, n) => `- &a${n + 1} [*a${n}]\n`).join('')}`,
    ],
  ])('%s nesting stops just past limits.depth', async (_name, nest) => {
    expect(await read(nest(128))).toBeInstanceOf(Array)
    for (const depth of [129, 20_000])
      expect((await read(nest(depth))).detail).toMatch(/limits\.depth\) at line/)
  })
})
