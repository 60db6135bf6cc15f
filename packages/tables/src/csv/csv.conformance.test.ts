import { readdirSync, readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { createApp, post } from '../../../../test/support/app.js'
import { corpus } from '../../../../test/support/corpora.js'

const names = readdirSync(corpus('csv-spectrum', 'csvs')).map((file) => file.replace('.csv', ''))

test('the csv-spectrum corpus is complete', () => {
  expect(names).toHaveLength(11)
})

test.each(names)('%s is read, and written again', async (name) => {
  const app = await createApp()
  app.post('/', { consumes: 'csv', produces: ['json', 'csv'] }, async (request) => request.body)
  const file = readFileSync(corpus('csv-spectrum', 'csvs', `${name}.csv`))
  const expected = JSON.parse(readFileSync(corpus('csv-spectrum', 'json', `${name}.json`), 'utf8'))

  expect((await post(app, '/', 'text/csv', file)).json()).toEqual(expected)
  const again = await post(app, '/', 'text/csv', file, { accept: 'text/csv' })
  expect(parse(again.body, { columns: true })).toEqual(expected)
})
