import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createApp, get, object, post } from '../../../../test/support/app.js'

const FORM = 'application/x-www-form-urlencoded'

async function write(data, produces = 'form') {
  const app = await createApp()
  app.get('/', { produces }, () => data)
  return get(app, '/')
}

test.each([
  [{ a: 'x y&=é', 'b.c': 1.5, d: true, e: null, f: [] }, 'a=x+y%26%3D%C3%A9&b.c=1.5&d=true&e='],
  [{ tags: ['a', 'b'], o: { k: [1] } }, 'tags=a&tags=b&o%5Bk%5D=1'],
  [{ 'a.b': { c: 1 } }, '%5Ba.b%5D%5Bc%5D=1'],
  [[{ id: 1 }, { id: 2 }], '0%5Bid%5D=1&1%5Bid%5D=2'],
])('writes %j', async (data, body) => expect((await write(data)).body).toBe(body))

test('escapes the bytes of the charset that the route names', async () => {
  expect((await write({ a: '€ é' }, `${FORM}; charset=windows-1252`)).body).toBe('a=%80%20%e9')
})

test.each([7, { a: { 'b]': 1 } }, { a: { '': 1 } }])('cannot write %j', async (data) => {
  expect((await write(data)).statusCode).toBe(500)
})

test('what is written under a schema reads back equal', async () => {
  const list = (items) => ({ type: 'array', items })
  const row = object({
    'a.b': { type: 'string' },
    n: { type: ['number', 'null'] },
    flags: list({ type: 'boolean' }),
  })
  const schema = object({ 'x[y': { type: 'string' }, one: row, rows: list(row) })
  const app = await createApp()
  const route = {
    consumes: ['json', 'form'],
    produces: ['json', 'form'],
    schema: { body: schema, response: { 200: schema } },
  }
  app.post('/', route, (request) => request.body)

  const text = fc.string({ unit: 'binary' })
  const number = fc.double({ noNaN: true, noDefaultInfinity: true })
  const anyRow = fc.record({ 'a.b': text, n: fc.option(number), flags: fc.array(fc.boolean()) })
  const property = fc.asyncProperty(
    fc.record({ 'x[y': text, one: anyRow, rows: fc.array(anyRow) }),
    async (data) => {
      const json = JSON.stringify(data)
      const { body } = await post(app, '/', 'application/json', json, { accept: FORM })
      expect(new URLSearchParams(body).get('one[a.b]')).toBe(data.one['a.b'])
      expect((await post(app, '/', FORM, body)).json()).toEqual(JSON.parse(json))
    },
  )
  await fc.assert(property, { seed: 5, numRuns: 200 })
})
