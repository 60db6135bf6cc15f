import { expect, test } from 'vitest'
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

test('OPTIONS and a 415 name what PATCH and QUERY take', async () => {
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
