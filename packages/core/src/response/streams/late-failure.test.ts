import { once } from 'node:events'
import { connect } from 'node:http2'
import { Readable } from 'node:stream'
import compress from '@fastify/compress'
import { describe, expect, test } from 'vitest'
import { createApp, isNext, isOldest, listen } from '../../../../../test/support/app.js'

/** An export that yields rows until the test calls `fail`. `ended` has the error that `completed` received. */
async function exporting(route, { plugin = undefined, server = {}, send = (rows) => rows } = {}) {
  const app = await createApp({}, { logger: { level: 'warn' }, ...server })
  if (plugin) await app.register(plugin)
  let fail, completed
  const failure = new Promise((resolve) => (fail = resolve))
  const ended = new Promise((resolve) => (completed = resolve))
  async function* rows() {
    // Enough for a compressor to write its first block.
    for (let id = 0; id < 10_000; id++) yield { id, root: Math.sqrt(id) }
    throw await failure
  }
  const interceptors = [{ completed: (_request, _reply, error) => completed(error) }]
  app.get('/', { ...route, interceptors }, (_request, reply) => send(rows(), reply))
  const errors = () => app.logs.filter(({ level }) => level >= 50)
  return { app, url: await listen(app), fail, ended, errors }
}

const typed = (rows, reply) => reply.type('text/csv').send(Readable.from(rows))

describe.each([
  ['CSV', { produces: 'csv' }, {}],
  ['JSON on a route that declares nothing', {}, {}],
  ['a workbook', { produces: 'xlsx' }, {}],
  ['events', { produces: 'sse' }, {}],
  ["an object stream under the app's type", {}, { send: typed }],
  ['compressed CSV', { produces: 'csv' }, { plugin: compress }],
  ['CSV without request logging', { produces: 'csv' }, { server: { disableRequestLogging: true } }],
])('rows as %s', (_name, route, options) => {
  test('that fail after the first byte are logged once as an error, and reach "completed"', async () => {
    const { url, fail, ended, errors } = await exporting(route, options)
    const response = await fetch(url)
    fail(new Error('cursor lost'))
    await expect(response.arrayBuffer()).rejects.toThrow()
    expect((await ended).message).toBe('cursor lost')
    // @fastify/compress logs the failure of its pipeline too.
    expect(errors().slice(0, options.plugin && 1)).toMatchObject([
      { msg: 'the response was cut off: cursor lost', req: { url: '/' }, err: { message: 'cursor lost' } },
    ])
  })

  test.each(['cursor lost', undefined])('that throw %j are reported with an Error', async (thrown) => {
    const { url, fail, ended, errors } = await exporting(route, options)
    const response = await fetch(url)
    fail(thrown)
    await expect(response.arrayBuffer()).rejects.toThrow()
    const error = await ended
    expect(error).toBeInstanceOf(Error)
    expect(error.code).not.toBe('FST_CONNEG_CLIENT_CLOSED')
    if (thrown) expect(error.message).toBe(thrown)
    expect(errors()[0].msg).toBe(`the response was cut off: ${error.message}`)
  })

  test('are not an error if the client has left', async () => {
    const { url, fail, ended, errors } = await exporting(route, options)
    await (await fetch(url)).body.cancel()
    expect((await ended).code).toBe('FST_CONNEG_CLIENT_CLOSED')
    fail(new Error('aborted'))
    await new Promise(setImmediate)
    expect(errors()).toEqual([])
  })
})

test('over HTTP/2 the failure is logged too', async () => {
  const { url, fail, ended, errors } = await exporting({ produces: 'csv' }, { server: { http2: true } })
  const session = connect(url)
  const stream = session.request({ ':path': '/' }).on('error', () => undefined)
  await once(stream.resume(), 'response')
  fail(new Error('cursor lost'))
  expect((await ended).message).toBe('cursor lost')
  session.destroy()
  expect(errors().map(({ msg }) => msg)).toEqual(['the response was cut off: cursor lost'])
})

test('a failure before the first byte is an ordinary 500, logged once', async () => {
  const send = () => Readable.from([Promise.reject(new Error('no cursor'))])
  const { url, errors } = await exporting({ produces: 'csv' }, { send })
  expect((await fetch(url)).status).toBe(500)
  expect(errors().map(({ msg }) => msg)).toEqual(['no cursor'])
})

test.skipIf(isOldest).each([
  ['CSV', { produces: 'csv' }, undefined],
  ['events', { produces: 'sse' }, undefined],
  ['a byte stream', {}, () => new Readable({ read: () => undefined }).on('resume', sendOneByte)],
])('%s that handlerTimeout aborts is logged once as an error', async (_name, route, send) => {
  const { url, ended, errors } = await exporting({ ...route, handlerTimeout: 500 }, { send })
  await expect((await fetch(url)).arrayBuffer()).rejects.toThrow()
  expect((await ended).code).toBe('FST_ERR_HANDLER_TIMEOUT')
  const line = { err: { code: 'FST_ERR_HANDLER_TIMEOUT' }, req: { url: '/' } }
  // The prerelease's default error handler also runs, and logs the timeout too.
  expect(errors()).toMatchObject(isNext ? [line, line] : [line])
})

function sendOneByte() {
  this.push('a')
}

test('a response that the app destroys with an error gives "completed" that error', async () => {
  const error = new Error('stopped')
  const send = (_rows, reply) => (reply.raw.write('a', () => reply.raw.destroy(error)), reply)
  const { url, ended } = await exporting({}, { send })
  await expect(fetch(url).then((response) => response.text())).rejects.toThrow()
  expect(await ended).toBe(error)
})

test.each([
  ['the handler', () => Promise.reject('no cursor')],
  ['the source', () => Readable.from([Promise.reject('no cursor')])],
])('a string that %s throws at once reaches "completed" as an Error', async (_name, send) => {
  const { url, ended, errors } = await exporting({ produces: 'csv' }, { send })
  expect((await fetch(url)).status).toBe(500)
  expect(await ended).toEqual(new Error('no cursor'))
  // Fastify itself logs what a handler has thrown, as it is.
  expect(errors().map(({ err }) => err.message ?? err)).toEqual(['no cursor'])
})
