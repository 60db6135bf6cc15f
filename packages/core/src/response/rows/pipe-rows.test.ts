import { once } from 'node:events'
import { connect, constants } from 'node:http2'
import { PassThrough, Readable } from 'node:stream'
import { event } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, listen } from '../../../../../test/support/app.js'
import { turns } from '../../../../../test/support/uncaught.js'

const objects = () => new PassThrough({ objectMode: true })

describe.each([
  ['with Fastify alone', bareApp],
  ['with the suite', (server) => createApp({}, server)],
])('%s, an object stream of text under a type that the app sets', (_name, create) => {
  test('has its headers ready for flushHeaders()', async () => {
    const app = await create()
    const stream = objects()
    app.get('/', (_request, reply) => {
      reply.type('text/event-stream').header('set-cookie', 'a=1').send(stream)
      reply.raw.flushHeaders()
    })
    const response = await fetch(await listen(app))
    expect(response.headers.get('content-type')).toBe('text/event-stream')
    expect(response.headers.get('set-cookie')).toBe('a=1')
    stream.end('data: 1\n\n')
    expect(await response.text()).toBe('data: 1\n\n')
  })

  test('is replaced by what the handler throws before the first item', async () => {
    const app = await create()
    app.get('/', async (_request, reply) => {
      reply.type('text/csv').send(objects())
      throw Object.assign(new Error('down'), { statusCode: 502 })
    })
    expect((await fetch(await listen(app))).status).toBe(502)
  })

  test.each([
    ['a text', () => Readable.from('no'), 'no'],
    ['bytes', () => objects().end(Buffer.from('no')), 'no'],
    ['nothing', () => objects().end(), ''],
  ])('stops the request if a hook sends it with all of %s already available', async (_name, stream, body) => {
    const app = await create()
    const handler = vi.fn(() => 'secret')
    app.addHook('onRequest', async (_request, reply) => void reply.code(401).type('text/csv').send(stream()))
    app.get('/', handler)
    const response = await fetch(await listen(app))
    expect([response.status, await response.text(), handler.mock.calls.length]).toEqual([401, body, 0])
  })

  test('does not count as sent while it is open', async () => {
    const app = await create()
    app.get('/', async (_request, reply) => {
      const stream = objects()
      reply.type('text/csv').send(stream)
      for (let row = 0; row < 3 && !reply.sent; row++) await (stream.write(`${row}\n`), turns(2))
      stream.end()
      return reply
    })
    expect((await get(app, '/')).body).toBe('0\n1\n2\n')
  })

  test.each([
    ['a listener', (stream, heard) => stream.on('data', (item) => heard.push(item))],
    ['a pipe', (stream, heard) => stream.pipe(objects()).on('data', (item) => heard.push(item))],
  ])('gives each item to the client and to %s, added before or after send', async (_name, tap) => {
    const app = await create()
    const heard = []
    app.get('/:when', ({ params }, reply) => {
      const stream = Readable.from(['a', 'b'])
      if (params.when === 'before') tap(stream, heard)
      reply.type('text/csv').send(stream)
      if (params.when === 'after') tap(stream, heard)
    })
    const origin = await listen(app)
    for (const when of ['before', 'after'])
      expect([await (await fetch(`${origin}/${when}`)).text(), heard.splice(0)]).toEqual(['ab', ['a', 'b']])
  })

  test('may be empty as plain text, under the schema of a list', async () => {
    const app = await create()
    const schema = { response: { 200: { type: 'array', items: { type: 'string' } } } }
    app.get('/', { schema }, (_request, reply) => reply.type('text/plain').send(Readable.from([])))
    expect(await get(app, '/')).toMatchObject({ statusCode: 200, body: '' })
  })

  test('runs onTimeout, and no error handler, when the connection times out', async () => {
    const app = await create({ connectionTimeout: 20 })
    const [stream, ran] = [objects(), []]
    app.addHook('onTimeout', async () => void ran.push('onTimeout'))
    app.setErrorHandler(() => ran.push('error handler'))
    app.get('/', (_request, reply) => reply.type('text/csv').send(stream))
    await expect(fetch(await listen(app))).rejects.toThrow()
    await vi.waitFor(() => expect(stream.destroyed).toBe(true))
    await turns(5)
    expect(ran).toEqual(['onTimeout'])
  })
})

describe('an object stream of rows under a type that the app sets', () => {
  test.each([
    ['without hooks', []],
    ['behind a slow onSend hook', [() => turns(5)]],
  ])("gets its writer's headers %s", async (_name, onSend) => {
    const app = await createApp()
    const route = (type, row) => (_request, reply) => reply.type(type).send(Readable.from([row]))
    app.get('/rows', { onSend }, route('text/csv', { a: 1 }))
    app.get('/events', { onSend }, route('text/event-stream', event({ a: 1 }, { id: '7' })))
    const origin = await listen(app)
    const rows = await fetch(`${origin}/rows`)
    expect([rows.headers.get('content-type'), await rows.text()]).toEqual([
      'text/csv; charset=utf-8',
      'a\r\n1\r\n',
    ])
    const events = await fetch(`${origin}/events`)
    expect(events.headers.get('cache-control')).toBe('no-cache, no-transform')
    expect(await events.text()).toContain('data: {"a":1}')
  })

  test.each(['text/csv', 'application/cbor'])(
    'keeps a type that an onSend hook sets for %s',
    async (type) => {
      const app = await createApp()
      const onSend = async (_request, reply) => void reply.type(`${type}; by=hook`)
      app.get('/', { onSend }, (_request, reply) => reply.type(type).send(Readable.from([{ a: 1 }])))
      const { status, headers } = await fetch(await listen(app))
      expect([status, headers.get('content-type')]).toEqual([200, `${type}; by=hook`])
    },
  )

  test('is written by a custom converter that is named as a built-in one', async () => {
    const write = (rows) => rows.map(({ a }) => a).join()
    const app = await createApp({ converters: [{ name: 'text', mediaTypes: ['text/plain'], write }] })
    app.get('/', (_request, reply) => reply.type('text/plain').send(Readable.from([{ a: 1 }, { a: 2 }])))
    expect(await (await fetch(await listen(app))).text()).toBe('1,2')
  })

  test('is closed if the client of a HEAD leaves over HTTP/2', async () => {
    const completed = vi.fn()
    const app = await createApp({ interceptors: [{ completed }] }, { http2: true })
    const stream = objects()
    const handler = vi.fn((_request, reply) => reply.type('text/csv').send(stream))
    app.get('/', handler)
    const session = connect(await listen(app))
    const request = session.request({ ':method': 'HEAD' })
    await vi.waitFor(() => expect(handler).toHaveBeenCalled())
    request.close(constants.NGHTTP2_CANCEL)
    await vi.waitFor(() => expect([stream.destroyed, completed.mock.calls.length]).toEqual([true, 1]))
    session.destroy()
  })

  test('is a problem if its first row cannot be written', async () => {
    const app = await createApp()
    const schema = { response: { 200: { type: 'object', required: ['id'], properties: { id: {} } } } }
    app.get('/', { schema }, (_request, reply) =>
      reply.type('application/x-ndjson').send(Readable.from([{}])),
    )
    const response = await fetch(await listen(app))
    expect([response.status, (await response.json()).status]).toEqual([500, 500])
  })

  test('ends with an error over HTTP/2 if it fails halfway', async () => {
    const app = await createApp({}, { http2: true })
    const stream = objects()
    app.get('/', (_request, reply) => reply.type('application/x-ndjson').send(stream))
    const session = connect(await listen(app))
    const request = session.request()
    stream.write({ a: 1 })
    await once(request, 'data')
    stream.destroy(new Error('lost'))
    await expect(once(request, 'end')).rejects.toThrow('NGHTTP2_INTERNAL_ERROR')
    session.destroy()
  })

  test('of events is ended by app.close()', async () => {
    const app = await createApp({}, { forceCloseConnections: 'idle' })
    const stream = objects()
    app.get('/', (_request, reply) => reply.type('text/event-stream').send(stream))
    stream.write({ a: 1 })
    const response = await fetch(await listen(app))
    await app.close()
    expect([await response.text(), stream.destroyed]).toEqual(['data: {"a":1}\n\n', true])
  })
})
