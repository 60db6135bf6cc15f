import acceptsSerializer from '@fastify/accepts-serializer'
import { XMLBuilder } from 'fast-xml-parser'
import xmlBodyParser from 'fastify-xml-body-parser'
import { expect, test } from 'vitest'
import { bareApp, createApp, get, mediaTypeOf, object, post } from './support/app.js'
import { read } from './support/pages.js'

const XML = 'application/xml'
const string = { type: 'string' }

/** The plugins that the README compares the suite with. */
async function usualStack(parserOptions = {}) {
  const app = bareApp()
  const builder = new XMLBuilder()
  const serializers = [{ regex: /^application\/xml$/, serializer: (body) => builder.build({ body }) }]
  await app.register(acceptsSerializer, { serializers })
  await app.register(xmlBodyParser, parserOptions)
  // The parser keeps the root element as a property, which a schema that also serves JSON does not have.
  app.addHook('preValidation', async (request) => void (request.body = request.body?.body))
  return app
}

/** Gives the body that a handler gets for an XML document, or the status of the refusal. */
async function received(app, properties, xml) {
  app.post('/', { schema: { body: object(properties) } }, async (request) => request.body)
  const response = await post(app, '/', XML, xml)
  return response.statusCode === 200 ? response.json() : response.statusCode
}

const zipOf = async (app) => (await received(app, { zip: string }, '<body><zip>00420</zip></body>')).zip
const unclosed = (app) => received(app, { zip: string }, '<body><zip>1</zip>')

// Each row of the README's table, with a trial that words what an app does as the table's cells do.
const trials = {
  async 'A property that the response schema leaves out'(app) {
    app.get('/', { schema: { response: { 200: object({ name: string }) } } }, async () => ({
      name: 'Ran',
      secret: 'hush',
    }))
    expect((await get(app, '/')).json()).toEqual({ name: 'Ran' })
    const { body } = await get(app, '/', XML)
    expect(body).toContain('<name>Ran</name>')
    return body.includes('hush') ? 'Is sent in XML' : 'Is sent in no format'
  },

  async '`<zip>00420</zip>`, for a string'(app) {
    return `\`"${await zipOf(app)}"\``
  },

  async 'XML that is cut short'(app) {
    const outcome = await unclosed(app)
    return outcome === 400 ? 'Gets a 400' : outcome.zip && 'Reaches the handler'
  },

  async '`Vary: Accept`, for caches'(app) {
    app.get('/', async () => ({ name: 'Ran' }))
    const response = await get(app, '/', XML)
    expect(mediaTypeOf(response)).toBe(XML)
    return /accept/i.test(response.headers.vary ?? '') ? 'Is set' : 'Is not set'
  },

  async 'A failed validation, for an XML client'(app) {
    app.get('/', { schema: { querystring: object({ name: string }) } }, async () => ({}))
    const response = await get(app, '/', XML)
    expect(response.statusCode).toBe(400)
    return response.body.startsWith('<') ? 'Is XML' : response.json() && 'Is JSON'
  },
}

const [, , ...rows] = /^## Compared[^|]*((?:\|.*\n)+)/m
  .exec(read('README.md'))[1]
  .trim()
  .split('\n')
  .map((row) => row.split(/\s*\|\s*/).slice(1, -1))

test("the README's comparison has a row for each trial", () => {
  expect(rows.map(([claim]) => claim)).toEqual(Object.keys(trials))
})

test.each(rows)('%s: "%s" with the usual plugins, and "%s" with the suite', async (claim, usual, suite) => {
  expect(await trials[claim](await usualStack())).toBe(usual)
  expect(await trials[claim](await createApp())).toBe(suite)
})

test("the parser's options mend two rows, as the README grants", async () => {
  expect(await zipOf(await usualStack({ parseTagValue: false }))).toBe('00420')
  expect(await unclosed(await usualStack({ validate: true }))).toBe(400)
})
