import fastifyView from '@fastify/view'
import ejs from 'ejs'
import { Eta } from 'eta'
import conneg, { namedViews, templates, view } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get } from '../../../../test/support/app.js'
import { BROWSER, createSite, folderOf } from '../../test/site.js'

describe("view()'s layout", () => {
  const files = { 'row.eta': 'Row', 'main.eta': 'Main[<%~ it.body %>]', 'print.eta': 'Print[<%~ it.body %>]' }

  test.each([
    [undefined, 'Main[Row]'],
    ['print', 'Print[Row]'],
    [false, 'Row'],
    ['absent', expect.stringContaining('FST_CONNEG_VIEW_NOT_FOUND')],
    ['a/../print', expect.stringContaining('FST_CONNEG_BAD_VIEW_NAME')],
  ])('%j', async (layout, body) => {
    const app = await createSite(files, { resolvers: [templates({ layout: 'main' })] })
    app.get('/', { interceptors: [{ after: () => ({ changed: true }) }] }, () => view('row', {}, { layout }))
    expect((await get(app, '/', BROWSER)).body).toEqual(body)
  })

  test('reaches a custom resolver', async () => {
    const resolve = (_name, { layout }) => ({ mediaType: 'text/html', render: () => String(layout) })
    const app = await createApp({ views: { resolvers: [{ resolve }] } })
    app.get('/', () => view('row', undefined, { layout: false }))
    expect((await get(app, '/')).body).toBe('false')
  })

  test.each([true, '', null])('cannot be %j', (layout) => {
    expect(() => view('row', {}, { layout })).toThrow('"layout" must be')
  })
})

describe('without resolvers', () => {
  const engine = () => [
    fastifyView,
    {
      engine: { eta: new Eta() },
      root: folderOf({ 'show.eta': '<%= it.data.title %>', 'error.eta': 'Oops' }),
    },
  ]
  const film = () => ({ title: 'M' })

  test.each(['before', 'after'])('@fastify/view renders, registered %s the suite', async (order) => {
    const app = bareApp()
    const plugins = [engine(), [conneg]]
    for (const plugin of order === 'before' ? plugins : plugins.reverse()) await app.register(...plugin)
    app.addViewResolver(namedViews({})).get('/', { view: 'show' }, film)
    expect((await get(app, '/', BROWSER)).body).toBe('M')
    expect((await get(app, '/nowhere', BROWSER)).body).toBe('Oops')
  })

  test('it does so only in its scope', async () => {
    const app = await createApp()
    app.register(async (scope) => {
      await scope.register(...engine())
      scope.get('/in', () => view('show', film()))
    })
    app.get('/out', () => view('show', film()))
    expect((await get(app, '/in', BROWSER)).body).toBe('M')
    expect((await get(app, '/out', BROWSER)).statusCode).toBe(500)
  })

  test("a view never skips the app's preSerialization hooks, even if @fastify/view comes after its route", async () => {
    const app = await createApp({}, { logger: { level: 'error' } })
    const route = { preSerialization: async () => ({ title: 'Hidden' }) }
    app.get('/early', route, () => view('show', film())).get('/named', { ...route, view: 'show' }, film)
    app.register(...engine())
    app.get('/late', route, () => view('show', film()))
    for (const url of ['/named', '/late']) expect((await get(app, url, BROWSER)).body).toBe('Hidden')
    expect((await get(app, '/early', BROWSER)).statusCode).toBe(500)
    expect(app.logs[0].msg).toContain('declared before @fastify/view')
  })

  test('an empty list turns that off', async () => {
    const app = await (await createApp({ views: { resolvers: [] } })).register(...engine())
    expect((await get(app, '/nowhere', BROWSER)).json().status).toBe(404)
  })
})

describe.each([
  ['eta', () => new Eta()],
  ['ejs', () => ejs],
])('a missing %s view, mapped to 404', (type, engine) => {
  test.each([
    ['about', 200],
    ['absent', 404],
    [`about.${type}/deeper`, 404],
    ['x'.repeat(300), 404],
    ['../about', 404],
  ])('reveals no file path (%#)', async (name, status) => {
    const app = await createApp()
    await app.register(fastifyView, {
      engine: { [type]: engine() },
      root: folderOf({ [`about.${type}`]: 'Us' }),
    })
    const exceptionHandlers = ['FST_CONNEG_VIEW_NOT_FOUND', 'FST_CONNEG_BAD_VIEW_NAME'].map((code) => ({
      code,
      status: 404,
    }))
    app.get('/', { exceptionHandlers }, ({ query }) => view(query.name, query.data))
    for (const data of ['', '&data=1']) {
      const { statusCode, body } = await get(app, `/?name=${name}${data}`, BROWSER)
      expect(statusCode).toBe(status)
      expect(body).not.toMatch(/conneg views|\.e(ta|js)/)
    }
  })
})
