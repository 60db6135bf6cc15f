import { form } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, object, post } from '../support/app.js'
import { MULTIPART, multipartOf } from '../support/encodings.js'

const [STRING, INTEGER] = [{ type: 'string' }, { type: 'integer' }]
const Rows = { type: 'array', items: object({ sku: STRING, qty: INTEGER }) }

async function send(body, type, payload, options = {}) {
  const app = await createApp()
  app.post(
    '/',
    { consumes: ['form', 'multipart'], schema: { body }, ...options },
    async (request) => request.body,
  )
  return (await post(app, '/', type, payload)).json()
}
const upload = (body, ...parts) => send(body, MULTIPART, multipartOf(...parts))

test.each([
  ['gift=true&gift=false', true],
  ['gift=false&gift=on', true],
  ['gift=false', false],
])('a box and its hidden input, %s, are %s', async (text, gift) => {
  expect(
    await send(object({ gift: { type: 'boolean' } }), 'application/x-www-form-urlencoded', text),
  ).toEqual({ gift })
})

describe('a part', () => {
  test.each([
    ['stock.csv', 'application/vnd.ms-excel', 'sku,qty\r\n007,2'],
    ['stock.CSV', 'application/octet-stream', 'sku,qty\r\n007,2'],
    ['stock.txt', 'text/plain', 'sku\tqty\r\n007\t2'],
    ['stock.yml', 'text/plain', '- sku: 007\n  qty: 2'],
    ['stock.json', 'text/csv', '[{"sku":"007","qty":2}]'],
    ['blob', 'text/csv', 'sku,qty\r\n007,2'],
  ])('named %s and labelled %s is read as the rows that the schema wants', async (filename, type, text) => {
    expect(await upload(object({ rows: Rows }), ['rows', text, filename, type])).toEqual({
      rows: [{ sku: '007', qty: 2 }],
    })
  })

  test("is what the schema's contentMediaType says, whatever its name", async () => {
    const body = object({ rows: { ...Rows, contentMediaType: 'text/csv' } })
    expect(await upload(body, ['rows', 'sku,qty\nA,2', 'stock.json', 'application/json'])).toEqual({
      rows: [{ sku: 'A', qty: 2 }],
    })
  })

  test('that nothing reads is refused, and is never a row', async () => {
    expect(
      await upload(object({ rows: Rows }), ['rows', '%PDF', 'stock.pdf', 'application/pdf']),
    ).toMatchObject({ status: 415, detail: expect.stringContaining('"stock.pdf"') })
  })

  test('with JSON text and no type fills an object', async () => {
    expect(await upload(object({ meta: object({ id: INTEGER }) }), ['meta', '{"id":1}'])).toEqual({
      meta: { id: 1 },
    })
    expect(await upload(object({ meta: STRING }), ['meta', '{"id":1}'])).toEqual({ meta: '{"id":1}' })
  })

  const aliases = 'a: &a [1, 2, 3]\nb: [*a, *a]'
  const yaml = (name) => [name, aliases, undefined, 'application/yaml']

  test('is not read by a converter that the schema does not call for', async () => {
    expect(await upload(object({ name: STRING }), ['name', 'a'], yaml('other'))).toMatchObject({
      status: 415,
    })
    expect(await upload(object({ name: STRING }), yaml('name'))).toEqual({ name: aliases })
  })

  test("shares the request's budget with the others", async () => {
    const body = { type: 'object', additionalProperties: { type: 'object', properties: { b: {} } } }
    const within = (...parts) =>
      send(body, MULTIPART, multipartOf(...parts), { limits: { expandedNodes: 12 } })
    expect(await within(yaml('p'))).toHaveProperty('p.b')
    expect(await within(yaml('p'), yaml('q'))).toMatchObject({
      status: 400,
      detail: expect.stringContaining('limits.expandedNodes'),
    })
  })
})

test('a declared object takes its fields, although the schema takes any other name as text', async () => {
  const body = object({ home: object({ zip: INTEGER }) }, { additionalProperties: STRING })
  expect(await send(body, 'application/x-www-form-urlencoded', 'home.zip=1&a.b=2')).toEqual({
    home: { zip: 1 },
    'a.b': '2',
  })
})

test.each([
  ['id=007', '007'],
  ['id=7', 7],
])('a union of objects reads %s in the branch that keeps its spelling', async (text, id) => {
  const body = { anyOf: [object({ id: INTEGER }), object({ id: STRING })] }
  expect(await send(body, 'application/x-www-form-urlencoded', text)).toEqual({ id })
})

test.each([
  ['de', 'price=1.234,5&day=03/04/2025&code=1,5', { price: 1234.5, day: '2025-04-03', code: '1,5' }],
  ['de', 'price=1.234&day=2025-04-03&code=007', { price: 1234, day: '2025-04-03', code: '007' }],
  ['de', 'price=1.5&day=3.4.2025&code=', { price: 1.5, day: '2025-04-03', code: '' }],
  [() => 'en-US', 'price=1,234&day=03/04/2025&code=a', { price: 1234, day: '2025-03-04', code: 'a' }],
  ['en-US', 'price=$5&day=03.04.2025&code=a', { status: 400, detail: 'body/price must be number' }],
])('under the locale %s, a form reads %s', async (locale, text, expected) => {
  const body = object({ price: { type: 'number' }, day: { ...STRING, format: 'date' }, code: STRING })
  expect(
    await send(body, 'application/x-www-form-urlencoded', text, { converters: [form({ locale })] }),
  ).toMatchObject(expected)
})
