import core from '@fastify-conneg/core'
import swagger from '@fastify/swagger'
import conneg from 'fastify-conneg'
import {
  jsonSchemaTransform,
  jsonSchemaTransformObject,
  serializerCompiler,
  validatorCompiler,
} from 'fastify-type-provider-zod'
import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { z } from 'zod'
import { bareApp, get, object } from '../../../../test/support/app.js'
import { documentedApp, documentOf, typesOf } from '../../../../test/support/openapi.js'

const JSON_AND_XML = ['application/json', 'application/xml', 'text/xml']
const Order = object({ qty: { type: 'integer' } })
const Brief = object({ id: { type: 'integer' } })
const returns = (schema) => ({ response: { 200: schema } })
const order = async () => ({ qty: 1, id: 2 })
const successOf = (document, path = '/') => document.paths[path].get.responses[200]

describe('registration', () => {
  test.each([
    ['before', [swagger, conneg]],
    ['after', [conneg, swagger]],
  ])('@fastify/swagger may come %s the preset', async (_when, plugins) => {
    const app = bareApp()
    for (const plugin of plugins) await app.register(plugin, { openapi: {} })
    app.get('/', { schema: returns(Order) }, order)
    expect(typesOf(successOf(await documentOf(app)))).toEqual(JSON_AND_XML)
  })

  test.each([
    ['above', swagger, conneg],
    ['below', conneg, swagger],
  ])('it may be in a scope %s the preset', async (_where, outer, inner) => {
    const app = bareApp()
    await app.register(outer, { openapi: {} })
    app.register(async (scope) => {
      await scope.register(inner, { openapi: {} })
      scope.get('/', order)
      scope.get('/document', async () => scope.swagger())
    })
    expect(typesOf(successOf((await get(app, '/document')).json()))).toEqual(JSON_AND_XML)
  })

  test('each of two documents is described', async () => {
    const app = await documentedApp()
    await app.register(swagger, { openapi: {}, decorator: 'internalSwagger' })
    app.get('/', order)
    expect(successOf(await documentOf(app))).toEqual(successOf(app.internalSwagger()))
    expect(typesOf(successOf(app.internalSwagger()))).toEqual(JSON_AND_XML)
  })

  test('a static document is left alone', async () => {
    const document = { openapi: '3.0.3', paths: { '/': { get: { responses: {} } } } }
    const app = await documentedApp({}, { mode: 'static', specification: { document } })
    await app.get('/', order).ready()
    expect(app.swagger()).toBe(document)
  })

  test('core alone lists JSON and no problems', async () => {
    const app = bareApp()
    await app.register(core).register(swagger, { openapi: {} })
    app.get('/', order)
    const document = await documentOf(app)
    expect(document.paths['/'].get.responses).toEqual({
      200: { description: 'Default Response', content: { 'application/json': {} } },
    })
    expect(parse(app.swagger({ yaml: true }))).toEqual(document)
  })

  test('the YAML form says the same, and neither changes a route', async () => {
    const app = await documentedApp({ strategies: ['extension', 'accept'] })
    const seen = []
    app.addHook('onRoute', (options) => void seen.push(options))
    app.get('/', { produces: 'json', schema: returns(Order) }, order)
    app.get('/', { produces: 'xml' }, order)
    await app.ready()
    const stateOf = () => seen.map(({ url, schema }) => [url, schema && Object.keys(schema)])
    const before = stateOf()
    const text = app.swagger({ yaml: true })
    expect(text).toMatch(/^openapi: /)
    expect(parse(text)).toEqual(app.swagger())
    expect(Object.keys(app.swagger().paths)).toEqual(['/'])
    expect(text).not.toMatch(/x-conneg|sibling/)
    expect(stateOf()).toEqual(before)
  })
})

describe("the app's own hooks", () => {
  test('a transform can move and hide routes and add responses, and transformObject runs', async () => {
    const transform = ({ schema, url }) => ({
      url: `/v1${url}`,
      schema: { ...schema, hide: url === '/secret', response: { 200: Order, 401: Brief } },
    })
    const transformObject = ({ openapiObject }) => ({ ...openapiObject, tags: [{ name: 'shop' }] })
    const app = await documentedApp({}, { transform, transformObject })
    app.get('/orders', { schema: returns(Order) }, order).get('/secret', order)
    const { paths, tags } = await documentOf(app)
    expect([Object.keys(paths), tags]).toEqual([['/v1/orders'], [{ name: 'shop' }]])
    const { responses } = paths['/v1/orders'].get
    expect([typesOf(responses[200]), typesOf(responses[401])]).toEqual([JSON_AND_XML, ['application/json']])
  })

  test('a transform may rebuild the schema', async () => {
    const transform = ({ schema, url }) => ({ url, schema: { response: schema.response } })
    const app = await documentedApp({}, { transform })
    for (const produces of ['json', 'xml'])
      app.get('/orders/:id(^\\d+)', { produces, schema: returns(Order) }, order)
    const document = await documentOf(app)
    expect(Object.keys(document.paths)).toEqual(['/orders/{id}'])
    expect(typesOf(successOf(document, '/orders/{id}'))).toEqual(JSON_AND_XML)
  })

  test('a HEAD route that is exposed is described as its GET is', async () => {
    const app = await documentedApp({}, { exposeHeadRoutes: true })
    app.get('/', { schema: { operationId: 'order', ...returns(Order) } }, order)
    const { get, head } = (await documentOf(app)).paths['/']
    expect(head).toEqual({ ...get, operationId: 'order-head' })
  })

  test("Zod's transforms work, and its hidden properties are not listed", async () => {
    const hooks = { transform: jsonSchemaTransform, transformObject: jsonSchemaTransformObject }
    const app = await documentedApp({ projections: { admin: [] } }, hooks)
    app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler)
    const margin = z
      .number()
      .optional()
      .meta({ 'x-projections': ['admin'] })
    const Sale = z.object({ qty: z.number(), margin }).meta({ id: 'Sale' })
    app.post('/', { schema: { body: z.object({ qty: z.number(), margin }), response: { 200: Sale } } }, order)
    const document = await documentOf(app)
    const { requestBody, responses } = document.paths['/'].post
    expect([typesOf(requestBody), typesOf(responses[200])]).toEqual([JSON_AND_XML, JSON_AND_XML])
    expect(document.components.schemas.Sale.properties).toEqual({ qty: { type: 'number' } })
    expect(JSON.stringify(document)).not.toContain('margin')
  })
})

describe('sibling handlers', () => {
  const V1 = 'application/vnd.shop+json;v=1'
  const V2 = 'application/vnd.shop+json;v=2'

  test('are one operation, with a schema for each media type', async () => {
    const app = await documentedApp({ strategies: ['parameter', 'accept'] })
    const querystring = object({ shop: { type: 'string' } })
    app.get(
      '/orders/:id',
      { produces: V2, schema: { summary: 'New', querystring, ...returns(Order) } },
      order,
    )
    app.get(
      '/orders/:key',
      { produces: [V1, 'csv'], fields: true, schema: { summary: 'Old', tags: ['shop'], ...returns(Brief) } },
      order,
    )
    const { paths } = await documentOf(app)
    expect(Object.keys(paths)).toEqual(['/orders/{id}'])
    const { summary, tags, parameters, responses } = paths['/orders/{id}'].get
    expect([summary, tags]).toEqual(['New', ['shop']])
    expect(responses[200].content).toEqual({
      [V2]: { schema: Order },
      [V1]: { schema: Brief },
      'text/csv': { schema: { type: 'string' } },
    })
    expect(parameters.map(({ name, required }) => [name, required])).toEqual([
      ['shop', false],
      ['id', true],
      ['format', false],
      ['fields', false],
      ['exclude', false],
    ])
    expect(parameters[2].schema.enum).toEqual(['json', 'csv'])
    expect(responses[406].content['application/problem+json'].schema).toHaveProperty('$ref')
  })

  test('that differ in what they consume give either response', async () => {
    const app = await documentedApp()
    app.post('/', { consumes: V1, produces: 'json', schema: { body: Brief, ...returns(Brief) } }, order)
    app.post('/', { consumes: V2, produces: 'json', schema: { body: Order, ...returns(Order) } }, order)
    const { requestBody, responses } = (await documentOf(app)).paths['/'].post
    expect(requestBody).toEqual({
      required: true,
      content: { [V1]: { schema: Brief }, [V2]: { schema: Order } },
    })
    expect(responses[200].content['application/json'].schema).toEqual({ anyOf: [Brief, Order] })
  })

  test.each([0, 1])('leave out the one that is hidden: %i', async (hidden) => {
    const app = await documentedApp()
    app.register(
      async (scope) =>
        [V1, V2].forEach((produces, index) =>
          scope.get('/', { produces, schema: { hide: index === hidden } }, order),
        ),
      { prefix: '/orders' },
    )
    const document = await documentOf(app)
    expect(Object.keys(document.paths)).toEqual(['/orders/'])
    expect(typesOf(successOf(document, '/orders/'))).toEqual([[V2, V1][hidden]])
  })

  test('merge under a method that only OpenAPI 3.2 can describe', async () => {
    const app = await documentedApp({}, { version: '3.2.0' })
    app.addHttpMethod('REPORT')
    for (const produces of [V1, V2]) app.route({ method: 'REPORT', url: '/', produces, handler: order })
    const { paths } = (await app.ready()).swagger()
    expect(Object.keys(paths)).toEqual(['/'])
    expect(typesOf(paths['/'].additionalOperations.REPORT.responses[200])).toEqual([V1, V2])
  })

  test('merge only for the methods that they share', async () => {
    const app = await documentedApp()
    app.get('/', { produces: V1 }, order)
    app.route({ method: ['GET', 'DELETE'], url: '/', produces: V2, handler: order })
    const document = await documentOf(app)
    expect(Object.keys(document.paths)).toEqual(['/'])
    expect(typesOf(successOf(document))).toEqual([V1, V2])
    expect(typesOf(document.paths['/'].delete.responses[200])).toEqual([V2])
  })
})

test('Swagger 2 gets lists of types, problems and parameters, and no hidden property', async () => {
  const app = await documentedApp({ projections: { admin: [] } }, { version: '2.0' })
  const margin = { type: 'number', 'x-projections': ['admin'] }
  app.addSchema({ $id: 'sale', ...object({ qty: { type: 'integer' }, margin }) })
  const schema = { body: { $ref: 'sale#' }, response: { '2xx': { $ref: 'sale#' } } }
  app.post('/', { consumes: 'json', produces: 'json', fields: true, schema }, order)
  app.post('/', { consumes: 'xml', produces: 'csv', schema }, order)
  const form = {
    consumes: ['application/x-www-form-urlencoded'],
    body: object({ qty: { type: 'integer' }, margin }),
  }
  app.put('/', { schema: form }, order)
  const document = await documentOf(app)
  const { consumes, produces, parameters, responses } = document.paths['/'].post
  expect(consumes).toEqual(JSON_AND_XML)
  expect(produces).toEqual([
    'application/json',
    'application/problem+json',
    'application/problem+xml',
    'text/csv',
  ])
  expect(parameters.map(({ name }) => name)).toEqual(['body', 'fields', 'exclude'])
  expect(responses[415].schema).toEqual({ $ref: '#/definitions/Problem' })
  expect(JSON.stringify(document)).not.toContain('margin')
})
