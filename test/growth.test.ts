import { describe, expect, test } from 'vitest'
import { createApp, get, object } from './support/app.js'

const nested = (depth, value) => Array.from({ length: depth }).reduce((inner) => ({ a: inner }), value)
const longKey = (items) => ({ meta: { ['k'.repeat(2000)]: Array(items).fill(1) } })
const deepList = (items) => nested(100, Array(items).fill(1))
const sparse = (length) => Array.from({ length }, (_, at) => ({ [`k${at}`]: 1 }))
const open = {
  schema: { response: { 200: object({ meta: { type: 'object', additionalProperties: true } }) } },
}

async function answer(options, accept, data) {
  const app = await createApp({}, { logger: { level: 'error' } })
  app.get('/', options, () => data)
  const { statusCode, rawPayload } = await get(app, '/', accept)
  return { statusCode, bytes: rawPayload.length, logged: app.logs.map(({ err }) => err.code) }
}

describe('a response that would be many times the size of its JSON is a logged 500', () => {
  test.each([
    ['XML of a long key over a list, on a route that declares nothing', {}, 'application/xml', longKey, 5000],
    ['the same under an open schema', open, 'application/xml', longKey, 5000],
    ['the same as a form', { produces: 'form' }, '*/*', longKey, 5000],
    ['the same as HAL XML', { produces: 'application/hal+xml' }, '*/*', longKey, 5000],
    ['YAML of a deep list', { produces: 'yaml' }, '*/*', deepList, 50_000],
    [
      'YAML of a deep text of many lines',
      { produces: 'yaml' },
      '*/*',
      (n) => nested(100, 'a\n'.repeat(n)),
      50_000,
    ],
    ['pretty JSON of a deep list', { produces: 'json', pretty: true }, '*/*', deepList, 50_000],
    ['pretty XML of a deep list', { produces: 'xml', pretty: true }, '*/*', deepList, 50_000],
    ['CSV of rows that share no column', { produces: 'csv' }, '*/*', sparse, 4000],
  ])('%s', async (_, options, accept, make, many) => {
    expect(await answer(options, accept, make(50))).toMatchObject({ statusCode: 200, logged: [] })
    const { statusCode, bytes, logged } = await answer(options, accept, make(many))
    expect({ statusCode, logged }).toEqual({ statusCode: 500, logged: ['FST_CONNEG_CANNOT_WRITE'] })
    expect(bytes).toBeLessThan(1000)
  })

  test('JSON of the same data is sent', async () => {
    expect(await answer({}, 'application/json', longKey(5000))).toMatchObject({ statusCode: 200 })
  })
})

describe('ordinary data is never refused, however much there is', () => {
  const film = (id) => ({ id, title: 'Ran', director: { name: 'Kurosawa' }, genres: ['drama', 'war'] })
  const films = Array.from({ length: 40_000 }, (_, id) => film(id))

  test.each(['xml', 'yaml', 'csv', 'form'])('as %s, without a schema', async (produces) => {
    const data = produces === 'form' ? { films } : films
    expect(await answer({ produces, pretty: true }, '*/*', data)).toMatchObject({ statusCode: 200 })
  })

  test('as streamed XML', async () => {
    const { statusCode, bytes } = await answer({ produces: 'xml' }, '*/*', films.values())
    expect(statusCode).toBe(200)
    expect(bytes).toBeGreaterThan(4_000_000)
  })
})
