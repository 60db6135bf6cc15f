import { namedViews, Problem } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, isOldest, object, post } from '../../../test/support/app.js'

const soldOut = new Problem({ status: 409, detail: 'Sold out', seats: 0 })

async function appWith(onProblem, options = {}, route = {}) {
  const app = await createApp({ ...options, exceptions: { onProblem } }, { logger: { level: 'error' } })
  return app.get('/', route, () => Promise.reject(soldOut))
}

describe.each([
  ['at once', (members) => members],
  ['later', async (members) => members],
])('onProblem, answering %s', (_when, give) => {
  const traced = (problem, request) => give({ ...problem, instance: request.url, status: 200 })

  test.each(['application/json', 'application/xml', 'application/yaml', 'text/html'])(
    'reaches %s',
    async (accept) => {
      const error = { mediaType: 'text/html', render: ({ data }) => `${data.status} ${data.instance}` }
      const views = { resolvers: [namedViews({ error })] }
      const app = await appWith(traced, { views }, { produces: ['json', 'xml', 'yaml', 'html'] })
      const { statusCode, body } = await get(app, '/?seen', accept)
      expect([statusCode, body]).toEqual([409, expect.stringMatching(/409[^]*\/\?seen/)])
    },
  )

  test('sees every kind of problem, once', async () => {
    const spy = vi.fn(traced)
    const app = await appWith(spy)
    app.post('/orders', { schema: { body: object({ id: { type: 'integer' } }) } }, () => {
      throw new Error('secret')
    })
    const responses = [
      await get(app, '/nowhere'),
      await get(app, '/orders'),
      await post(app, '/orders', 'application/json', '{}'),
      await post(app, '/orders', 'image/png', 'x'),
      await post(app, '/orders', 'application/json', '{"id":1}'),
    ].map((each) => each.json())
    expect(responses.map(({ status }) => status)).toEqual([404, 405, 400, 415, 500])
    expect(responses.filter(({ instance }) => instance)).toHaveLength(5)
    expect(spy).toHaveBeenCalledTimes(5)
    expect([spy.mock.lastCall[0].detail, spy.mock.lastCall[2].message]).toEqual([undefined, 'secret'])
  })

  test('does not let the handler run after a hook has sent an error', async () => {
    const handler = vi.fn(() => ({}))
    const app = await appWith(traced)
    app.get('/guarded', { onRequest: async (_request, reply) => void reply.send(soldOut) }, handler)
    expect((await get(app, '/guarded')).statusCode).toBe(409)
    expect(handler).not.toHaveBeenCalled()
  })
})

test('a translation makes the response vary on the header that it reads', async () => {
  const app = await appWith((problem, { headers }) => {
    if (headers['accept-language'] === 'de') problem.detail = 'Ausverkauft'
  })
  const response = await get(app, '/', undefined, { 'accept-language': 'de' })
  expect([response.json().detail, response.headers.vary]).toEqual(['Ausverkauft', 'Accept, Accept-Language'])
  expect((await get(app, '/')).json().detail).toBe('Sold out')
})

test('a member that is left out does not come back through the response schema', async () => {
  const properties = { title: { type: 'string' }, detail: { type: 'string' }, seats: { type: 'integer' } }
  const schema = { response: { 409: { type: 'object', properties } } }
  const app = await appWith(({ title }) => ({ title }), {}, { schema })
  expect((await get(app, '/')).json()).toEqual({ title: 'Conflict' })
})

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', () => Promise.reject(new Error('no'))],
  ['gives text', () => 'Oops'],
  ['gives null', () => null],
])('if it %s, the problem is sent without details and the log says why', async (_fault, onProblem) => {
  const app = await appWith(onProblem)
  expect((await get(app, '/')).json()).toEqual({ type: 'about:blank', title: 'Conflict', status: 409 })
  expect(app.logs).toMatchObject([{ msg: expect.stringContaining('"onProblem" failed') }])
})

test('it must be a function', async () => {
  await expect(appWith({})).rejects.toThrow('"onProblem" must be a function')
})

test.skipIf(isOldest)('a handlerTimeout ends the wait for onProblem', async () => {
  const onProblem = vi.fn(() => new Promise(() => {}))
  const response = await get(await appWith(onProblem, {}, { handlerTimeout: 200 }), '/')
  expect([response.json(), onProblem.mock.calls.length]).toEqual([
    { type: 'about:blank', title: 'Service Unavailable', status: 503 },
    1,
  ])
})

test('a problem keeps its status if the handler sets another while onProblem is running', async () => {
  const app = await createApp({ exceptions: { onProblem: async () => undefined } })
  app.get('/', (_request, reply) => void reply.send(soldOut).code(200))
  expect((await get(app, '/')).statusCode).toBe(409)
})
