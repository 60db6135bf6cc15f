import { validatorCompiler } from 'fastify-type-provider-zod'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { createApp } from '../../../../test/support/app.js'

const PATCH = 'application/merge-patch+json'
const [STRING, INTEGER] = [{ type: 'string' }, { type: 'integer' }]
const body = {
  type: 'object',
  minProperties: 1,
  additionalProperties: false,
  properties: {
    title: STRING,
    seats: { ...INTEGER, default: 1 },
    fee: { ...INTEGER, 'x-projections': ['admin'] },
    hall: { $ref: 'Hall#' },
    notes: { type: 'object', additionalProperties: STRING },
    cast: { type: 'array', items: { type: 'object', properties: { name: STRING } } },
  },
}

async function films() {
  const app = await createApp({ projections: { admin: [] } })
  app.addSchema({
    $id: 'Hall',
    type: 'object',
    required: ['id'],
    properties: { id: INTEGER, floor: { ...INTEGER, default: 0 } },
  })
  app.patch('/films/:id', { consumes: ['merge-patch', 'json'], schema: { body } }, (request) => request.body)
  return app
}
const patch = async (payload, type = PATCH) =>
  (await films()).inject({ method: 'PATCH', url: '/films/1', payload, headers: { 'content-type': type } })

test.each([
  { title: null },
  { title: '' },
  { seats: null },
  { seats: 0 },
  { hall: null },
  { hall: { id: 1 } },
  { hall: { id: 1, floor: null } },
  { notes: { a: null } },
])('%j reaches the handler as it is', async (sent) => expect((await patch(sent)).json()).toEqual(sent))

test.each([
  [{ hall: { id: null } }, 'body/hall/id must be integer'],
  [{ cast: [{ name: null }] }, 'body/cast/0/name must be string'],
  [{ seats: '' }, 'body/seats must be integer'],
  [{}, 'body must NOT have fewer than 1 properties'],
])('%j is refused', async (sent, detail) => {
  expect((await patch(sent)).json()).toMatchObject({ status: 400, detail })
})

test('a hidden or unknown property cannot be removed', async () => {
  expect((await patch({ title: 'a', fee: null, other: null })).json()).toEqual({ title: 'a' })
})

test('plain JSON on the same route keeps the rules of the schema', async () => {
  expect((await patch({ title: 'a' }, 'application/json')).json()).toEqual({ title: 'a', seats: 1 })
  expect((await patch({ title: null }, 'application/json')).statusCode).toBe(400)
})

test('OPTIONS and a 415 name the types that PATCH and QUERY accept', async () => {
  const app = await films()
  app.addHttpMethod('QUERY', { hasBody: true })
  app.route({ method: 'QUERY', url: '/films/:id', consumes: 'application/sql; dialect=a', handler: () => [] })
  app.get('/other', () => [])
  const named = { 'accept-patch': `${PATCH}, application/json`, 'accept-query': 'application/sql' }
  expect((await app.inject({ method: 'OPTIONS', url: '/films/1?a=b' })).headers).toMatchObject(named)
  expect((await app.inject({ method: 'OPTIONS', url: '/other' })).headers).not.toHaveProperty('accept-patch')
  const refused = await app.inject({ method: 'QUERY', url: '/films/1', payload: {} })
  expect(refused).toMatchObject({ statusCode: 415, headers: { 'accept-query': 'application/sql' } })
})

describe('under Zod', () => {
  const Hall = z.object({
    id: z.int(),
    floor: z.int().prefault(0),
    get next() {
      return Hall.optional()
    },
  })
  const Film = z
    .object({
      title: z.string(),
      seats: z.int().default(1),
      hall: Hall,
      cast: z.array(z.object({ name: z.string().optional() })),
    })
    .partial()
  async function send(schema, payload, type = PATCH) {
    const app = await createApp()
    const options = { consumes: ['merge-patch', 'json'], schema: { body: schema }, validatorCompiler }
    app.patch('/', options, ({ body }) => ({ body, keys: Object.keys(body) }))
    return app.inject({ method: 'PATCH', url: '/', payload, headers: { 'content-type': type } })
  }

  test.each([
    {},
    { title: null },
    { seats: null },
    { seats: 2 },
    { hall: { id: 1 } },
    { hall: { id: 1, floor: null, next: { id: 2, next: null } } },
  ])('%j reaches the handler as it is', async (sent) => {
    expect((await send(Film, sent)).json()).toEqual({ body: sent, keys: Object.keys(sent) })
  })

  test.each([{ hall: { id: null } }, { cast: [{ name: null }] }, { seats: 'many' }])(
    '%j is refused',
    async (sent) => expect((await send(Film, sent)).statusCode).toBe(400),
  )

  test('plain JSON keeps its defaults', async () => {
    expect((await send(Film, {}, 'application/json')).json().body).toEqual({ seats: 1 })
  })

  test('Zod Mini fills in none either', async () => {
    const schema = mini.object({ seats: mini._default(mini.int(), 1) })
    expect((await send(schema, {})).json().body).toEqual({})
  })
})

test('a 415 says when the type is malformed', async () => {
  expect((await patch('{}', 'junk')).json().detail).toContain('"junk", which is malformed')
})
