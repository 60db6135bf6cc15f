import { PassThrough, Readable } from 'node:stream'
import { describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, listen } from '../../../../test/support/app.js'
import { turns, uncaughtIn } from '../../../../test/support/uncaught.js'

const objects = () => new PassThrough({ objectMode: true })
const slowAfter = { interceptors: [{ after: () => turns(10) }] }
const failure = () => Object.assign(new Error('query failed'), { statusCode: 502 })

describe.each([
  ['Fastify alone', bareApp],
  ['the suite', createApp],
  ['the suite without problems', () => createApp({ exceptions: false })],
])('with %s', (_name, create) => {
  describe.each([
    ['an object stream that is written to', objects, {}],
    ['one that is pushed to', () => new Readable({ objectMode: true, read() {} }), {}],
    ['a byte stream that waits for an `after`', () => new PassThrough(), slowAfter],
    ['a web stream that waits for an `after`', () => new TransformStream().readable, slowAfter],
  ])('%s gives way', (_kind, open, options) => {
    test.each([
      ['a rejection', () => Promise.reject(failure())],
      ['a later rejection', () => turns(3).then(() => Promise.reject(failure()))],
      [
        'a throw',
        () => {
          throw failure()
        },
      ],
      ['an error that is sent', async (reply) => (await turns(3), reply.send(failure()))],
      ['another response', async (reply) => (await turns(3), reply.code(502).send('failed'))],
    ])('to %s', async (_what, then) => {
      const app = await create()
      app.get('/', options, (_request, reply) => then(reply.send(open())))
      const origin = await listen(app)
      const uncaught = await uncaughtIn(async () => {
        expect((await fetch(origin, { signal: AbortSignal.timeout(5000) })).status).toBe(502)
      })
      expect(uncaught).toEqual([])
    })
  })

  test('a stream that has begun is cut off when its handler rejects', async () => {
    const app = await create()
    let fail
    app.get('/', (_request, reply) => {
      const stream = objects()
      reply.send(stream)
      stream.write('first')
      return new Promise((_resolve, reject) => (fail = reject))
    })
    const response = await fetch(await listen(app), { signal: AbortSignal.timeout(5000) })
    const uncaught = await uncaughtIn(async () => {
      fail(failure())
      await expect(response.text()).rejects.toThrow('terminated')
    })
    expect(uncaught).toEqual([])
  })
})

test('rows that have begun are cut off, and their stream is closed', async () => {
  const app = await createApp()
  const stream = objects()
  let fail
  app.get('/', (_request, reply) => {
    reply.send(stream)
    stream.write({ a: 1 })
    return new Promise((_resolve, reject) => (fail = reject))
  })
  const response = await fetch(await listen(app), { signal: AbortSignal.timeout(5000) })
  fail(failure())
  await expect(response.text()).rejects.toThrow('terminated')
  await vi.waitFor(() => expect(stream.destroyed).toBe(true))
})

test.each([
  ['makes its own rows', () => Readable.from([{ a: 1 }])],
  ['is piped into', () => Readable.from([{ a: 1 }]).pipe(objects())],
  ['has been ended', () => objects().end({ a: 1 })],
])('a stream that %s outlasts its handler, whose error is logged', async (_name, open) => {
  const app = await createApp({}, { logger: { level: 'error' } })
  app.get('/', async (_request, reply) => (reply.send(open()), Promise.reject(failure())))
  expect((await get(app, '/')).json()).toEqual([{ a: 1 }])
  expect(app.logs.map(({ err }) => err.message)).toEqual(['query failed'])
})

test('a stream that is written to still stops the request of its hook, and the log works as ever', async () => {
  const app = await createApp({}, { logger: { level: 'warn' } })
  const handler = vi.fn()
  app.addHook('onRequest', async (_request, reply) => {
    const stream = objects()
    reply.send(stream)
    reply.log.error('one')
    reply.log.warn('two')
    void turns(5).then(() => stream.end({ a: 1 }))
  })
  app.get('/', handler)
  expect([(await get(app, '/')).json(), handler.mock.calls]).toEqual([[{ a: 1 }], []])
  expect(app.logs.map(({ msg }) => msg)).toEqual(['one', 'two'])
})
