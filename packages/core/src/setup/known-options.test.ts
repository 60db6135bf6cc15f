import { expect, test } from 'vitest'
import { createApp, object } from '../../../../test/support/app.js'

async function warningsOf(options, declare = () => undefined) {
  const app = await createApp(options, { logger: { level: 'warn' } })
  declare(app)
  await app.ready()
  return app.logs.map(({ msg }) => msg)
}
const route = (options) => (app) => app.get('/', options, () => ({}))
const responding = (schema) => route({ schema: { response: { 200: schema } } })

test.each([
  ['produce', 'produces', { produce: 'xml' }],
  ['omitnulls', 'omitNulls', { omitnulls: true }],
  ['timezone', 'timeZone', {}, (app) => app.setNegotiation({ timezone: 'UTC' })],
  ['consume', 'consumes', {}, route({ consume: 'xml' })],
  ['exposed', 'expose', { exceptions: { exposed: true } }],
  ['atribute', 'attribute', {}, responding(object({ id: { type: 'string', xml: { atribute: true } } }))],
  ['x-row', 'x-rows', {}, responding(object({}, { 'x-row': 'items' }))],
])('%s gets a warning that names %s', async (slip, likely, options, declare) => {
  expect(await warningsOf(options, declare)).toEqual([
    expect.stringMatching(new RegExp(`${slip}".*"${likely}"`)),
  ])
})

test('an option that resembles no known one gets a warning too', async () => {
  expect(await warningsOf({ turbo: true })).toEqual([expect.stringContaining('"turbo"')])
})

test("other plugins' route options and keywords get none", async () => {
  const schema = { response: { 200: object({ id: { type: 'string', 'x-internal': true, readOnly: true } }) } }
  expect(await warningsOf({ prefix: '/' }, route({ websocket: false, compress: false, schema }))).toEqual([])
})
