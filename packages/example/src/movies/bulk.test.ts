import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { get, post } from '../../../../test/support/app.js'
import { ADMIN, example } from '../../test/app.js'

test('the export is streamed, with a row for every film', async () => {
  const response = await get(await example(), '/movies/export.csv')
  const rows = parse(response.body, { columns: true })

  expect(response.headers['content-length']).toBeUndefined()
  expect(rows).toHaveLength(16)
  expect(rows[10]).toMatchObject({ title: 'Cléo from 5 to 7', director: 'Agnès Varda', imdb: '0055852' })
})

test.each(['json', 'xml', 'csv', 'ndjson', 'xlsx'])(
  'an export as %s can be imported again',
  async (format) => {
    const app = await example()
    const films = async () =>
      (await get(app, '/movies/export', undefined, ADMIN)).json().map(({ id, updated, ...film }) => film)
    const before = await films()
    const { rawPayload: body, headers } = await get(app, `/movies/export.${format}`, undefined, ADMIN)
    for (let id = 1; id <= 16; id++) await app.inject({ method: 'DELETE', url: `/movies/${id}` })

    expect((await post(app, '/admin/import', headers['content-type'], body, ADMIN)).statusCode).toBe(201)
    expect(await films()).toEqual(before)
  },
)

test('the import takes CSV as a spreadsheet saves it', async () => {
  const sheet = '\uFEFFTitle;Year;IMDb;Licence fee\r\nRashomon;1950;0042876;12,50\r\nIkiru;1952;;\r\n'
  const response = await post(await example(), '/admin/import', 'text/csv', sheet, ADMIN)

  expect(response.json()).toEqual([
    { id: 17, title: 'Rashomon', year: 1950, imdb: '0042876', licenceFee: 12.5, updated: expect.any(String) },
    { id: 18, title: 'Ikiru', year: 1952, updated: expect.any(String) },
  ])
})

test('the import adds nothing if one film is refused', async () => {
  const app = await example()
  const sheet = 'title,year,imdb\nRashomon,1950,0042876\nMetropolis,1927,0017136\n'

  expect((await post(app, '/admin/import', 'text/csv', sheet, ADMIN)).statusCode).toBe(409)
  expect((await get(app, '/movies')).json().total).toBe(16)
})
