import { describe, expect, test } from 'vitest'
import { createApp, get, object, post } from '../../../../../test/support/app.js'
import { projections } from '../../../../../test/support/arbitraries.js'

const string = { type: 'string' }
const tag = (...names) => ({ type: 'string', 'x-projections': names })
const Account = object({
  name: string,
  desk: tag('staff'),
  pinHash: tag('admin'),
  password: { type: 'string', writeOnly: true },
})
const account = { name: 'n', desk: 'd', pinHash: 'h', password: 'p' }
const byRole = (request) => request.headers['x-role']

/** The JSON of a response, after checking that its XML holds the same names. */
async function shown(schema, value, options = {}, appOptions = {}, url = '/') {
  const app = await createApp({ projections, ...appOptions })
  app.get('/', { ...options, schema: { response: schema && { 200: schema } } }, async () => value)
  const [json, xml] = [await get(app, url), await get(app, url, 'text/xml')]
  for (const key of Object.keys(account))
    expect(xml.body.includes(`<${key}`)).toBe(json.body.includes(`"${key}"`))
  return json.json()
}

describe('a response', () => {
  test.each([
    [undefined, { name: 'n' }],
    ['public', { name: 'n' }],
    ['staff', { name: 'n', desk: 'd' }],
    ['admin', { name: 'n', desk: 'd', pinHash: 'h' }],
  ])('under the projection %s shows %j, at any depth', async (projection, expected) => {
    const schema = object({
      account: Account,
      page: { type: 'integer' },
      items: { type: 'array', items: Account },
    })
    expect(await shown(schema, { account, page: 1, items: [account] }, { projection })).toEqual({
      account: expected,
      page: 1,
      items: [expected],
    })
  })

  test.each([
    ['beside additionalProperties', { ...Account, additionalProperties: true }],
    [
      'in a union whose first branch is open',
      { anyOf: [{ type: 'object', additionalProperties: true }, Account] },
    ],
    ['in a union whose first branch is anything', { anyOf: [{}, Account] }],
    ['in an allOf beside an open part', { allOf: [{ type: 'object', additionalProperties: true }, Account] }],
    [
      'in an allOf beside a closed part',
      { allOf: [{ ...object({ name: string }), additionalProperties: false }, Account] },
    ],
    ['under if and else', { type: 'object', if: { required: ['none'] }, then: {}, else: Account }],
    [
      'that patterns tag',
      {
        ...object({ name: string }),
        patternProperties: { '^(desk|p)': tag('admin') },
        additionalProperties: true,
      },
    ],
    ['that additionalProperties tags', { ...object({ name: string }), additionalProperties: tag('admin') }],
  ])('hides properties %s', async (_name, schema) =>
    expect(await shown(schema, account)).toEqual({ name: 'n' }),
  )

  test('hides properties in defaults and in the rest of a tuple', async () => {
    const schema = {
      type: 'object',
      properties: {
        a: { ...Account, default: account },
        b: { type: 'array', items: [string], additionalItems: Account },
      },
    }
    expect(await shown(schema, { b: ['x', account] })).toEqual({ a: { name: 'n' }, b: ['x', { name: 'n' }] })
  })

  test('shows a name that the branch of the value declares openly', async () => {
    const schema = {
      type: 'array',
      items: {
        oneOf: [
          object({ kind: { const: 'a' }, desk: tag('staff') }),
          object({ kind: { const: 'b' }, desk: string }),
        ],
      },
    }
    expect(
      await shown(schema, [
        { kind: 'a', desk: 'd' },
        { kind: 'b', desk: 'd' },
      ]),
    ).toEqual([{ kind: 'a' }, { kind: 'b', desk: 'd' }])
  })

  test("hides properties from the app's own serializer", async () => {
    const app = await createApp({ projections })
    app.setReplySerializer((value) => JSON.stringify({ wrapped: value }))
    app.get('/', { schema: { response: { 200: Account } } }, () => account)
    expect((await get(app, '/')).json()).toEqual({ wrapped: { name: 'n' } })
    expect((await get(app, '/', 'text/xml')).body).toContain('<wrapped><name>n</name></wrapped>')
  })
})

describe('a projection function', () => {
  test('is called after authentication, may be async, and can be set for a scope', async () => {
    const app = await createApp({ projections })
    app.get(
      '/',
      {
        schema: { response: { 200: Account } },
        preHandler: async (request) => void (request.role = 'staff'),
      },
      () => account,
    )
    await app.after()
    app.setNegotiation({ projection: async (request) => request.role })
    expect((await get(app, '/')).json()).toEqual({ name: 'n', desk: 'd' })
  })

  test('puts the headers that it reads into Vary, and an unknown name shows nothing', async () => {
    const app = await createApp({ projections })
    app.get('/', { projection: byRole, schema: { response: { 200: Account } } }, () => account)
    expect((await get(app, '/')).headers.vary).toBe('Accept, X-Role')
    for (const role of ['root', 'constructor'])
      expect((await get(app, '/', undefined, { 'x-role': role })).json()).toMatchObject({ status: 500 })
  })
})

describe('a request body', () => {
  async function receiver(body, projection = byRole) {
    const app = await createApp({ projections })
    app.post('/', { projection, schema: { body } }, (request) => request.body)
    return async (value, role) =>
      (await post(app, '/', 'application/json', value, role && { 'x-role': role })).json()
  }

  test('loses what is hidden, but keeps what is write-only', async () => {
    const send = await receiver({ type: 'array', items: Account })
    expect(await send([account], 'staff')).toEqual([{ name: 'n', desk: 'd', password: 'p' }])
    expect(await send([account], 'admin')).toEqual([account])
  })

  test('need not have a required property that is hidden, but must have one that is shown', async () => {
    const send = await receiver(object({ accounts: { type: 'array', items: Account } }))
    const body = { accounts: [{ name: 'n', password: 'p' }] }
    expect(await send(body)).toEqual(body)
    expect(await send(body, 'staff')).toMatchObject({
      status: 400,
      errors: [{ pointer: '#/accounts/0/desk' }],
    })
  })

  test.each(['staff', byRole])('is not validated for what the projection %s hides', async (projection) => {
    const send = await receiver(Account, projection)
    const shown = { name: 'n', password: 'p', desk: 'd' }
    expect(await send({ ...shown, pinHash: { not: 'a string' } }, 'staff')).toEqual(shown)
    expect(await send({ ...shown, desk: { not: 'a string' } }, 'staff')).toMatchObject({
      status: 400,
      errors: [{ pointer: '#/desk' }],
    })
  })

  test("cannot smuggle a hidden property through a union's open branch", async () => {
    const send = await receiver({ anyOf: [object({ other: string }), Account] })
    expect(await send({ other: 'o', pinHash: 'h' })).toEqual({ other: 'o' })
  })
})

describe('field selection', () => {
  const Film = object({
    id: { type: 'integer' },
    author: Account,
    reviews: { type: 'array', items: object({ stars: { type: 'integer' }, text: string }) },
  })
  const film = { id: 1, author: account, reviews: [{ stars: 5, text: 't' }] }
  const select = (query, schema = Film, value = film) =>
    shown(schema, value, { fields: true }, {}, `/?${query}`)

  test.each([
    ['fields=id,author.name', { id: 1, author: { name: 'n' } }],
    ['fields=author&fields=reviews.stars', { author: { name: 'n' }, reviews: [{ stars: 5 }] }],
    ['fields=reviews.stars,reviews', { reviews: film.reviews }],
    ['exclude=reviews,author.name', { id: 1, author: {} }],
    ['fields=id,reviews&exclude=reviews.text', { id: 1, reviews: [{ stars: 5 }] }],
    ['fields=', { ...film, author: { name: 'n' } }],
  ])('?%s', async (query, expected) => expect(await select(query)).toEqual(expected))

  test('applies to the rows of an envelope', async () => {
    const Page = object(
      { total: { type: 'integer' }, items: { type: 'array', items: Film } },
      { 'x-rows': 'items' },
    )
    expect(await select('fields=id', Page, { total: 1, items: [film] })).toEqual({
      total: 1,
      items: [{ id: 1 }],
    })
  })

  test('works without a schema', async () =>
    expect(await select('fields=id,none,__proto__', null)).toEqual({ id: 1 }))

  test.each([
    Film,
    { ...Film, properties: { ...Film.properties, author: { ...Account, additionalProperties: true } } },
  ])('treats a hidden field like an unknown one', async (schema) => {
    for (const parameter of ['fields', 'exclude']) {
      const answers = await Promise.all(
        ['pinHash', 'password', 'unknown'].map(async (name) =>
          JSON.stringify(await select(`${parameter}=author.${name}`, schema)).replace(name, ''),
        ),
      )
      expect(new Set(answers).size).toBe(1)
      expect(answers[0].includes('FST_CONNEG_UNKNOWN_FIELD')).toBe(schema === Film)
    }
  })

  test('has limits', async () => {
    expect((await select(`fields=${Array(257).fill('id')}`)).detail).toContain('limits.fieldSelectors')
    expect((await select(`fields=${'a.'.repeat(200)}a`, null)).detail).toContain('limits.depth')
  })

  test('is off unless the route asks for it', async () =>
    expect((await shown(Film, film, {}, {}, '/?fields=id')).author).toBeDefined())
})

describe('options for every response', () => {
  class Money {
    #cents = 150
    toString = () => `${this.#cents}c`
  }
  class Tip extends Money {}
  class Bill {
    #total = new Tip()
    parent = this
    get total() {
      return this.#total
    }
  }
  const serializers = [
    { type: Money, write: (money) => money.toString() },
    { type: Date, write: (date) => date.getUTCFullYear() },
  ]

  test('serializers write classes and subclasses, with or without a schema', async () => {
    const value = { prices: [new Money(), new Tip()], at: new Date(0) }
    const expected = { prices: ['150c', '150c'], at: 1970 }
    const schema = object({
      prices: { type: 'array', items: { anyOf: [string, { type: 'null' }] } },
      at: { type: 'integer' },
    })
    for (const each of [schema, null]) expect(await shown(each, value, {}, { serializers })).toEqual(expected)
    expect(await shown(object({ total: string }), new Bill(), {}, { serializers })).toEqual({ total: '150c' })
    expect(value.prices[0]).toBeInstanceOf(Money)
  })

  test('omitNulls drops null properties, and keeps null items', async () => {
    expect(await shown(null, { name: null, list: [null, { desk: null }] }, {}, { omitNulls: true })).toEqual({
      list: [null, {}],
    })
  })

  test('pretty indents, and leaves strings as they are', async () => {
    const app = await createApp({ pretty: true })
    app.get('/', () => ({ a: { b: ' ' } }))
    expect((await get(app, '/')).body).toBe('{\n  "a": {\n    "b": " "\n  }\n}')
    expect((await get(app, '/', 'text/xml')).body).toMatch(
      /\?>\n<response>\n {2}<a>\n {4}<b> <\/b>\n {2}<\/a>\n<\/response>$/,
    )
  })
})
