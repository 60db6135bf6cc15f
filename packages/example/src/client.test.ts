import { createClient, Problem } from 'fastify-conneg'
import { expect, onTestFinished, test } from 'vitest'
import { createApp, listen } from '../../../test/support/app.js'
import { builtInConverters } from '../../converters/src/built-ins.js'
import { buildApp } from './app.js'
import { Movie, MovieInput, MovieInputs, MoviePage, Movies } from './movies/schemas.js'

const film = {
  title: '=Amélie & <Nino>, "NO"',
  year: 2001,
  director: 'Jean-Pierre Jeunet',
  genres: ['comedy'],
  imdb: '0211915',
  licenceFee: 12.5,
}

async function start(format = 'json') {
  const app = await buildApp({ adminToken: 'test' })
  onTestFinished(() => app.close())
  const headers = { authorization: 'Bearer test' }
  return createClient({ baseUrl: await listen(app), accept: format, contentType: format, headers })
}

test.each(['json', 'xml', 'yaml', 'cbor', 'msgpack'])(
  'a film is added, read, replaced and deleted in %s',
  async (format) => {
    const client = await start(format)
    const schema = { body: MovieInput, response: Movie }
    const created = await client.post('/movies', { body: film, schema })
    expect(created).toMatchObject({ status: 201, body: film })
    expect(created.headers.get('content-type')).toContain(format)
    const url = new URL(created.headers.get('location'), created.url)
    expect((await client.get(url, { schema })).body).toEqual(created.body)
    expect((await client.put(url, { body: { ...film, year: 2002 }, schema })).body.year).toBe(2002)
    expect((await client.delete(url)).status).toBe(204)

    const error = await client.get(url, { schema }).catch((thrown) => thrown)
    expect(error).toBeInstanceOf(Problem)
    expect(error).toMatchObject({ status: 404, title: 'Not Found', detail: expect.any(String) })
    await expect(client.post('/movies', { body: { ...film, year: 1 }, schema })).rejects.toMatchObject({
      status: 400,
      errors: [{ pointer: '#/year' }],
    })
  },
)

test.each(['json', 'xml', 'csv', 'ndjson'])('films are imported and streamed back in %s', async (format) => {
  const client = await start(format)
  const schema = { body: MovieInputs, response: Movies }
  expect((await client.post('/admin/import', { body: [film], schema })).body).toMatchObject([film])
  const exported = await client.get('/movies/export', { schema })
  expect(exported.headers.get('content-type')).toContain(format)
  expect(exported.body).toEqual((await client.get('/movies/export', { accept: 'json' })).body)
})

// The text and bytes formats cannot hold records.
const twoWay = builtInConverters().filter(
  ({ name, read, write }) => read && write && !['text', 'bytes'].includes(name),
)

test.each(twoWay.map(({ name }) => name))(
  'a page of the catalogue goes to a server and back in %s',
  async (format) => {
    const { body: page } = await (await start()).get('/movies{?page,size}', { params: { page: 2, size: 3 } })
    expect(page.items).toHaveLength(3)
    const isTable = ['csv', 'tsv', 'xlsx', 'ndjson'].includes(format)
    const [data, Schema] = isTable ? [page.items, Movies] : [page, MoviePage]

    const echo = await createApp({ projections: { admin: [] } })
    const options = { consumes: format, produces: format, projection: 'admin' }
    echo.post(
      '/',
      { ...options, schema: { body: Schema, response: { 200: Schema } } },
      async ({ body }) => body,
    )
    const client = createClient({ baseUrl: await listen(echo), accept: format, contentType: format })
    expect((await client.post('/', { body: data, schema: { body: Schema, response: Schema } })).body).toEqual(
      data,
    )
  },
)
