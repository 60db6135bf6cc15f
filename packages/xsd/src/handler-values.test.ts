import { expect, test } from 'vitest'
import { createApp } from '../../../test/support/app.js'
import { compileFiles, exportsOf, schemaFile } from '../../../test/support/xml-schemas.js'

const DATE = new Date('2024-03-04T05:06:07Z')

test.each([
  ['base64Binary', Buffer.from('hi'), 'aGk='],
  ['hexBinary', new Uint8Array([1, 171]), '01ab'],
  ['dateTime', DATE, '2024-03-04T05:06:07.000Z'],
  ['date', DATE, '2024-03-04'],
  ['time', DATE, '05:06:07.000Z'],
  ['gYear', DATE, '2024'],
  ['gMonthDay', DATE, '--03-04'],
])("a handler's bytes or Date are written as xs:%s", async (type, value, text) => {
  const xsd = schemaFile(`<xs:element name="r"><xs:complexType>
    <xs:sequence><xs:element name="v" type="xs:${type}" maxOccurs="2"/></xs:sequence><xs:attribute name="a" type="xs:${type}"/>
  </xs:complexType></xs:element>`)
  const schema = { response: { 200: exportsOf(compileFiles({ 'a.xsd': xsd })).r } }
  const app = await createApp()
  app.get('/', { produces: ['json', 'xml'], schema }, () => ({ a: value, v: [value] }))
  app.get('/plain', { schema }, () => ({ a: value, v: [value] }))
  for (const url of ['/', '/plain']) expect((await app.inject(url)).json()).toEqual({ a: text, v: [text] })
  const { body } = await app.inject({ url: '/', headers: { accept: 'application/xml' } })
  expect(body).toContain(` a="${text}"><v>${text}</v>`)
})
