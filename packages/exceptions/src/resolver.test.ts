import { describe, expect, test } from 'vitest'
import { createApp, get } from '../../../test/support/app.js'

const toLogin = (_error, _request, reply) => reply.redirect('/login')
const failing = (members) => () => Promise.reject(Object.assign(new Error('no'), members))

describe('reply.redirect', () => {
  test.each([
    ['an error', { handle: toLogin }, '/', 302],
    ['a URL without a route', { handle: toLogin }, '/none', 302],
    ['a handler with an error status', { status: 403, handle: toLogin }, '/', 302],
    ["a handler with a redirect's status", { status: 303, handle: toLogin }, '/', 303],
    ['a status of its own', { handle: (_error, _request, reply) => reply.redirect('/login', 307) }, '/', 307],
  ])('redirects in an exception handler, for %s', async (_name, handler, url, status) => {
    const app = await createApp({ exceptions: { handlers: [handler] } })
    app.get('/', failing({ statusCode: 401 }))
    expect(await get(app, url)).toMatchObject({ statusCode: status, headers: { location: '/login' } })
  })

  test("redirects in the app's error handler after an exception handler has passed", async () => {
    const app = await createApp({ exceptions: { handlers: [{ handle: () => undefined }] } })
    app.setErrorHandler(toLogin).get('/', failing())
    expect((await get(app, '/')).statusCode).toBe(302)
  })
})

test.each([
  [null, { pointer: '#', detail: 'is invalid' }],
  ['is too short', { pointer: '#', detail: 'is too short' }],
  [{ instancePath: 5 }, { pointer: '#', detail: 'is invalid' }],
  [
    { path: 'name', message: 'is required' },
    { pointer: '#/name', detail: 'is required' },
  ],
])('a validator of the app that lists %j gets its 400', async (violation, described) => {
  const app = await createApp()
  app.get('/', failing({ statusCode: 400, validation: [violation] }))
  expect((await get(app, '/')).json()).toMatchObject({ status: 400, errors: [described] })
})
