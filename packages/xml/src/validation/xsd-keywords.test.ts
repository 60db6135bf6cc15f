import { createClient, xml } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import { createApp, DECLARATION, listen, object } from '../../../../test/support/app.js'
import { compileFiles, echoing, exportsOf, schemaFile } from '../../../../test/support/xml-schemas.js'

const string = { type: 'string' }
const typed = (type) => ({ ...string, xml: { 'x-type': type } })
const root = (properties) => object(properties, { xml: { name: 'r' } })

describe('in a schema that is written by hand', () => {
  test('x-type trims and checks a text, and otherwise leaves it as it is', async () => {
    const send = await echoing(root({ at: typed('dateTime'), wait: typed('duration') }))
    const response = await send('<r><at> 2024-05-06T10:00:00.50 </at><wait>PT0.5S</wait></r>', 'xml', 'json')
    expect(response.json()).toEqual({ at: '2024-05-06T10:00:00.50', wait: 'PT0.5S' })
    expect((await send('{"at":"2024-05-06","wait":"P1D"}', 'json')).json().detail).toBe(
      'body/at must be a valid xs:dateTime',
    )
  })

  test('an unknown x-type stops the start-up', async () => {
    await expect(echoing(root({ at: typed('datetime') }))).rejects.toThrow(/Did you mean "dateTime"/)
  })

  test('a QName keeps its namespace under any prefix', async () => {
    const send = await echoing(root({ code: typed('QName') }))
    const written = (await send('<r xmlns:a="urn:a"><code>a:b</code></r>')).body
    expect((await send(written, 'xml', 'json')).json()).toEqual({ code: '{urn:a}b' })
  })

  test('x-any keeps the elements and attributes that no property takes', async () => {
    const send = await echoing(
      root({
        more: { type: 'object', additionalProperties: string, xml: { 'x-any': 'attributes' } },
        id: string,
        rest: { type: 'array', items: string, xml: { 'x-any': 'elements' } },
      }),
    )
    const sent = '<r xmlns:o="urn:o" o:k="v"><id>1</id><o:x a="&lt;">t</o:x></r>'
    const data = { more: { '{urn:o}k': 'v' }, id: '1', rest: ['<o:x xmlns:o="urn:o" a="&lt;">t</o:x>'] }
    expect((await send(sent, 'xml', 'json')).json()).toEqual(data)
    expect((await send((await send(sent)).body, 'xml', 'json')).json()).toEqual(data)
  })

  test('a constant of nodeType none is in the JSON, and is no node', async () => {
    const move = (name) =>
      object(
        { kind: { ...string, const: name, xml: { nodeType: 'none' } }, sum: { type: 'integer' } },
        { xml: { name } },
      )
    const send = await echoing(
      root({ moves: { type: 'array', items: { oneOf: [move('credit'), move('debit')] } } }),
    )
    const sent = '<r><debit><sum>5</sum></debit></r>'
    expect((await send(sent, 'xml', 'json')).json()).toEqual({ moves: [{ kind: 'debit', sum: 5 }] })
    expect((await send(sent)).body).toBe(DECLARATION + sent)
    const { errors } = (await send(sent.replace('5', 'five'), 'xml', 'json')).json()
    expect(errors.map(({ pointer }) => pointer)).toEqual(['#/moves/0/sum'])
  })
})

describe('an XSD of several files', () => {
  const files = {
    'main/a.xsd': schemaFile(
      '<xs:include schemaLocation="../common/b.xsd"/><xs:element name="r" type="Pair"/>',
    ),
    'common/b.xsd': schemaFile(
      '<xs:complexType name="Pair"><xs:sequence><xs:element name="n" type="xs:decimal" maxOccurs="2"/></xs:sequence></xs:complexType>',
    ),
  }

  test('is given as a record whose first file is the entry', async () => {
    const send = await echoing(undefined, { schema: {}, converters: [xml({ xsd: files })] })
    expect((await send('<r xmlns="urn:t"><n>1</n></r>', 'xml', 'json')).statusCode).toBe(200)
    expect((await send('<r xmlns="urn:t"><n>x</n></r>', 'xml', 'json')).json().code).toBe(
      'FST_CONNEG_XSD_VIOLATION',
    )
  })

  test('stops the start-up if a file is missing, and names it', async () => {
    const converters = [xml({ xsd: { 'main/a.xsd': files['main/a.xsd'] } })]
    await expect(echoing(undefined, { schema: {}, converters })).rejects.toThrow(/refers to "common\/b.xsd"/)
  })

  test('gives a schema that the client writes and reads by', async () => {
    const { r, xsd } = exportsOf(compileFiles(files))
    const app = await createApp({ converters: [xml({ xsd, checkResponses: true })] })
    app.post(
      '/',
      { consumes: 'xml', produces: 'xml', schema: { body: r, response: { 200: r } } },
      ({ body }) => body,
    )
    const client = createClient({ baseUrl: await listen(app), contentType: 'xml', accept: 'xml' })
    const { body } = await client.post('/', { body: { n: ['265.00'] }, schema: { body: r, response: r } })
    expect(body).toEqual({ n: ['265.00'] })
  })
})
