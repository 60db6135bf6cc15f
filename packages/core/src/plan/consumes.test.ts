import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { createApp, post } from '../../../../test/support/app.js'

const describeBody = ({ body }) => (Buffer.isBuffer(body) ? { bytes: body.toString('hex') } : { data: body })

async function appFor(consumes, options = {}) {
  const app = await createApp(options)
  app.post('/', { consumes }, describeBody)
  return app
}

describe("consumes: 'raw'", () => {
  const bytes = Buffer.from([0xef, 0xbb, 0xbf, 0x7b, 0xff, 0x00, 0x0d, 0x0a])

  test.each([
    'application/json',
    'text/plain; charset=nonsense',
    'application/xml',
    'text/csv',
    'multipart/form-data; boundary=x',
    'application/x-www-form-urlencoded',
    'image/png',
    undefined,
  ])('passes %s to the handler as bytes', async (type) => {
    const app = await appFor('raw')
    const response = await app.inject({
      method: 'POST',
      url: '/',
      payload: bytes,
      headers: type && { 'content-type': type },
    })
    expect(response.json()).toEqual({ bytes: bytes.toString('hex') })
  })

  test('leaves an empty body empty and a compressed one compressed', async () => {
    const app = await appFor('raw')
    const packed = gzipSync('{}')
    expect((await post(app, '/', 'application/json', '')).json()).toEqual({ bytes: '' })
    const response = await post(app, '/', 'application/json', packed, { 'content-encoding': 'gzip' })
    expect(response.json()).toEqual({ bytes: packed.toString('hex') })
  })

  test('reads the types that no other entry matches, and respects exclusions and the limit', async () => {
    const app = await appFor(['raw', 'json', '!image/*'])
    expect((await post(app, '/', 'application/json', '[1]')).json()).toEqual({ data: [1] })
    expect((await post(app, '/', 'application/xml', 'a')).json()).toEqual({ bytes: '61' })
    expect((await post(app, '/', 'image/png', 'a')).statusCode).toBe(415)
    expect((await post(app, '/', 'text/csv', Buffer.alloc(2 ** 20 + 1))).statusCode).toBe(413)
  })

  test("is overridden by an app's converter with that name", async () => {
    const app = await appFor('raw', {
      converters: [{ name: 'raw', mediaTypes: ['text/x-raw'], read: () => 'own' }],
    })
    expect((await post(app, '/', 'text/x-raw', 'a')).json()).toEqual({ data: 'own' })
    expect((await post(app, '/', 'text/csv', 'a')).statusCode).toBe(415)
  })
})
