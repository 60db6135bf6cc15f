import fastifyCookie from '@fastify/cookie'
import fc from 'fast-check'
import { redirect } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, get } from '../../../test/support/app.js'
import { BROWSER, echoes } from '../test/site.js'

const supported = ['en', 'de', 'de-CH', 'pt-BR']

async function appWith(locale = {}, server = {}) {
  const app = await createApp(
    { views: { resolvers: [echoes('show')], locale: { supported, ...locale } } },
    server,
  )
  app.get('/', async (request) => ({ locale: request.locale }))
  app.get('/page', { view: 'show' }, async () => ({}))
  return app
}

describe('request.locale', () => {
  test.each([
    ['', {}, 'en'],
    ['', { 'accept-language': 'fr, de;q=0.8, en;q=0.5' }, 'de'],
    ['', { 'accept-language': 'de-ch' }, 'de-CH'],
    ['', { 'accept-language': 'de-AT' }, 'de'],
    ['', { 'accept-language': 'pt' }, 'pt-BR'],
    ['', { 'accept-language': 'en;q=0, *' }, 'de'],
    ['', { 'accept-language': 'ja' }, 'en'],
    ['', { 'accept-language': 'de', cookie: 'slang=en; lang=pt-BR; b=1' }, 'pt-BR'],
    ['', { 'accept-language': 'de', cookie: 'lang=xx' }, 'de'],
    ['?lang=de_ch', { 'accept-language': 'en', cookie: 'lang=pt-BR' }, 'de-CH'],
    ['?lang=de-AT', {}, 'de'],
    ['?lang=en&lang=de', {}, 'de'],
    ['?lang=xx', { cookie: 'lang=de' }, 'de'],
  ])('for "%s" and %j is %s', async (query, headers, locale) => {
    const response = await get(await appWith(), `/${query}`, undefined, headers)
    expect([response.json().locale, response.headers['content-language']]).toEqual([locale, locale])
  })

  test('is always a supported one, whatever the client sends', async () => {
    const app = await appWith()
    const piece = fc.oneof(
      fc.constantFrom('lang=', 'de', '-', '_', ';', ',', '"', 'q=', '*', '%'),
      fc.string(),
    )
    const text = fc.array(piece).map((pieces) => pieces.join(''))
    const property = fc.asyncProperty(text, text, text, async (lang, cookie, language) => {
      const response = await app.inject({
        url: '/',
        query: { lang },
        headers: { cookie, 'accept-language': language },
      })
      expect(supported).toContain(response.json().locale)
      for (const { value } of response.cookies) expect(supported).toContain(value)
    })
    await fc.assert(property, { seed: 6, numRuns: 300 })
  })

  test('can take other names, or leave the query and cookie alone', async () => {
    const renamed = await get(await appWith({ parameter: 'hl', cookie: 'tongue' }), '/?hl=de&lang=pt')
    expect(renamed.cookies).toMatchObject([{ name: 'tongue', value: 'de' }])
    const app = await appWith({ parameter: false, cookie: false })
    const plain = await get(app, '/?lang=de', undefined, { cookie: 'lang=de' })
    expect([plain.json().locale, plain.headers.vary]).toEqual(['en', 'Accept, Accept-Language'])
  })

  test('passes a strict query schema, and is known before and after validation', async () => {
    const app = await appWith({}, { ajv: { customOptions: { removeAdditional: false } } })
    const schema = { querystring: { type: 'object', properties: {}, additionalProperties: false } }
    app.get('/late', { schema }, async (request) => [request.locale])
    app.get('/early', { schema, preHandler: async (request) => void request.locale }, async (request) => [
      request.locale,
    ])
    expect((await get(app, '/late?lang=de')).json()).toEqual(['de'])
    expect((await get(app, '/early?lang=de')).json()).toEqual(['de'])
    expect((await get(app, '/late?other=1')).statusCode).toBe(400)
  })

  test("is left to the app's own decorator without the option", async () => {
    const app = await createApp()
    app.decorateRequest('locale', 'own')
    app.get('/', async (request) => request.locale)
    expect((await get(app, '/')).body).toBe('own')
  })
})

describe('a response', () => {
  test.each([
    ['/', undefined],
    ['/page', BROWSER],
    ['/text', undefined],
    ['/nowhere', undefined],
  ])('to %s varies on the language and the cookie, even where both are absent', async (url, accept) => {
    const app = await appWith()
    app.get('/text', async (request) => request.locale)
    app.setNotFoundHandler(async (request) => ({ locale: request.locale }))
    const { headers } = await get(app, url, accept)
    expect(headers.vary.split(', ')).toEqual(expect.arrayContaining(['Accept-Language', 'Cookie']))
    expect([headers['content-language'], headers['set-cookie']]).toEqual(['en', undefined])
  })

  test('that does not depend on the locale has no locale headers', async () => {
    const { headers } = await get(await appWith(), '/page?lang=de', 'application/json')
    expect([headers.vary, headers['content-language'], headers['set-cookie']]).toEqual([
      'Accept',
      undefined,
      undefined,
    ])
  })

  test("keeps the handler's own Content-Language", async () => {
    const app = await appWith()
    app.get('/own', async (request, reply) => reply.header('content-language', 'la').send([request.locale]))
    expect((await get(app, '/own')).headers['content-language']).toBe('la')
  })

  test("remembers the query's choice once, beside the app's cookies", async () => {
    const app = await appWith({}, { trustProxy: true })
    await app.register(fastifyCookie)
    app.addHook('preHandler', async (_request, reply) => void reply.setCookie('seen', '1'))
    const { cookies } = await get(app, '/page?lang=DE', BROWSER, { 'x-forwarded-proto': 'https' })
    expect(cookies).toMatchObject([
      {
        name: 'lang',
        value: 'de',
        path: '/',
        httpOnly: true,
        secure: true,
        sameSite: 'Lax',
        maxAge: 31_536_000,
      },
      { name: 'seen' },
    ])
  })

  test('remembers it across a redirect', async () => {
    const app = await appWith()
    app.get('/old', () => redirect('/page'))
    expect((await get(app, '/old?lang=de')).cookies).toMatchObject([{ name: 'lang', value: 'de' }])
  })
})
