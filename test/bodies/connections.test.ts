import { once } from 'node:events'
import http2 from 'node:http2'
import { connect } from 'node:net'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, listen, object } from '../support/app.js'
import { integer, rowsOf, string } from '../support/tables.js'

const Lines = rowsOf({ sku: string, qty: integer })

describe('a body that breaks off over HTTP/2 never passes for a whole one', () => {
  const bodies = [
    ['text/csv', 'sku,qty\na,12345\nb,12'],
    ['application/x-ndjson', '{"sku":"a"}\n'],
    ['application/yaml', '- sku: a\n  qty: 12'],
    ['application/json', '[]'],
  ]
  const endings = {
    'the connection is lost': (client) => client.destroy(),
    'the stream is cancelled': (_, stream) => stream.destroy(new Error('Cancelled.')),
  }

  async function breakOff(options, type, start, end) {
    const app = await createApp({}, { http2: true })
    const seen = []
    let arrived
    app.addHook('preParsing', async (request) => void (arrived = request))
    app.addHook('onError', async () => void seen.push('error'))
    app.post('/', options, async ({ body }) => {
      if (options.streamBody) for await (const row of body) void row
      return seen.push('whole')
    })
    const client = http2.connect(await listen(app)).on('error', () => {})
    onTestFinished(() => client.destroy())
    const stream = client.request({ ':method': 'POST', ':path': '/', 'content-type': type })
    stream.on('error', () => {}).write(start)
    await vi.waitUntil(() => arrived?.raw.readableDidRead, { timeout: 10_000, interval: 5 })
    end(client, stream)
    await vi.waitUntil(() => seen.length > 0, { timeout: 10_000, interval: 5 })
    return seen
  }

  describe.each(Object.entries(endings))('when %s', (_, end) => {
    const route = { consumes: ['csv', 'ndjson', 'yaml', 'json'], schema: { body: Lines } }

    test.each(bodies)('%s', async (type, start) => {
      expect(await breakOff(route, type, start, end)).toEqual(['error'])
    })

    test.each(bodies)('%s under streamBody', async (type, start) => {
      expect(await breakOff({ ...route, streamBody: true }, type, start, end)).toEqual(['error'])
    })

    test('text/plain', async () => {
      expect(await breakOff({ consumes: 'text' }, 'text/plain', 'pay 12', end)).toEqual(['error'])
    })
  })
})

describe('a refusal that leaves a body unread', () => {
  async function open() {
    const app = await createApp({}, { bodyLimit: 10_000 })
    app.post('/', { consumes: 'json', schema: { body: object({}) } }, () => 'ok')
    app.post('/rows', { streamBody: true, consumes: 'csv', schema: { body: Lines } }, async ({ body }) => {
      for await (const row of body) void row
      return 'ok'
    })
    const socket = connect(Number(new URL(await listen(app)).port), '127.0.0.1').on('error', () => {})
    onTestFinished(() => socket.destroy())
    const peer = { text: '', closed: new Promise((resolve) => socket.once('close', resolve)) }
    socket.on('data', (chunk) => (peer.text += chunk))
    const start = (url, type, framing) =>
      socket.write(`POST ${url} HTTP/1.1\r\nHost: a\r\nContent-Type: ${type}\r\n${framing}\r\n\r\n`)
    return { socket, peer, start }
  }
  const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`

  test('closes the connection at once if the body is to be longer than bodyLimit', async () => {
    const { peer, start } = await open()
    start('/', 'text/csv', 'Content-Length: 1000000000')
    await peer.closed
    expect(peer.text).toMatch(/^HTTP\/1.1 415 [^]*connection: close/i)
  })

  test('closes it once more than bodyLimit has followed', async () => {
    const { socket, peer, start } = await open()
    start('/', 'text/csv', 'Transfer-Encoding: chunked')
    const sending = setInterval(() => socket.write(chunk('a'.repeat(4000))), 5)
    await peer.closed.finally(() => clearInterval(sending))
    expect(peer.text).toMatch(/^HTTP\/1.1 415 /)
  })

  test('closes it if the client falls silent, after a bad row too', async () => {
    const { socket, peer, start } = await open()
    start('/rows', 'text/csv', 'Transfer-Encoding: chunked')
    socket.write(chunk(`sku,qty\n${'a,1\n'.repeat(1100)}a,many\n${'a,1\n'.repeat(1100)}`))
    await peer.closed
    expect(peer.text).toMatch(/^HTTP\/1.1 400 /)
  })

  test('keeps the connection if the body ends within bodyLimit', async () => {
    const { socket, peer, start } = await open()
    start('/', 'text/csv', 'Content-Length: 4')
    await once(socket, 'data')
    socket.write('a\n1\n')
    start('/', 'application/json', 'Content-Length: 2')
    socket.write('{}')
    await vi.waitUntil(() => peer.text.endsWith('ok'), { timeout: 10_000 })
    expect(peer.text.match(/HTTP\/1.1 \d+/g)).toEqual(['HTTP/1.1 415', 'HTTP/1.1 200'])
  })
})
