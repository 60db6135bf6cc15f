import { Readable } from 'node:stream'
import { core, namedViews, view, views } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { bareApp, createApp, get, mediaTypeOf, object } from '../../../../test/support/app.js'
import { BROWSER, echoes } from '../../test/site.js'

const film = { id: 1, title: 'Stalker', budget: 9, pinHash: 'x' }
const Film = object({ id: { type: 'integer' }, title: { type: 'string' } })
const schema = { response: { 200: Film } }
const shown = { id: 1, title: 'Stalker' }
const pdf = {
  mediaType: 'application/pdf',
  render: ({ data }) => Buffer.from(`%PDF ${JSON.stringify(data)}`),
}

const appWith = (views = {}, options = {}) =>
  createApp(
    { ...options, views: { resolvers: [echoes('show', 'other')], ...views } },
    { logger: { level: 'warn' } },
  )

describe.each([
  ['the view option', { view: 'show' }, () => film],
  ['a returned view()', {}, async () => view('show', film)],
  ['a sent view()', {}, async (_request, reply) => void reply.send(view('show', film))],
])('%s', (_name, route, handler) => {
  test.each([
    [BROWSER, 'text/html'],
    ['text/html', 'text/html'],
    ['text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2', 'text/html'],
    [undefined, 'application/json'],
    ['*/*', 'application/json'],
    ['text/html;q=0.5, application/xml', 'application/xml'],
    ['image/png', 'application/json'],
  ])('answers Accept: %s with %s, filtered, and varies on it', async (accept, expected) => {
    const app = await appWith()
    app.get('/', { ...route, schema }, handler)
    const response = await get(app, '/', accept)
    expect([response.statusCode, mediaTypeOf(response), response.headers.vary]).toEqual([
      200,
      expected,
      'Accept',
    ])
    expect(response.body).toContain('Stalker')
    expect(response.body).not.toContain('pinHash')
  })

  test('gives the view what the projection and the field selection leave', async () => {
    const app = await appWith({}, { projections: { staff: [] } })
    const properties = { ...Film.properties, budget: { type: 'integer', 'x-projections': ['staff'] } }
    const tagged = { ...route, fields: true, schema: { response: { 200: { type: 'object', properties } } } }
    app.get('/', tagged, handler)
    app.get('/staff', { ...tagged, projection: 'staff' }, handler)
    expect((await get(app, '/', BROWSER)).json().data).toEqual(shown)
    expect((await get(app, '/staff?fields=budget', BROWSER)).json().data).toEqual({ budget: 9 })
  })

  test('is filtered by a schema that is declared for JSON alone', async () => {
    const app = await appWith()
    const content = { 'application/json': { schema: Film } }
    app.get('/', { ...route, schema: { response: { 200: { content } } } }, handler)
    expect((await get(app, '/', BROWSER)).json()).toEqual({ name: 'show', data: shown })
  })

  test('renders what an after interceptor makes of the data', async () => {
    const app = await appWith()
    const interceptors = [{ after: (value) => ({ ...value, title: value.title.toUpperCase() }) }]
    app.get('/', { ...route, schema, interceptors }, handler)
    expect((await get(app, '/', BROWSER)).json().data.title).toBe('STALKER')
  })

  test('answers HEAD with the headers of GET', async () => {
    const app = await appWith()
    app.get('/', route, handler)
    const page = await get(app, '/', BROWSER)
    const head = await app.inject({ method: 'HEAD', url: '/', headers: { accept: BROWSER } })
    expect([mediaTypeOf(head), head.headers['content-length'], head.body]).toEqual([
      'text/html',
      page.headers['content-length'],
      '',
    ])
  })

  test('sends a browser the PDF if the view has no HTML form, but not a client that accepts only HTML', async () => {
    const app = await appWith({ resolvers: [namedViews({ show: pdf })] })
    app.get('/', { ...route, schema, produces: ['application/pdf', 'html'] }, handler)
    app.get('/only', { ...route, schema, produces: 'application/pdf' }, handler)
    const { headers, body } = await get(app, '/only', BROWSER)
    expect([headers['content-type'], body]).toEqual(['application/pdf', `%PDF ${JSON.stringify(shown)}`])
    expect((await get(app, '/', 'text/html')).statusCode).toBe(500)
  })

  test('reaches a named view for a type that no converter writes', async () => {
    const app = await appWith({ resolvers: [echoes('show'), namedViews({ show: pdf })] })
    app.get('/', { ...route, schema, produces: ['json', 'application/pdf'] }, handler)
    const response = await get(app, '/', 'application/pdf')
    expect(response.headers['content-type']).toBe('application/pdf')
    expect(response.body).toBe(`%PDF ${JSON.stringify(shown)}`)
    expect(mediaTypeOf(await get(app, '/', BROWSER))).toBe('text/html')
  })
})

describe("the name 'html'", () => {
  test('orders the offers, and a named type still beats a wildcard', async () => {
    const app = await appWith()
    app.get('/', { produces: ['html', 'json'], view: 'show' }, () => film)
    expect(mediaTypeOf(await get(app, '/', '*/*'))).toBe('text/html')
    expect(mediaTypeOf(await get(app, '/', 'application/json, */*'))).toBe('application/json')
  })

  test.each(['/films?format=html', '/films.html'])('works in %s', async (url) => {
    const app = await appWith({}, { strategies: ['extension', 'parameter', 'accept'] })
    app.get('/films', { view: 'show' }, () => film)
    expect((await get(app, url)).json().name).toBe('show')
  })

  test("belongs to the app's own converter where there is one", async () => {
    const converters = [{ name: 'html', mediaTypes: ['text/html'], write: ({ title }) => `<b>${title}</b>` }]
    const app = await appWith({}, { converters })
    app.get('/', { produces: ['json', 'html'] }, () => film)
    expect((await get(app, '/', BROWSER)).body).toBe('<b>Stalker</b>')
  })

  test("does not set the content type of a route's finished body", async () => {
    const app = await appWith()
    app.get('/', { produces: 'text', view: 'show' }, () => '<b>')
    expect(mediaTypeOf(await get(app, '/', BROWSER))).toBe('text/plain')
  })
})

describe('view()', () => {
  test.each([BROWSER, '*/*', 'application/json'])('without data is a page for Accept: %s', async (accept) => {
    const app = await appWith()
    app.get('/', { schema }, () => view('show', undefined, { locals: { tab: 1 } }))
    const response = await get(app, '/', accept)
    expect(response.headers['content-type']).toBe('text/html; charset=utf-8')
    expect(response.json()).toEqual({ name: 'show', tab: 1 })
  })

  test('without data takes a view of any type, and streams it', async () => {
    const report = { ...pdf, render: () => Readable.from([Buffer.from('%P'), Buffer.from('DF')]) }
    const app = await appWith({ resolvers: [namedViews({ report })] })
    app.get('/', () => view('report'))
    const response = await get(app, '/', BROWSER)
    expect([response.headers['content-type'], response.body]).toEqual(['application/pdf', '%PDF'])
  })

  test('overrides the option, and keeps an error status', async () => {
    const app = await appWith()
    app.get('/', { view: 'show' }, (_request, reply) => reply.code(422).send(view('other', { errors: 1 })))
    const [page, data] = [await get(app, '/', BROWSER), await get(app, '/')]
    expect([page.statusCode, page.json().name]).toEqual([422, 'other'])
    expect([data.statusCode, data.json()]).toEqual([422, { errors: 1 }])
  })

  test.each([[null], ['<b>'], [0], [[]]])('carries %j as data', async (data) => {
    const app = await appWith()
    app.get('/', async () => view('show', data))
    expect((await get(app, '/', BROWSER)).json().data).toEqual(data)
    expect((await get(app, '/')).json()).toEqual(data)
  })

  test('collects streamed rows, each filtered', async () => {
    const app = await appWith()
    const list = { response: { 200: { type: 'array', items: Film } } }
    app.get('/', { schema: list }, async () => view('show', Readable.from([film, film])))
    expect((await get(app, '/', BROWSER)).json().data).toEqual([shown, shown])
  })

  test('renders nothing for a 204', async () => {
    const app = await appWith()
    app.get('/', (_request, reply) => reply.code(204).send(view('absent')))
    expect(await get(app, '/', BROWSER)).toMatchObject({ statusCode: 204, body: '' })
  })
})

describe('the model', () => {
  test('has locals over globals, and data over both', async () => {
    const app = await appWith({ globals: { a: 'global', b: 'global', data: 'global' } })
    app.get('/', () => view('show', 1, { locals: { b: 'local', data: 'local' } }))
    expect((await get(app, '/', BROWSER)).json()).toEqual({ name: 'show', a: 'global', b: 'local', data: 1 })
  })

  test.each(['json', 'xml', 'csv', 'yaml'])('keeps locals and globals out of %s', async (format) => {
    const globals = vi.fn(() => ({ user: 'hush' }))
    const app = await appWith({ globals })
    app.get('/', { produces: format }, () => view('show', [shown], { locals: { token: 'hush' } }))
    const { body } = await get(app, '/')
    expect(body).toContain('Stalker')
    expect(body).not.toContain('hush')
    expect(globals).not.toHaveBeenCalled()
  })

  test('asks a globals function once, and varies on the headers that it reads', async () => {
    const globals = vi.fn(async (request) => ({ theme: request.headers['x-theme'] }))
    const app = await appWith({ globals })
    app.get('/', { view: 'show' }, () => film)
    const response = await get(app, '/', BROWSER, { 'x-theme': 'dark' })
    expect([response.json().theme, response.headers.vary]).toEqual(['dark', 'Accept, X-Theme'])
    expect(globals).toHaveBeenCalledOnce()
  })
})

test('the plugin works with core alone', async () => {
  const app = bareApp()
  await app.register(core)
  await app.register(views, { views: { resolvers: [echoes('show')] } })
  app.get('/', { schema, view: 'show' }, () => film)
  expect((await get(app, '/', BROWSER)).json()).toEqual({ name: 'show', data: shown })
  expect((await get(app, '/')).json()).toEqual(shown)
})
