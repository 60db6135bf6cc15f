import { createServer } from 'node:http'
import { xml } from 'fastify-conneg'
import { diag } from 'libxml2-wasm'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createApp, object, post } from '../../../../test/support/app.js'

const schemaOf = (content) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${content}</xs:schema>`
const XSD = schemaOf(`
  <xs:element name="order"><xs:complexType><xs:sequence>
    <xs:element name="café" type="xs:string" minOccurs="0"/>
    <xs:element name="qty" type="xs:positiveInteger" maxOccurs="unbounded"/>
  </xs:sequence></xs:complexType></xs:element>`)

async function xsdApp(options = { xsd: XSD }, route = {}, factory = xml) {
  const app = await createApp()
  app.post('/', { consumes: 'xml', converters: [factory(options)], ...route }, (request) => request.body)
  await app.ready()
  return (payload) => post(app, '/', 'application/xml', payload, { accept: 'application/json' })
}

test.each([XSD, Buffer.from(XSD)])(
  'a body that conforms is bound to the schema as ever (%#)',
  async (xsd) => {
    const send = await xsdApp(
      { xsd },
      { schema: { body: object({ qty: { type: 'array', items: { type: 'integer' } } }) } },
    )
    const payload = '<?xml version="1.0" encoding="ISO-8859-1"?><order><café>é</café><qty>2</qty></order>'
    expect((await send(Buffer.from(payload, 'latin1'))).json()).toEqual({ café: 'é', qty: [2] })
  },
)

test.each(['\n', '\r\n', '\r'])('a violation is a 400 with its line (%j)', async (end) => {
  const response = await (
    await xsdApp()
  )(['<order>', '<qty>1</qty>', '<qty>0</qty>', '<x/>', '</order>'].join(end))
  expect(response.statusCode).toBe(400)
  expect(response.json()).toMatchObject({
    detail: expect.stringMatching(/at line 3: .*'0' is not a valid value/),
    line: 3,
    errors: [{ line: 3 }, { line: 4 }],
  })
})

test('lines past 65,535 are right', async () => {
  expect((await (await xsdApp())(`<order>${'\n'.repeat(70_000)}<qty>0</qty></order>`)).json().line).toBe(
    70_001,
  )
})

test('of 80,000 violations, the first 20 are listed', async () => {
  const response = await (await xsdApp())(`<order>${'<qty>0</qty>'.repeat(80_000)}</order>`)
  expect(response.json().errors).toHaveLength(20)
})

test.each([
  ['<order>', 'Malformed XML'],
  ['<!DOCTYPE order [<!ENTITY n "1">]><order><qty>&n;</qty></order>', 'internal subset'],
  ['<a>'.repeat(129) + '</a>'.repeat(129), 'limits.depth'],
])('our own rules come first (%#)', async (payload, cause) => {
  expect((await (await xsdApp())(payload)).json().detail).toContain(cause)
})

test('works beside dom, and leaves the response alone', async () => {
  const send = await xsdApp({ xsd: XSD, dom: true })
  expect((await send('<order><qty>1</qty></order>')).json()).toEqual({ qty: '1' })
  expect((await send('<order/>')).statusCode).toBe(400)
})

test('nothing is fetched', async () => {
  const asked = vi.fn((_request, response) => response.end())
  const server = createServer(asked)
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => server.close())
  const url = `http://127.0.0.1:${server.address().port}/x`

  const hint = `xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="${url}"`
  const response = await (
    await xsdApp()
  )(`<!DOCTYPE order SYSTEM "${url}"><order ${hint}><qty>1</qty></order>`)
  expect(response.statusCode).toBe(200)
  await expect(xsdApp({ xsd: schemaOf(`<xs:include schemaLocation="${url}"/>`) })).rejects.toThrow(
    'includes and imports no other',
  )
  expect(asked).not.toHaveBeenCalled()
})

test("each body's document is freed", async () => {
  const send = await xsdApp()
  diag.configure({ enabled: true })
  onTestFinished(() => diag.configure({ enabled: false }))
  await send('<order><qty>1</qty></order>')
  await send('<order/>')
  expect(diag.report()).toEqual({})
  await xsdApp()
  expect(diag.report().XmlDocument.totalInstances).toBe(1)
})

test.each(['order.xsd', '<a/>', schemaOf('<xs:element name="a" type="nothing"/>')])(
  '%s stops the start-up',
  async (xsd) => {
    await expect(xsdApp({ xsd })).rejects.toThrow(/POST \/.*"xsd" is no valid XML Schema/s)
  },
)

test('an xsd of another type is refused', () => {
  expect(() => xml({ xsd: new URL('file:///order.xsd') })).toThrow('must be the content')
})

test('a missing package stops the start-up', async () => {
  vi.resetModules()
  vi.doMock('libxml2-wasm', () => Promise.reject(new Error('Cannot find package')))
  onTestFinished(() => vi.doUnmock('libxml2-wasm'))
  const { xml: fresh } = await import('../xml.js')
  await expect(xsdApp({ xsd: XSD }, {}, fresh)).rejects.toThrow('npm install libxml2-wasm')
})
