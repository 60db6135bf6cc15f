import { once } from 'node:events'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { createClient, ResponseProblem } from '@fastify-conneg/client'
import { describe, expect, test, vi } from 'vitest'
import { answer, failure, noContent, serve } from '../test/server.js'

const redirect = (status, location) => answer(status, 'text/plain', 'Moved', { location })
const moved = (status) => (response, request) =>
  (request.url === '/old' ? redirect(status, '/new') : noContent)(response)

describe('a redirect', () => {
  const headers = { 'x-api-key': 'k', authorization: 'Bearer t', cookie: 'a=b' }

  test('within the origin keeps the headers', async () => {
    const { client, requests, baseUrl } = await serve(moved(302), { headers })
    expect((await client.get('/old#top')).url).toBe(`${baseUrl}/new`)
    expect(requests[1].headers).toMatchObject(headers)
  })

  test.each([301, 302, 303, 307, 308])(
    '%i to another origin keeps only the headers that describe the request',
    async (status) => {
      const other = await serve(noContent)
      const { client } = await serve(redirect(status, other.baseUrl), { headers, accept: 'xml' })
      await client.put('/', { body: { a: 1 }, headers: { 'x-own': 'o', 'if-match': '"1"' } })
      const sent = other.requests[0].headers
      expect(Object.keys(sent).filter((name) => name in headers || name === 'x-own')).toEqual([])
      expect(sent).toMatchObject({ accept: 'application/xml, text/xml', 'if-match': '"1"' })
    },
  )

  test('back from another origin does not regain them', async () => {
    const home = await serve(
      (response, { url }) => (url === '/' ? redirect(302, other.baseUrl) : noContent)(response),
      { headers },
    )
    const other = await serve(redirect(302, `${home.baseUrl}/admin`))
    await home.client.get('/')
    expect(home.requests.map((each) => each.headers['x-api-key'])).toEqual(['k', undefined])
  })

  describe.each([307, 308])('%i resends', (status) => {
    const form = () => {
      const data = new FormData()
      data.set('file', new Blob(['é1']), 'a.txt')
      return data
    }
    test.each([
      ['data', () => ['é1']],
      ['a string', () => 'é1'],
      ['a Buffer', () => Buffer.from('é1')],
      ['a Uint8Array', () => new TextEncoder().encode('é1')],
      ['an ArrayBuffer', () => new TextEncoder().encode('é1').buffer],
      ['a Blob', () => new Blob(['é1'])],
      ['FormData', form],
      ['a Node stream', () => Readable.from(['é', Buffer.from('1')])],
      ['a web stream', () => new Blob(['é1']).stream()],
    ])('%s', async (_kind, body) => {
      const { client, requests } = await serve(moved(status))
      await client.post('/old', { body: body() })
      expect(requests[1]).toMatchObject({ method: 'POST', url: '/new' })
      expect(requests[1].bytes.toString()).toContain('é1')
      expect(requests[1].bytes).toHaveLength(requests[0].bytes.length)
    })
  })

  test('resends the whole of a stream that was only partly sent', async () => {
    const target = await serve(noContent)
    const { client, server } = await serve(noContent)
    server
      .removeAllListeners('request')
      .on('request', (_request, response) => redirect(307, target.baseUrl)(response))
    const redirected = once(target.server, 'request')
    async function* parts() {
      yield 'first '
      await redirected
      yield 'second'
    }
    await client.post('/', { body: Readable.from(parts()) })
    expect(target.requests[0].bytes.toString()).toBe('first second')
  })

  test.each([
    [301, 'post', 'GET'],
    [302, 'post', 'GET'],
    [302, 'put', 'PUT'],
    [303, 'put', 'GET'],
  ])('%i turns %s into %s', async (status, method, next) => {
    const { client, requests } = await serve(moved(status))
    await client[method]('/old', { body: [1] })
    const { headers, bytes } = requests[1]
    expect([requests[1].method, headers['content-type'], String(bytes)]).toEqual(
      next === 'GET' ? [next, undefined, ''] : [next, 'application/json', '[1]'],
    )
  })

  test.each([
    ['/', 'more than 20 times'],
    ['data:text/plain,x', 'no HTTP URL'],
    ['http://', 'no HTTP URL'],
    ['http://me:secret@127.0.0.1/', 'a user name or password'],
  ])('to %s fails', async (location, reason) => {
    const { client } = await serve(redirect(302, location))
    const { code, message } = await failure(client.get('/'))
    expect([code, message]).toEqual(['FST_CONNEG_REQUEST_FAILED', expect.stringContaining(reason)])
    expect(message).not.toContain('secret')
  })

  test('without a Location is the final response', async () => {
    const { client } = await serve(answer(302))
    expect((await client.get('/')).status).toBe(302)
  })
})

describe("a request's stream", () => {
  test('that fails is the cause', async () => {
    const { client, server } = await serve(noContent)
    server.removeAllListeners('request')
    const body = new Readable({ read: () => body.destroy(new Error('disk gone')) })
    await expect(client.post('/', { body })).rejects.toThrow('disk gone')
  })

  test('is not sent again as an empty one', async () => {
    const { client, requests } = await serve(noContent)
    for (const body of [Readable.from(['a']), new Blob(['a']).stream()]) {
      await client.post('/', { body })
      await expect(client.post('/', { body })).rejects.toThrow('read already')
    }
    expect(requests).toHaveLength(2)
  })
})

describe('bodyLimit', () => {
  test('allows that many bytes, and a request may set its own', async () => {
    const { client } = await serve(answer(200, 'application/json', '[1,2]'), { bodyLimit: 4 })
    await expect(client.get('/')).rejects.toThrow('more than 4 bytes (bodyLimit)')
    expect((await client.get('/', { bodyLimit: 5 })).body).toEqual([1, 2])
  })

  test('counts the decompressed bytes', async () => {
    const packed = answer(200, 'text/plain', gzipSync('x'.repeat(1e6)), { 'content-encoding': 'gzip' })
    const { client } = await serve(packed, { bodyLimit: 1e4 })
    expect((await failure(client.get('/'))).code).toBe('FST_CONNEG_INVALID_RESPONSE')
  })

  test.each([200, 503])('disconnects from an endless %i', async (status) => {
    let closed
    const { client } = await serve((response) => {
      closed = once(response, 'close')
      response.writeHead(status).write('x'.repeat(100))
    })
    const error = await failure(client.get('/', { bodyLimit: 10 }))
    expect(error instanceof ResponseProblem ? error.status : error.code).toBe(
      status === 503 ? 503 : 'FST_CONNEG_INVALID_RESPONSE',
    )
    await closed
  })

  test.each([0, -1, '1mb', NaN])('cannot be %j', async (bodyLimit) => {
    expect(() => createClient({ bodyLimit })).toThrow('"bodyLimit" must be')
    const { client } = await serve(noContent)
    await expect(client.get('/', { bodyLimit })).rejects.toThrow('"bodyLimit" must be')
  })
})

describe('a custom fetch', () => {
  const baseUrl = 'http://127.0.0.1'

  test('sends each request', async () => {
    const spy = vi.fn(fetch)
    const { client, baseUrl } = await serve(moved(307), { fetch: spy })
    await client.get('/old')
    expect(spy.mock.calls.map(([url]) => url)).toEqual([`${baseUrl}/old`, `${baseUrl}/new`])
  })

  test('may make its own response', async () => {
    const client = createClient({ baseUrl, fetch: async () => Response.json([1]) })
    expect(await client.get('/a')).toMatchObject({ url: `${baseUrl}/a`, body: [1] })
  })

  test('is timed out even if it ignores the signal', async () => {
    const client = createClient({ baseUrl, timeout: 1, fetch: () => new Promise(() => undefined) })
    expect((await failure(client.get('/'))).code).toBe('FST_CONNEG_TIMEOUT')
  })

  test('that throws is a failed request', async () => {
    const client = createClient({ baseUrl, fetch: () => Promise.reject(new Error('offline')) })
    await expect(client.get('/')).rejects.toThrow('failed: offline')
    expect(() => createClient({ fetch: 'undici' })).toThrow('"fetch" must be a function')
  })
})
