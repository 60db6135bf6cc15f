import fc from 'fast-check'
import { event } from 'fastify-conneg'
import { expect, test, vi } from 'vitest'
import { createApp, get, object } from '../../../../test/support/app.js'
import { seeded } from '../../../../test/support/arbitraries.js'
import { turns } from '../../../../test/support/uncaught.js'

const record = { a: 1, b: null, c: 'c' }
const payloads = [
  record,
  [record],
  [event(record)],
  7,
  false,
  null,
  undefined,
  'text',
  { a: 1n },
  { render: () => 'page' },
]
const hidden = object({ a: { type: 'integer' }, c: { type: 'string', writeOnly: true } })
const routes = [
  {},
  { schema: { response: { 200: object({ a: { type: 'integer' } }) } } },
  { schema: { response: { '2xx': hidden } } },
  { omitNulls: true },
  { fields: true },
  { negotiate: false },
  { produces: ['xml', 'json'] },
  { onSend: async (_request, reply) => void reply.header('vary', 'Origin') },
  { preSerialization: async (_request, reply, data) => (reply.code(202), { data }) },
]
const calls = fc.record({
  route: fc.nat(routes.length),
  payload: fc.nat(payloads.length - 1),
  throws: fc.constantFrom(false, false, false, true),
  status: fc.constantFrom(200, 200, 200, 201, 204, 304, 404),
  headers: fc.constantFrom({}, {}, { vary: 'Cookie' }, { 'content-type': 'application/xml' }),
  accept: fc.constantFrom('*/*', 'application/json', 'application/xml', 'image/png', 'a/b,'.repeat(200)),
  query: fc.constantFrom('', '', '?exclude=a', '?format=xml', '?format=none'),
})

test('the shortcut gives the same response as the whole pipeline', async () => {
  let call
  function handler(_request, reply) {
    reply.code(call.status).headers(call.headers)
    return call.throws ? Promise.reject(payloads[call.payload]) : void reply.send(payloads[call.payload])
  }
  const apps = []
  for (const takesWholeWay of [false, true]) {
    const app = await createApp({ strategies: ['parameter', 'accept'] })
    if (takesWholeWay) app.addHook('onRequest', async (_request, reply) => void reply.serializer(null))
    routes.forEach((options, index) => app.get(`/${index}`, options, handler))
    apps.push(app.setNotFoundHandler(handler))
  }
  async function answerOf(app) {
    const { route, query, accept } = call
    const { statusCode, headers, body } = await app.inject({ url: `/${route}${query}`, headers: { accept } })
    return { statusCode, headers: { ...headers, date: undefined }, body }
  }
  const property = fc.asyncProperty(calls, async (drawn) => {
    call = drawn
    expect(await answerOf(apps[0])).toEqual(await answerOf(apps[1]))
  })
  await fc.assert(property, seeded(400))
})

test('a guard whose JSON has an invalid header still stops the request, on a route that may wait for a writer', async () => {
  const app = await createApp({ exceptions: { handlers: [{ handle: () => turns(2) }] } })
  const handler = vi.fn(() => ({}))
  app.addHook('onRequest', (_request, reply, done) => (reply.header('location', '/€').send({}), done()))
  app.get('/', { errorHandler: async () => ({}) }, handler)
  expect((await get(app, '/')).statusCode).toBe(500)
  expect(handler).not.toHaveBeenCalled()
})
