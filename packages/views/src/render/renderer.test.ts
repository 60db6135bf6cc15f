import { namedViews, view } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, mediaTypeOf, object } from '../../../../test/support/app.js'
import { BROWSER } from '../../test/site.js'

const XML = 'application/xml'
const ATOM = 'application/atom+xml'
const XHTML = 'application/xhtml+xml'
const film = () => ({ title: 'M', secret: 's' })
const filmSchema = object({ title: { type: 'string' } })
const schema = { response: { 200: filmSchema } }
const own = (mediaType) => ({ mediaType, render: ({ data }) => `own ${JSON.stringify(data)}` })
const OWN = 'own {"title":"M"}'
const seen = (response) => [mediaTypeOf(response), response.body]

describe.each([
  ['at once', (resolver) => resolver],
  ['later', ({ resolve }) => ({ resolve: async (name) => resolve(name) })],
])("a view of a converter's type, resolved %s", (_when, wrap) => {
  const appWith = (type, views = {}) =>
    createApp({ views: { resolvers: [wrap(namedViews({ film: own(type) }))], ...views } })

  test.each([XML, ATOM, 'text/csv', 'application/vnd.film+json'])(
    'takes precedence over the converter for %s',
    async (type) => {
      const app = await appWith(type)
      const route = { produces: ['json', type], schema }
      app.get('/option', { ...route, view: 'film' }, film).get('/call', route, () => view('film', film()))
      for (const url of ['/option', '/call']) {
        expect(seen(await get(app, url, type))).toEqual([type, OWN])
        expect(seen(await get(app, url, BROWSER))).toEqual([type, OWN])
        expect(seen(await get(app, url))).toEqual(['application/json', '{"title":"M"}'])
      }
    },
  )

  test('may be JSON, and gets the rows of a stream', async () => {
    const app = await appWith('application/json')
    app
      .get('/', { view: 'film', schema }, film)
      .get('/rows', { view: 'film', schema }, () => [film()].values())
    expect((await get(app, '/')).body).toBe(OWN)
    expect((await get(app, '/rows')).body).toBe('own [{"title":"M"}]')
  })

  test('leaves the other formats as they are', async () => {
    const app = await appWith(XML, { locale: { supported: ['en', 'de'] } })
    app.get('/', { view: 'film' }, () => [1].values())
    const { headers, body } = await get(app, '/')
    expect([body, headers.vary, headers['content-language'], headers['content-length']]).toEqual([
      '[1]',
      'Accept',
      undefined,
      undefined,
    ])
    expect((await get(app, '/', XML)).headers['content-language']).toBe('en')
  })

  test("is not given an error's body", async () => {
    const app = await appWith(XML)
    app.get('/status', { view: 'film' }, (_request, reply) => reply.code(404).send({ why: 'gone' }))
    const exceptionHandlers = [{ handle: () => ({ why: 'gone' }) }]
    app.get('/thrown', { view: 'film', exceptionHandlers }, () => Promise.reject(new Error()))
    for (const url of ['/status', '/thrown'])
      expect((await get(app, url, XML)).body).toContain('<why>gone</why>')
  })

  test("gets the data after the app's preSerialization hooks", async () => {
    const app = await appWith(XML)
    app.get('/', { view: 'film', preSerialization: async (_request, _reply, { title }) => ({ title }) }, film)
    expect((await get(app, '/', XML)).body).toBe(OWN)
  })
})

test('a route without a view asks no resolver', async () => {
  const resolve = vi.fn()
  const app = (await createApp({ views: { resolvers: [{ resolve }] } })).get('/', film)
  expect((await get(app, '/', XML)).statusCode).toBe(200)
  expect(resolve).not.toHaveBeenCalled()
})

describe('an XHTML view', () => {
  const appWith = (...more) =>
    createApp({ views: { resolvers: [namedViews({ film: own(XHTML), error: own(XHTML) }), ...more] } })

  test.each([undefined, ['json', XHTML], XHTML])(
    'is served to a browser, with produces: %j',
    async (produces) => {
      const app = await appWith()
      app.get('/option', { produces, schema, view: 'film' }, film)
      app.get('/call', { produces, schema }, () => view('film', film()))
      for (const url of ['/option', '/call']) expect(seen(await get(app, url, BROWSER))).toEqual([XHTML, OWN])
    },
  )

  test('serves as an error page and a view controller', async () => {
    const app = (await appWith()).addViewController('/', 'film')
    expect(mediaTypeOf(await get(app, '/', BROWSER))).toBe(XHTML)
    expect(seen(await get(app, '/nowhere', BROWSER))).toEqual([
      XHTML,
      expect.stringContaining('"status":404'),
    ])
  })

  test('comes after an HTML one, and is not sent to a client that refuses it', async () => {
    const both = (await appWith(namedViews({ film: own('text/html') }))).get('/', { view: 'film' }, film)
    expect(mediaTypeOf(await get(both, '/', BROWSER))).toBe('text/html')
    const app = (await appWith()).get('/', { view: 'film' }, film)
    expect((await get(app, '/', 'text/html')).json().code).toBe('FST_CONNEG_VIEW_NOT_FOUND')
  })
})

describe('a returned View', () => {
  const card = { mediaType: 'text/vcard', render: async ({ site }) => `FN:${site}` }
  const appWith = () => createApp({ views: { globals: { site: 'Films' } } })

  test('is rendered for every client, from a handler, an interceptor or an exception handler', async () => {
    const app = await appWith()
    const wrap = { after: (value) => value && { value } }
    app.get('/handler', { schema, interceptors: [wrap] }, () => card)
    app.get('/after', { interceptors: [wrap, { after: () => card }] }, film)
    app.get('/error', { exceptionHandlers: [{ handle: () => card }] }, () => Promise.reject(new Error()))
    for (const url of ['/handler', '/after', '/error'])
      for (const accept of [undefined, XML, BROWSER])
        expect(seen(await get(app, url, accept))).toEqual(['text/vcard', 'FN:Films'])
  })

  test('may be an instance of a class', async () => {
    class Pdf {
      mediaType = 'application/pdf'
      #bytes = Buffer.from('%PDF')
      render() {
        return this.#bytes
      }
    }
    const app = (await appWith()).get('/', () => new Pdf())
    expect(seen(await get(app, '/'))).toEqual(['application/pdf', '%PDF'])
  })

  test.each([() => JSON.parse('{'), () => 42])('that fails is a 500 (%#)', async (render) => {
    const app = (await appWith()).get('/', () => ({ ...card, render }))
    expect((await get(app, '/')).json().status).toBe(500)
  })

  test.each([
    [{ ...card, toJSON: () => ({ a: 1 }) }, {}, { a: 1 }],
    [{ ...card, mediaType: 'movie' }, {}, { mediaType: 'movie' }],
    [card, { negotiate: false }, { mediaType: 'text/vcard' }],
  ])('is distinguished from data (%#)', async (value, route, data) => {
    const app = (await appWith()).get('/', route, () => value)
    expect((await get(app, '/')).json()).toEqual(data)
  })
})

test.each(['application/pdf', ATOM])(
  'a route whose view is only %s sends data to a client that prefers HTML',
  async (type) => {
    const app = await createApp({ views: { resolvers: [namedViews({ film: own(type) })] } })
    app.get('/', { produces: ['json', type], view: 'film', schema }, film)
    expect(seen(await get(app, '/', 'text/html, application/json;q=0.9'))).toEqual([
      'application/json',
      '{"title":"M"}',
    ])
  },
)
