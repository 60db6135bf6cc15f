import cors from '@fastify/cors'
import flash from '@fastify/flash'
import secureSession from '@fastify/secure-session'
import fastifyStatic from '@fastify/static'
import fastifyView from '@fastify/view'
import { Eta } from 'eta'
import {
  createClient,
  event,
  form,
  json,
  matrixVariables,
  namedViews,
  redirect,
  templates,
  view,
} from 'fastify-conneg'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse as parseNested } from 'picoquery'
import { expect, test, vi } from 'vitest'
import { createSite, folderOf } from '../packages/views/test/site.js'
import { createApp, get, listen, mediaTypeOf, object, post } from './support/app.js'

const XML = 'application/xml'
const FORM = 'application/x-www-form-urlencoded'
const string = { type: 'string' }
const integer = { type: 'integer' }
const film = () => ({ id: 1, title: 'M' })
const listOf = (properties) => ({ type: 'array', items: object(properties) })
const returns = (schema) => ({ schema: { response: { 200: schema } } })
const page = (render) => ({ mediaType: 'text/html', render })

class NoSuchFilm extends Error {}
const missing = () => Promise.reject(new NoSuchFilm('No such film'))

const rows = {
  async '@ResponseBody'() {
    const app = (await createApp()).get('/', film)
    expect((await get(app, '/', XML)).body).toContain('<title>M</title>')
  },
  async '@RequestBody'() {
    const app = (await createApp()).post(
      '/',
      { schema: { body: object({ id: integer, zip: string }) } },
      (request) => request.body,
    )
    expect((await post(app, '/', XML, '<a><id>1</id><zip>00420</zip></a>')).json()).toEqual({
      id: 1,
      zip: '00420',
    })
  },
  async 'produces and consumes'() {
    const app = (await createApp()).post('/', { consumes: 'json', produces: 'xml' }, film)
    expect((await post(app, '/', XML, '<a/>')).statusCode).toBe(415)
    expect((await post(app, '/', 'application/json', '{}', { accept: 'application/json' })).statusCode).toBe(
      406,
    )
  },
  async HttpMessageConverter() {
    const app = await createApp()
    app.addConverter({ name: 'title', mediaTypes: ['text/x-title'], write: (data) => data.title })
    app.get('/', { produces: 'title' }, film)
    expect((await get(app, '/')).body).toBe('M')
  },
  async 'register-defaults'() {
    const app = (await createApp({ builtInConverters: false, converters: [json()] })).get('/', film)
    expect(mediaTypeOf(await get(app, '/', XML))).toBe('application/json')
  },
  async ContentNegotiationManager() {
    const app = (await createApp({ strategies: ['extension', 'parameter', 'accept'] })).get('/film', film)
    for (const url of ['/film.xml', '/film?format=xml']) expect(mediaTypeOf(await get(app, url))).toBe(XML)
  },
  async ContentNegotiatingViewResolver() {
    const app = await createApp({
      views: { resolvers: [{ resolve: (name) => page(({ data }) => `${name}: ${data.title}`) }] },
    })
    app.get('/', { view: 'show' }, film)
    expect([(await get(app, '/', 'text/html')).body, (await get(app, '/')).json()]).toEqual([
      'show: M',
      film(),
    ])
  },
  async BeanNameViewResolver() {
    const app = await createApp({
      views: {
        resolvers: [
          namedViews({ card: { mediaType: 'text/vcard', render: ({ data }) => `FN:${data.title}` } }),
        ],
      },
    })
    app.get('/', { produces: ['json', 'text/vcard'], view: 'card' }, film)
    expect((await get(app, '/', 'text/vcard')).body).toBe('FN:M')
  },
  async 'Feed and XML views'() {
    const films = { mediaType: XML, render: ({ data }) => `<film n="${data.id}"/>` }
    const app = await createApp({ views: { resolvers: [namedViews({ films })] } })
    app.get('/', { view: 'films' }, film)
    expect([(await get(app, '/', XML)).body, (await get(app, '/')).json()]).toEqual(['<film n="1"/>', film()])
  },
  async 'XHTML views'() {
    const show = { mediaType: 'application/xhtml+xml', render: () => '<html/>' }
    const app = await createApp({ views: { resolvers: [namedViews({ show })] } })
    app.get('/', { view: 'show' }, film)
    expect(mediaTypeOf(await get(app, '/', 'text/html,application/xhtml+xml'))).toBe(show.mediaType)
  },
  async 'Returning a View'() {
    const app = (await createApp()).get('/', () => page(() => '<p>M</p>'))
    expect((await get(app, '/')).body).toBe('<p>M</p>')
  },
  async 'Auto-configured templates'() {
    const app = await createApp()
    await app.register(fastifyView, {
      engine: { eta: new Eta() },
      root: folderOf({ 'show.eta': '<%= it.data.title %>' }),
    })
    app.get('/', { view: 'show' }, film)
    expect((await get(app, '/', 'text/html')).body).toBe('M')
  },
  async Fragments() {
    const files = { 'row.eta': '<%= it.data.title %>', 'main.eta': '<main><%~ it.body %></main>' }
    const app = await createSite(files, { resolvers: [templates({ layout: 'main' })] })
    app.get('/', () => view('row', film(), { layout: false }))
    expect((await get(app, '/', 'text/html')).body).toBe('M')
  },
  async 'A 404 for an unresolved view'() {
    const app = await createSite({})
    app.addExceptionHandler({ code: 'FST_CONNEG_VIEW_NOT_FOUND', status: 404 }).get('/', () => view('absent'))
    expect((await get(app, '/')).json()).toMatchObject({ status: 404, code: 'FST_CONNEG_VIEW_NOT_FOUND' })
    expect((await get(app, '/')).body).not.toContain('.eta')
  },
  async 'JAXB and Jackson XML annotations'() {
    const app = (await createApp()).get(
      '/',
      returns(object({ id: { ...integer, xml: { attribute: true } } }, { xml: { name: 'film' } })),
      film,
    )
    expect((await get(app, '/', XML)).body).toContain('<film id="1">')
  },
  async '@JsonView'() {
    const app = await createApp({ projections: { summary: [], detail: ['summary'] } })
    const Film = object({ id: integer, title: { ...string, 'x-projections': ['detail'] } })
    app.get('/:projection', { ...returns(Film), projection: (request) => request.params.projection }, film)
    expect([(await get(app, '/summary')).json(), (await get(app, '/detail')).json()]).toEqual([
      { id: 1 },
      film(),
    ])
  },
  async '@JsonIgnore'() {
    const app = (await createApp()).get(
      '/',
      returns(object({ id: integer, title: { ...string, writeOnly: true } })),
      film,
    )
    expect((await get(app, '/')).json()).toEqual({ id: 1 })
  },
  async 'Mix-ins'() {
    const Locale = object({ language: { ...string, xml: { name: 'lang' } } })
    const app = (await createApp()).get('/', returns(Locale), () => new Intl.Locale('de-CH'))
    expect((await get(app, '/', XML)).body).toContain('<response><lang>de</lang></response>')
  },
  async '@JsonFilter'() {
    const app = (await createApp()).get('/', { fields: true }, film)
    expect((await get(app, '/?fields=title')).json()).toEqual({ title: 'M' })
  },
  async 'Custom serializers'() {
    const app = await createApp({ serializers: [{ type: Map, write: (map) => Object.fromEntries(map) }] })
    app.get('/', () => ({ stock: new Map([['M', 2]]) }))
    expect((await get(app, '/', XML)).body).toContain('<stock><M>2</M></stock>')
  },
  async ResponseBodyAdvice() {
    const app = (await createApp({ interceptors: [{ after: (data) => ({ data }) }] })).get('/', film)
    expect((await get(app, '/')).json()).toEqual({ data: film() })
  },
  async '@ModelAttribute'() {
    const app = await createApp({
      views: {
        globals: { site: 'Films' },
        resolvers: [namedViews({ saved: page(({ site, data }) => `${site} ${data.id + 1}`) })],
      },
    })
    app.post(
      '/',
      { consumes: 'form', view: 'saved', schema: { body: object({ id: integer }) } },
      (request) => request.body,
    )
    expect((await post(app, '/', FORM, 'id=1', { accept: 'text/html' })).body).toBe('Films 2')
  },
  async HandlerInterceptor() {
    const calls = []
    const step = (name) => () => void calls.push(name)
    const app = await createApp({
      interceptors: [
        { include: ['/films/**'], before: step('pre'), after: step('post'), completed: step('done') },
      ],
    })
    await get(app.get('/films', film), '/films')
    await vi.waitFor(() => expect(calls).toEqual(['pre', 'post', 'done']))
  },
  async 'A redirect from preHandle'() {
    const app = (await createApp({ interceptors: [{ before: () => redirect('/login') }] })).get('/', film)
    expect(await get(app, '/')).toMatchObject({ statusCode: 302, headers: { location: '/login' } })
  },
  async '@ExceptionHandler'() {
    const app = (await createApp()).get(
      '/',
      { exceptionHandlers: [{ type: NoSuchFilm, status: 404, handle: (error) => ({ why: error.message }) }] },
      missing,
    )
    expect((await get(app, '/', XML)).body).toContain('<why>No such film</why>')
  },
  async '@ControllerAdvice'() {
    const app = await createApp({ exceptions: { handlers: [{ type: NoSuchFilm, status: 404 }] } })
    app.register(async (scope) => scope.get('/', missing))
    expect((await get(app, '/')).statusCode).toBe(404)
  },
  async ResponseEntityExceptionHandler() {
    const onProblem = (problem, request) => ({ ...problem, instance: request.url })
    const app = await createApp({ exceptions: { onProblem } })
    expect((await get(app, '/nowhere', XML)).body).toContain('<instance>/nowhere</instance>')
  },
  async 'defaultContentType for errors'() {
    const app = await createApp({ produces: 'xml', exceptions: { handlers: [{ handle: film }] } })
    expect(mediaTypeOf(await get(app, '/nowhere'))).toBe(XML)
  },
  async '@ResponseStatus'() {
    const app = (await createApp()).addExceptionHandler({ type: NoSuchFilm, status: 410 }).get('/', missing)
    expect((await get(app, '/')).json()).toMatchObject({ status: 410, detail: 'No such film' })
  },
  async ResponseEntity() {
    const app = (await createApp()).get('/', (_request, reply) =>
      reply.code(201).header('location', '/1').send(film()),
    )
    const response = await get(app, '/', XML)
    expect([response.statusCode, response.headers.location, mediaTypeOf(response)]).toEqual([201, '/1', XML])
  },
  async '@PathVariable'() {
    const app = (await createApp()).get(
      '/:id',
      { schema: { params: object({ id: integer }) } },
      (request) => request.params,
    )
    expect((await get(app, '/7')).json()).toEqual({ id: 7 })
  },
  async '@MatrixVariable'() {
    const app = (await createApp()).get(
      '/:kind',
      { interceptors: [matrixVariables()] },
      (request) => request.matrix,
    )
    expect((await get(app, '/sedan;color=red')).json()).toEqual({ color: 'red' })
  },
  async 'Argument resolvers'() {
    const app = await createApp()
    app.decorateRequest('tenant', {
      getter() {
        return this.headers['x-tenant']
      },
    })
    app.get('/', (request) => ({ tenant: request.tenant }))
    expect((await get(app, '/', undefined, { 'x-tenant': 'a' })).json()).toEqual({ tenant: 'a' })
  },
  async 'Return value handlers'() {
    const app = await createApp({
      interceptors: [{ after: (value) => (value instanceof URL ? redirect(value.href) : undefined) }],
    })
    app.get('/', () => new URL('http://films.test/1'))
    expect((await get(app, '/')).headers.location).toBe('http://films.test/1')
  },
  async 'Type conversion and validation'() {
    const app = (await createApp()).get(
      '/',
      { schema: { querystring: object({ year: { ...integer, minimum: 1888 } }) } },
      (request) => request.query,
    )
    expect((await get(app, '/?year=1931')).json()).toEqual({ year: 1931 })
    expect((await get(app, '/?year=31')).json().errors).toEqual([
      {
        pointer: '#/year',
        detail: 'must be >= 1888',
        in: 'querystring',
        code: 'minimum',
        params: { comparison: '>=', limit: 1888 },
      },
    ])
  },
  async 'Async timeouts'() {
    const app = (await createApp()).get('/', { handlerTimeout: 5 }, () => new Promise(() => {}))
    expect((await get(app, '/')).json()).toMatchObject({ status: 503, code: 'FST_ERR_HANDLER_TIMEOUT' })
  },
  async 'mvc:view-controller'() {
    const app = await createApp({ views: { resolvers: [namedViews({ about: page(() => 'About') })] } })
    app.addViewController('/about', 'about')
    expect((await get(app, '/about')).body).toBe('About')
  },
  async 'mvc:resources'() {
    const app = (await createApp()).register(fastifyStatic, {
      root: join(import.meta.dirname, '..'),
      prefix: '/v1/',
      maxAge: '1y',
    })
    expect((await get(app, '/v1/LICENSE')).headers['cache-control']).toContain('max-age=31536000')
  },
  async HiddenHttpMethodFilter() {
    const app = (await createApp({ views: { methodOverride: true } })).delete(
      '/',
      (request) => request.method,
    )
    expect((await post(app, '/', FORM, '_method=DELETE')).body).toBe('DELETE')
  },
  async LocaleResolver() {
    const app = (await createApp({ views: { locale: { supported: ['en', 'de'] } } })).get(
      '/',
      (request) => request.locale,
    )
    expect((await get(app, '/', undefined, { 'accept-language': 'de-AT' })).body).toBe('de')
  },
  async AcceptHeaderLocaleResolver() {
    const app = await createApp({ views: { locale: { supported: ['en', 'de'] } } })
    app.get('/', (request) => request.locale)
    expect((await get(app, '/', undefined, { 'accept-language': 'de-AT, en' })).body).toBe('de')
  },
  async 'Flash attributes'() {
    const app = await createApp({
      views: { resolvers: [namedViews({ list: page((model) => model.flash.success.join()) })] },
    })
    await app.register(secureSession, { key: Buffer.alloc(32) }).register(flash)
    app.post('/', () => redirect('/', { flash: { success: 'Saved' } })).get('/', () => view('list'))
    const cookie = (await app.inject({ method: 'POST', url: '/' })).headers['set-cookie'].split(';')[0]
    expect((await get(app, '/', 'text/html', { cookie })).body).toBe('Saved')
  },
  async CORS() {
    const app = (await (await createApp()).register(cors, { origin: ['http://a.test'] })).get('/', film)
    expect(
      (await get(app, '/', XML, { origin: 'http://a.test' })).headers['access-control-allow-origin'],
    ).toBe('http://a.test')
  },
  async RestTemplate() {
    const app = (await createApp()).get('/films/:id', film)
    const client = createClient({ baseUrl: await listen(app), accept: 'xml' })
    expect(
      (
        await client.get('/films/{id}', {
          params: { id: 1 },
          schema: { response: object({ id: integer, title: string }) },
        })
      ).body,
    ).toEqual(film())
  },
  async ClientHttpRequestFactory() {
    const client = createClient({ baseUrl: 'http://127.0.0.1', fetch: async () => Response.json(film()) })
    expect((await client.get('/')).body).toEqual(film())
  },
  async followRedirect() {
    const other = await listen(
      (await createApp()).post('/', ({ body, headers }) => [body, 'x-key' in headers]),
    )
    const app = (await createApp()).post('/', () => redirect(other, { status: 307 }))
    const client = createClient({ baseUrl: await listen(app), headers: { 'x-key': 'k' } })
    expect((await client.post('/', { body: film() })).body).toEqual([film(), false])
  },
  async maxInMemorySize() {
    const client = createClient({ baseUrl: await listen((await createApp()).get('/', film)), bodyLimit: 8 })
    await expect(client.get('/')).rejects.toThrow('bodyLimit')
  },
  async bodyToFlux() {
    const app = (await createApp()).get('/', { produces: 'ndjson' }, () => [film(), film()].values())
    const films = []
    for await (const row of createClient({ baseUrl: await listen(app) }).rows('/')) films.push(row)
    expect(films).toEqual([film(), film()])
  },
  async 'Reading ServerSentEvent'() {
    const app = await createApp()
    app.get('/', (_request, reply) =>
      reply.type('text/event-stream').send('event: added\nid: 1\ndata: M\n\n'),
    )
    const events = []
    for await (const each of createClient({ baseUrl: await listen(app) }).events('/')) events.push(each)
    expect(events).toEqual([{ name: 'added', id: '1', data: 'M' }])
  },
  async SseEmitter() {
    const app = (await createApp()).get('/', { produces: 'sse' }, () => [event(film(), { id: 1 })].values())
    expect((await get(app, '/')).body).toBe('id: 1\ndata: {"id":1,"title":"M"}\n\n')
  },
  async checkNotModified() {
    const app = (await createApp()).get('/', { revision: () => 'v1' }, film)
    const { etag } = (await get(app, '/')).headers
    expect((await get(app, '/', undefined, { 'if-none-match': etag })).statusCode).toBe(304)
  },
  async 'JSON Merge Patch'() {
    const body = { type: 'object', properties: { title: string } }
    const app = (await createApp()).post(
      '/',
      { consumes: 'merge-patch', schema: { body } },
      (request) => request.body,
    )
    expect((await post(app, '/', 'application/merge-patch+json', '{"title":null}')).json()).toEqual({
      title: null,
    })
  },
  async '@NumberFormat, @DateTimeFormat'() {
    const options = {
      consumes: 'form',
      converters: [form({ locale: 'de' })],
      schema: { body: object({ fee: { type: 'number' } }) },
    }
    const app = (await createApp()).post('/', options, (request) => request.body)
    expect((await post(app, '/', FORM, 'fee=1.234,5')).json()).toEqual({ fee: 1234.5 })
  },
  async 'A pattern for one field'() {
    const preValidation = async ({ body }) =>
      void (body.day = body.day.replace(/^(\d\d)(\d\d)-(\d{4})$/, '$3-$2-$1'))
    const schema = { body: object({ day: { ...string, format: 'date' } }) }
    const app = (await createApp()).post(
      '/',
      { consumes: 'form', preValidation, schema },
      (request) => request.body,
    )
    expect((await post(app, '/', FORM, 'day=0304-2025')).json()).toEqual({ day: '2025-04-03' })
  },
  async 'Nested query keys'() {
    const app = await createApp({}, { routerOptions: { querystringParser: (text) => parseNested(text) } })
    app.get(
      '/',
      { schema: { querystring: object({ page: object({ size: integer }) }) } },
      (request) => request.query,
    )
    expect((await get(app, '/?page.size=5')).json()).toEqual({ page: { size: 5 } })
  },
  async 'A byte array as @RequestBody'() {
    const app = (await createApp()).post('/', { consumes: 'raw' }, ({ body }) => [...body])
    expect((await post(app, '/', 'application/json', '{')).json()).toEqual([0x7b])
  },
  async 'A converter for MediaType.ALL'() {
    const sizes = { name: 'size', mediaTypes: ['*/*'], read: (bytes) => ({ size: bytes.length }) }
    const app = (await createApp({ converters: [sizes] })).post(
      '/',
      { consumes: '*/*' },
      (request) => request.body,
    )
    expect((await post(app, '/', 'image/png', 'abc')).json()).toEqual({ size: 3 })
    expect((await post(app, '/', 'text/json', '{"id":1}')).json()).toEqual({ id: 1 })
  },
  async 'A Flux as @RequestBody'() {
    const options = { streamBody: true, consumes: 'csv', schema: { body: listOf({ id: integer }) } }
    const app = (await createApp()).post('/', options, async ({ body }) => {
      let sum = 0
      for await (const { id } of body) sum += id
      return { sum }
    })
    expect((await post(app, '/', 'text/csv', 'id\n1\n2\n')).json()).toEqual({ sum: 3 })
  },
  async FlatFileParseException() {
    const app = (await createApp()).post(
      '/',
      { consumes: 'csv', schema: { body: listOf({ id: integer }) } },
      film,
    )
    expect((await post(app, '/', 'text/csv', 'id\n1\nx\n')).json().errors).toMatchObject([
      { row: 3, column: 1, value: 'x' },
    ])
  },
  async AbstractXlsxView() {
    const app = (await createApp()).get('/', { produces: 'xlsx' }, () => [film()])
    const client = createClient({ baseUrl: await listen(app), accept: 'xlsx' })
    expect((await client.get('/')).body).toEqual([film()])
  },
  async ContentDisposition() {
    const app = (await createApp()).get('/', { produces: 'csv', download: 'films' }, () => [film()])
    expect((await get(app, '/')).headers['content-disposition']).toBe('attachment; filename="films.csv"')
  },
  async 'BigInteger, Map and byte arrays'() {
    const schema = object({
      id: integer,
      seats: { type: 'object', additionalProperties: integer },
      key: { ...string, format: 'byte' },
    })
    const data = { id: 2n ** 64n, seats: new Map([['stalls', 9]]), key: Buffer.from([255]) }
    const app = (await createApp()).get('/', { produces: 'json', ...returns(schema) }, () => data)
    expect((await get(app, '/')).body).toBe('{"id":18446744073709551616,"seats":{"stalls":9},"key":"/w=="}')
  },
  async '@RequestMapping on a class'() {
    const app = await createApp()
    app.setNegotiation({ produces: 'xml' })
    app.get('/', film).get('/own', { config: { produces: 'yaml' } }, film)
    expect([mediaTypeOf(await get(app, '/')), mediaTypeOf(await get(app, '/own'))]).toEqual([
      XML,
      'application/yaml',
    ])
  },
  async 'API versioning'() {
    const app = (await createApp()).get('/', { constraints: { version: '1.0.0' } }, film)
    expect((await get(app, '/', XML, { 'accept-version': '1.x' })).headers.vary).toContain('Accept-Version')
  },
  async 'Accept-Patch'() {
    const app = (await createApp()).patch('/', { consumes: 'merge-patch' }, film)
    expect((await app.inject({ method: 'OPTIONS', url: '/' })).headers['accept-patch']).toBe(
      'application/merge-patch+json',
    )
  },
  async 'If-Match with @Version'() {
    let version = 1
    const revision = () => String(version)
    const app = (await createApp())
      .get('/', { revision }, film)
      .put('/', { revision }, () => ({ version: ++version }))
    const headers = { 'if-match': (await get(app, '/', XML)).headers.etag }
    const put = async () => (await app.inject({ method: 'PUT', url: '/', headers })).statusCode
    expect([await put(), await put()]).toEqual([200, 412])
  },
  async "Rails's respond_to"() {
    const app = await createApp()
    app.get('/', { produces: 'json' }, film).get('/', { produces: 'text' }, () => 'M (1931)')
    expect([(await get(app, '/')).json(), (await get(app, '/', 'text/plain')).body]).toEqual([
      film(),
      'M (1931)',
    ])
  },
}

test.each(Object.keys(rows))('%s', (name) => rows[name]())

test('each row of docs/reference/spring.md has its test', () => {
  const [table] = readFileSync(join(import.meta.dirname, '../docs/reference/spring.md'), 'utf8').split(
    '\n## ',
  )
  const lines = table.split('\n')
  const names = lines.filter((line) => line.startsWith('|')).map((line) => line.split('|')[1].trim())
  expect(names.slice(2)).toEqual(Object.keys(rows))
})
