import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { connect as connectHttp2 } from 'node:http2'
import { connect } from 'node:net'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { view } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, isOldest, listen } from '../../../../../test/support/app.js'
import { turns, uncaughtIn } from '../../../../../test/support/uncaught.js'

/** Endless sources. Each counts how often it has been closed. */
const sources = {
  'an iterator': () => {
    let closed = 0
    const value = {
      [Symbol.asyncIterator]: () => value,
      next: async () => (await turns(), { done: false, value: { a: 1 } }),
      return: async () => (closed++, { done: true }),
    }
    return { value, closed: () => closed }
  },
  'an object stream': () => endless({ objectMode: true }, { a: 1 }),
  'a stream of text': () => endless({ objectMode: true }, 'text'),
  'a byte stream': () => endless({}, 'bytes'),
  'a web stream': () => {
    let closed = 0
    const pull = async (controller) => (await turns(), closed || controller.enqueue(Buffer.from('bytes')))
    return { value: new ReadableStream({ pull, cancel: () => void closed++ }), closed: () => closed }
  },
}

function endless(options, chunk) {
  const value = new Readable({ ...options, read: () => void setImmediate(() => value.push(chunk)) })
  return { value, closed: () => Number(value.destroyed) }
}

const boom = () => {
  throw new Error('boom')
}

describe.each(Object.entries(sources))('%s is closed once, with nothing uncaught', (kind, create) => {
  test.for([
    ['under a 204', {}, (value, reply) => reply.code(204).send(value), 204],
    ['under a 304', {}, (value, reply) => reply.code(304).send(value), 304],
    ['for HEAD', {}, (value) => value, 200, 'HEAD'],
    ['when an `after` throws', { interceptors: [{ after: boom }] }, (value) => value, 500],
    ['when an `after` rejects', { interceptors: [{ after: async () => boom() }] }, (value) => value, 500],
    ['when an `after` replaces it', { interceptors: [{ after: async () => ({}) }] }, (value) => value, 200],
    ['when an onSend hook fails', { onSend: async () => boom() }, (value) => value, 500],
    ['when an onSend hook replaces it', { onSend: async () => 'other' }, (value) => value, 200],
    ['when it is sent second', {}, (value, reply) => (reply.send('first'), value), 200],
    ['when it is sent while a view is at work', {}, (value, reply) => (reply.send(view('none')), value), 500],
    [
      'when it comes too late',
      { handlerTimeout: 200, interceptors: [{ after: () => new Promise(() => {}) }] },
      (value) => value,
      503,
    ],
  ])('%s', async ([, options, handler, status, method = 'GET'], { skip }) => {
    // Fastify 5.0.0 cannot answer a HEAD with a web stream.
    skip(isOldest && (status === 503 || (method === 'HEAD' && kind === 'a web stream')))
    const app = await createApp()
    const source = create()
    app.get('/', options, (_request, reply) => handler(source.value, reply))
    const uncaught = await uncaughtIn(async () => {
      expect((await app.inject({ method, url: '/' })).statusCode).toBe(status)
      await vi.waitFor(() => expect(source.closed()).toBeGreaterThan(0))
    })
    expect([uncaught, source.closed()]).toEqual([[], 1])
  })

  test('when a client with pipelined requests leaves, and each request is completed', async () => {
    const [made, completed] = [[], []]
    const app = await createApp({
      interceptors: [{ completed: (_request, _reply, error) => completed.push(error?.code) }],
    })
    app.get('/', async () => (made.push(create()), made.at(-1).value))
    const socket = connect(new URL(await listen(app)).port, '127.0.0.1')
    const uncaught = await uncaughtIn(async () => {
      socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(12))
      await once(socket, 'data')
      socket.destroy()
      await vi.waitFor(() => expect(made.map(({ closed }) => closed())).toEqual(Array(12).fill(1)))
    })
    expect([uncaught, completed]).toEqual([[], Array(12).fill('FST_CONNEG_CLIENT_CLOSED')])
  })

  test('when it is sent for a pipelined request whose client has left', async () => {
    const app = await createApp()
    const made = []
    app.get('/', async ({ raw }) => {
      if (made.push(create()) === 3) socket.destroy()
      const { value } = made.at(-1)
      await once(raw.socket, 'close')
      return value
    })
    const socket = connect(new URL(await listen(app)).port, '127.0.0.1')
    socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(3))
    await vi.waitFor(() => expect(made.map(({ closed }) => closed())).toEqual([1, 1, 1]))
  })

  test('when an HTTP/2 client resets its streams without an error', async () => {
    const app = await createApp({}, { http2: true })
    const made = []
    app.get('/', async () => (made.push(create()), made.at(-1).value))
    const session = connectHttp2(await listen(app))
    const requests = Array.from({ length: 10 }, () => session.request().resume())
    await Promise.all(requests.map((request) => once(request, 'data')))
    for (const request of requests) request.close()
    await vi.waitFor(() => expect(made.map(({ closed }) => closed())).toEqual(Array(10).fill(1)))
    session.destroy()
  })
})

test.each(['an iterator', 'an object stream'])('%s is closed when the request is refused', async (name) => {
  const app = await createApp({ limits: { acceptRanges: 1 } })
  const source = sources[name]()
  app.get('/', async () => source.value)
  expect((await get(app, '/', 'a/a, b/b')).statusCode).toBe(400)
  await vi.waitFor(() => expect(source.closed()).toBe(1))
})

describe('rows that open a cursor each time they are iterated', () => {
  function table() {
    const cursors = []
    const open = () => (cursors.push(sources['an iterator']()), cursors.at(-1).value)
    return { value: { [Symbol.asyncIterator]: open }, closed: () => cursors.map(({ closed }) => closed()) }
  }

  test('leave none open if the client leaves while an `after` runs', async () => {
    const app = await createApp()
    const source = table()
    const onError = vi.fn(async () => undefined)
    const after = async (_rows, _request, { raw }) => {
      socket.destroy()
      await once(raw, 'close')
      await turns(3)
    }
    app.get('/', { interceptors: [{ after }], onError }, () => source.value)
    const socket = connect(new URL(await listen(app)).port, '127.0.0.1')
    socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n')
    await vi.waitFor(() => expect(onError).toHaveBeenCalled())
    expect(source.closed()).toEqual([1])
  })

  test('leave none open if an error handler sends them again', async () => {
    const app = await createApp()
    const source = table()
    const onSend = vi.fn(async () => undefined).mockRejectedValueOnce(new Error('boom'))
    const errorHandler = (_error, _request, reply) => reply.code(200).send(source.value)
    app.get('/', { onSend, errorHandler }, () => source.value)
    expect((await app.inject({ method: 'HEAD', url: '/' })).statusCode).toBe(200)
    await vi.waitFor(() => expect(source.closed()).toEqual([1, 1]))
  })
})

test('a stream that fails while an `after` runs is an ordinary error', async () => {
  const app = await createApp()
  const missing = () => createReadStream(new URL('no-such-file', import.meta.url))
  const after = (stream) => new Promise((resolve) => stream.once('close', resolve))
  app.get('/', { interceptors: [{ after }] }, missing)
  app.get('/made', { interceptors: [{ after }, { after: missing }] }, () => 'text')
  const uncaught = await uncaughtIn(async () => {
    for (const url of ['/', '/made']) expect((await get(app, url)).statusCode).toBe(500)
  })
  expect(uncaught).toEqual([])
})

describe.each([
  ['HEAD', 200],
  ['GET', 204],
  ['GET', 304],
])('for %s with a %i, a stream that is piped into', (method, status) => {
  async function send(create) {
    const app = await createApp()
    app.get('/', (_request, reply) => reply.code(status).send(create()))
    expect((await fetch(await listen(app), { method })).status).toBe(status)
  }

  async function* slowly() {
    for (let line = 0; line < 5; line++) yield await turns(3).then(() => 'line\n')
  }

  test.each([
    ['a stream', () => Readable.from(slowly())],
    ['a generator', slowly],
    ['a generator to an object stream', slowly, { objectMode: true }],
  ])('lets its pipeline from %s succeed', async (_name, source, options) => {
    let outcome
    await send(() => {
      const stream = new PassThrough(options)
      outcome = pipeline(source(), stream).catch((error) => error)
      return stream
    })
    expect(await outcome).toBeUndefined()
  })

  test('lets the file that is piped to it close', async () => {
    let file
    await send(() =>
      (file = createReadStream(import.meta.filename, { highWaterMark: 256 })).pipe(createGzip()),
    )
    await vi.waitFor(() => expect(file.closed).toBe(true))
  })
})

test('a stream that is piped into endlessly is still closed, together with its pipeline', async () => {
  const app = await createApp()
  const source = new Readable({ read: () => void source.push('bytes') })
  let outcome
  app.get('/', (_request, reply) => {
    const stream = new PassThrough()
    outcome = pipeline(source, stream).catch(({ code }) => code)
    return reply.code(304).send(stream)
  })
  expect((await get(app, '/')).statusCode).toBe(304)
  expect([await outcome, source.destroyed]).toEqual(['ERR_STREAM_PREMATURE_CLOSE', true])
})

test('a row stream that is piped into is not drained for a client that has left', async () => {
  const app = await createApp()
  let [made, outcome] = [0]
  async function* rows() {
    for (; made < 500; made++) yield await turns().then(() => ({ made }))
  }
  app.get('/', () => {
    const stream = new PassThrough({ objectMode: true })
    outcome = pipeline(rows(), stream).catch(({ code }) => code)
    return stream
  })
  const { port } = new URL(await listen(app))
  const socket = connect(Number(port), '127.0.0.1')
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n')
  await once(socket, 'data')
  socket.destroy()
  expect(await outcome).toBe('ERR_STREAM_PREMATURE_CLOSE')
})
