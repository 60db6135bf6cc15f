import { DOMParser } from '@xmldom/xmldom'
import Ajv from 'ajv'
import conneg, { Problem } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { bareApp, createApp, get, object } from '../../../../../test/support/app.js'
import { filmApi } from '../../../test/film-api.js'
import { BROWSER } from '../../../test/site.js'

const views = { explorer: { interactive: true } }
const integer = { type: 'integer' }
const index = async (app, url = '/_explorer') =>
  (await get(app, url)).json().routes.map(({ method, url }) => `${method} ${url}`)
const describeRoute = async (app, route) =>
  (await get(app, `/_explorer?route=${encodeURIComponent(route)}`)).json().operation

async function elementsAt(app, url, className) {
  const page = new DOMParser().parseFromString((await get(app, url, BROWSER)).body, 'text/html')
  return [...page.getElementsByClassName(className)]
}
const recordsAt = async (app, url) =>
  (await elementsAt(app, url, 'record-link')).map((link) => link.getAttribute('href'))
const formAt = async (app, url) =>
  JSON.parse((await elementsAt(app, url, 'screen'))[0].getAttribute('data-screen')).operation

test.each([true, {}, { interactive: false }])(
  'explorer: %j has no script, index or record links',
  async (explorer) => {
    const app = await createApp({ views: { explorer } })
    app.get('/films', () => [{ id: 1 }]).get('/films/:id', () => ({}))
    const { body, headers } = await get(app, '/films', BROWSER)
    expect(body + headers['content-security-policy']).not.toMatch(/<script|script-src|connect-src|\/films\/1/)
    expect((await get(app, '/_explorer')).statusCode).toBe(404)
  },
)

test.each([{ interactive: 'yes' }, { interactiv: true }])(
  'explorer: %j stops the start-up',
  async (explorer) => {
    await expect(createApp({ views: { explorer } })).rejects.toThrow(/views\.explorer/)
  },
)

describe('the index', () => {
  test('has each method and URL once, and nothing that is hidden', async () => {
    const app = await createApp({ views })
    app.get('/a', { produces: 'json' }, () => 1).get('/a', { produces: 'csv' }, () => 1)
    app.get('/a', { produces: 'yaml', schema: { hide: true } }, () => 1)
    app.route({ method: ['PUT', 'PATCH', 'OPTIONS'], url: '/b', handler: () => 1 })
    app.get('/c', { constraints: { version: '2.0.0' } }, () => 1)
    app.post('/hidden', { schema: { hide: true } }, () => 1)
    expect(await index(app)).toEqual(['GET /a', 'PUT /b', 'PATCH /b', 'GET /c 2.0.0'])
    expect((await describeRoute(app, 'GET /a')).accepts.map(({ title }) => title)).toEqual(['JSON', 'CSV'])
    expect((await describeRoute(app, 'GET /c 2.0.0')).parameters).toMatchObject([
      { name: 'accept-version', values: ['2.0.0'] },
    ])
    expect((await get(app, '/_explorer?route=POST+/hidden')).statusCode).toBe(404)
  })

  test('is under the prefix of its scope, and lists only that scope', async () => {
    const app = bareApp().get('/outer', () => 1)
    const api = async (scope) => {
      await scope.register(conneg, { views })
      scope.get('/inner', () => 1)
    }
    app.register(api, { prefix: '/api' })
    expect(await index(app, '/api/_explorer')).toEqual(['GET /api/inner'])
  })
})

describe('the form', () => {
  test.each([
    ['/a/:id(^(\\d+)$).png', ['/a/', { name: 'id' }, '.png']],
    ['/near/:lat-:lng/b::c', ['/near/', { name: 'lat' }, '-', { name: 'lng' }, '/b', ':', 'c']],
    ['/a/:id?', ['/a/', { name: 'id' }]],
    ['/a/*', ['/a/', { name: '*' }]],
  ])('reads the URL %s', async (url, path) => {
    const app = (await createApp({ views })).get(url, () => 1)
    expect((await describeRoute(app, `GET ${url}`)).path).toEqual(path)
  })

  test('keeps every pair of the query that it was opened with', async () => {
    const { parameters, otherQuery } = await formAt(
      await filmApi(),
      '/films?ids=1&ids=2&genre=drama&from=&x=a%20b',
    )
    expect(parameters.map(({ values }) => values)).toEqual([['drama'], [], ['1', '2']])
    expect(otherQuery).toBe('from=&x=a%20b')
  })

  test('tells a refused user nothing about the route', async () => {
    const app = await filmApi((app) =>
      app.addHook('onRequest', () => Promise.reject(new Problem({ status: 403 }))),
    )
    expect(await formAt(app, '/films?a=1')).toMatchObject({ parameters: [], related: [], otherQuery: 'a=1' })
  })
})

describe('a sample', () => {
  async function bodiesOf(body, options = {}) {
    const app = await createApp({ views, projections: { admin: [] } })
    app.post('/', { schema: { body }, ...options }, () => 1)
    return (await describeRoute(app, 'POST /')).bodies
  }

  test.each([
    object({
      a: { ...integer, exclusiveMinimum: 5, multipleOf: 5 },
      b: { type: 'number', exclusiveMinimum: 0, exclusiveMaximum: 1 },
    }),
    object({
      a: { ...integer, maximum: -3 },
      b: { type: ['string', 'null'], minLength: 9 },
      c: { const: false },
    }),
    object({ a: { type: 'string', pattern: '^\\d{7,8}$' }, b: { type: 'string', pattern: '^[A-Z]{3}$' } }),
    { type: 'object', properties: { a: { type: 'string', pattern: '^x-y$' } } },
    { type: 'array', minItems: 2, uniqueItems: true, items: { enum: ['a', 'b'] } },
    ...[
      { type: 'string' },
      { type: 'string', maxLength: 2, examples: ['de'] },
      { type: 'string', format: 'email' },
      { type: 'string', pattern: '^[A-Z]{3}$' },
      { ...integer, minimum: 0, maximum: 2 },
      { type: 'number', exclusiveMinimum: 0, exclusiveMaximum: 1 },
      { anyOf: [{ const: 'a' }, { const: 'b' }, { const: 3 }] },
      object({
        kind: { const: 'a' },
        id: integer,
        code: { type: 'string', pattern: '^x-y$', default: 'x-y' },
      }),
    ].map((items) => ({ type: 'array', minItems: 3, uniqueItems: true, items })),
    { type: 'array', minItems: 2, uniqueItems: true, items: { type: 'boolean' } },
    { oneOf: [object({ kind: { const: 'a' } }), object({ kind: { const: 'b' } })] },
    object(
      { root: { $ref: '#/$defs/tree' } },
      { $defs: { tree: object({ children: { type: 'array', items: { $ref: '#/$defs/tree' } } }) } },
    ),
  ])('is valid under %j', async (schema) => {
    const [{ text }] = await bodiesOf(schema)
    expect(new Ajv({ strict: false }).validate(schema, JSON.parse(text)), text).toBe(true)
  })

  test('takes examples and defaults, and leaves out what is read-only', async () => {
    const properties = {
      id: { ...integer, readOnly: true },
      a: { ...integer, examples: [7] },
      b: { ...integer, default: 8 },
    }
    expect(JSON.parse((await bodiesOf({ type: 'object', properties }))[0].text)).toEqual({ a: 7, b: 8 })
  })

  test.each([undefined, () => 'admin'])(
    'has nothing that a projection hides, under %s',
    async (projection) => {
      const row = {
        type: 'object',
        properties: { name: { type: 'string' }, salary: { ...integer, 'x-projections': ['admin'] } },
      }
      const withExample = { ...row, examples: [{ name: 'A', salary: 5 }] }
      const body = { ...row, properties: { ...row.properties, boss: withExample } }
      const bodies = await bodiesOf(body, {
        projection,
        consumes: ['json', 'xml', 'csv', 'form', 'cbor', 'multipart'],
      })
      for (const { base64 = '', ...rest } of bodies)
        expect(JSON.stringify(rest) + atob(base64)).toMatch(/^(?![^]*salary)[^]*boss/)
      expect(bodies).toHaveLength(6)
    },
  )

  test('of a large schema stays small', async () => {
    const wide = (inner) => ({
      type: 'object',
      properties: Object.fromEntries([...'abcdef'].map((name) => [name, inner])),
    })
    const [{ text }] = await bodiesOf(wide(wide(wide(integer))))
    expect(text.split('\n').length).toBeLessThan(100)
  })
})

describe('a row links to its record', () => {
  const rows = [{ id: 1, slug: 'a/b' }, { id: 2, slug: 'export' }, { slug: '..' }]

  test.each([
    ['/films/:id', ['/films/1', '/films/2']],
    ['/films/:filmId', ['/films/1', '/films/2']],
    ['/films/:slug', ['/films/a%2Fb']],
    ['/films/:year', []],
    ['/films/:id/cast', []],
    ['/people/:id', []],
  ])('at %s', async (url, links) => {
    const app = await createApp({ views })
    app.get('/films', () => ({ total: 3, items: rows })).get('/films/export', () => rows)
    app.get(url, () => ({}))
    expect(await recordsAt(app, '/films')).toEqual(links)
  })

  test('under a parent, by its schema, and not to a hidden route', async () => {
    const app = await createApp({ views })
    const Film = { type: 'object', properties: { id: integer } }
    const list = (items) => ({ schema: { response: { 200: { type: 'array', items } } } })
    app.get('/films/:id', { schema: { response: { 200: Film } } }, () => ({}))
    app.get('/best', list(Film), () => rows).get('/tags', list({ ...Film }), () => rows)
    app.get('/tags/:id', { schema: { hide: true } }, () => ({}))
    app.get('/films/:id/cast', () => rows).get('/films/:film/cast/:id', () => ({}))
    expect(await recordsAt(app, '/best')).toEqual(['/films/1', '/films/2'])
    expect(await recordsAt(app, '/films/9/cast')).toEqual(['/films/9/cast/1', '/films/9/cast/2'])
    expect(await recordsAt(app, '/tags')).toEqual([])
  })
})
