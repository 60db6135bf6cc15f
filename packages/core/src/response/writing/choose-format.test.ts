import { Readable } from 'node:stream'
import { decode } from 'cbor-x'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get, object } from '../../../../../test/support/app.js'

async function answer(app, type, body, options = {}) {
  app.get('/', options, (_request, reply) => reply.type(type).send(body()))
  return get(app, '/')
}

const outline = ({ statusCode, headers, body }) => [statusCode, headers['content-type'], body]

describe('a type that the app sets and that produces would not accept', () => {
  const JSON_TYPES = [
    'application/json; charset=utf8mb4',
    'application/json; charset=binary',
    'application/*+json',
  ]
  const TYPES = [...JSON_TYPES, 'text/csv; charset=ansi', 'application/pdf; charset=binary', 'image/*', '*/*']

  describe.each([
    ['a string', () => 'é'],
    ['bytes', () => Buffer.from('é')],
    ['an object stream of text', () => Readable.from(['é', 'b'])],
    ['an object stream of bytes', () => Readable.from([Buffer.from('é')])],
    ['an empty stream', () => Readable.from([])],
  ])('sets the type of %s as with Fastify alone', (_name, body) => {
    test.each(TYPES)('%s', async (type) => {
      const expected = outline(await answer(bareApp(), type, body))
      expect(expected[0]).toBe(200)
      expect(outline(await answer(await createApp(), type, body))).toEqual(expected)
    })
  })

  test.each(JSON_TYPES)('sets the type of data as with Fastify alone: %s', async (type) => {
    const data = () => ({ name: 'é' })
    const expected = outline(await answer(bareApp(), type, data))
    expect(expected[2]).toBe('{"name":"é"}')
    expect(outline(await answer(await createApp(), type, data))).toEqual(expected)
  })

  test.each(JSON_TYPES)('keeps rows whole and filtered: %s', async (type) => {
    const row = object({ name: { type: 'string' }, pin: { type: 'integer', writeOnly: true } })
    const schema = { response: { 200: { type: 'array', items: row } } }
    const rows = () => [{ name: 'é', pin: 1 }].values()
    expect((await answer(await createApp(), type, rows, { schema })).json()).toEqual([{ name: 'é' }])
  })

  test('gives lines of JSON in UTF-8', async () => {
    const response = await answer(await createApp(), 'application/x-ndjson; charset=utf8mb4', () => [
      { a: 'é' },
    ])
    expect(response.body).toBe('{"a":"é"}\n')
  })

  test('gives a download its file name', async () => {
    const pdf = () => Buffer.from('%PDF')
    const response = await answer(await createApp(), 'application/pdf; charset=binary', pdf, {
      download: 'a',
    })
    expect([response.statusCode, response.headers['content-disposition']]).toEqual([
      200,
      'attachment; filename="a.pdf"',
    ])
  })

  test('may have any charset in a format that is not text', async () => {
    const response = await answer(await createApp(), 'application/cbor; charset=binary', () => ({ a: 'é' }))
    expect(decode(response.rawPayload)).toEqual({ a: 'é' })
  })

  describe.each([
    ['data', () => [{ name: 'é' }]],
    ['data in ASCII', () => [{ name: 'a' }]],
    ['rows', () => [{ name: 'é' }].values()],
  ])('is an error that names the charset if the suite has to encode %s', (_name, body) => {
    test.each([
      ['application/xml', 'ansi'],
      ['application/xml', 'utf-7'],
      ['application/yaml', 'base64'],
      ['text/csv', 'binary'],
    ])('as %s in %s', async (type, charset) => {
      const app = await createApp({}, { logger: { level: 'error' } })
      const response = await answer(app, `${type}; charset=${charset}`, body)
      expect([response.statusCode, response.json().code]).toEqual([500, 'FST_CONNEG_BAD_OPTION'])
      expect(app.logs[0].msg).toContain(`"${charset}"`)
    })
  })
})
