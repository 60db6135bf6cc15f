import { randomBytes } from 'node:crypto'
import fastifyCookie from '@fastify/cookie'
import fastifyFlash from '@fastify/flash'
import secureSession from '@fastify/secure-session'
import fastifySession from '@fastify/session'
import fc from 'fast-check'
import conneg, { redirect } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get } from '../../../../test/support/app.js'
import { BROWSER, echoes } from '../../test/site.js'
import { encodeUrl } from './url.js'

describe('redirect()', () => {
  test.each([
    ['POST', undefined, 303],
    ['PUT', undefined, 303],
    ['DELETE', undefined, 303],
    ['GET', undefined, 302],
    ['POST', 308, 308],
  ])('after %s with status %s is a %i, with nothing of the model', async (method, status, expected) => {
    const app = await createApp({ views: { globals: { user: 'u' } } })
    app.route({ method, url: '/', handler: async () => redirect('/films?page=2#top', { status }) })
    const { statusCode, headers, body } = await app.inject({ method, url: '/' })
    expect([statusCode, headers.location, body]).toEqual([expected, '/films?page=2#top', ''])
  })

  test.each([
    ['/a\r\nSet-Cookie: x=1', '/a%0D%0ASet-Cookie:%20x=1'],
    ['/八½?q=a%20b&p=100%', '/%E5%85%AB%C2%BD?q=a%20b&p=100%25'],
    ['/\\example.com', '/%5Cexample.com'],
    ['/\ud800', '/%EF%BF%BD'],
  ])('writes %j as %s', async (url, location) => {
    const app = await createApp()
    app.get('/', () => redirect(url))
    const { headers } = await get(app, '/')
    expect([headers.location, headers['set-cookie']]).toEqual([location, undefined])
  })

  test('encodes any text as visible ASCII, and never encodes it twice', () => {
    const unit = fc.oneof(
      fc.constantFrom('%', '2', 'f', '\n', '\udc00'),
      fc.string({ unit: 'binary', maxLength: 1 }),
    )
    const property = fc.property(fc.string({ unit }), (text) => {
      expect(encodeUrl(text)).toMatch(/^[!-~]*$/)
      expect(encodeUrl(encodeUrl(text))).toBe(encodeUrl(text))
    })
    fc.assert(property, { seed: 6, numRuns: 1000 })
  })

  test('refuses a status that does not redirect, and a message without a kind', () => {
    expect(() => redirect('/', { status: 200 })).toThrow('"status" must be')
    expect(() => redirect('/', { flash: 'Saved.' })).toThrow('by their kind')
  })

  test('with flash is a 500 that names the plugin which is missing', async () => {
    const app = await createApp({}, { logger: { level: 'error' } })
    app.get('/', () => redirect('/', { flash: { info: 'x' } }))
    const { statusCode, headers } = await get(app, '/')
    expect([statusCode, headers.location]).toEqual([500, undefined])
    expect(app.logs[0].msg).toContain('@fastify/flash')
  })
})

const sessions = {
  '@fastify/secure-session': (app) => app.register(secureSession, { key: randomBytes(32) }),
  '@fastify/session': (app) =>
    app.register(fastifyCookie).register(fastifySession, {
      secret: randomBytes(32).toString('hex'),
      cookie: { secure: false },
      saveUninitialized: false,
    }),
}

describe.each(
  Object.keys(sessions).flatMap((name) => [
    [name, 'before'],
    [name, 'after'],
  ]),
)('a flash message with %s registered %s the suite', (name, order) => {
  async function visitor() {
    const app = bareApp()
    const addFlash = () => sessions[name](app).register(fastifyFlash)
    if (order === 'before') await addFlash()
    await app.register(conneg, { views: { resolvers: [echoes('show', 'error')] } })
    if (order === 'after') await addFlash()
    app.post('/', async () => redirect('/', { flash: { success: 'Saved 100%s', hint: ['a', 'b'] } }))
    app.get('/', { view: 'show' }, async () => ({}))
    const cookies = {}
    return async (method, url = '/', accept = BROWSER) => {
      const response = await app.inject({ method, url, cookies, headers: { accept } })
      for (const { name, value } of response.cookies) cookies[name] = value
      return response
    }
  }

  test.each(['/', '/nowhere'])(
    'is shown once on %s, and is not used up by data or HEAD requests',
    async (url) => {
      const visit = await visitor()
      await visit('POST')
      expect((await visit('GET', '/', 'application/json')).body).toBe('{}')
      await visit('HEAD')
      const page = await visit('GET', url)
      expect(page.json().flash).toEqual({ success: ['Saved 100%s'], hint: ['a', 'b'] })
      expect(page.headers['cache-control']).toBe('no-store')
      expect((await visit('GET')).json().flash).toEqual({})
    },
  )

  test('starts no session for a page that has none', async () => {
    const { headers } = await (await visitor())('GET')
    expect([headers['set-cookie'], headers.vary]).toEqual([undefined, 'Accept, Cookie'])
  })
})
