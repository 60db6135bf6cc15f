import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { compileFiles, schemaFile } from '../../../test/support/xml-schemas.js'

// The generated code is compiled against the built declarations. What must not compile is marked with @ts-expect-error.

const XSD = schemaFile(`
  <xs:element name="Order"><xs:complexType>
    <xs:sequence>
      <xs:element name="total" type="Amount"/>
      <xs:element name="due" type="xs:date" nillable="true"/>
      <xs:element name="party" type="Party"/>
      <xs:element name="part" type="Part" minOccurs="0"/>
      <xs:choice minOccurs="0" maxOccurs="unbounded">
        <xs:element name="count" type="xs:int"/><xs:element name="note" type="xs:string"/>
      </xs:choice>
    </xs:sequence>
    <xs:attribute name="version" type="xs:token" fixed="2" use="required"/>
  </xs:complexType></xs:element>
  <xs:element name="class" type="xs:boolean"/>
  <xs:element name="Array"/>
  <xs:complexType name="Amount"><xs:simpleContent><xs:extension base="xs:decimal">
    <xs:attribute name="currency" use="required"><xs:simpleType><xs:restriction base="xs:string">
      <xs:enumeration value="EUR"/><xs:enumeration value="it's"/>
    </xs:restriction></xs:simpleType></xs:attribute>
  </xs:extension></xs:simpleContent></xs:complexType>
  <xs:complexType name="Part"><xs:sequence><xs:element name="sub-part" type="Part" maxOccurs="9"/></xs:sequence></xs:complexType>
  <xs:complexType name="Party" abstract="true"/>
  <xs:complexType name="Firm"><xs:complexContent><xs:extension base="Party"><xs:attribute name="vat"/></xs:extension></xs:complexContent></xs:complexType>
  <xs:complexType name="Object"><xs:complexContent><xs:extension base="Party"/></xs:complexContent></xs:complexType>`)

const program = (provider) => `
import type { TypeBoxTypeProvider } from '${provider}'
import Fastify from 'fastify'
import { createClient, xml } from 'fastify-conneg'
import { Order, xsd } from './generated.js'

const app = Fastify().withTypeProvider<TypeBoxTypeProvider>()
const order: Order = { total: { currency: 'EUR', value: '1.00' }, due: null, party: { $type: '{urn:t}Firm' } }
app.post('/', { converters: [xml({ xsd })], schema: { body: Order, response: { 200: Order } } }, async ({ body }) => {
  body.total.value satisfies string
  body.part?.['sub-part'][0]?.['sub-part'] satisfies unknown[] | undefined
  if (body.party.$type === '{urn:t}Firm') body.party.vat satisfies string | undefined
  for (const item of body.items ?? []) if (item.$element === 'count') item.value satisfies number
  // @ts-expect-error There is no such property.
  body.totl
  // @ts-expect-error A decimal is a string.
  body.total.value satisfies number
  // @ts-expect-error It may be null.
  body.due.length
  // @ts-expect-error Only a firm has it.
  body.party.vat
  return order
})
// @ts-expect-error The currency is not listed.
app.get('/', { schema: { response: { 200: Order } } }, async () => ({ ...order, total: { currency: 'USD' as const, value: '1' } }))

const schema = { body: Order, response: Order }
const { body } = await createClient().post('/', { body: order, schema })
body.total.currency satisfies 'EUR' | "it's"
// @ts-expect-error There is no such property.
body.totl
// @ts-expect-error The total is missing.
await createClient().post('/', { body: { due: null }, schema })
`

const PROVIDERS = ['@fastify/type-provider-typebox', 'type-provider-typebox-6']

test('generated code passes tsc --strict under both TypeBox providers, and a wrong handler does not', () => {
  const at = (name) => join(import.meta.dirname, name)
  const files = new Map([
    [at('generated.ts'), compileFiles({ 'a.xsd': XSD }).source],
    ...PROVIDERS.map((provider, index) => [at(`app${index}.ts`), program(provider)]),
  ])
  const options = {
    strict: true,
    noUnusedLocals: true,
    exactOptionalPropertyTypes: true,
    noUncheckedIndexedAccess: true,
    verbatimModuleSyntax: true,
    declaration: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
  }
  const host = ts.createCompilerHost(options)
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path)
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path)
  const diagnostics = ts.getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host))
  expect(ts.formatDiagnostics(diagnostics, host)).toBe('')
})
