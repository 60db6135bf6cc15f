import { describe, expect, test } from 'vitest'
import { get, mediaTypeOf, object } from '../../../../test/support/app.js'
import { documentedApp, documentOf } from '../../../../test/support/openapi.js'

const MULTIPART = 'multipart/form-data'
const string = { type: 'string' }
const binary = { ...string, format: 'binary' }
const Poster = object({ type: { enum: ['image/png', 'image/jpeg'] }, size: { type: 'integer' } })
const Rows = { type: 'array', items: object({ sku: string }) }

describe.each(['3.0.3', '3.1.0'])('a multipart form in OpenAPI %s', (version) => {
  async function described(body) {
    const app = await documentedApp({}, { version })
    app.addSchema({ $id: 'Form', ...object({ title: string, poster: Poster }) })
    app.post('/', { consumes: ['multipart', 'json'], schema: { body } }, () => ({}))
    const document = await documentOf(app)
    return { ...document.paths['/'].post.requestBody.content, components: document.components }
  }

  test.each([
    [
      'a File',
      { ...Poster, description: 'A poster' },
      { ...binary, description: 'A poster' },
      'image/png, image/jpeg',
    ],
    ['any File', { type: 'object' }, binary, undefined],
    [
      'several',
      { type: 'array', items: Poster, maxItems: 3 },
      { type: 'array', items: binary, maxItems: 3 },
      'image/png, image/jpeg',
    ],
    ['a table', Rows, { ...binary, description: expect.stringContaining('rows') }, undefined],
    ['a record', object({ name: string }), object({ name: string }), undefined],
    ['a list of texts', { type: 'array', items: string }, { type: 'array', items: string }, undefined],
  ])('describes %s as it is sent', async (_name, part, expected, contentType) => {
    const { [MULTIPART]: form, 'application/json': json } = await described(object({ part }))
    expect(form.schema).toEqual(object({ part: expected }))
    expect(form.encoding?.part.contentType).toBe(contentType)
    expect(json.schema).toEqual(object({ part }))
  })

  test('leaves a shared schema as it is', async () => {
    const { [MULTIPART]: form, components } = await described({ $ref: 'Form#' })
    expect(form.schema.properties).toEqual({ title: string, poster: binary })
    expect(components.schemas['def-0'].properties.poster).toEqual(Poster)
  })
})

describe.each([{}, { produces: ['json', 'xml'] }])('a download under %j', (preset) => {
  test.each([
    [{ contentMediaType: 'application/gzip' }, 'application/gzip', binary],
    [{ contentMediaType: 'text/calendar' }, 'text/calendar', string],
    [{ contentEncoding: 'binary' }, undefined, binary],
    [{ format: 'binary' }, undefined, binary],
  ])('of %j has the type that is sent', async (keywords, type, schema) => {
    const app = await documentedApp(preset)
    app.get('/', { schema: { response: { 200: { ...string, ...keywords } } } }, (_request, reply) =>
      (type ? reply.type(type) : reply).send(Buffer.from('a')),
    )
    const { content } = (await documentOf(app)).paths['/'].get.responses[200]
    expect(content).toEqual({ [mediaTypeOf(await get(app, '/'))]: { schema } })
  })
})
