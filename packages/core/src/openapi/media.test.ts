import { expect, test } from 'vitest'
import { get } from '../../../../test/support/app.js'
import { documentedApp, documentOf } from '../../../../test/support/openapi.js'

test.each([
  [['json', 'xml'], /<response>hi<\/response>$/, { name: 'response' }],
  ['xml', /^hi$/, undefined],
])('a string under produces: %j has a root name only if it is sent in one', async (produces, body, xml) => {
  const app = await documentedApp({}, { version: '3.1.0' })
  app.get('/', { produces, schema: { response: { 200: { type: 'string' } } } }, () => 'hi')
  const { content } = (await documentOf(app)).paths['/'].get.responses[200]
  expect((await get(app, '/', 'application/xml')).body).toMatch(body)
  expect(content['application/xml'].schema.xml).toEqual(xml)
})
