import Parser from 'rss-parser'
import { expect, test } from 'vitest'
import { get, post } from '../../../../test/support/app.js'
import { example } from '../../test/app.js'

test.each(['atom', 'rss'])('the %s feed starts with the newest film', async (format) => {
  const app = await example()
  await post(app, '/movies', 'application/json', { title: 'Ikiru', year: 1952 })
  const { body } = await get(app, `/feed.${format}`, undefined, { host: 'films.example' })
  const { items } = await new Parser().parseString(body)

  expect(items).toHaveLength(10)
  expect(items[0]).toMatchObject({ title: 'Ikiru (1952)', link: 'http://films.example/movies/17' })
})
