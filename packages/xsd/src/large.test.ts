import { expect, test } from 'vitest'
import {
  compileFiles,
  echoing,
  exportsOf,
  nodesOf,
  schemaFile,
  XSI,
} from '../../../test/support/xml-schemas.js'

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('\n')
const optional = (name, type) => `<xs:element name="${name}" type="${type}" minOccurs="0"/>`

async function expectRoundTrip(xsd, document) {
  const send = await echoing(exportsOf(compileFiles({ 'a.xsd': schemaFile(xsd) }, { roots: ['r'] })).r)
  const written = await send((await send(document, 'xml', 'json')).body, 'json', 'xml')
  expect(nodesOf(written.body)).toEqual(nodesOf(document))
}

test('a chain of 1,500 types overflows no stack', async () => {
  const type = (index) =>
    `<xs:complexType name="T${index}"><xs:sequence>${optional('next', `T${(index + 1) % 1500}`)}${optional('far', `T${(index + 700) % 1500}`)}</xs:sequence></xs:complexType>`
  await expectRoundTrip(
    optional('r', 'T0').replace(' minOccurs="0"', '') + many(1500, type),
    '<r xmlns="urn:t"><next><far><far><next/></far></far></next></r>',
  )
})

test('120 types can each hold any of the others, by a substitution group and by xsi:type, as in GML', async () => {
  const member = (index) => `<xs:element name="e${index}" type="T${index}" substitutionGroup="feature"/>
    <xs:complexType name="T${index}"><xs:complexContent><xs:extension base="Feature">
      <xs:attribute name="a${index}" type="xs:int"/>
    </xs:extension></xs:complexContent></xs:complexType>`
  await expectRoundTrip(
    `<xs:element name="r" type="Feature"/><xs:element name="feature" type="Feature" abstract="true"/>
    <xs:complexType name="Feature"><xs:sequence>
      ${optional('part', 'Feature')}<xs:element ref="feature" minOccurs="0" maxOccurs="unbounded"/>
    </xs:sequence></xs:complexType>${many(120, member)}`,
    `<r xmlns="urn:t" xmlns:xsi="${XSI}"><e119 a119="1"><part xsi:type="T117" a117="2"><e3/></part></e119><e0/></r>`,
  )
})

test('a route needs no produces for a schema whose types share references', async () => {
  const type = (index) =>
    `<xs:complexType name="T${index}"><xs:sequence>${optional('a', `T${index + 1}`)}${optional('b', `T${index + 1}`)}</xs:sequence></xs:complexType>`
  const xsd = `<xs:element name="r" type="T0"/>${many(40, type)}<xs:complexType name="T40"/>`
  const { r } = exportsOf(compileFiles({ 'a.xsd': schemaFile(xsd) }))
  const send = await echoing(r, { produces: undefined })
  expect((await send('<r xmlns="urn:t"><b><a/></b></r>', 'xml', 'json')).body).toBe('{"b":{"a":{}}}')
})
