import replyFrom from '@fastify/reply-from'
import fastifyStatic from '@fastify/static'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, listen } from '../../../test/support/app.js'
import { turns } from '../../../test/support/uncaught.js'

const root = mkdtempSync(join(tmpdir(), 'late-answers-'))
writeFileSync(join(root, 'login.ejs'), 'Log in')
afterAll(() => rmSync(root, { recursive: true }))

async function appWith(interceptor, handler) {
  const app = await createApp()
  await app.register(fastifyStatic, { root, serve: false })
  await app.register(fastifyView, { root, engine: { ejs } })
  await app.register(replyFrom, { base: await listen(bareApp().get('/login', () => 'Log in')) })
  app.setNotFoundHandler(async () => (await turns(3), 'Log in'))
  return app.get('/', { interceptors: [interceptor] }, handler)
}

describe.each([
  ['sendFile', (reply) => reply.sendFile('login.ejs')],
  ['download', (reply) => reply.download('login.ejs')],
  ['view', (reply) => reply.view('login.ejs')],
  ['from', (reply) => reply.from('/login')],
  ['callNotFound', (reply) => reply.callNotFound()],
])('reply.%s', (_name, answer) => {
  describe.each([
    ['returned', (reply) => answer(reply)],
    ['not returned', (reply) => void answer(reply)],
    ['not awaited', async (reply) => void answer(reply)],
  ])('%s', (_how, step) => {
    test('stops a request in a before', async () => {
      const handler = vi.fn(() => 'Secret')
      const app = await appWith({ before: (_request, reply) => step(reply) }, handler)
      expect([(await get(app, '/')).body, handler.mock.calls]).toEqual(['Log in', []])
    })

    test("replaces the handler's value in an after", async () => {
      const app = await appWith({ after: (_value, _request, reply) => step(reply) }, () => 'Secret')
      expect((await get(app, '/')).body).toBe('Log in')
    })
  })

  test('of a handler that has already ended does not delay its response', async () => {
    const after = () => turns(6)
    const handler = async (_request, reply) => (void turns(2).then(() => answer(reply)), 'First')
    expect((await get(await appWith({ after }, handler), '/')).body).toBe('First')
  })

  test("of the handler's own goes through an after", async () => {
    const app = await appWith({ after: () => undefined }, (_request, reply) => answer(reply))
    expect((await get(app, '/')).body).toBe('Log in')
  })
})

test('a step that returns the reply from a setter has not answered', async () => {
  const before = (_request, reply) => reply.header('x-before', 'yes')
  const after = (_value, _request, reply) => reply.code(202)
  const { statusCode, body, headers } = await get(await appWith({ before, after }, () => 'Data'), '/')
  expect([statusCode, body, headers['x-before']]).toEqual([202, 'Data', 'yes'])
})
