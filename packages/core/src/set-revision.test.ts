import etagPlugin from '@fastify/etag'
import { Problem } from 'fastify-conneg'
import { expect, test } from 'vitest'
import { bareApp, createApp, get } from '../../../test/support/app.js'
import { setRevision } from './set-revision.js'

const write = (app, headers = {}, method = 'PUT') => app.inject({ method, url: '/', headers })

/** A counter whose PUT stores the next revision. `afterStoring` runs before the response. */
async function counter(afterStoring = (_state, _reply) => undefined, preset = {}) {
  const app = await createApp(preset)
  const state = { version: 1 }
  const revision = () => String(state.version)
  app.get('/', { revision, fields: true }, () => state)
  app.put('/', { revision }, async (_request, reply) => {
    setRevision(reply, ++state.version)
    return (await afterStoring(state, reply)) ?? state
  })
  return app
}

test('a client can write again with the ETag of its own write, and only once', async () => {
  const app = await counter()
  const first = await write(app, { 'if-match': (await get(app, '/')).headers.etag })
  const again = () => write(app, { 'if-match': first.headers.etag })
  expect([first.statusCode, (await again()).statusCode, (await again()).statusCode]).toEqual([200, 200, 412])
})

test.each([{}, { views: { locale: { supported: ['en', 'de'] } } }])(
  'the ETag is the one that a GET of the same format has (%j)',
  async (preset) => {
    const app = await counter(undefined, preset)
    const { etag } = (await write(app, { accept: 'application/xml' })).headers
    const status = async (accept) => (await get(app, '/', accept, { 'if-none-match': etag })).statusCode
    expect([await status('application/xml'), await status('application/json')]).toEqual([304, 200])
  },
)

test('the ETag is not changed by another write that happens before the response', async () => {
  const app = await counter((state) => void state.version++)
  const { etag } = (await write(app)).headers
  expect((await write(app, { 'if-match': etag })).statusCode).toBe(412)
})

test('a 204 has the ETag, and an error does not', async () => {
  const empty = await write(await counter((_state, reply) => reply.code(204).send()))
  expect([empty.statusCode, empty.headers.etag]).toEqual([204, expect.any(String)])
  const failed = await write(await counter(() => Promise.reject(new Problem({ status: 409 }))))
  expect([failed.statusCode, failed.headers.etag]).toEqual([409, undefined])
})

test('a route without "revision" can set a date, which @fastify/etag leaves alone', async () => {
  const app = await createApp()
  await app.register(etagPlugin)
  const changed = new Date('2025-03-14T09:30:00.500Z')
  app.get('/', { revision: () => changed }, () => ({}))
  app.post('/', (_request, reply) => (setRevision(reply, changed), reply.code(201).send({})))
  const { etag } = (await get(app, '/')).headers
  expect((await write(app, {}, 'POST')).headers).toMatchObject({
    etag,
    'last-modified': changed.toUTCString(),
  })
})

test('on a GET it replaces the ETag and the date, and undefined removes them', async () => {
  const app = await createApp()
  app.get('/', { revision: () => new Date(0) }, (request, reply) => {
    setRevision(reply, request.query.at)
    return reply.header('vary', 'X-Theme').send({})
  })
  const [light, dark] = await Promise.all(
    ['light', 'dark'].map((theme) => get(app, '/?at=b', undefined, { 'x-theme': theme })),
  )
  expect(light.headers.etag).not.toBe(dark.headers.etag)
  expect(light.headers).not.toHaveProperty('last-modified')
  expect((await get(app, '/')).headers).not.toHaveProperty('etag')
})

test.each([{}, new Date(NaN), Promise.resolve('1')])('%o is refused', async (revision) => {
  const app = await createApp({ exceptions: { expose: true } })
  app.put('/', (_request, reply) => setRevision(reply, revision))
  expect((await write(app)).json().detail).toMatch(/^setRevision\(\) was given neither/)
})

test('it throws in an app without the suite', async () => {
  const app = bareApp().put('/', (_request, reply) => setRevision(reply, '1'))
  expect((await write(app)).json().code).toBe('FST_CONNEG_MISSING_DEPENDENCY')
})
