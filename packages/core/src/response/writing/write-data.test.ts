import { describe, expect, test, vi } from 'vitest'
import { createApp, get, mediaTypeOf, object } from '../../../../../test/support/app.js'

const XML = 'application/xml'
const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8'
const prefixed = (value) => `)]}',\n${JSON.stringify(value)}`
const schemaOf = (pin) => ({ response: { 200: object({ name: { type: 'string' }, pin }) } })
const account = () => ({ name: '<b>', pin: 1234 })

describe.each([
  ['setReplySerializer', (app) => app.setReplySerializer(prefixed)],
  ['setSerializerCompiler', (app) => app.setSerializerCompiler(() => prefixed)],
])('output of %s that is not JSON', (_name, install) => {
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

  test('does not get the Content-Type of a page', async () => {
    expect(await send(({ name }) => name, BROWSER)).toEqual(['application/json', 1])
  })
})

describe('a serializerCompiler that moves properties', () => {
  const User = object({ name: { type: 'string' }, pin: { type: 'integer', writeOnly: true } })
  const shout = (value) =>
    Object.fromEntries(Object.entries(value).map(([key, each]) => [key.toUpperCase(), each]))

  async function send(change, accept, schema = User, data = account()) {
    const app = await createApp()
    const serializerCompiler = () => (value) => JSON.stringify(change(value))
    app.get('/', { schema: { response: { 200: schema } }, serializerCompiler }, () => data)
    return get(app, '/', accept)
  }

  test.each([
    ['into an envelope', (data) => ({ data })],
    ['into a list', (data) => [data]],
    ['to other names', shout],
    ['into a string', JSON.stringify],
  ])('%s gets nothing that is hidden', async (_where, change) => {
    expect((await send(change)).json()).toEqual(change({ name: '<b>' }))
    expect(await send(change, XML)).toMatchObject({
      statusCode: 200,
      body: expect.not.stringContaining('1234'),
    })
  })

  test('in each item of a list gets nothing that is hidden', async () => {
    const response = await send((list) => list.map(shout), undefined, { type: 'array', items: User }, [
      account(),
    ])
    expect(response.json()).toEqual([{ NAME: '<b>' }])
  })

  const strict = (value) => (value.pin ? value : JSON.parse('{'))

  test('fails if it also requires what is hidden', async () => {
    expect((await send((data) => ({ data: strict(data) }))).statusCode).toBe(500)
  })

  test('is distinguished from one that only requires hidden properties and keeps undeclared ones', async () => {
    const response = await send(strict, undefined, User, { ...account(), extra: { a: 1 } })
    expect(response.json()).toEqual({ name: '<b>', extra: { a: 1 } })
  })
})
