import {
  BadRequestException,
  Body,
  Catch,
  ConflictException,
  Controller,
  ForbiddenException,
  Get,
  HttpException,
  Logger,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Res,
  ServiceUnavailableException,
  UseGuards,
} from '@nestjs/common'
import { APP_FILTER, NestFactory } from '@nestjs/core'
import { FastifyAdapter, RouteConfig, RouteSchema } from '@nestjs/platform-fastify'
import { Test } from '@nestjs/testing'
import { decode } from 'cbor2'
import { Problem } from 'fastify-conneg'
import createError from 'http-errors'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { ConnegModule } from '../nest.js'

const Film = {
  type: 'object',
  xml: { name: 'film' },
  required: ['id'],
  properties: { id: { type: 'integer', xml: { attribute: true } }, zip: { type: 'string' } },
}
const films = [{ id: 1, zip: '007', secret: true }]
const listed = [
  RouteConfig({ produces: ['json', 'csv', 'cbor'] }),
  RouteSchema({ response: { 200: { type: 'array', items: Film } } }),
]

class SoldOut extends Error {}
let thrown

/** What Nest's decorators do in an app that is compiled for them. */
function controller(routes) {
  class Films {}
  for (const [name, [decorators, parameters, method]] of Object.entries(routes)) {
    Films.prototype[name] = method
    const descriptor = Object.getOwnPropertyDescriptor(Films.prototype, name)
    parameters.forEach((decorate, index) => decorate(Films.prototype, name, index))
    decorators.forEach((decorate) => decorate(Films.prototype, name, descriptor))
  }
  Controller()(Films)
  return Films
}

const Films = controller({
  list: [[Get('films'), ...listed], [], () => films],
  stream: [[Get('export'), ...listed], [Res()], (reply) => void reply.send(cursor())],
  show: [[Get('films/:id')], [Param('id', ParseIntPipe)], (id) => ({ id })],
  add: [
    [Post('films'), RouteConfig({ consumes: ['json', 'xml'] }), RouteSchema({ body: Film })],
    [Body()],
    (film) => film,
  ],
  echo: [[Post('echo')], [Body()], (body) => body],
  fail: [[Get('fail')], [], () => Promise.reject(thrown)],
  guarded: [[Get('guarded'), UseGuards({ canActivate: () => false })], [], () => 1],
  hidden: [[Get('hidden')], [], () => 1],
})

async function* cursor() {
  yield* films
}

function moduleWith(conneg, providers = []) {
  class App {
    configure(consumer) {
      consumer.apply(() => Promise.reject(new ForbiddenException('Members only.'))).forRoutes('hidden')
    }
  }
  Module({ imports: [conneg], controllers: [Films], providers })(App)
  return App
}

async function start(conneg, providers) {
  const app = await NestFactory.create(moduleWith(conneg, providers), new FastifyAdapter(), { logger: false })
  return app.init()
}

async function startForTest(conneg, providers) {
  const app = await start(conneg, providers)
  onTestFinished(() => app.close())
  return app
}

const get = (app, url, accept = '*/*') => app.inject({ url, headers: { accept } })
const fail = (app, error, accept) => ((thrown = error), get(app, '/fail', accept))
const typeOf = (response) => response.headers['content-type'].split(';')[0]
const post = (app, type, payload) =>
  app.inject({ method: 'POST', url: '/films', payload, headers: { 'content-type': type } })

function watchLog() {
  const log = vi.spyOn(Logger.prototype, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return log
}

describe('an app that imports the module', () => {
  let app
  beforeAll(async () => void (app = await start(ConnegModule)))
  afterAll(() => app.close())

  test("writes the formats in a route's config, and refuses others", async () => {
    expect((await get(app, '/films', 'text/csv')).body).toBe('id,zip\r\n1,007\r\n')
    expect(decode((await get(app, '/films', 'application/cbor')).rawPayload)).toEqual([{ id: 1, zip: '007' }])
    expect((await get(app, '/films', 'application/xml')).statusCode).toBe(406)
  })

  test('writes XML on a route that declares nothing', async () => {
    expect((await get(app, '/films/7', 'application/xml')).body).toContain('<id>7</id>')
  })

  test('streams the rows that are sent through the reply', async () => {
    expect((await get(app, '/export', 'text/csv')).body).toBe('id,zip\r\n1,007\r\n')
  })

  test.each([
    ['application/xml', '<film id="2"><zip>007</zip></film>'],
    ['application/json', '{"id":2,"zip":"007"}'],
  ])('reads %s by the schema', async (type, payload) => {
    const response = await post(app, type, payload)
    expect([response.statusCode, response.json()]).toEqual([201, { id: 2, zip: '007' }])
  })

  test.each([
    ['application/xml', '<film id="2">', { status: 400, code: 'FST_CONNEG_MALFORMED_BODY' }],
    ['application/xml', '<film/>', { status: 400, errors: [{ pointer: '#/id' }] }],
    ['application/json', '{', { status: 400, code: 'FST_ERR_CTP_INVALID_JSON_BODY' }],
    ['application/x-www-form-urlencoded', 'id=2', { status: 415, code: 'FST_ERR_CTP_INVALID_MEDIA_TYPE' }],
  ])('refuses the %s body %s with its own problem', async (type, payload, problem) => {
    const response = await post(app, type, payload)
    expect(response.statusCode).toBe(problem.status)
    expect(response.json()).toMatchObject(problem)
  })

  test.each([
    [new Problem({ status: 409, title: 'Sold out', seats: 0 }), { status: 409, title: 'Sold out', seats: 0 }],
    [new NotFoundException(), { status: 404, title: 'Not Found' }],
    [new NotFoundException('No film 9.'), { status: 404, title: 'Not Found', detail: 'No film 9.' }],
    [new HttpException('Later.', 429), { status: 429, title: 'Too Many Requests', detail: 'Later.' }],
    [
      new ConflictException('Taken.', { description: 'Sold out', errorCode: 'SOLD_OUT' }),
      { status: 409, title: 'Sold out', detail: 'Taken.', code: 'SOLD_OUT' },
    ],
    [
      new BadRequestException(['id is missing', 'zip is short']),
      {
        status: 400,
        title: 'Bad Request',
        detail: 'id is missing',
        errors: [{ detail: 'id is missing' }, { detail: 'zip is short' }],
      },
    ],
    [
      new ServiceUnavailableException({ status: 'error', error: { disk: 'full' }, retry: 5 }),
      { status: 503, title: 'Service Unavailable', error: { disk: 'full' }, retry: 5 },
    ],
    [createError(402, 'Pay.'), { status: 402, title: 'Payment Required', detail: 'Pay.' }],
    [
      { statusCode: 410, message: 'Gone by.' },
      { status: 410, title: 'Gone', detail: 'Gone by.' },
    ],
  ])('answers %s with a problem', async (error, problem) => {
    const log = watchLog()
    const response = await fail(app, error)
    expect([response.statusCode, typeOf(response)]).toEqual([problem.status, 'application/problem+json'])
    expect(response.json()).toEqual({ type: 'about:blank', ...problem })
    expect((await fail(app, error, 'application/xml')).body).toContain(`<status>${problem.status}</status>`)
    expect(log).not.toHaveBeenCalled()
  })

  test("sends a problem's headers", async () => {
    const response = await fail(app, new Problem({ status: 429 }, { headers: { 'retry-after': '5' } }))
    expect(response.headers['retry-after']).toBe('5')
  })

  test.each([new Error('secret'), Object.assign(new Error('secret'), { status: 401 }), 'secret'])(
    "hides the unexpected %o in a 500, and logs it once with Nest's logger",
    async (error) => {
      const log = watchLog()
      const response = await fail(app, error)
      expect(response.json()).toEqual({ type: 'about:blank', title: 'Internal Server Error', status: 500 })
      await vi.waitFor(() => expect(log).toHaveBeenCalledOnce())
      expect(log.mock.calls[0][0].message).toContain('secret')
    },
  )

  test('leaves an exception whose status is not an error to Nest', async () => {
    const response = await fail(app, new HttpException({ queued: true }, 202))
    expect([response.statusCode, response.json()]).toEqual([202, { queued: true }])
  })

  test.each([
    ['a pipe', '/films/x', 400, 'numeric string is expected'],
    ['a guard', '/guarded', 403, 'Forbidden resource'],
    ['middleware', '/hidden', 403, 'Members only.'],
    ['the router', '/nowhere', 404, 'FST_CONNEG_NOT_FOUND'],
  ])('negotiates the refusal of %s', async (_name, url, status, text) => {
    const response = await get(app, url, 'application/xml')
    expect([response.statusCode, typeOf(response)]).toEqual([status, 'application/problem+xml'])
    expect(response.body).toContain(text)
  })

  test('answers another method with 405, and OPTIONS with 204', async () => {
    const refused = await app.inject({
      method: 'DELETE',
      url: '/films',
      headers: { accept: 'application/xml' },
    })
    expect([refused.statusCode, typeOf(refused)]).toEqual([405, 'application/problem+xml'])
    expect(refused.body).toContain('FST_CONNEG_METHOD_NOT_ALLOWED')
    const options = await app.inject({ method: 'OPTIONS', url: '/films' })
    expect(options.statusCode).toBe(204)
    for (const { headers } of [refused, options]) expect(headers.allow).toBe('GET, HEAD, POST, OPTIONS')
  })
})

test("the suite's exception handlers and onProblem get Nest's exceptions, each once", async () => {
  const log = watchLog()
  const passes = vi.fn()
  const handlers = [
    { type: SoldOut, status: 409 },
    { type: NotFoundException, handle: (error) => ({ missing: error.message }) },
    { type: ConflictException, handle: passes },
  ]
  const onProblem = (problem) => ({ ...problem, trace: 1 })
  const app = await startForTest(ConnegModule.forRoot({ exceptions: { handlers, onProblem } }))
  expect((await fail(app, new SoldOut('No seats.'))).json()).toMatchObject({ status: 409, trace: 1 })
  const missing = await fail(app, new NotFoundException('Ran'))
  expect([missing.statusCode, missing.json()]).toEqual([404, { missing: 'Ran' }])
  expect((await fail(app, new ConflictException())).json()).toMatchObject({ status: 409, trace: 1 })
  expect(passes).toHaveBeenCalledOnce()
  expect(log).not.toHaveBeenCalled()
})

test("the app's own filters take precedence, and 405 keeps Allow under them", async () => {
  class Own {
    catch(exception, host) {
      host.switchToHttp().getResponse().code(exception.getStatus()).send({ own: true })
    }
  }
  Catch(HttpException)(Own)
  const app = await startForTest(ConnegModule, [{ provide: APP_FILTER, useClass: Own }])
  expect((await fail(app, new ConflictException())).json()).toEqual({ own: true })
  expect((await fail(app, new Problem({ status: 410 }))).json()).toMatchObject({ status: 410 })
  const refused = await app.inject({ method: 'DELETE', url: '/films' })
  expect([refused.statusCode, refused.headers.allow]).toEqual([405, 'GET, HEAD, POST, OPTIONS'])
})

test("`exceptions: false` keeps Nest's bodies", async () => {
  const app = await startForTest(ConnegModule.forRoot({ exceptions: false }))
  expect((await fail(app, new ConflictException())).json()).toEqual({ message: 'Conflict', statusCode: 409 })
  expect((await get(app, '/nowhere')).json().message).toBe('Cannot GET /nowhere')
})

test('takes its options from a factory, in a testing module too', async () => {
  const conneg = ConnegModule.forRootAsync({ useFactory: async () => ({ produces: ['yaml'] }) })
  const testing = await Test.createTestingModule({ imports: [moduleWith(conneg)] }).compile()
  const app = await testing.createNestApplication(new FastifyAdapter(), { logger: false }).init()
  onTestFinished(() => app.close())
  expect((await get(app, '/films/7')).body).toBe('id: 7\n')
})

test("without Nest's parsers, the suite reads forms", async () => {
  const options = { logger: false, bodyParser: false }
  const conneg = ConnegModule.forRoot({ consumes: ['form'] })
  const app = await (await NestFactory.create(moduleWith(conneg), new FastifyAdapter(), options)).init()
  onTestFinished(() => app.close())
  const headers = { 'content-type': 'application/x-www-form-urlencoded' }
  const response = await app.inject({ method: 'POST', url: '/echo', payload: 'cast[lead]=Mifune', headers })
  expect(response.json()).toEqual({ cast: { lead: 'Mifune' } })
})

test('refuses another platform than Fastify', async () => {
  const module = new ConnegModule({ httpAdapter: { getType: () => 'express' } })
  await expect(module.configure()).rejects.toThrow('ConnegModule needs Fastify')
})
