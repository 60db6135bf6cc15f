import { namedViews, Problem, templates, view } from 'fastify-conneg'
import { describe, expect, test, vi } from 'vitest'
import { createApp, get, mediaTypeOf } from '../../../test/support/app.js'
import { BROWSER, createSite, echoes } from '../test/site.js'

const saying = (text) => ({ resolve: () => ({ mediaType: 'text/html', render: () => text }) })
const fail = (error) => () => Promise.reject(error)

describe('resolvers', () => {
  test('are asked in order until one has the view', async () => {
    const first = { resolve: vi.fn(async () => undefined) }
    const app = await createApp({ views: { resolvers: [first, saying('second'), saying('third')] } })
    app.get('/', { view: 'show' }, () => ({}))
    expect((await get(app, '/', BROWSER)).body).toBe('second')
    expect(first.resolve).toHaveBeenCalledWith('show', expect.objectContaining({ mediaType: 'text/html' }))
  })

  test('of a scope go first, and do not reach its siblings', async () => {
    const app = await createApp({ views: { resolvers: [saying('app')] } })
    app.register(async (scope) => {
      scope.addViewResolver(saying('scope')).addViewController('/a', 'page')
      scope.register(async (inner) => inner.addViewController('/b', 'page'))
    })
    app.register(async (sibling) => sibling.addViewController('/c', 'page'))
    const pages = await Promise.all(['/a', '/b', '/c'].map((url) => get(app, url)))
    expect(pages.map(({ body }) => body)).toEqual(['scope', 'scope', 'app'])
  })

  test('that all lack the view cause a 500, and only the log names each with its paths', async () => {
    const card = { mediaType: 'text/vcard', render: () => '' }
    const resolvers = [templates({ prefix: 'pages/' }), namedViews({ show: card }), { resolve() {} }]
    const globals = vi.fn()
    const app = await createSite({}, { resolvers, globals, locale: { supported: ['de-CH'] } })
    app.get('/', { view: 'show' }, () => ({}))
    const response = await get(app, '/', BROWSER)
    expect([response.statusCode, response.json().code]).toEqual([500, 'FST_CONNEG_VIEW_NOT_FOUND'])
    expect(response.body).not.toContain('pages/')
    expect(app.logs).toHaveLength(1)
    expect(app.logs[0].msg).toMatch(
      /templates \(pages\/show\.de-CH\.eta, pages\/show\.de\.eta, pages\/show\.eta, .*conneg views .*\); namedViews \(has it as text\/vcard\); resolver 3/,
    )
    expect(globals).not.toHaveBeenCalled()
  })

  test('of named views ignore inherited property names', async () => {
    const app = await createApp({ views: { resolvers: [namedViews({})] } })
    app.get('/', () => view('constructor'))
    expect((await get(app, '/')).json().code).toBe('FST_CONNEG_VIEW_NOT_FOUND')
  })
})

describe('a view controller', () => {
  test("is a page under its scope's prefix and interceptors", async () => {
    const app = await createApp({ views: { resolvers: [echoes('about')] } })
    const before = (request) => {
      if (request.query.deny) throw new Problem({ status: 403 })
    }
    app.register(async (scope) => scope.addInterceptor({ before }).addViewController('/about', 'about'), {
      prefix: '/site',
    })
    expect((await get(app, '/site/about')).json()).toEqual({ name: 'about' })
    expect((await get(app, '/site/about?deny=1')).statusCode).toBe(403)
    expect((await get(app, '/site/about', 'application/json')).statusCode).toBe(406)
  })
})

describe('error pages', () => {
  const files = {
    'error/404.eta': 'lost: <%= it.data.detail %>',
    'error.eta': '<%= it.data.status %> <%= it.data.detail ?? it.data.title %>',
    'broken.eta': '<%= it.no.such.thing %>',
  }

  test('are error/<status>, then error, and for browsers only', async () => {
    const app = await createSite(files)
    app.get('/items/999', fail(new Problem({ status: 404, detail: '<No item>' })))
    app.get('/crash', fail(new Error('db password')))
    expect(await get(app, '/items/999', BROWSER)).toMatchObject({
      statusCode: 404,
      body: 'lost: &lt;No item&gt;',
    })
    expect(await get(app, '/crash', BROWSER)).toMatchObject({
      statusCode: 500,
      body: '500 Internal Server Error',
    })
    const data = await get(app, '/items/999', 'application/json')
    expect([data.statusCode, mediaTypeOf(data)]).toEqual([404, 'application/problem+json'])
  })

  test("answer an unknown URL, in the visitor's locale", async () => {
    const app = await createSite(
      { ...files, 'error/404.de.eta': 'weg' },
      { locale: { supported: ['en', 'de'] } },
    )
    const { statusCode, body, headers } = await get(app, '/nowhere', BROWSER, { 'accept-language': 'de' })
    expect([statusCode, body, headers['content-language']]).toEqual([404, 'weg', 'de'])
    expect(headers.vary.split(', ').sort()).toEqual(['Accept', 'Accept-Language', 'Cookie'])
  })

  test.each([
    ['missing', {}],
    ['broken', { 'error.eta': files['broken.eta'] }],
  ])('that are %s leave the problem and its status', async (_state, pages) => {
    const app = await createSite(pages)
    app.get('/', fail(new Problem({ status: 409 })))
    const response = await get(app, '/', BROWSER)
    expect([response.statusCode, mediaTypeOf(response)]).toEqual([409, 'application/problem+json'])
  })

  test.each([
    ['the view option', { view: 'broken' }, async () => ({})],
    ['view() with data', {}, async () => view('broken', {})],
    ['a sent page', {}, async (_request, reply) => void reply.send(view('broken'))],
  ])(
    'follow a broken template in %s once, also with an async onError hook',
    async (_name, route, handler) => {
      const app = await createSite(files)
      const onError = vi.fn(() => new Promise((resolve) => setTimeout(resolve, 5)))
      const handle = vi.fn()
      app.addHook('onError', async () => onError())
      app.addExceptionHandler({ handle })
      app.get('/', route, handler)
      expect(await get(app, '/', BROWSER)).toMatchObject({
        statusCode: 500,
        body: '500 Internal Server Error',
      })
      expect([onError.mock.calls.length, handle.mock.calls.length, app.logs.length]).toEqual([1, 1, 1])
    },
  )

  test("may be an exception handler's view, for the clients that its produces names", async () => {
    const app = await createApp({ views: { resolvers: [echoes('sorry')] } })
    app.addExceptionHandler({
      type: RangeError,
      status: 410,
      produces: ['html'],
      handle: () => view('sorry'),
    })
    app.addExceptionHandler({ type: TypeError, status: 400, handle: () => view('sorry', { why: 'type' }) })
    app.get('/range', fail(new RangeError()))
    app.get('/type', fail(new TypeError()))
    expect(await get(app, '/range', BROWSER)).toMatchObject({ statusCode: 410, body: '{"name":"sorry"}' })
    expect((await get(app, '/range', 'application/json')).json()).toMatchObject({ status: 410 })
    expect((await get(app, '/type', BROWSER)).json()).toEqual({ name: 'sorry', data: { why: 'type' } })
    expect((await get(app, '/type', 'application/json')).json()).toEqual({ why: 'type' })
  })

  test("leave the app's own not-found handler free to return a view", async () => {
    const app = await createApp({
      views: { resolvers: [echoes('lost')], locale: { supported: ['en', 'de'] } },
    })
    app.setNotFoundHandler((_request, reply) => reply.code(404).send(view('lost', { a: 1 })))
    const response = await get(app, '/nowhere?lang=de', BROWSER)
    expect([response.statusCode, mediaTypeOf(response)]).toEqual([404, 'text/html'])
    expect([response.json().locale, response.headers['content-language']]).toEqual(['de', 'de'])
  })
})

describe('start-up fails', () => {
  test.each([
    [true, '"views" must be an object'],
    [{ resolver: [] }, 'no option "resolver"'],
    [{ resolvers: [templates] }, 'call a factory'],
    [{ globals: 'x' }, '"views.globals"'],
    [{ explorer: 'yes' }, '"views.explorer"'],
    [{ locale: { supported: [] } }, 'language tags'],
    [{ locale: { supported: ['../x'] } }, 'language tags'],
    [{ locale: { supported: ['en'], cookie: 'a;b' } }, '"views.locale.cookie"'],
  ])('for views: %j', async (views, message) => {
    await expect(createApp({ views })).rejects.toThrow(message)
  })

  test.each([
    [[], { view: 'show' }, '"view" needs a resolver'],
    [[templates()], { view: 'show' }, '@fastify/view'],
    [[templates()], { view: '../show' }, "outside the templates' root"],
    [[echoes()], { view: 1 }, "a view's name"],
    [[echoes()], { view: 'show', negotiate: false }, 'negotiate: false'],
  ])('for a route that cannot render (%#)', async (resolvers, route, message) => {
    const app = await createApp({ views: { resolvers } })
    app.get('/films', route, () => ({}))
    await expect(app.ready()).rejects.toThrow(new RegExp(`Route GET /films: .*${message}`))
  })

  test('for a resolver with invalid arguments', () => {
    expect(() => namedViews({ report: { render() {} } })).toThrow('"report" needs a "mediaType"')
    expect(() => templates({ suffix: 'html' })).toThrow('with its dot')
    expect(() => templates({ root: 'views' })).toThrow('no option "root"')
    expect(() => templates({ layout: '../layout' })).toThrow("outside the templates' root")
  })
})
