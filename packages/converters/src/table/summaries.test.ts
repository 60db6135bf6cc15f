import { csv } from 'fastify-conneg'
import { expect, test } from 'vitest'
import { createApp, object, post } from '../../../../test/support/app.js'

async function read(text, options = {}) {
  const app = await createApp({ converters: [csv(options)] })
  const row = object({ name: { type: 'string' }, amount: { type: 'number' } })
  app.post(
    '/',
    { consumes: 'csv', schema: { body: { type: 'array', items: row } } },
    (request) => request.body,
  )
  return (await post(app, '/', 'text/csv', text)).json()
}

test.each([
  [
    "groups' subtotals",
    'A,1,10\nB,2,20\nEast Total,3,30\nC,4,5\nD,4,6\nWest Total,8,11\nGrand Total,11,41',
    'ABCD',
    4,
  ],
  ['the same in German', 'A,1,10\nB,2,20\nNord Ergebnis,3,30', 'AB', 4],
  ['a total under one record', 'A,1200,300.50\nTotal,1200,300.50', 'A', 3],
  ['a total that was rounded', 'A,,33.33\nB,,33.33\nC,,33.33\nTotal,,100.00', 'ABC', 5],
])('%s are refused by their row, or skipped', async (_, rows, names, row) => {
  const text = `name,qty,amount\n${rows}`
  expect(await read(text)).toMatchObject({ status: 400, row })
  expect((await read(text, { summaryRows: 'skip' })).map(({ name }) => name).join('')).toBe(names)
})

test('a firm whose name ends in Total stays a record', async () => {
  expect(await read('name,qty,amount\nA,1,10\nB,2,20\nGarage Total,5,31')).toHaveLength(3)
})

test.each([
  ['de-DE', 'name;amount;pos\nA;1.200;1.1\nB;350;1.2'],
  ['en-US', 'name,amount,sizes\nA,"1,200","8,10"\nB,350,9'],
])(
  'under %s, a column that the schema lacks does not make a number a thousand times smaller',
  async (locale, text) => {
    expect(await read(text, { locale })).toMatchObject({
      status: 400,
      code: 'FST_CONNEG_AMBIGUOUS_VALUE',
      row: 2,
    })
  },
)
