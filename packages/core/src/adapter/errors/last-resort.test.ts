import { namedViews, view } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, isOldest, listen } from '../../../../../test/support/app.js'

const BROWSER = 'text/html,application/xhtml+xml,*/*;q=0.8'
const views = {
  resolvers: [namedViews({ error: { mediaType: 'text/html', render: () => '<h1>Sorry</h1>' } })],
}
const fail = async () => {
  throw new Error('<b>text</b>')
}
const badHeader = async (_request, reply) => void reply.header('location', '/€')

describe.each([
  ['an error page', { views }, BROWSER, 'text/html'],
  ['the explorer', { views: { explorer: true } }, BROWSER, 'text/html'],
  ['a problem in XML', {}, 'application/xml', 'application/problem+xml'],
  [
    "an exception handler's view",
    { views, exceptions: { handlers: [{ handle: () => view('error', {}) }] } },
    BROWSER,
    'text/html',
  ],
])('in place of %s', (_name, options, accept, type) => {
  async function ask(onSend, handler = fail) {
    const app = await createApp(options)
    app.get('/', { onSend }, handler)
    return fetch(await listen(app), { headers: { accept } })
  }

  test.each([
    ['a hook that keeps failing', [fail]],
    // On Fastify 5.0.0, this crashes the process even without the suite.
    ...(isOldest ? [] : [['an invalid header', [badHeader]]]),
    ['both', [badHeader, fail]],
    [
      'a hook that sets the headers again',
      [async (_request, reply) => void reply.headers(reply.getHeaders()), fail],
    ],
    [
      'one that sets the type again',
      [async (_request, reply) => void reply.type(reply.getHeader('content-type')), fail],
    ],
  ])("Fastify's last resort has the JSON type after %s", async (_cause, onSend) => {
    for (const handler of [fail, async () => ({})]) {
      const response = await ask(onSend, handler)
      expect(response.headers.get('content-type')).toBe('application/json; charset=utf-8')
      expect(await response.json()).toMatchObject({ statusCode: 500 })
    }
  })

  test("the last resort is not used if that response is sent, and hooks see the response's type", async () => {
    const seen = []
    const response = await ask(async (_request, reply) => void seen.push(reply.getHeader('content-type')))
    expect([response.headers.get('content-type'), ...seen]).toEqual(Array(2).fill(`${type}; charset=utf-8`))
  })
})
