import { Problem, view } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, get, mediaTypeOf, object } from '../../../../test/support/app.js'
import { BROWSER, echoes } from '../../test/site.js'

const appWith = (options = {}) =>
  createApp({ ...options, views: { explorer: true, resolvers: [echoes('show', 'error')] } })
const isExplorer = ({ body }) => body.includes('<section aria-label="Data">')
const film = { id: 1, self: '/films/1' }

describe('?_explorer', () => {
  test.each([
    ['the view option', (app) => app.get('/films/1', { view: 'show' }, () => film)],
    ['a returned view', (app) => app.get('/films/1', () => view('show', film, { locals: { pin: 'hush' } }))],
    ['both', (app) => app.get('/films/1', { view: 'show' }, () => view('show', film))],
    [
      'a handler that writes HTML',
      (app) =>
        app.get('/films/1', { produces: ['json', 'html'] }, ({ negotiated }) =>
          negotiated.name === 'html' ? 'page' : film,
        ),
    ],
    [
      'a handler of its own for HTML',
      (app) =>
        app
          .get('/films/1', { produces: 'html' }, () => 'page')
          .get('/films/1', { produces: 'json' }, () => film),
    ],
  ])('opens a route whose page comes from %s, and its download returns the data', async (_kind, declare) => {
    const app = declare(await appWith())
    expect(isExplorer(await get(app, '/films/1', BROWSER))).toBe(false)
    const page = await get(app, '/films/1?_explorer', BROWSER)
    expect([isExplorer(page), page.headers['content-type']]).toEqual([true, 'text/html; charset=utf-8'])
    expect(page.body).toContain('href="/films/1?_explorer"')
    expect(page.body).not.toContain('hush')
    const file = await get(
      app,
      /class="download" href="([^"]+)"/.exec(page.body)[1].replace(/^/, '/films/1'),
      BROWSER,
    )
    expect([file.json(), file.headers['content-disposition']]).toEqual([film, 'attachment'])
  })

  test('is hidden from the handler and a strict query schema', async () => {
    const app = await appWith({ strategies: ['extension', 'accept'] })
    const querystring = { ...object({ n: { type: 'integer' } }), maxProperties: 1 }
    let seen
    app.get(
      '/',
      { view: 'show', schema: { querystring } },
      ({ url, originalUrl }) => (seen = [url, originalUrl]),
    )
    expect(isExplorer(await get(app, '/?_explorer&n=1', BROWSER))).toBe(true)
    expect(seen).toEqual(['/?n=1', '/?n=1'])
  })

  test("takes precedence over the app's error page, with or without a route", async () => {
    const app = (await appWith()).get('/', { view: 'show' }, () =>
      Promise.reject(new Problem({ status: 409 })),
    )
    for (const path of ['/', '/nowhere']) {
      expect(isExplorer(await get(app, path, BROWSER))).toBe(false)
      expect(isExplorer(await get(app, `${path}?_explorer`, BROWSER))).toBe(true)
    }
  })

  test('shows no data that only a template receives', async () => {
    const app = await appWith()
    const data = () => ({ id: 1, rows: [{ id: 2 }], pin: 'x' })
    const content = {
      'application/json': { schema: object({ id: { type: 'integer' } }) },
      'text/html': { schema: object({ pin: { type: 'string' } }) },
    }
    app.get('/page', { produces: 'html', view: 'show' }, data)
    app.get('/table', { produces: ['csv', 'html'], view: 'show' }, data)
    app.get('/schemas', { view: 'show', schema: { response: { 200: { content } } } }, data)
    app.get('/no-data', () => view('show'))
    for (const path of ['/page', '/table', '/schemas', '/no-data']) {
      const response = await get(app, `${path}?_explorer`, BROWSER)
      expect([response.json().name, mediaTypeOf(response)]).toEqual(['show', 'text/html'])
    }
  })

  test('is ignored while the explorer is off', async () => {
    const app = await createApp({ views: { resolvers: [echoes('show')] } })
    app.get('/', { view: 'show' }, ({ query }) => query)
    expect((await get(app, '/?_explorer=1', BROWSER)).json().data).toEqual({ _explorer: '1' })
  })
})

test('?_download refuses an event stream', async () => {
  const app = (await appWith()).get('/', { produces: ['json', 'sse'] }, () => [film].values())
  expect((await get(app, '/?_download=text/event-stream')).json().detail).toContain('has no end')
})
