import * as msgpack from '@msgpack/msgpack'
import * as cbor from 'cbor2'
import { parse as parseCsv } from 'csv-parse/sync'
import { describe, expect, test } from 'vitest'
import * as yaml from 'yaml'
import { get, mediaTypeOf, post } from '../../../../test/support/app.js'
import { example } from '../../test/app.js'

const rashomon = { title: 'Rashomon', year: 1950, genres: ['drama'], imdb: '0042876' }
const asXml =
  '<movie><title>Rashomon</title><year>1950</year><genres><genre>drama</genre></genres><imdb>0042876</imdb></movie>'

describe('a film', () => {
  test('is posted as XML and read back as JSON, XML and CSV', async () => {
    const app = await example()
    const created = await post(app, '/movies', 'application/xml', asXml)
    const { location } = created.headers

    expect([created.statusCode, location]).toEqual([201, '/movies/17'])
    expect((await get(app, location)).json()).toEqual({ id: 17, ...rashomon, updated: expect.any(String) })
    expect((await get(app, location, 'application/xml')).body).toContain(
      asXml.replace('<movie>', '<movie id="17">').replace('</movie>', '<updated>'),
    )
    expect(parseCsv((await get(app, location, 'text/csv')).body, { columns: true })).toMatchObject([
      { id: '17', title: 'Rashomon', imdb: '0042876' },
    ])
  })

  test.each([
    ['application/yaml', yaml.stringify, (bytes) => yaml.parse(String(bytes))],
    ['application/cbor', cbor.encode, cbor.decode],
    ['application/vnd.msgpack', msgpack.encode, msgpack.decode],
  ])('is read and written as %s', async (type, encode, decode) => {
    const response = await post(await example(), '/movies', type, Buffer.from(encode(rashomon)), {
      accept: type,
    })

    expect(mediaTypeOf(response)).toBe(type)
    expect(decode(response.rawPayload)).toEqual({ id: 17, ...rashomon, updated: expect.any(String) })
  })

  test('is replaced and deleted', async () => {
    const app = await example()
    const replaced = await app.inject({ method: 'PUT', url: '/movies/1', payload: rashomon })
    expect(replaced.json()).toEqual({ id: 1, ...rashomon, updated: expect.any(String) })

    expect((await app.inject({ method: 'DELETE', url: '/movies/1' })).statusCode).toBe(204)
    expect((await get(app, '/movies/1')).statusCode).toBe(404)
  })

  test('can be replaced again with the ETag of the last PUT, and not with an older one', async () => {
    const app = await example()
    const put = (year, { etag }) =>
      app.inject({
        method: 'PUT',
        url: '/movies/1',
        payload: { ...rashomon, year },
        headers: { 'if-match': etag },
      })
    const { headers } = await put(1951, (await get(app, '/movies/1')).headers)

    expect([(await put(1952, headers)).statusCode, (await put(1953, headers)).statusCode]).toEqual([200, 412])
  })

  test.each(['/movies/1.xml', '/movies/1?format=xml'])('%s is XML whatever Accept says', async (url) => {
    expect(mediaTypeOf(await get(await example(), url, 'application/json'))).toBe('application/xml')
  })

  test('has two versions of a vendor type, the newer by default', async () => {
    const app = await example()
    const version = (suffix) => get(app, '/movies/1', `application/vnd.movies+json${suffix}`)

    expect((await version(';v=1')).json()).toEqual({ id: 1, name: 'Metropolis', released: 1927 })
    expect((await version(';v=2')).json()).toMatchObject({ title: 'Metropolis', year: 1927 })
    expect((await version('')).headers['content-type']).toContain('v=2')
    expect((await version(';v=9')).statusCode).toBe(406)
  })
})

describe('the list', () => {
  test('leads through every film by its links, which keep the format and the fields', async () => {
    const app = await example()
    const titles = []
    for (let url = '/movies.json?size=5&fields=title'; url;) {
      const { items, _links } = (await get(app, url, 'application/xml')).json()
      titles.push(...items)
      url = _links.next?.href
    }

    expect(titles).toHaveLength(16)
    expect(titles.at(-1)).toEqual({ title: 'Spirited Away' })
  })

  test('has link elements in HAL XML', async () => {
    const { body } = await get(await example(), '/movies?page=2', 'application/hal+xml')

    expect(body).toContain('<link rel="prev" href="/movies?page=1"/>')
    expect(body).not.toContain('rel="next"')
  })

  test('is only its rows in CSV and NDJSON', async () => {
    const app = await example()
    const rows = async (format) => (await get(app, `/movies.${format}?size=2&fields=id,imdb`)).body

    expect(await rows('csv')).toBe('id,imdb\r\n1,0017136\r\n2,0013442\r\n')
    expect(await rows('ndjson')).toBe('{"id":1,"imdb":"0017136"}\n{"id":2,"imdb":"0013442"}\n')
  })

  test('of a genre takes years as matrix variables', async () => {
    const app = await example()
    const found = (await get(app, '/genres/sci-fi;from=1960;to=1970')).json()

    expect(found.map(({ title }) => title)).toEqual(['2001: A Space Odyssey'])
    expect((await get(app, '/genres/sci-fi;from=soon')).json()).toMatchObject({
      status: 400,
      detail: expect.stringContaining('"from"'),
    })
  })
})

describe('a problem', () => {
  test("reports an unknown film in the client's format", async () => {
    const response = await get(await example(), '/movies/99', 'application/xml')

    expect([response.statusCode, mediaTypeOf(response)]).toEqual([404, 'application/problem+xml'])
    expect(response.body).toContain('<detail>There is no film with the id 99.</detail>')
  })

  test('names an IMDb number that is taken', async () => {
    const payload = { ...rashomon, imdb: '0017136' }
    const response = await post(await example(), '/movies', 'application/json', payload)

    expect(response.json()).toMatchObject({ status: 409, imdb: '0017136' })
  })

  test.each([
    ['application/xml', '<movie><year>soon</year></movie>'],
    ['application/x-www-form-urlencoded', 'year=soon'],
  ])('points at each invalid field of %s', async (type, body) => {
    const { status, errors } = (await post(await example(), '/movies', type, body)).json()

    expect([status, errors.map(({ pointer }) => pointer)]).toEqual([400, ['#/title', '#/year']])
  })
})
