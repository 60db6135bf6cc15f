import { once } from 'node:events'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { object } from '../../../test/support/app.js'
import { all, answer, dripping, failure, noContent, serve, serveOpen } from '../test/server.js'

const SSE = 'text/event-stream'
const event = (data, id = undefined, name = 'message') => ({ data, id, name })

describe.each([
  ['data: a\ndata:b\ndata:  c\n\n', [event('a\nb\n c')]],
  ['data: a\r\ndata: é\r\n\r\ndata: c\r\r', [event('a\né'), event('c')]],
  ['\uFEFFdata: a\n\n\uFEFFdata: b\n\n', [event('a')]],
  [': hi\n\nretry: 5\nother: x\nData: x\ndata : x\n\n', []],
  ['data\n\ndata\ndata\n\n', [event(''), event('\n')]],
  ['event: add\nid: 7\ndata: a: b\n\ndata: c\n\n', [event('a: b', '7', 'add'), event('c', '7')]],
  ['event: add\nid: 1\n\ndata: a\n\nid\ndata: b\n\n', [event('a', '1'), event('b')]],
  ['id: 1\nid: 2\0\ndata: a\u2028b\n\n', [event('a\u2028b', '1')]],
  ['data: a\n\ndata: b\n', [event('a')]],
])('%j', (text, events) => {
  test('from a server', async () => {
    const { client } = await serve(answer(200, `${SSE}; charset=utf-8`, text))
    expect(await all(client.events('/'))).toEqual(events)
  })

  test('byte by byte', async () => {
    expect(await all(dripping(SSE, text, 1).events('/'))).toEqual(events)
  })
})

test('an event arrives immediately, and leaving the loop disconnects', async () => {
  const { client, response, requests } = await serveOpen(SSE, 'data: a\r\r', { accept: 'xml' })
  const events = client.events('/', { lastEventId: '№1' })
  expect((await events.next()).value).toEqual(event('a', '№1'))
  expect(requests[0].headers.accept).toBe(SSE)
  expect(Buffer.from(requests[0].headers['last-event-id'], 'latin1').toString()).toBe('№1')
  await Promise.all([once(await response, 'close'), events.return()])
})

test('with a schema, data is JSON and is checked', async () => {
  const schema = { data: object({ id: { type: 'integer' } }) }
  const read = (text) => all(dripping(SSE, `data: {"id":1}\n\n${text}`, 99).events('/', { schema }))
  expect(await read('')).toEqual([event({ id: 1 })])
  await expect(read('data: {}\n\n')).rejects.toThrow('event 2: data lacks "id"')
  await expect(read('data: done\n\n')).rejects.toThrow('event 2 cannot be read')
})

test('bodyLimit limits a line and an event, but not the stream', async () => {
  const read = (text) => all(dripping(SSE, text, 3, { bodyLimit: 10 }).events('/'))
  expect(await read(': beat\ndata: a\n\n'.repeat(9))).toHaveLength(9)
  await expect(read('data: a\n'.repeat(2))).rejects.toThrow('an event of more than 10 bytes')
  await expect(read('x'.repeat(11))).rejects.toThrow('a line of more than 10 bytes')
})

test('timeout limits each wait for the server, but not the time that the loop takes', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  const { client, response } = await serveOpen(SSE, 'data: a\n\n', { timeout: 1000 })
  const events = client.events('/')
  await events.next()
  await vi.advanceTimersByTimeAsync(5000)
  ;(await response).write('data: b\n\n')
  expect((await events.next()).value).toEqual(event('b'))
  const silent = failure(events.next())
  await vi.advanceTimersByTimeAsync(5000)
  expect((await silent).message).toContain('was silent for 1000 ms')
})

test('a response that is not an event stream', async () => {
  const read = async (handler, options) => all((await serve(handler)).client.events('/', options))
  expect(await read(noContent)).toEqual([])
  expect((await failure(read(answer(401)))).status).toBe(401)
  await expect(read(answer(200, 'text/html', 'data: a\n\n'))).rejects.toThrow('"text/html", not with')
  await expect(read(noContent, { lastEventId: 'a\nb' })).rejects.toThrow('"lastEventId" must be')
})

describe('a stream of several kinds of event', () => {
  const text =
    'id: 1\ndata: \n\nevent: ping\ndata: hello\n\nevent: add\ndata: {"n":1}\n\nevent: add\ndata:\n\ndata: {"n":2}\n\n'
  const schema = { data: object({ n: { type: 'integer' } }) }
  const read = (options) => all(dripping(SSE, text, 7).events('/', options))

  test.each([
    [{ names: ['ping'] }, [event('hello', '1', 'ping')]],
    [{ names: ['message'] }, [event('', '1'), event('{"n":2}', '1')]],
    [{ names: ['add', 'message'], schema }, [event({ n: 1 }, '1', 'add'), event({ n: 2 }, '1')]],
  ])('is narrowed by %j', async (options, events) => {
    expect(await read(options)).toEqual(events)
  })

  test('counts the skipped events when it names a bad one', async () => {
    expect((await failure(read({ schema }))).message).toContain('event 2')
  })

  test.each(['add', [], [1]])('refuses the names %j', async (names) => {
    expect((await failure(read({ names }))).code).toBe('FST_CONNEG_BAD_OPTION')
  })
})
