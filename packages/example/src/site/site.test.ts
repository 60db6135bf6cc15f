import { randomBytes } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { get, mediaTypeOf, post } from '../../../../test/support/app.js'
import { ADMIN, BROWSER, example } from '../../test/app.js'

const submit = (app, url, fields) =>
  post(app, url, 'application/x-www-form-urlencoded', fields, { accept: BROWSER })

describe('a page', () => {
  test.each(['/movies', '/movies/1'])(
    '%s shows nothing of a field that ?fields= leaves out',
    async (path) => {
      const { body } = await get(await example(), `${path}?fields=year`, BROWSER)

      expect(body).toContain('1927')
      expect(body).not.toMatch(/Metropolis|undefined|NaN/)
    },
  )

  test('links to static files that may be cached for a year', async () => {
    const app = await example()
    const [url] = /\/static\/\w{10}\/site\.css/.exec((await get(app, '/movies', BROWSER)).body)
    const response = await get(app, url)

    expect(mediaTypeOf(response)).toBe('text/css')
    expect(response.headers['cache-control']).toBe('public, max-age=31536000, immutable')
  })

  test('refuses a field that is not text, without failing on it', async () => {
    const response = await submit(await example(), '/movies', 'title[toString]=1&year=1931')

    expect(response.statusCode).toBe(400)
    expect(response.body).toContain('Enter a title')
  })

  test('explains an error that belongs to no field', async () => {
    const response = await submit(await example(), '/movies/first', '_method=PUT&title=M&year=1931')

    expect(response.statusCode).toBe(400)
    expect(response.body).toMatch(/That did not work[^]*“id” must be a whole number/)
  })
})

describe("the views' globals and locals", () => {
  const formats = ['json', 'xml', 'yaml', 'cbor', 'msgpack']
  const ofViews = /Film catalogue|\/static\/|locales|values/

  test.each([
    ...[...formats, 'hal', 'csv', 'ndjson'].map((format) => `/movies.${format}`),
    ...formats.map((format) => `/movies/1.${format}`),
  ])('are not in %s', async (url) => {
    const { body } = await get(await example(), url, BROWSER)

    expect(body).toContain('Metropolis')
    expect(body).not.toMatch(ofViews)
  })

  test('are in the form, which no data client gets', async () => {
    const app = await example()
    const refusal = await get(app, '/movies/1/edit', 'application/json')

    const { location } = (await get(app, '/movies/1/edit', BROWSER)).headers
    expect((await get(app, location, BROWSER)).body).toMatch(/Film catalogue[^]*Fritz Lang/)
    expect(refusal.statusCode).toBe(406)
    expect(refusal.body).not.toMatch(/Film catalogue|Fritz Lang/)
  })
})

describe('a flash message', () => {
  async function shownByAnother(options) {
    const [one, another] = [await example(options), await example(options)]
    const { headers } = await submit(one, '/movies/1', '_method=DELETE')
    const page = await get(another, '/movies', BROWSER, { cookie: headers['set-cookie'].split(';')[0] })
    return page.body.includes('“Metropolis” was deleted.')
  }

  test('reaches a replica with the same session key', async () => {
    expect(await shownByAnother({ sessionKey: randomBytes(32).toString('base64') })).toBe(true)
  })

  test('is unreadable to any other process when no key is set', async () => {
    expect(await shownByAnother({})).toBe(false)
  })
})

describe('the fact sheet', () => {
  test.each(['/movies/1.pdf', '/movies/1.pdf?fields=year'])(
    "%s is a PDF in the reader's language",
    async (url) => {
      const response = await get(await example(), url, BROWSER, { 'accept-language': 'de' })

      expect(mediaTypeOf(response)).toBe('application/pdf')
      expect(response.body).toMatch(/^%PDF-[^]*\/Lang \(de\)[^]*%%EOF/)
    },
  )
})

test.each(['csv', 'xlsx'])('the upload page takes the export as %s', async (format) => {
  const app = await example()
  const films = async () => (await get(app, '/movies/export')).json().map(({ id, updated, ...film }) => film)
  const before = await films()
  const form = new FormData()
  form.set(
    'films',
    new File([(await get(app, `/sheets/films.${format}?lang=de`)).rawPayload], `Filme.${format}`),
  )
  const upload = () =>
    app.inject({ method: 'POST', url: '/sheets/upload?lang=de', payload: form, headers: { accept: BROWSER } })

  const unchanged = (await get(app, '/movies/export')).body
  expect((await upload()).statusCode).toBe(303)
  expect((await get(app, '/movies/export')).body).toBe(unchanged)
  for (const { id } of (await get(app, '/movies/export')).json())
    await app.inject({ method: 'DELETE', url: `/movies/${id}` })
  expect((await upload()).statusCode).toBe(303)
  expect(await films()).toEqual(before)
})

test('the exports under a filtered list hold the films that it has found', async () => {
  const app = await example()
  const query = '?q=yasujiro&genre=drama'
  const { body } = await get(app, `/movies${query}&page=1`, BROWSER)
  const links = [...body.matchAll(/href="(\/sheets\/films[^"]*)"/g)].map(([, url]) =>
    url.replaceAll('&amp;', '&'),
  )
  expect(links).toEqual([`/sheets/films.csv${query}`, `/sheets/films.xlsx${query}`])
  const [, ...rows] = (await get(app, links[0])).body.trim().split('\r\n')
  expect(rows).toEqual([expect.stringContaining('Ozu')])
})

describe('an uploaded table', () => {
  function upload(app, text, name = 'films.csv', query = '') {
    const payload = new FormData()
    payload.set('films', new File([text], name))
    return app.inject({
      method: 'POST',
      url: `/sheets/upload${query}`,
      payload,
      headers: { accept: BROWSER },
    })
  }

  test('clears a value for an empty cell, and keeps those that it has no column for', async () => {
    const app = await example()
    await upload(app, 'No.,Title,Year,Minutes\n1,Metropolis,1927,')
    const film = (await get(app, '/movies/1', undefined, ADMIN)).json()
    expect([film.minutes, film.director, film.licenceFee]).toEqual([undefined, 'Fritz Lang', 382.5])
  })

  test.each([
    ['csv', 'en', 'de', 'auf Englisch'],
    ['csv', 'de', 'en', 'to German'],
    ['xlsx', 'en', 'de', 'auf Englisch'],
    ['xlsx', 'de', 'en', 'to German'],
  ])('as %s in %s is refused in %s with one message', async (format, from, to, advice) => {
    const app = await example()
    const { rawPayload } = await get(app, `/sheets/films.${format}?lang=${from}`)
    const { body } = await upload(app, rawPayload, `films.${format}`, `?lang=${to}`)
    const [report] = /<section class="report"[^]*<\/section>/.exec(body)
    expect(report.match(/<p>.*|<table/g).slice(1)).toEqual([expect.stringContaining(advice)])
  })

  test('cannot set the licence fee, as JSON either', async () => {
    const app = await example()
    await upload(app, 'No.,Title,Year,licenceFee\n1,Metropolis,1925,1')
    await upload(app, '[{"id":1,"title":"Metropolis","year":1926,"licenceFee":1}]', 'films.json')
    const film = (await get(app, '/movies/1', undefined, ADMIN)).json()
    expect(film).toMatchObject({ year: 1926, licenceFee: 382.5 })
  })

  test('that is sent twice adds its films once', async () => {
    const app = await example()
    for (let time = 0; time < 2; time++)
      expect((await upload(app, 'Title,Year,IMDb number\nRan,1985,0089881\nIkiru,1952,')).statusCode).toBe(
        303,
      )
    expect((await get(app, '/movies')).json().total).toBe(18)
  })

  test.each([
    ['No.,Title,Year\n1,A,1950\n1,B,1950', /<td>3<\/td><td>A<\/td>.*An earlier row/],
    ['Title,Yaer\nA,1950', /“Yaer” is not known[^]*“Year” is missing/],
    ['Title,Year,Year\nA,1950,1951', /<td>1<\/td><td>C<\/td>.*Another column/],
    ['Title,Year\nA,1950,x', /<td>2<\/td><td>C<\/td>.*has no name/],
    ['Titel,Jahr\nA,1950', /must name the columns. Use these names: No., Title, Year/],
    ['Title,Year,IMDb number\nA,1950,17136', /leading zeros.*Export for Excel[^]*<td>17136/],
    ['Title,Year\n', /no films in it/],
    [`Title,Year\n${'A,1950\n'.repeat(1001)}`, /more than 1,000 films/],
  ])('saves nothing, and says why (%#)', async (text, message) => {
    const app = await example()
    const before = (await get(app, '/movies/export')).body
    expect((await upload(app, text)).body).toMatch(message)
    expect((await get(app, '/movies/export')).body).toBe(before)
  })
})
