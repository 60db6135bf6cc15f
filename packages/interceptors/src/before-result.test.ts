import { forward, namedViews, Problem, redirect, view } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, post } from '../../../test/support/app.js'

const login = { mediaType: 'text/html', render: async () => 'Log in' }

describe.each([
  ['returns', (result) => () => result],
  ['resolves to', (result) => async () => result],
])('a before that %s', (_how, giving) => {
  async function guarded(result) {
    const app = await createApp({ views: { resolvers: [namedViews({ login })] } })
    const [handler, later, completed] = [vi.fn(() => 'Secret'), vi.fn(), vi.fn()]
    const interceptors = [{ completed }, { before: giving(result), after: later }, { before: later }]
    app.route({ method: ['GET', 'POST'], url: '/', interceptors, handler })
    app.route({ method: ['GET', 'POST'], url: '/login', handler: ({ body }) => body ?? 'Log in' })
    return { app, handler, later, completed }
  }

  test.each([
    ['redirect()', redirect('/login'), 302, ''],
    ['view()', view('login'), 200, 'Log in'],
    ['forward()', forward('/login'), 200, 'Log in'],
    ['a View', login, 200, 'Log in'],
    ['a Problem', new Problem({ status: 401 }), 401, expect.stringContaining('Unauthorized')],
  ])('%s ends the request with it', async (_name, result, status, body) => {
    const { app, handler, later, completed } = await guarded(result)
    expect(await get(app, '/')).toMatchObject({ statusCode: status, body })
    expect([handler.mock.calls, later.mock.calls]).toEqual([[], []])
    await vi.waitFor(() => expect(completed).toHaveBeenCalledOnce())
  })

  test('forward() passes on the body that is still unread', async () => {
    const { app } = await guarded(forward('/login'))
    expect((await post(app, '/', 'application/json', '{"a":1}')).json()).toEqual({ a: 1 })
  })

  test('a redirect that fails does not let the request continue', async () => {
    const { app, handler } = await guarded(redirect('/login', { flash: { error: 'No plugin' } }))
    expect((await get(app, '/')).statusCode).toBe(500)
    expect(handler).not.toHaveBeenCalled()
  })

  test.each([[{ user: 1 }], ['text'], [false]])('%j lets it continue', async (result) => {
    expect((await get((await guarded(result)).app, '/')).body).toBe('Secret')
  })
})
