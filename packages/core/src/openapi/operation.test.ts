import { Type } from '@sinclair/typebox'
import { describe, expect, test } from 'vitest'
import { get, mediaTypeOf, object, post } from '../../../../test/support/app.js'
import { documentedApp, documentOf, typesOf } from '../../../../test/support/openapi.js'

const JSON_AND_XML = ['application/json', 'application/xml', 'text/xml']
const PROBLEMS = ['application/problem+json', 'application/problem+xml']
const Order = object({ qty: { type: 'integer' } }, { xml: { name: 'order' } })
const Details = object({ title: { type: 'string' }, status: { type: 'integer' } })
const order = async () => ({ qty: 1 })

describe.each(['3.0.3', '3.1.0'])('OpenAPI %s', (version) => {
  async function describeRoute(route, options = {}) {
    const app = await documentedApp(options, { version })
    app.route({ method: 'GET', url: '/', handler: order, ...route })
    const document = await documentOf(app)
    return { app, document, ...Object.values(document.paths['/'])[0] }
  }

  test('each status lists the types that it really sends', async () => {
    const schema = { body: Order, response: { 200: Order, 400: Details } }
    const { app, responses } = await describeRoute({ method: 'POST', produces: ['json', 'xml'], schema })
    expect(typesOf(responses[200])).toEqual(JSON_AND_XML)
    expect(typesOf(responses[400])).toEqual(PROBLEMS)
    for (const [status, body] of [
      [200, '{"qty":1}'],
      [400, '{}'],
    ]) {
      for (const accept of typesOf(responses[status])) {
        const response = await post(app, '/', 'application/json', body, { accept })
        // A client that takes only problems is refused before its body is read.
        expect([response.statusCode, mediaTypeOf(response)]).toEqual([status === 400 ? 406 : status, accept])
      }
    }
    const invalid = await post(app, '/', 'application/json', '{}', { accept: 'application/xml' })
    expect([invalid.statusCode, mediaTypeOf(invalid)]).toEqual([400, 'application/problem+xml'])
  })

  test("the document and the converter both use a body's XML name", async () => {
    const { app, requestBody } = await describeRoute({ method: 'POST', schema: { body: Order } })
    expect(typesOf(requestBody)).toEqual(JSON_AND_XML)
    expect(requestBody.content['application/xml'].schema).toEqual(Order)
    expect((await post(app, '/', 'application/xml', '<order><qty>1</qty></order>')).statusCode).toBe(200)
    expect((await post(app, '/', 'application/xml', '<other><qty>1</qty></other>')).statusCode).toBe(400)
  })

  test.each([
    [object({ qty: { type: 'integer' } }), { xml: { name: 'response' } }, '<response>'],
    [object({ qty: { type: 'integer' } }, { title: 'Sale' }), { xml: { name: 'Sale' } }, '<Sale>'],
    [
      Type.Array(Type.Object({ qty: Type.Integer() })),
      { xml: { name: 'items', wrapped: true }, items: { xml: { name: 'item' } } },
      '<items><item>',
    ],
  ])('the default XML names are stated explicitly: %#', async (schema, expected, start) => {
    const handler = async () => (schema.type === 'array' ? [{ qty: 1 }] : { qty: 1 })
    const { app, responses } = await describeRoute({ schema: { response: { 200: schema } }, handler })
    expect(responses[200].content['application/xml'].schema).toMatchObject(expected)
    expect(responses[200].content['application/json'].schema).not.toHaveProperty('xml')
    expect((await get(app, '/', 'application/xml')).body).toContain(`?>${start}`)
  })

  test('nodeType is translated to the keywords of this version', async () => {
    const price = object({
      unit: { type: 'string', xml: { nodeType: 'attribute' } },
      amount: { type: 'number', xml: { nodeType: 'text' } },
    })
    const { responses } = await describeRoute({ schema: { response: { 200: price } } })
    const { unit, amount } = responses[200].content['text/xml'].schema.properties
    expect([unit.xml, amount.xml]).toEqual([{ attribute: true }, { 'x-nodeType': 'text' }])
  })

  test('the name ##default is replaced by the name that is really written', async () => {
    const xml = { name: '##default' }
    const film = object({ id: { type: 'integer', xml } }, { title: 'Film', xml })
    const { responses } = await describeRoute({ schema: { response: { 200: film } } })
    const { schema } = responses[200].content['text/xml']
    expect([schema.xml, schema.properties.id.xml]).toEqual([{ name: 'Film' }, {}])
  })

  test('a raw body is bytes of any type', async () => {
    const { requestBody } = await describeRoute({ method: 'POST', consumes: 'raw' })
    expect(requestBody.content).toEqual({ '*/*': { schema: { type: 'string', format: 'binary' } } })
  })

  test('a format gets the schema only if its bodies follow that structure', async () => {
    const produces = [
      'application/yaml',
      'application/cbor',
      'text/csv',
      'application/x-ndjson',
      'text/html',
      'application/pdf',
    ]
    const { responses } = await describeRoute({ produces, schema: { response: { 200: Order } } })
    expect(responses[200].content).toEqual({
      'application/yaml': { schema: Order },
      'application/cbor': { schema: Order },
      'text/csv': { schema: { type: 'string' } },
      'application/x-ndjson': { schema: { type: 'string' } },
      'text/html': { schema: { type: 'string' } },
      'application/pdf': { schema: { type: 'string', format: 'binary' } },
    })
  })

  test('a schema for each media type stays with its type', async () => {
    const Brief = object({ id: { type: 'integer' } })
    const content = { 'application/json': { schema: Order }, 'application/vnd.brief+json': { schema: Brief } }
    const schema = { body: { content }, response: { 200: { description: 'The order', content } } }
    const { requestBody, responses } = await describeRoute({ method: 'PUT', schema })
    expect(requestBody.content).toEqual(content)
    expect(responses[200]).toEqual({ description: 'The order', content })
  })

  test('a range that leaves the type to the handler is kept', async () => {
    const content = { 'image/*': { schema: { type: 'string', format: 'binary' } } }
    const { responses } = await describeRoute({ schema: { response: { 200: { content } } } })
    expect(responses[200].content).toEqual(content)
  })

  test('a string is plain text, unless the route says otherwise', async () => {
    const route = { schema: { response: { 200: { type: 'string' } } }, handler: async () => 'pong' }
    const { app, responses } = await describeRoute(route)
    expect(typesOf(responses[200])).toEqual([mediaTypeOf(await get(app, '/', 'application/json'))])
    expect(typesOf((await describeRoute({ ...route, produces: 'text/html' })).responses[200])).toEqual([
      'text/html',
    ])
  })

  test('statuses without a body have no content', async () => {
    const response = { 204: { type: 'null' }, 205: Order, 303: { description: 'Moved' }, 304: Order }
    const { responses } = await describeRoute({ schema: { response } })
    expect(Object.keys(response).flatMap((status) => typesOf(responses[status]))).toEqual([])
  })

  test('a route without schemas still lists what it declares', async () => {
    const route = { method: 'POST', consumes: ['json', 'image/*'], produces: 'json' }
    const { requestBody, responses } = await describeRoute(route)
    expect(requestBody).toEqual({
      content: { 'application/json': {}, 'image/*': { schema: { type: 'string', format: 'binary' } } },
    })
    expect(responses[200].content).toEqual({ 'application/json': {} })
  })

  test('descriptions, headers and examples are kept', async () => {
    const described = {
      ...Order,
      description: 'An order',
      examples: [{ qty: 2 }],
      headers: { etag: { type: 'string' } },
    }
    const { summary, responses } = await describeRoute({
      schema: { summary: 'Get it', response: { 200: described } },
    })
    expect(summary).toBe('Get it')
    expect(responses[200]).toMatchObject({
      description: 'An order',
      headers: { etag: { schema: { type: 'string' } } },
      content: { 'text/xml': { example: { qty: 2 } } },
    })
  })

  test('a route with negotiate: false is as @fastify/swagger made it', async () => {
    const route = { negotiate: false, schema: { response: { 200: Order } } }
    const { document } = await describeRoute(route, { strategies: ['parameter'] })
    expect(document.paths['/'].get).toEqual({
      responses: {
        200: { description: 'Default Response', content: { 'application/json': { schema: Order } } },
      },
    })
  })

  describe('errors', () => {
    test.each([
      [{}, ['200', 'default']],
      [{ produces: 'json' }, ['200', '406', 'default']],
      [{ fields: true }, ['200', '400', 'default']],
      [{ method: 'POST', schema: { body: Order } }, ['200', '400', '415', 'default']],
      [
        { method: 'POST', schema: { body: Order, response: { 201: Order, '4xx': Details } } },
        ['201', '4XX', 'default'],
      ],
      [{ produces: 'json', schema: { response: { 200: Order, default: Details } } }, ['200', 'default']],
    ])('a route with %j has the responses %j', async (route, statuses) => {
      const { responses } = await describeRoute(route)
      expect(Object.keys(responses)).toEqual(statuses)
      for (const status of statuses.slice(1)) expect(typesOf(responses[status])).toEqual(PROBLEMS)
    })

    test("a problem has its schema, and also comes in the route's own formats that can hold it", async () => {
      const { document, responses } = await describeRoute({ produces: ['application/yaml', 'csv'] })
      expect(typesOf(responses.default)).toEqual([...PROBLEMS, 'application/yaml'])
      expect(responses.default.content['application/yaml'].schema.$ref).toBe('#/components/schemas/Problem')
      expect(document.components.schemas.Problem.xml).toEqual({
        name: 'problem',
        namespace: 'urn:ietf:rfc:7807',
      })
    })

    test('an error schema that is not a problem schema is listed for both data and problems', async () => {
      const Message = object({ message: { type: 'string' } })
      const route = { produces: ['json', 'csv'], schema: { response: { 404: Message } } }
      const { content } = (await describeRoute(route)).responses[404]
      expect(Object.keys(content)).toEqual(['application/json', ...PROBLEMS])
      expect(content['application/problem+xml'].schema).toMatchObject({
        ...Message,
        xml: { name: 'problem' },
      })
    })

    test.each([
      ['exceptions: false', {}, { exceptions: false }],
      ["the route's own error handler", { errorHandler: () => 'failed' }, {}],
    ])('no problems are listed with %s', async (_name, route, options) => {
      const schema = { body: Order, response: { 200: Order, 400: Details } }
      const { document, responses } = await describeRoute({ method: 'POST', schema, ...route }, options)
      expect(Object.keys(responses)).toEqual(['200', '400'])
      expect(JSON.stringify(document)).not.toMatch(/problem/i)
    })
  })

  describe('parameters', () => {
    const namesOf = ({ parameters = [] }) => parameters.map(({ name }) => name)

    test('are listed only where they work', async () => {
      expect(namesOf(await describeRoute({}, { strategies: ['extension', 'accept'] }))).toEqual([])
      expect(namesOf(await describeRoute({ fields: true }))).toEqual(['fields', 'exclude'])
      expect(namesOf(await describeRoute({ produces: ['json', 'jsonp'] }))).toContain('callback')
    })

    test('the format parameter has its configured name and the names on offer', async () => {
      const { parameters } = await describeRoute({}, { strategies: ['parameter'], parameter: 'as' })
      expect(parameters).toMatchObject([{ name: 'as', in: 'query', schema: { enum: ['json', 'xml'] } }])
    })

    test("keep the route's own description", async () => {
      const schema = { querystring: { type: 'object', properties: { format: { type: 'integer' } } } }
      const { parameters } = await describeRoute({ schema }, { strategies: ['parameter'] })
      expect(parameters).toMatchObject([{ name: 'format', schema: { type: 'integer' } }])
    })
  })
})
