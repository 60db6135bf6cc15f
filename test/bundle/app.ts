// An app that uses every part of the suite which loads late. The bundle test gives it to esbuild.
import awsLambdaFastify from '@fastify/aws-lambda'
import swagger from '@fastify/swagger'
import { isUtf8 } from 'node:buffer'
import Fastify from 'fastify'
import conneg, { xml } from 'fastify-conneg'

const Film = { type: 'object', properties: { id: { type: 'integer' }, title: { type: 'string' } } }
const Films = { $id: 'films', type: 'array', items: Film }
const schema = { body: { $ref: 'films#' }, response: { 200: { $ref: 'films#' } } }
const lists = ['json', 'xml', 'csv', 'tsv', 'xlsx', 'yaml', 'ndjson', 'cbor', 'msgpack']
const XSD = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="film"/></schema>'

export function create({ xsd = false } = {}) {
  const app = Fastify()
  app.register(swagger, { openapi: { info: { title: 'Films', version: '1' } } })
  app.register(conneg, { views: { explorer: true }, strategies: ['extension', 'accept'] })
  app.register(async () => {
    app.addSchema(Films)
    app.post('/films', { schema, produces: lists, consumes: lists }, (request) => request.body)
    app.post(
      '/film',
      { schema: { body: Film }, consumes: ['json', 'form', 'multipart', 'merge-patch'] },
      ({ body }) => body,
    )
    app.get('/films', { produces: [...lists, 'atom', 'rss', 'hal', 'jsonp', 'sse'], fields: true }, () => [
      { id: 1, title: 'Léon', updated: '2020-01-01T00:00:00Z' },
    ])
    app.get('/export', { produces: 'xlsx', schema: { response: schema.response } }, async function* () {
      yield { id: 1, title: 'Léon' }
    })
    app.post('/dom', { converters: [xml({ dom: true })] }, ({ body }) => body)
    app.get('/failure', () => Promise.reject(new Error('secret')))
    app.post(
      '/count',
      {
        consumes: 'json',
        schema: {
          body: { type: 'object', properties: { count: { anyOf: [{ type: 'integer' }, { type: 'null' }] } } },
        },
      },
      ({ body }) => body,
    )
    app.get('/latin', { produces: 'text/csv; charset=windows-1252' }, () => [{ id: 1, title: 'Léon' }])
    app.get('/types', (request) => request.accepts().types())
    app.get('/openapi', () => app.swagger())
    if (xsd) app.post('/valid', { consumes: 'xml', converters: [xml({ xsd: XSD })] }, () => 'valid')
  })
  const handler = awsLambdaFastify(app, { enforceBase64: (response) => !isUtf8(response.rawPayload) })
  return { app, handler }
}
