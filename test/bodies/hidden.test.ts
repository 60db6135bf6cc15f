import { validatorCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp, post } from '../support/app.js'
import { encodings } from '../support/encodings.js'

const [STRING, INTEGER] = [{ type: 'string' }, { type: 'integer' }]
const tag = (schema) => ({ ...schema, 'x-projections': ['admin'] })
const object = (properties, more = {}) => ({ type: 'object', properties, ...more })
const echo = async (request) => request.body
const withProjections = () => createApp({ projections: { public: [], admin: ['public'] } })
const postJson = (app, body) => post(app, '/', 'application/json', body)

test("a bad hidden property does not undo a preHandler's change", async () => {
  const app = await withProjections()
  const preHandler = async (request) => void (request.body.owner = 'me')
  app.post(
    '/',
    {
      projection: () => 'public',
      schema: { body: object({ owner: STRING, salary: tag(INTEGER) }) },
      preHandler,
    },
    echo,
  )
  expect((await postJson(app, { owner: 'other', salary: 'x' })).json()).toEqual({ owner: 'me' })
})

test.each([
  ['public', 400],
  ['admin', 200],
])('a property steers an if only where it is seen: %s', async (name, status) => {
  const app = await withProjections()
  const body = object(
    { amount: INTEGER, approved: tag({ type: 'boolean' }) },
    {
      if: { type: 'object', required: ['approved'] },
      else: object({ amount: { ...INTEGER, maximum: 100 } }),
    },
  )
  app.post('/', { projection: () => name, schema: { body } }, echo)
  expect((await postJson(app, { amount: 5000, approved: true })).statusCode).toBe(status)
})

describe.each(['oneOf', 'anyOf'])('under %s', (keyword) => {
  const properties = { name: STRING, email: STRING, userId: tag(STRING) }
  const demanding = (...lists) => object(properties, { [keyword]: lists.map((required) => ({ required })) })
  const apart = ['email', 'userId'].map((name) => object({ [name]: properties[name] }, { required: [name] }))

  async function answers(body, projection, ...values) {
    const app = await withProjections()
    app.post('/', { projection, schema: { body } }, echo)
    return Promise.all(values.map((value) => postJson(app, value)))
  }
  const statuses = async (...given) => (await answers(...given)).map(({ statusCode }) => statusCode)

  test.each([demanding(['email'], ['userId']), { [keyword]: apart }])(
    'a branch that is only about hidden properties is not offered (%#)',
    async (body) => {
      const values = [{ email: 'a' }, { userId: 'u' }, {}]
      expect(await statuses(body, 'admin', ...values)).toEqual([200, 200, 400])
      expect(await statuses(body, 'public', ...values)).toEqual([200, 400, 400])
      expect((await answers(body, 'public', {}))[0].body).not.toContain('userId')
    },
  )

  test('a branch that loses a demand does not stand in the way of another', async () => {
    const body = demanding(['name', 'email'], ['name', 'userId'])
    const values = [{ name: 'a', email: 'a' }, { name: 'a' }, { email: 'a' }]
    expect(await statuses(body, 'public', ...values)).toEqual([200, 200, 400])
  })
})

test.each(Object.keys(encodings))('in %s a hidden name fares as an unknown one', async (format) => {
  const { type, encode, isList } = encodings[format]
  const app = await withProjections()
  const row = object({ name: STRING, salary: tag(INTEGER) }, { additionalProperties: false })
  app.post('/', { consumes: format, schema: { body: isList ? { type: 'array', items: row } : row } }, echo)
  for (const others of [{}, { name: 'a' }]) {
    const answer = async (key) =>
      (await post(app, '/', type, encode({ ...others, [key]: '1e999' }))).body.replaceAll(key, 'KEY')
    expect(await answer('salary')).toBe(await answer('celery'))
  }
})

describe('a tag counts', () => {
  test('behind a relative reference', async () => {
    const app = await withProjections()
    app.addSchema({ $id: 'schemas/user.json', ...object({ name: STRING, role: tag(STRING) }) })
    app.addSchema({ $id: 'schemas/team.json', ...object({ lead: { $ref: 'user.json' } }) })
    app.post('/', { schema: { body: { $ref: 'schemas/team.json#' } } }, echo)
    expect((await postJson(app, { lead: { name: 'a', role: 'admin' } })).json()).toEqual({
      lead: { name: 'a' },
    })
  })

  test('on a second matching pattern, in both directions', async () => {
    const app = await withProjections()
    const schema = { type: 'object', patternProperties: { '^x_': STRING, _secret$: tag(STRING) } }
    let got
    app.post(
      '/',
      { schema: { body: schema, response: { 200: schema } } },
      async ({ body }) => ((got = body), { x_secret: 'out', x_a: 'b' }),
    )
    const response = await postJson(app, { x_secret: 'in', x_a: 'a' })
    expect([got, response.json()]).toEqual([{ x_a: 'a' }, { x_a: 'b' }])
  })

  test('when it is empty, and then hides from everyone', async () => {
    const app = await withProjections()
    const body = object({ name: STRING, role: { ...STRING, 'x-projections': [] } })
    app.post('/', { projection: 'admin', schema: { body } }, echo)
    expect((await postJson(app, { name: 'a', role: 'admin' })).json()).toEqual({ name: 'a' })
  })
})

test.each([
  ['under dependencies', { body: object({}, { dependencies: { name: object({ role: tag(STRING) }) } }) }],
  ['under not', { body: object({}, { not: object({ role: tag(STRING) }) }) }],
  ['under propertyNames', { body: object({}, { propertyNames: tag(STRING) }) }],
  ['in a query', { querystring: object({ role: tag(STRING) }) }],
  ['misspelt', { response: { 200: object({ role: { ...STRING, 'x-projection': ['admin'] } }) } }],
])('a tag that is %s stops the start-up', async (_, schema) => {
  const app = await withProjections()
  const start = async () => app.post('/', { schema }, echo).ready()
  await expect(start()).rejects.toMatchObject({
    code: 'FST_CONNEG_BAD_SCHEMA',
    message: expect.stringContaining('x-projection'),
  })
})

describe('under a function', () => {
  test.each(Object.keys(encodings))(
    'in %s a bad value is refused to a client that may see it',
    async (format) => {
      const { type, encode, isList } = encodings[format]
      const app = await withProjections()
      const row = object({ name: STRING, salary: tag(INTEGER) })
      app.post(
        '/',
        {
          consumes: format,
          projection: () => 'admin',
          schema: { body: isList ? { type: 'array', items: row } : row },
        },
        echo,
      )
      expect((await post(app, '/', type, encode({ name: 'a', salary: 'x' }))).json()).toMatchObject({
        status: 400,
        detail: expect.stringContaining('salary'),
      })
    },
  )

  test.each([
    [(body) => ({ user: { ...body, lines: undefined } }), { user: { name: 'a' } }],
    [(body) => ({ ...body.lines[0] }), { name: 'b' }],
    [
      ({ lines }) => ({ copies: lines.map((line) => ({ ...line })), other: { role: 'own' } }),
      { copies: [{ name: 'b' }], other: { role: 'own' } },
    ],
    [(body) => ({ all: structuredClone(body) }), { all: { name: 'a', lines: [{ name: 'b' }] } }],
  ])("a preHandler's copies lose a hidden property too (%#)", async (reshape, expected) => {
    const app = await withProjections()
    const body = object({
      name: STRING,
      role: tag(STRING),
      lines: { type: 'array', items: object({ name: STRING, role: tag(STRING) }) },
    })
    const preHandler = async (request) => void (request.body = reshape(request.body))
    app.post('/', { projection: () => 'public', schema: { body }, preHandler }, echo)
    expect(
      (await postJson(app, { name: 'a', role: 'admin', lines: [{ name: 'b', role: 'boss' }] })).json(),
    ).toEqual(expected)
  })
})

describe('a hidden property that Zod demands', () => {
  const salary = z.number().meta(tag({}))
  const Person = z.strictObject({ name: z.string(), salary })
  const Tree = z.object({
    name: z.string(),
    salary,
    get boss() {
      return Tree.optional()
    },
  })
  const Lazy = z.lazy(() => z.object({ name: z.string(), salary, boss: Lazy.optional() }))
  const Pet = z.object({ kind: z.literal('pet'), salary: z.number() })
  const Staff = z.discriminatedUnion('kind', [Person.extend({ kind: z.literal('person') }), Pet])

  async function answerTo(body, value, name) {
    const app = await withProjections()
    app.post('/', { validatorCompiler, projection: () => name, schema: { body } }, echo)
    const response = await postJson(app, value)
    return response.statusCode === 200 ? response.json() : response.statusCode
  }

  test.each([
    ['an object', Person, (person) => person],
    ['a refined object', Person.refine(({ name }) => name !== ''), (person) => person],
    ['a list', z.object({ all: z.array(Person.nullable()).default([]) }), (person) => ({ all: [person] })],
    ['a record', z.record(z.string(), Person), (person) => ({ a: person })],
    ['a tuple', z.tuple([Person]), (person) => [person]],
    ['a pipe', Person.transform((person) => person), (person) => person],
    ['a union', Staff, (person) => ({ kind: 'person', ...person })],
    ['a recursive object', Tree, (person) => ({ ...person, boss: person })],
    ['a lazy schema', Lazy, (person) => ({ ...person, boss: person })],
  ])('in %s is demanded only of those who see it', async (_name, body, around) => {
    const [without, whole] = [around({ name: 'a' }), around({ name: 'a', salary: 1 })]
    for (const value of [without, whole, around({ name: 'a', salary: 'x' })])
      expect(await answerTo(body, value, 'public')).toEqual(without)
    expect(await answerTo(body, around({ name: 1 }), 'public')).toBe(400)
    expect(await answerTo(body, whole, 'admin')).toEqual(whole)
    expect(await answerTo(body, without, 'admin')).toBe(400)
  })

  test('leaves the other rules in force', async () => {
    const refined = Person.refine(({ name }) => name !== '')
    expect(await answerTo(refined, { name: '' }, 'public')).toBe(400)
    expect(await answerTo(Person, { name: 'a', other: 1 }, 'public')).toBe(400)
    expect(await answerTo(Staff, { kind: 'pet' }, 'public')).toBe(400)
  })
})

test("a hidden property that another library's schema demands gets a warning", async () => {
  const app = await createApp({ projections: { admin: [] } }, { logger: { level: 'warn' } })
  const input = () => object({ salary: tag(INTEGER), bonus: tag(INTEGER) }, { required: ['salary'] })
  const body = { validate: () => true, '~standard': { jsonSchema: { input } } }
  await app.post('/', { validatorCompiler: () => body.validate, schema: { body } }, echo).ready()
  expect(app.logs.map(({ msg }) => msg)).toEqual([expect.stringContaining('demands "salary"')])
})

test("a misspelt tag in a body's schema stops the start-up with the likely name", async () => {
  const app = await withProjections()
  app.post('/', { schema: { body: object({ role: { ...STRING, 'x-projection': ['admin'] } }) } }, echo)
  await expect(app.ready()).rejects.toThrow('Did you mean "x-projections"?')
})

test.each(['public', 'admin'])(
  'under a function that gives %s, a bad cell has its row and column',
  async (name) => {
    const app = await withProjections()
    const body = { type: 'array', items: object({ qty: INTEGER, salary: tag(INTEGER) }) }
    app.post('/', { consumes: 'csv', projection: () => name, schema: { body } }, echo)
    expect((await post(app, '/', 'text/csv', 'salary,qty\n1,2\n3,x')).json().errors).toMatchObject([
      { row: 3, column: 2 },
    ])
  },
)

test("a list of more than ten items keeps its length under a projection's function", async () => {
  const app = await withProjections()
  const body = { type: 'array', items: object({ title: STRING, note: tag(STRING) }) }
  app.post('/', { consumes: 'json', projection: () => undefined, schema: { body } }, echo)
  const rows = Array.from({ length: 11 }, (_, at) => ({ title: `Film ${at}` }))
  expect((await postJson(app, rows)).json()).toEqual(rows)
})
