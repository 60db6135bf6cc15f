import { expect, test } from 'vitest'
import { createApp, object, post } from '../../../../test/support/app.js'

const [string, integer, boolean] = ['string', 'integer', 'boolean'].map((type) => ({ type }))
const list = (items) => ({ type: 'array', items })

/** Returns the result of `context.typed()` for `{ v: value }`, or the error response. No validator runs after it. */
async function typed(value, schema = {}, preset = {}) {
  let given
  const converter = {
    name: 'own',
    mediaTypes: ['text/x-own'],
    read: (_bytes, context) => (given = context.typed({ v: value })),
  }
  const app = await createApp({ converters: [converter], ...preset })
  const body = { type: 'object', properties: { v: schema } }
  app.post('/', { consumes: 'own', schema: { body }, validatorCompiler: () => () => true }, () => 'ok')
  const response = await post(app, '/', 'text/x-own', 'x')
  return response.statusCode === 200 ? given : response.json()
}

const kinds = {
  oneOf: [object({ kind: { const: 'n' }, x: integer }), object({ kind: { const: 's' }, x: string })],
}
const conditional = {
  type: 'object',
  properties: { kind: string },
  if: object({ kind: { const: 'n' } }),
  then: { properties: { x: integer } },
}

test.each([
  ['007', integer, 7],
  ['007', string, '007'],
  ['007', {}, '007'],
  ['007', { anyOf: [integer, string] }, '007'],
  ['seven', integer, 'seven'],
  ['TRUE', boolean, true],
  ['', { type: ['integer', 'null'] }, null],
  ['', integer, undefined],
  ['', list(integer), []],
  [['1', ''], list(integer), [1, '']],
  ['6 May 2024', { ...string, format: 'date' }, '2024-05-06'],
  [new Date('2024-05-06'), { ...string, format: 'date' }, '2024-05-06'],
  [new Date(0), {}, '1970-01-01T00:00:00.000Z'],
  [' +1.50', { ...string, format: 'decimal' }, '1.50'],
  [7n, integer, 7],
  [2n ** 53n + 1n, string, '9007199254740993'],
  [new Map([[1, new Set(['2'])]]), { type: 'object', additionalProperties: list(integer) }, { 1: [2] }],
  [Buffer.from('hi'), { ...string, format: 'byte' }, 'aGk='],
  [
    { a: undefined, b: () => 1, c: [undefined], constructor: 'Lotus' },
    {},
    { c: [null], constructor: 'Lotus' },
  ],
  [
    [
      { kind: 'n', x: '1' },
      { kind: 's', x: '1' },
    ],
    list(kinds),
    [
      { kind: 'n', x: 1 },
      { kind: 's', x: '1' },
    ],
  ],
  [
    [
      { kind: 'n', x: '1' },
      { kind: 's', x: '1' },
    ],
    list(conditional),
    [
      { kind: 'n', x: 1 },
      { kind: 's', x: '1' },
    ],
  ],
  [{ fee: NaN }, { type: 'object', properties: { fee: { ...integer, 'x-projections': [] } } }, {}],
])('%o under %j is %j', async (value, schema, expected) => {
  expect(await typed(value, schema)).toEqual({ v: expected })
})

test("a date-time without a zone gets the app's", async () => {
  const { v } = await typed(
    '2024-05-06 10:00',
    { ...string, format: 'date-time' },
    { timeZone: 'Asia/Tokyo' },
  )
  expect(new Date(v).toISOString()).toBe('2024-05-06T01:00:00.000Z')
})

const cycle = []
cycle.push(cycle)
const doubled = (times) => (times === 0 ? [] : Array(2).fill(doubled(times - 1)))

test.each([
  ['__proto__', JSON.parse('[{"__proto__":1}]'), 'FORBIDDEN_KEY', '"v.0.__proto__"'],
  ['a prototype in a Map', { constructor: new Map([['prototype', 1]]) }, 'FORBIDDEN_KEY', '"v.constructor"'],
  ['a cycle', cycle, 'LIMIT_EXCEEDED', 'limits.depth'],
  ['aliases that double', doubled(60), 'LIMIT_EXCEEDED', 'limits.expandedNodes'],
  [
    'one long text in many places',
    Array(1000).fill('x'.repeat(100_000)),
    'LIMIT_EXCEEDED',
    'limits.expandedNodes',
  ],
  ['infinity', [Infinity], 'INVALID_VALUE', '"v.0" is not finite'],
  ['a large integer', 2n ** 53n + 1n, 'INVALID_VALUE', 'too large'],
  ['an invalid date', new Date(NaN), 'INVALID_VALUE', '"v" does not exist'],
  [
    'keys that collide',
    new Map([
      [1, 1],
      ['1', 2],
    ]),
    'INVALID_VALUE',
    'two keys',
  ],
  ['an object as a key', new Map([[Object.create(null), 1]]), 'INVALID_VALUE', 'no text or number'],
])('%s is refused', async (_name, value, code, detail) => {
  expect(await typed(value)).toMatchObject({
    status: 400,
    code: `FST_CONNEG_${code}`,
    detail: expect.stringContaining(detail),
  })
})

test('the depth counts as in JSON', async () => {
  const preset = { limits: { depth: 3 } }
  const app = (await createApp(preset)).post('/', { consumes: 'json' }, () => 'ok')
  for (const [v, status] of [
    [[[1]], 200],
    [[[[1]]], 400],
  ]) {
    expect((await post(app, '/', 'application/json', JSON.stringify({ v }))).statusCode).toBe(status)
    expect((await typed(v, {}, preset)).status ?? 200).toBe(status)
  }
})
