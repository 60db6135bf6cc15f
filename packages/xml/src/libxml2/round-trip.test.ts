import { Readable } from 'node:stream'
import fc from 'fast-check'
import { xml } from 'fastify-conneg'
import { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { create } from 'xmlbuilder2'
import { createApp, get, mediaTypeOf, object, post } from '../../../../test/support/app.js'
import { seeded } from '../../../../test/support/arbitraries.js'

const XSD = `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:l="urn:ledger" targetNamespace="urn:ledger" elementFormDefault="qualified">
  <xs:simpleType name="Days"><xs:list itemType="xs:date"/></xs:simpleType>
  <xs:simpleType name="Rates"><xs:list itemType="xs:decimal"/></xs:simpleType>
  <xs:simpleType name="State">
    <xs:restriction base="xs:token"><xs:enumeration value="open"/><xs:enumeration value="on hold"/></xs:restriction>
  </xs:simpleType>
  <xs:complexType name="Move"><xs:sequence><xs:element name="sum" type="xs:decimal"/></xs:sequence></xs:complexType>
  <xs:complexType name="Party" abstract="true"><xs:sequence><xs:element name="name" type="xs:string"/></xs:sequence></xs:complexType>
  <xs:complexType name="Person"><xs:complexContent><xs:extension base="l:Party">
    <xs:sequence><xs:element name="born" type="xs:date" nillable="true"/></xs:sequence>
  </xs:extension></xs:complexContent></xs:complexType>
  <xs:complexType name="Firm"><xs:complexContent><xs:extension base="l:Party">
    <xs:attribute name="staff" type="xs:integer" use="required"/>
  </xs:extension></xs:complexContent></xs:complexType>
  <xs:element name="ledger"><xs:complexType>
    <xs:sequence>
      <xs:element name="at" type="xs:dateTime"/>
      <xs:element name="state" type="l:State"/>
      <xs:element name="days" type="l:Days"/>
      <xs:element name="limit" type="xs:decimal" nillable="true"/>
      <xs:element name="party" type="l:Party" minOccurs="0" maxOccurs="unbounded"/>
      <xs:choice minOccurs="0" maxOccurs="unbounded">
        <xs:element name="credit" type="l:Move"/><xs:element name="debit" type="l:Move"/>
      </xs:choice>
      <xs:element name="note"><xs:complexType mixed="true">
        <xs:sequence><xs:element name="em" type="xs:string" minOccurs="0" maxOccurs="unbounded"/></xs:sequence>
      </xs:complexType></xs:element>
    </xs:sequence>
    <xs:attribute name="rates" type="l:Rates" use="required"/>
  </xs:complexType></xs:element>
</xs:schema>`

const string = { type: 'string' }
const number = { type: 'number' }
const date = { ...string, format: 'date' }
const text = { ...string, xml: { nodeType: 'text' } }
const list = (items, hints = undefined) => ({ type: 'array', items, ...(hints && { xml: hints }) })
const party = (name, more) =>
  object({
    type: { ...string, const: name, xml: { name: 'xsi:type', attribute: true } },
    name: string,
    ...more,
  })
const move = (name) =>
  object({ kind: { ...string, const: name, writeOnly: true }, sum: number }, { xml: { name } })
const Ledger = object(
  {
    rates: list(number, { 'x-list': true, attribute: true }),
    at: { ...string, format: 'date-time' },
    state: { ...string, enum: ['open', 'on hold'] },
    days: list(date, { 'x-list': true }),
    limit: { ...number, nullable: true },
    party: list({
      oneOf: [
        party('Person', { born: { ...date, nullable: true } }),
        party('Firm', { staff: { type: 'integer', xml: { attribute: true } } }),
      ],
    }),
    moves: list({ oneOf: [move('credit'), move('debit')] }),
    note: list({ anyOf: [text, object({ text }, { xml: { name: 'em' } })] }, { wrapped: true }),
  },
  { xml: { name: 'ledger', namespace: 'urn:ledger' } },
)

const few = (values) => fc.array(values, { maxLength: 3 })
const words = fc.oneof(
  fc.string({ unit: 'grapheme', maxLength: 6 }),
  fc.constantFrom(' ', '<&>', '\r\n', '007'),
)
const decimals = fc
  .tuple(fc.integer(), fc.integer({ min: -20, max: 20 }))
  .map(([digits, power]) => Number(`${digits}e${power}`))
const instants = fc
  .date({ min: new Date('1900-01-01'), max: new Date('2200-01-01'), noInvalidDate: true })
  .map((each) => each.toISOString())
const days = instants.map((instant) => instant.slice(0, 10))
const zones = fc.constantFrom('Z', '+02:00', '-09:30')
const ledgers = fc.record({
  rates: few(decimals),
  at: fc.tuple(instants, zones).map(([instant, zone]) => instant.replace('Z', zone)),
  state: fc.constantFrom('open', 'on hold'),
  days: few(days),
  limit: fc.option(decimals),
  party: few(
    fc.oneof(
      fc.record({ type: fc.constant('Person'), name: words, born: fc.option(days) }),
      fc.record({ type: fc.constant('Firm'), name: words, staff: fc.nat() }),
    ),
  ),
  moves: few(fc.record({ kind: fc.constantFrom('credit', 'debit'), sum: decimals })),
  note: fc
    .tuple(few(fc.tuple(words, fc.record({ text: words }))), words)
    .map(([pairs, last]) => [...pairs.flat(), last].filter((item) => item !== '')),
})

test.each([false, true])(
  'libxml2 finds random values valid, and they read back equal (pretty: %s)',
  async (pretty) => {
    const schemaDocument = XmlDocument.fromString(XSD)
    const validator = XsdValidator.fromDoc(schemaDocument)
    onTestFinished(() => (validator.dispose(), schemaDocument.dispose()))
    const app = await createApp({ pretty })
    let held
    app.get('/', { schema: { response: { 200: Ledger } } }, () => held)
    app.post('/', { schema: { body: Ledger } }, (request) => ((held = request.body), ''))

    await fc.assert(
      fc.asyncProperty(ledgers, zones, async (ledger, zone) => {
        held = ledger
        const { body } = await get(app, '/', 'application/xml')
        // The same document as a partner may write it.
        const theirs = body
          .replace(/(?<=<born>)[\d-]+/g, (day) => day + zone)
          .replace(/(?<=<state>)[a-z ]+/, (state) => `\n  ${state} `)
          .replaceAll('xsi:type="', 'xmlns:q="urn:ledger" xsi:type="q:')
        for (const each of [body, theirs]) {
          const document = XmlDocument.fromString(each)
          validator.validate(document)
          document.dispose()
          held = undefined
          expect((await post(app, '/', 'application/xml', each)).body).toBe('')
          expect(held, each).toEqual(ledger)
        }
      }),
      seeded(150),
    )
  },
)

describe('checkResponses', () => {
  const xsd = `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:element name="items"><xs:complexType>
    <xs:sequence><xs:element name="item" type="xs:positiveInteger" maxOccurs="unbounded"/></xs:sequence>
  </xs:complexType></xs:element></xs:schema>`
  const schema = { response: { 200: list({ type: 'integer' }) } }

  test.each([
    ['compiled', { schema }, (n) => [1, n]],
    ['without a schema', {}, (n) => [1, n]],
    ['as rows', { schema }, (n) => Readable.from([1, n])],
    ['as a document', {}, (n) => create().ele('items').ele('item').txt(String(n))],
  ])('a violation is a 500 when it is written %s', async (_name, route, valueOf) => {
    const app = await createApp(
      { converters: [xml({ xsd, checkResponses: true })] },
      { logger: { level: 'error' } },
    )
    app.get('/:n', route, async (request) => valueOf(Number(request.params.n)))

    expect((await get(app, '/2', 'application/xml')).body).toContain('<item>2</item></items>')
    expect((await get(app, '/-2', 'application/json')).statusCode).toBe(200)
    const refused = await get(app, '/-2', 'application/xml')
    expect([refused.statusCode, mediaTypeOf(refused)]).toEqual([500, 'application/problem+xml'])
    expect(refused.body).not.toContain('-2')
    expect(app.logs.map(({ err }) => err.message)).toEqual([expect.stringMatching(/XSD at line 1.*'-2'/)])
  })

  test('is off by default, and needs an XSD', async () => {
    const app = await createApp({ converters: [xml({ xsd })] })
    app.get('/', () => [-2])
    expect((await get(app, '/', 'application/xml')).statusCode).toBe(200)
    expect(() => xml({ checkResponses: true })).toThrow(/needs an "xsd"/)
  })
})
