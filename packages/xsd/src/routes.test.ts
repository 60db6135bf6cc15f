import { xml } from 'fastify-conneg'
import { Type } from 'typebox'
import { describe, expect, test } from 'vitest'
import { createApp } from '../../../test/support/app.js'
import { documentedApp, documentOf } from '../../../test/support/openapi.js'
import {
  compileFiles,
  echoing,
  exportsOf,
  libxml2,
  schemaFile,
  XS,
  XSI,
} from '../../../test/support/xml-schemas.js'

const element = (name, type, more = '') => `<xs:element name="${name}" type="${type}" ${more}/>`
const sequence = (inner) => `<xs:sequence>${inner}</xs:sequence>`
const complex = (name, content, more = '') =>
  `<xs:element name="${name}" ${more}><xs:complexType>${content}</xs:complexType></xs:element>`
const root = (inner, types = '') => schemaFile(complex('r', sequence(inner)) + types)
const restricted = (base, facet, value) =>
  `<xs:simpleType name="T"><xs:restriction base="${base}"><xs:${facet} value="${value}"/></xs:restriction></xs:simpleType>`
const generate = (xsd) => exportsOf(compileFiles({ 'a.xsd': xsd }))
const r = (inner) => `<r xmlns="urn:t" xmlns:o="urn:o" xmlns:xs="${XS}" xmlns:xsi="${XSI}">${inner}</r>`

describe.each(['2.0', '3.0.3', '3.1.0'])('in OpenAPI %s', (version) => {
  const order = (field) => generate(root(complex('Line', sequence(complex('Part', sequence(field)))))).r
  const envelope = (schema) =>
    Type.Object({ Body: Type.Object({ r: schema }) }, { xml: { name: 'Envelope' } })

  test.each([
    ['alone', (schema) => schema, (data) => data],
    ['in an envelope', envelope, (data) => ({ Body: { r: data } })],
  ])('two versions of an XSD keep their own types, %s', async (_title, wrap, wrapData) => {
    const app = await documentedApp({}, { version })
    for (const name of ['a', 'b']) {
      const schema = wrap(order(element(name, 'xs:int')))
      const formats = { consumes: ['xml', 'json'], produces: ['json', 'xml'] }
      app.post(
        `/${name}`,
        { ...formats, schema: { body: schema, response: { 200: schema } } },
        ({ body }) => body,
      )
    }
    const document = await documentOf(app)
    expect(JSON.stringify(document)).not.toMatch(/conneg-(?:local|definitions)/)
    const follow = ({ $ref, ...others }) =>
      $ref
        ? $ref
            .split('/')
            .slice(1)
            .reduce((node, key) => node[key], document)
        : others
    const textOf = (part) => JSON.stringify(part, (_key, value) => (value?.$ref ? follow(value) : value))
    for (const [name, other] of ['ab', 'ba']) {
      expect(textOf(document.paths[`/${name}`])).toContain(`"required":["${name}"]`)
      expect(textOf(document.paths[`/${name}`])).not.toContain(`"required":["${other}"]`)
      const payload = wrapData({ Line: { Part: { [name]: 1 } } })
      expect((await app.inject({ method: 'POST', url: `/${name}`, payload })).json()).toEqual(payload)
    }
  })

  test('one schema can hold two versions, and one of them twice', async () => {
    const [a, b] = ['a', 'b'].map((name) => order(element(name, 'xs:int')))
    const schema = Type.Object({
      x: Type.Object({ r: a }),
      y: Type.Object({ r: b }),
      z: Type.Object({ r: a }),
    })
    const app = await documentedApp({}, { version })
    app.post(
      '/',
      { produces: ['json', 'xml'], schema: { body: schema, response: { 200: schema } } },
      ({ body }) => body,
    )
    await documentOf(app)
    const dataOf = (name) => ({ r: { Line: { Part: { [name]: 1 } } } })
    const payload = { x: dataOf('a'), y: dataOf('b'), z: dataOf('a') }
    expect((await app.inject({ method: 'POST', url: '/', payload })).json()).toEqual(payload)
  })
})

const NUMBERS = '<xs:simpleType name="L"><xs:list itemType="xs:int"/></xs:simpleType>'
const UNION = '<xs:simpleType name="U"><xs:union memberTypes="xs:int xs:date"/></xs:simpleType>'
const mixed = (content) => `<xs:complexType name="T" mixed="true">${content}</xs:complexType>`
const TEXT = `<xs:complexType name="T"><xs:simpleContent><xs:extension base="xs:string"><xs:attribute name="k"/></xs:extension></xs:simpleContent></xs:complexType>`

// prettier-ignore
test.each([
  ['escaped names', root(complex('A_x0020_b', '<xs:attribute name="c_x0020_d"/>') + element('řád', 'xs:int')), '<A_x0020_b c_x0020_d="1"/><řád>1</řád>', { A_x0020_b: { c_x0020_d: '1' }, řád: 1 }],
  ["a string's default", root(element('v', 'xs:string', 'default="hi"')), '<v/>', { v: 'hi' }],
  ["simple content's default", root(element('v', 'T', 'default="hi"'), TEXT), '<v/>', { v: { value: 'hi' } }],
  ['the default of mixed content without elements', root(element('v', 'T', 'default="hi"'), mixed('')), '<v/>', { v: { value: 'hi' } }],
  ["mixed content's default", root(element('v', 'T', 'default="hi"'), mixed(sequence(element('b', 'xs:int', 'minOccurs="0"')))), '<v/>', { v: { content: ['hi'] } }],
  ["an untyped element's default", root('<xs:element name="v" default="hi"/>'), '<v/>', { v: { content: ['hi'] } }],
  ["a QName's default", root(element('v', 'xs:QName', 'default="xs:int"')), '<v/>', { v: `{${XS}}int` }],
  ['a list with a pattern', root(element('v', 'T'), NUMBERS + restricted('L', 'pattern', '\\d\\d( \\d\\d)*')), '<v>01 02</v>', { v: ['01', '02'] }, '<v>1 02</v>'],
  ['a union with an enumeration', root(element('v', 'T'), UNION + restricted('U', 'enumeration', '1')), '<v>01</v>', { v: '01' }, '<v>2</v>'],
  ['a list with an enumeration', root(element('v', 'T'), NUMBERS + restricted('L', 'enumeration', '01 2')), '<v>1 +2</v>', { v: [1, 2] }, '<v>1 3</v>'],
  ['a float with a bound', root(element('v', 'T'), restricted('xs:float', 'maxInclusive', '0.1')), '<v>0.100000001</v>', { v: 0.100000001 }, '<v>0.1000001</v>'],
])('it reads and writes %s', async (_title, xsd, valid, data, invalid = '<unknown/>') => {
  const [send, violationIn] = [await echoing(generate(xsd).r), libxml2(xsd)]
  expect(violationIn(r(valid))).toBeUndefined()
  expect((await send(r(valid), 'xml', 'json')).json()).toEqual(data)
  const written = (await send(JSON.stringify(data), 'json', 'xml')).body
  expect(violationIn(written)).toBeUndefined()
  expect((await send(written, 'xml', 'json')).json()).toEqual(data)
  expect(violationIn(r(invalid))).toBeDefined()
  expect((await send(r(invalid))).statusCode).toBe(400)
})

test('an empty element has its fixed QName', async () => {
  const send = await echoing(generate(root(element('v', 'xs:QName', 'fixed="xs:int"'))).r)
  expect((await send(r('<v/>'), 'xml', 'json')).json()).toEqual({ v: `{${XS}}int` })
})

test('a fixed float that a handler leaves out is written as a number', async () => {
  const app = await createApp()
  const schema = generate(root(element('v', 'xs:float', 'fixed="1.5"'))).r
  app.get('/', { produces: ['json', 'xml'], schema: { response: { 200: schema } } }, () => ({}))
  expect((await app.inject('/')).json()).toEqual({ v: 1.5 })
})

const PARTIES = `<xs:complexType name="Party">${sequence(element('name', 'xs:string'))}</xs:complexType>
  <xs:complexType name="Firm"><xs:complexContent><xs:extension base="Party">${sequence(element('vat', 'xs:string'))}</xs:extension></xs:complexContent></xs:complexType>`
const choice = (min) =>
  root(
    complex(
      'g',
      `<xs:choice minOccurs="${min}" maxOccurs="unbounded">${element('x', 'xs:int')}${element('y', 'xs:int')}</xs:choice>`,
    ),
  )
const TIME = '(([0-9]{0,3},)*[0-9]{3}|[0-9]{0,3})*(\\.[0-9]*)?'

// prettier-ignore
test.each([
  ["a subtype's property without $type", root(element('p', 'Party'), PARTIES), { p: { name: 'a', vat: '1' } }, 'body/p must NOT have the property "vat", unless "$type"'],
  ['a property in place of a tagged list', choice(0), { g: { x: '1' } }, 'body/g must NOT have the property "x"'],
  ['an unknown property of the root', choice(0), { g: {}, h: 1 }, 'body must NOT have the property "h"'],
  ['an unknown property with a slash', choice(0), { g: { 'a/b': null } }, 'body/g must NOT have the property "a/b"'],
  ['a missing element of a tagged list', choice(1), r('<g/>'), "body/g must have one of 'x', 'y'"],
  ['a QName in an untyped element', root('<xs:element name="v"/>'), r('<v xsi:type="xs:QName">o:a</v>'), 'would lose its namespace'],
  ['a text that breaks a pattern', root(element('v', 'T'), restricted('xs:string', 'pattern', '\\i\\c*')), r('<v>1</v>'), 'must match pattern "\\i\\c*"'],
  ['a long text under nested repetition', root(element('v', 'T'), restricted('xs:string', 'pattern', TIME)), r(`<v>${'1'.repeat(500_000)}x</v>`), `must match pattern "${TIME}"`],
])('it refuses %s', async (_title, xsd, body, detail) => {
  const send = await echoing(generate(xsd).r)
  const response = await (typeof body === 'string' ? send(body, 'xml', 'json') : send(JSON.stringify(body), 'json'))
  expect(response.json()).toMatchObject({ status: 400, detail: expect.stringContaining(detail) })
})

test('an ambiguous content model works without `xsd`, and the start-up error with `xsd` suggests that', async () => {
  const { r: schema, xsd } = generate(
    root(
      element('a', 'xs:int', 'minOccurs="0"') +
        element('b', 'xs:int', 'minOccurs="0"') +
        element('a', 'xs:int'),
    ),
  )
  expect((await (await echoing(schema))(r('<a>1</a>'))).statusCode).toBe(200)
  await expect(echoing(schema, { converters: [xml({ xsd })] })).rejects.toThrow(
    /determinist.*leave "xsd" out/s,
  )
})
