import { describe, expect, test, vi } from 'vitest'
import { createApp, get, mediaTypeOf, object } from '../../../../test/support/app.js'

const XML = 'application/xml'
const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'
const prefixed = (value) => `)]}',\n${JSON.stringify(value)}`
const schemaOf = (pin) => ({ response: { 200: object({ name: { type: 'string' }, pin }) } })
const account = () => ({ name: '<b>', pin: 1234 })

describe.each([
  ['setReplySerializer', (app) => app.setReplySerializer(prefixed)],
  ['setSerializerCompiler', (app) => app.setSerializerCompiler(() => prefixed)],
])('what %s gives in place of JSON', (_name, install) => {
  test.each([XML, BROWSER])('goes to %s as Fastify sends it', async (accept) => {
    const app = install(await createApp({ views: { explorer: true } }))
    app.get('/', { schema: schemaOf({ type: 'integer' }) }, account)
    const response = await get(app, '/', accept)
    expect([mediaTypeOf(response), response.body]).toEqual(['application/json', prefixed(account())])
  })

  test.each([
    ['has something to hide', { schema: schemaOf({ type: 'integer', writeOnly: true }) }],
    ['promises XML', { schema: schemaOf({ type: 'integer' }), produces: 'xml' }],
  ])('is an error where the route %s', async (_when, options) => {
    const app = install(await createApp())
    app.get('/', options, account)
    const response = await get(app, '/', XML)
    expect([response.statusCode, response.body]).toEqual([500, expect.not.stringContaining('1234')])
  })
})

describe('reply.serializer', () => {
  async function send(serialize, accept) {
    const serializer = vi.fn(serialize)
    const app = await createApp({ views: { explorer: true } })
    app.get('/', (_request, reply) => reply.serializer(serializer).send(account()))
    return [mediaTypeOf(await get(app, '/', accept)), serializer.mock.calls.length]
  }

  test.each([JSON.stringify, () => '<a/>'])('is called once for XML', async (serialize) => {
    expect(await send(serialize, XML)).toEqual([XML, 1])
  })

  test('does not have its text taken for a page', async () => {
    expect(await send(({ name }) => name, BROWSER)).toEqual(['application/json', 1])
  })
})
