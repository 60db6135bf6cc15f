import fc from 'fast-check'
import Fastify from 'fastify'
import conneg, { matrixVariables } from 'fastify-conneg'
import { request as httpRequest } from 'node:http'
import { posix } from 'node:path'
import { describe, expect, test } from 'vitest'
import { createApp, get, isOldest, listen } from '../../../test/support/app.js'
import { seeded } from '../../../test/support/arbitraries.js'

const deny = (_request, reply) => reply.code(403).send('denied')

test.each([
  [{ include: ['/a/**'] }, '/a', '/a', true],
  [{ include: ['/a/**'] }, '/ab', '/ab', false],
  [{ include: ['/a/*'] }, '/a/:id', '/a/1', true],
  [{ include: ['/a/*'] }, '/a/:id/b', '/a/1/b', false],
  [{ include: ['/**/edit'] }, '/a/:id/:verb', '/a/1/edit', true],
  [{ include: ['/**/edit'] }, '/a/:id/:verb', '/a/1/view', false],
  [{ include: ['/**/*.pdf'] }, '/files/*', '/files/a/b.pdf', true],
  [{ include: ['/**/*.pdf'] }, '/files/*', '/files/a/bxpdf', false],
  [{ include: ['/a/:id'] }, '/a/:key(^\\d+)', '/a/1', true],
  [{ include: ['/a/*/b/*'] }, '/a/:x(^[^/]+)/b/:y(^(\\d)+)', '/a/1/b/2', true],
  [{ include: ['/a/*/c/*'] }, '/a/:x(^[^/]+)/b/:y(^(\\d)+)', '/a/1/b/2', false],
  [{ include: ['/*/secret'] }, '/a(/secret', '/a(/secret', true],
  [{ exclude: ['/Films(1)/open'] }, '/Films(1)/:name', '/Films(1)/open', false],
  [{ exclude: ['/a:b(1)/open'] }, '/a::b(1)/:name', '/a:b(1)/open', false],
  [{ include: ['/a'] }, '/a/:id?', '/a', true],
  [{ include: ['/a'] }, '/a/:id?', '/a/1', false],
  [{ exclude: ['/login'] }, '/login', '/login', false],
  [{ exclude: ['/users/me'] }, '/users/:id', '/users/me', false],
  [{ exclude: ['/users/me'] }, '/users/:id', '/users/me%2F..%2Fyou', true],
  [{ exclude: ['/users'] }, '/users/:id', '/users/', true],
  [{ exclude: ['/users'] }, '/users/*', '/users/', true],
  [{ exclude: ['/users'] }, '/users/:id?', '/users/', true],
  [{ exclude: ['/users'] }, '/users/:id?', '/users', false],
  [{ exclude: ['/a/login'] }, '/a/:section/:id', '/a/login/', true],
  [{ exclude: ['/a/login'] }, '/a/*', '/a/login/', true],
  [{ exclude: ['/a/login'] }, '/a/:section/', '/a/login/', false],
  [{ exclude: ['/a/login/'] }, '/a/*', '/a/login/', false],
  [{ exclude: ['/a/**'] }, '/*', '/a/login/', false],
  [{ exclude: ['/'] }, '/*', '/', false],
  [{ include: ['/users/*'] }, '/users/*', '/users/', true],
  [{ include: ['/a%20b'] }, '/:name', '/a%20b', true],
  [{ include: ['/a%20b'] }, '/a b', '/a%20b', true],
  [{ include: ['/a b'] }, '/:name', '/a%20b', true],
  [{ include: ['/a%2A'] }, '/:name', '/ab', false],
  [{ methods: ['post'] }, '/a', '/a', false],
  [{ methods: ['get'] }, '/a', '/a', true],
])('%j on the route %s runs for %s: %s', async (options, route, url, runs) => {
  const app = await createApp({ interceptors: [{ ...options, before: deny }] })
  app.route({ method: ['GET', 'POST'], url: route, handler: () => 'ok' })
  for (const method of ['GET', 'HEAD'])
    expect((await app.inject({ method, url })).statusCode).toBe(runs ? 403 : 200)
})

test.each([
  [{ useSemicolonDelimiter: true }, '/users/;a', 403],
  [{ ignoreDuplicateSlashes: true }, '/users//', 403],
  [{ ignoreTrailingSlash: true }, '/users/', 200],
  [{}, '/open/', 200],
])(
  'with the router options %j, a trailing slash counts as it does for the router: %s',
  async (routerOptions, url, status) => {
    const app = await createApp(
      { interceptors: [{ exclude: ['/users', '/open'], before: deny }] },
      { routerOptions },
    )
    app.get('/users', () => 'list').get('/users/:id', () => 'secret')
    app.register(async (scope) => scope.get('/', () => 'team'), { prefix: '/:team' })
    expect((await get(app, url)).statusCode).toBe(status)
  },
)

test('no variant of a URL bypasses the interceptor of a guarded handler', async () => {
  const routerOptions = fc.record({
    caseSensitive: fc.boolean(),
    ignoreTrailingSlash: fc.boolean(),
    ignoreDuplicateSlashes: fc.boolean(),
    useSemicolonDelimiter: fc.boolean(),
  })
  const hex = (character) => `%${character.charCodeAt(0).toString(16)}`
  const spell = (character) =>
    character === '/'
      ? fc.oneof(
          { arbitrary: fc.constant('/'), weight: 8 },
          fc.constantFrom('//', '%2F', '/./', '/x/../', ';a=1/', '/public/../', '/public/%2e%2e/'),
        )
      : fc.oneof(
          { arbitrary: fc.constant(character), weight: 20 },
          fc.constantFrom(
            character.toUpperCase(),
            hex(character),
            hex(character.toUpperCase()),
            `%25${hex(character).slice(1)}`,
          ),
        )
  const paths = [
    '/admin',
    '/admin/users',
    '/admin/users/7',
    '/api/keys',
    '/docs/secret',
    '/files/private/a',
    '/team/root/edit',
    '/cars/vault',
    '/early',
  ]
  const url = fc
    .tuple(
      fc.constantFrom('', '', '', 'http://localhost'),
      fc.constantFrom(...paths).chain((path) => fc.tuple(...[...path.slice(1)].map(spell))),
      fc.constantFrom(
        '',
        '',
        '/',
        '//',
        '.json',
        '.XML',
        '.xml/',
        '%2exml',
        ';a=1',
        ';a=1.xml',
        '?a=/public',
        '#/public',
      ),
    )
    .map(([origin, characters, end]) => `${origin}/${characters.join('')}${end}`)
  const outcomes = { denied: 0, open: 0 }

  await fc.assert(
    fc.asyncProperty(
      routerOptions,
      fc.array(fc.tuple(fc.constantFrom('GET', 'HEAD'), url), { minLength: 120, maxLength: 120 }),
      async (options, requests) => {
        const app = Fastify({
          ...(isOldest ? options : { routerOptions: options }),
          forceCloseConnections: true,
          logger: { level: 'silent' },
        })
        const reached = []
        const handler = (isGuarded) => (request) => (
          isGuarded(request.params) && reached.push(request.originalUrl),
          {}
        )
        const always = handler(() => true)
        const include = [
          '/admin/**',
          '/api/keys',
          '/docs/secret',
          '/files/**',
          '/*/root/edit',
          '/cars/vault',
          '/early',
        ]
        app.get('/early', always)
        await app.register(conneg, {
          strategies: ['extension', 'accept'],
          interceptors: [{ include, exclude: ['/files/public/**'], methods: ['GET'], before: deny }],
        })
        app.register(
          async (scope) => scope.get('/', always).get('/users', always).get('/users/:id', always),
          { prefix: '/admin' },
        )
        app.register(async (scope) => scope.get('/keys', always), { prefix: '/api/' })
        app.get(
          '/docs/:name',
          handler(({ name }) => name === 'secret'),
        )
        app.get(
          '/files/*',
          handler((params) => posix.normalize(`/${params['*']}`).startsWith('/private/')),
        )
        app.get(
          '/:group/:user/edit',
          handler(({ user }) => user === 'root'),
        )
        app.get(
          '/cars/:kind',
          { interceptors: [matrixVariables({ order: -1 })] },
          handler(({ kind }) => kind === 'vault'),
        )

        const { port } = new URL(await listen(app))
        for (const [method, path] of requests) {
          // `inject` and `fetch` would normalise the path.
          const status = await new Promise((resolve, reject) => {
            httpRequest({ host: '127.0.0.1', port, method, path }, (response) =>
              response.resume().on('end', () => resolve(response.statusCode)),
            )
              .on('error', reject)
              .end()
          })
          if (status === 403) outcomes.denied++
          if (status === 200) outcomes.open++
        }
        await app.close()
        expect(reached).toEqual([])
      },
    ),
    seeded(25),
  )
  expect(outcomes.denied).toBeGreaterThan(600)
  expect(outcomes.open).toBeGreaterThan(50)
})

describe('matrixVariables()', () => {
  async function read(url, server = {}) {
    const app = await createApp({ interceptors: [matrixVariables()] }, server)
    const handler = (request) => ({ params: request.params, matrix: request.matrix })
    app.get('/cars/:kind', handler).get('/owners/:owner/pets/:pet', handler).get('/files/*', handler)
    return (await get(app, url)).json()
  }

  test.each([
    ['/cars/sedan;color=red;year=2012', { kind: 'sedan' }, { color: 'red', year: '2012' }],
    ['/cars/sedan', { kind: 'sedan' }, {}],
    [
      '/cars/sedan;color=red,green;color=blue;used',
      { kind: 'sedan' },
      { color: ['red', 'green', 'blue'], used: '' },
    ],
    ['/cars/a%3Bb;note=x%2Cy%3Bz%3D=1?q=;a=1', { kind: 'a;b' }, { note: 'x,y;z==1' }],
    ['/owners/1;q=1/pets/2;q=1', { owner: '1', pet: '2' }, { q: ['1', '1'] }],
    ['/files/a;v=1/b;w=2', { '*': 'a/b' }, { v: '1', w: '2' }],
    ['/cars/sedan;__proto__=x;constructor=y', { kind: 'sedan' }, { constructor: 'y' }],
  ])('%s', async (url, params, matrix) => expect(await read(url)).toEqual({ params, matrix }))

  test.each([
    ['/docs/:name/:slug', '/docs/secret%3Ba/secret;a', {}, { name: 'secret;a', slug: 'secret' }],
    ['/docs/:name/:slug', '/docs/secret;a/x;a', {}, 403],
    [
      '/docs/:name/:slug',
      '/docs//secret%3Ba/x;a',
      { ignoreDuplicateSlashes: true },
      { name: 'secret;a', slug: 'x' },
    ],
    ['/docs/:name', '/docs/secret%3Ba;a', { useSemicolonDelimiter: true }, { name: 'secret;a' }],
    ['/docs/*', '/docs/secret%3Ba/x;a', {}, { '*': 'secret;a/x' }],
    ['/docs/:name-:version', '/docs/a-1;b', {}, { name: 'a', version: '1' }],
    ['/docs/:name(^[a-z]+)/:slug', '/docs/open/x;a', {}, { name: 'open', slug: 'x' }],
  ])(
    'gives the handler of %s the path that its guard saw in %s',
    async (route, url, routerOptions, expected) => {
      const guard = { include: ['/docs/secret/**'], before: deny }
      const app = await createApp({ interceptors: [guard, matrixVariables()] }, { routerOptions })
      app.get(route, (request) => request.params)
      const response = await get(app, url)
      expect(response.statusCode === 200 ? response.json() : response.statusCode).toEqual(expected)
    },
  )

  test('works where the router ends the path at a semicolon', async () => {
    expect(await read('/cars/sedan;color=red', { routerOptions: { useSemicolonDelimiter: true } })).toEqual({
      params: { kind: 'sedan' },
      matrix: { color: 'red' },
    })
  })

  test('decodes any name and value that was escaped', async () => {
    const app = await createApp(
      { interceptors: [matrixVariables()] },
      { routerOptions: { maxParamLength: 500 } },
    )
    app.get('/:kind', (request) => [request.params.kind, Object.entries(request.matrix)])
    const text = fc.string({ unit: fc.constantFrom(...'a;=,/%é?# '), minLength: 1, maxLength: 6 })
    await fc.assert(
      fc.asyncProperty(text, text, text, async (kind, name, value) => {
        const [a, b, c] = [kind, name, value].map(encodeURIComponent)
        expect((await get(app, `/${a};${b}=${c}`)).json()).toEqual([kind, [[name, value]]])
      }),
      seeded(300),
    )
  })
})

describe('a guard applies', () => {
  test('if a later onRoute hook adds it to the route', async () => {
    const app = await createApp()
    app.addHook('onRoute', (route) => void (route.interceptors = route.config?.admin && [{ before: deny }]))
    app.get('/open', () => 'ok')
    app.register(async (scope) => void scope.get('/admin', { config: { admin: true } }, () => 'ok'))
    for (const method of ['GET', 'HEAD'])
      expect((await app.inject({ method, url: '/admin' })).statusCode).toBe(403)
    expect((await get(app, '/open')).statusCode).toBe(200)
  })

  test('or fails the start-up if that hook adds a malformed one', async () => {
    const app = await createApp()
    app.addHook('onRoute', (route) => void (route.interceptors = [deny]))
    app.get('/', () => 'ok')
    await expect(app.ready()).rejects.toThrow(/^Route GET \/: interceptors: an interceptor is an object/)
  })

  test('for a method that a later onRoute hook adds', async () => {
    const app = await createApp({ interceptors: [{ methods: ['PATCH'], before: deny }] })
    app.addHook('onRoute', (route) => void (route.method = ['PUT', 'PATCH']))
    app.put('/', () => 'ok')
    expect((await app.inject({ method: 'PATCH', url: '/' })).statusCode).toBe(403)
    expect((await app.inject({ method: 'PUT', url: '/' })).statusCode).toBe(200)
  })

  test.each([
    ['/api/:area/list', '/api/admin/**', '/api/admin/list', '/api/shop/list'],
    ['/api/*', '/api/admin/**', '/api/admin/a/b', '/api/shop/admin'],
    ['/api/:area?', '/api/admin', '/api/admin', '/api'],
    ['/api/:name.:type', '/api/keys.pem', '/api/keys.pem', '/api/keys.txt'],
    ['/api/:hour(^\\d{2})h:minute(^\\d{2})m', '/api/09h30m', '/api/09h30m', '/api/09h31m'],
    ['/api/a::b/:id', '/api/a:b/1', '/api/a:b/1', '/api/a:b/2'],
    ['/api/:name', '/api/50% ?#', '/api/50%25%20%3F%23', '/api/50%25'],
  ])('on %s if a hook changes the URL after routing', async (route, pattern, guarded, open) => {
    const app = await createApp({ interceptors: [{ include: [pattern], before: deny }] })
    app.addHook('onRequest', async ({ raw }) => void (raw.url = raw.url.slice('/api'.length) || '/'))
    app.get(route, () => 'ok')
    expect([(await get(app, guarded)).statusCode, (await get(app, open)).statusCode]).toEqual([403, 200])
  })
})

test.each([
  ['/docs//public', 200],
  ['//docs/public', 200],
  ['/docs//secret', 403],
])('under ignoreDuplicateSlashes, %s is matched as it is routed', async (url, status) => {
  const interceptors = [{ exclude: ['/docs/public'], before: deny }]
  const app = await createApp({ interceptors }, { routerOptions: { ignoreDuplicateSlashes: true } })
  app.get('/docs/:name', () => 'open')
  expect((await get(app, `http://localhost${url}`)).statusCode).toBe(status)
})
