import { namedViews, view } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, get, mediaTypeOf } from '../../../test/support/app.js'

const XML = 'application/xml'
const JSON_TYPE = 'application/json'
const handle = (error) => ({ Code: error.code })
const fail = () => Promise.reject(new Error('lost'))

describe("an exception handler's data under produces: 'xml'", () => {
  test.each([
    ['DELETE', '/', undefined, 405, XML],
    ['DELETE', '/', '*/*', 405, XML],
    ['GET', '/nowhere', undefined, 404, XML],
    ['GET', '/nowhere', JSON_TYPE, 404, JSON_TYPE],
    ['GET', '/', undefined, 500, XML],
    ['GET', '/', 'image/png', 406, XML],
    ['GET', '/', JSON_TYPE, 406, JSON_TYPE],
    ['GET', '/table', undefined, 500, XML],
    ['GET', '/image', 'image/png', 500, XML],
    ['GET', '/json', undefined, 500, JSON_TYPE],
  ])('%s %s with Accept: %s is a %i in %s', async (method, url, accept, status, type) => {
    const app = (await createApp({ produces: 'xml' })).addExceptionHandler({ handle })
    app
      .get('/', { schema: { response: { 200: { type: 'object' } } } }, fail)
      .get('/table', { produces: 'csv' }, fail)
    app.get('/image', { produces: 'image/png' }, fail).get('/json', { produces: 'json' }, fail)
    const response = await app.inject({ method, url, headers: accept ? { accept } : {} })
    expect([response.statusCode, mediaTypeOf(response)]).toEqual([status, type])
  })
})

test.each([
  [['csv', 'yaml'], 'application/yaml'],
  ['csv', JSON_TYPE],
  [undefined, JSON_TYPE],
])('under produces: %j it uses the first format that can write it', async (produces, type) => {
  const app = (await createApp({ produces })).addExceptionHandler({ handle })
  expect(mediaTypeOf(await get(app, '/nowhere'))).toBe(type)
})

describe("an exception handler with produces: ['html']", () => {
  const PROBLEM = 'application/problem+json'
  test.each([
    ['application/json, text/plain, */*', PROBLEM],
    ['application/json, text/javascript, */*; q=0.01', PROBLEM],
    ['application/json, text/html;q=0.5', PROBLEM],
    ['application/xml, */*;q=0.1', 'application/problem+xml'],
    ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'text/html'],
    ['text/html, application/json', 'text/html'],
    ['image/png, */*', 'text/html'],
    ['*/*', 'text/html'],
    [undefined, 'text/html'],
  ])('answers Accept: %s with %s, under its status', async (accept, type) => {
    const exceptionHandlers = [{ status: 422, produces: ['html'], handle: () => '<form></form>' }]
    const response = await get((await createApp()).get('/', { exceptionHandlers }, fail), '/', accept)
    expect([response.statusCode, mediaTypeOf(response)]).toEqual([422, type])
  })
})

describe.each([
  ['with data', () => view('missing', { message: 'lost' }), JSON_TYPE],
  ['with only locals', () => view('missing', undefined, { locals: { message: 'lost' } }), 'text/html'],
])("a view %s from an exception handler with produces: ['html']", (_name, handle, typeForAny) => {
  test.each([
    ['text/html', 'text/html'],
    ['application/json, */*', 'application/problem+json'],
    ['*/*', typeForAny],
    [undefined, typeForAny],
    ['text/csv, */*;q=0.1', typeForAny],
    ['application/vnd.shop+json, */*', typeForAny],
  ])('answers Accept: %s with %s', async (accept, type) => {
    const missing = { mediaType: 'text/html', render: () => '<p>lost</p>' }
    const app = await createApp({ views: { resolvers: [namedViews({ missing })] } })
    app.get('/', { exceptionHandlers: [{ status: 404, produces: ['html'], handle }] }, fail)
    const response = await get(app, '/', accept)
    expect([response.statusCode, mediaTypeOf(response)]).toEqual([404, type])
  })
})
