import { createClient } from 'fastify-conneg'
import { expect, test } from 'vitest'
import { get, listen } from '../../../../test/support/app.js'
import { ADMIN, example } from '../../test/app.js'

test('events resume after the last id, skip a deleted film, and hide the fee', async () => {
  const app = await example()
  const client = createClient({ baseUrl: await listen(app) })
  await client.delete('/movies/15')
  const events = client.events('/movies/added?after=1', { lastEventId: '14', schema: { data: {} } })
  expect((await events.next()).value.id).toBe('16')

  const film = { title: 'Ran', year: 1985 }
  await client.post('/admin/import', { headers: ADMIN, body: [{ ...film, licenceFee: 5 }, film] })
  for (const id of [17, 18])
    expect((await events.next()).value.data).toEqual({ ...film, id, updated: expect.any(String) })
  await events.return()
})

test('other clients get the films so far', async () => {
  const films = (await get(await example(), '/movies/added?after=14')).json()
  expect(films.map(({ id }) => id)).toEqual([15, 16])
})
