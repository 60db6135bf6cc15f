import { decodeXmlName, encodeXmlName } from '@fastify-conneg/model/internal/schema'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import S from 'fluent-json-schema'
import TypeBox1 from 'typebox'
import { describe, expect, test } from 'vitest'
import { createApp, DECLARATION, get, object, post } from '../../../../test/support/app.js'
import { seeded } from '../../../../test/support/arbitraries.js'
import { isXmlName } from '../../../model/src/schema/xml/keyword.js'

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
const string = { type: 'string' }
const integer = { type: 'integer' }
const list = (items, xml = undefined) => ({ type: 'array', items, ...(xml && { xml }) })
const optional = (properties) => ({ type: 'object', properties })

async function write(schema, value) {
  const app = await createApp()
  app.get('/', { schema: { response: schema && { 200: schema } } }, async () => value)
  return (await get(app, '/', 'application/xml')).body.replace(DECLARATION, '')
}

/** The body as the validator gets it, or the problem. */
async function read(schema, xml, options = {}) {
  const app = await createApp(options)
  let body
  app.post(
    '/',
    { schema: schema && { body: schema }, validatorCompiler: () => () => true },
    (request) => ((body = request.body), ''),
  )
  const response = await post(app, '/', 'application/xml', xml)
  return response.statusCode === 200 ? body : response.json()
}

const Cat = object({ lives: integer }, { xml: { name: 'cat' } })
const Dog = object({ breed: string }, { xml: { name: 'dog' } })

describe('both ways', () => {
  // prettier-ignore
  test.each([
    ['a root named by xml.name', object({ a: string }, { xml: { name: 'r' }, title: 'T' }), { a: '00420' }, '<r><a>00420</a></r>'],
    ['a root named by $id', object({ a: integer }, { $id: 'Film' }), { a: 3 }, '<Film><a>3</a></Film>'],
    ['a root whose title is no name', object({}, { title: 'A film' }), {}, '<response></response>'],
    ['a root list', list(object({ a: integer }, { title: 'Film' })), [{ a: 1 }], '<items><Film><a>1</a></Film></items>'],
    ['a list of one', object({ tags: list(string) }), { tags: ['a'] }, '<response><tags>a</tags></response>'],
    ['a required list of none', object({ tags: list(string) }), { tags: [] }, '<response></response>'],
    ['renamed items', object({ tags: list({ ...string, xml: { name: 'tag' } }, { name: 'ignored' }) }), { tags: ['a', 'b'] }, '<response><tag>a</tag><tag>b</tag></response>'],
    ['a wrapper', object({ tags: list(string, { wrapped: true, name: 'all' }) }), { tags: ['a'] }, '<response><all><all>a</all></all></response>'],
    ['a wrapper of one object', object({ lines: list(object({ sku: string }, { xml: { name: 'line' } }), { wrapped: true }) }), { lines: [{ sku: 'A1' }] }, '<response><lines><line><sku>A1</sku></line></lines></response>'],
    ['lists in a list', object({ m: list(list(integer)) }), { m: [[1], []] }, '<response><m><item>1</item></m><m></m></response>'],
    ['a tuple', object({ p: list([integer, string]) }), { p: [1, '1'] }, '<response><p>1</p><p>1</p></response>'],
    ['nulls', object({ a: { ...string, nullable: true }, b: { ...integer, nullable: true, xml: { attribute: true } }, c: { ...list(string), nullable: true } }), { a: null, b: null, c: null }, `<response ${XSI}><a xsi:nil="true"/><c xsi:nil="true"/></response>`],
    ['exact text', object({ a: string, b: { ...string, xml: { attribute: true } } }), { a: ' <&>\r\n ', b: ' "\t\n ' }, '<response b=" &quot;&#9;&#10; "><a> &lt;&amp;&gt;&#13;\n </a></response>'],
    ['a text node', object({ ccy: { ...string, xml: { nodeType: 'attribute' } }, sum: { type: 'number', xml: { nodeType: 'text' } } }), { ccy: 'EUR', sum: 1.5 }, '<response ccy="EUR">1.5</response>'],
    ['CDATA', object({ a: { ...string, xml: { nodeType: 'cdata' } } }), { a: '<]]>\r' }, '<response><![CDATA[<]]]]><![CDATA[>]]>&#13;<![CDATA[]]></response>'],
    ['keys that are no names', { type: 'object', additionalProperties: integer }, { 64: 1, 'name:fr': 2, 'unit price': 3, '': 4 }, '<response><_x0036_4>1</_x0036_4><name_x003A_fr>2</name_x003A_fr><unit_x0020_price>3</unit_x0020_price><_x_>4</_x_></response>'],
    ["a key that is another property's element", object({ a: { ...string, xml: { name: 'b' } } }, { additionalProperties: string }), { a: '1', b: '2' }, '<response><b>1</b><_x0062_>2</_x0062_></response>'],
    ['a record of lists', { type: 'object', additionalProperties: list(integer) }, { a: [1] }, '<response><a>1</a></response>'],
    ['namespaces', object({ a: string, b: { ...string, xml: { namespace: 'urn:b', prefix: 'p' } }, c: { ...string, xml: { namespace: 'urn:c', attribute: true } }, lang: { ...string, xml: { prefix: 'xml', attribute: true } } }, { xml: { name: 'r', namespace: 'urn:a' } }), { a: 'a', b: 'b', c: 'c', lang: 'de' }, '<r xmlns:p="urn:b" xmlns:ns1="urn:c" xmlns="urn:a" ns1:c="c" xml:lang="de"><a>a</a><p:b>b</p:b></r>'],
    ['branches with names of their own', object({ pets: list({ oneOf: [Cat, Dog] }) }), { pets: [{ breed: '7' }, { lives: 7 }, { breed: 'b' }] }, '<response><dog><breed>7</breed></dog><cat><lives>7</lives></cat><dog><breed>b</breed></dog></response>'],
    ['a root union', { oneOf: [Cat, Dog] }, { breed: '7' }, '<dog><breed>7</breed></dog>'],
    ['one or many', object({ a: { anyOf: [string, list(string)] }, b: { anyOf: [string, list(string)] } }), { a: 'x', b: ['x', 'y'] }, '<response><a>x</a><b>x</b><b>y</b></response>'],
    ['a number or a string', object({ a: list({ type: ['integer', 'string'] }) }), { a: [420, '00420'] }, '<response><a>420</a><a>00420</a></response>'],
    ['names that every object inherits', object({ constructor: string, valueOf: list(integer) }), { constructor: 'c', valueOf: [1] }, '<response><constructor>c</constructor><valueOf>1</valueOf></response>'],
    ['TypeBox, recursive', Type.Recursive((This) => Type.Object({ n: Type.Integer(), next: Type.Optional(This) }), { $id: 'Node' }), { n: 1, next: { n: 2 } }, '<Node><n>1</n><next><n>2</n></next></Node>'],
    ['typebox 1', TypeBox1.Object({ n: TypeBox1.Integer({ xml: { attribute: true } }), t: TypeBox1.Tuple([TypeBox1.Boolean()]) }), { n: 1, t: [true] }, '<response n="1"><t>true</t></response>'],
    ['fluent-json-schema', S.object().prop('n', S.integer()), { n: 1 }, '<response><n>1</n></response>'],
  ])('%s', async (_name, schema, value, xml) => {
    expect(await write(schema, value)).toBe(xml)
    expect(await read(schema, xml)).toEqual(value)
  })
})

describe('writing', () => {
  test('replaces what XML forbids, and keeps emoji', async () => {
    for (const schema of [object({ note: string }), undefined]) {
      expect(await write(schema, { note: 'a\u0007b\uD800😀\uFFFF' })).toBe(
        '<response><note>a\uFFFDb\uFFFD😀\uFFFD</note></response>',
      )
    }
  })

  test('keeps every digit of a bigint, compiled or not', async () => {
    const schema = object({ n: integer })
    for (const each of [
      schema,
      { allOf: [{ ...schema, additionalProperties: false }, optional({ x: string })] },
    ]) {
      expect(await write(each, { n: 9007199254740993n })).toBe('<response><n>9007199254740993</n></response>')
    }
  })

  test('never turns keys into markup, or schemas into code', async () => {
    const key = '\'"`${x}*/\n\u2028><'
    const xml = await write(object({ [key]: { ...string, default: key } }), {})
    expect(await read(undefined, xml)).toEqual({ [key]: key })
    expect(await write(undefined, { '@a': 1, '#text': 2 })).toBe(
      '<response><_x0040_a>1</_x0040_a><_x0023_text>2</_x0023_text></response>',
    )
  })

  test('any key has a name that gives it back', () => {
    const key = fc.string({
      unit: fc.oneof(
        fc.constantFrom('_', 'x', '_x', '0041', '_x0041', '0001F600', ' ', 'xmlns', '\uD800'),
        fc.string({ unit: 'binary', maxLength: 1 }),
      ),
      maxLength: 6,
    })
    fc.assert(
      fc.property(
        key,
        (text) => isXmlName(encodeXmlName(text)) && decodeXmlName(encodeXmlName(text)) === text,
      ),
      seeded(20_000),
    )
  })
})

describe('reading', () => {
  const Item = object(
    { sku: { ...string, xml: { namespace: 'urn:shop' } } },
    { xml: { name: 'item', namespace: 'urn:shop' } },
  )
  const scalars = optional({
    s: string,
    n: { type: 'number' },
    m: { type: ['number', 'null'] },
    b: { type: 'boolean' },
  })

  // prettier-ignore
  test.each([
    ['a prefix', Item, '<p:item xmlns:p="urn:shop"><p:sku>A1</p:sku></p:item>', { sku: 'A1' }],
    ['a default namespace', Item, '<item xmlns="urn:shop"><sku>A1</sku></item>', { sku: 'A1' }],
    ['another namespace', Item, '<item xmlns="urn:shop"><sku xmlns="urn:other">A1</sku></item>', { '{urn:other}sku': 'A1' }],
    ['local names alone', object({ sku: string }), '<p:any xmlns:p="urn:shop"><p:sku>A1</p:sku></p:any>', { sku: 'A1' }],
    ['an empty wrapper', optional({ tags: list(string, { wrapped: true }) }), '<order><tags/></order>', { tags: [] }],
    ['empty scalars', scalars, '<a><s/><n/><m> </m><b/></a>', { s: '', m: null }],
    ['padded scalars', scalars, '<a><s> x </s><n> +1.50e1\n</n><b> 1 </b></a>', { s: ' x ', n: 15, b: true }],
    ['scalars of the wrong type', scalars, '<a><n>0x10</n><b>yes</b><s><id>x</id></s></a>', { n: '0x10', b: 'yes', s: { id: 'x' } }],
    ['a repeated scalar', scalars, '<a><n>1</n><n>2</n></a>', { n: [1, 2] }],
    ['an empty item', object({ n: list(integer) }), '<a><n>1</n><n/></a>', { n: [1, ''] }],
    ['text for an object', object({ o: optional({}) }), '<a><o>text</o></a>', { o: 'text' }],
    ['no schema', undefined, '<a id="1"><n>007</n><t>a</t><t>b</t><t>c</t><p l="de">x<![CDATA[<y>]]></p><e/></a>', { '@id': '1', n: '007', t: ['a', 'b', 'c'], p: { '@l': 'de', '#text': 'x<y>' }, e: '' }],
    ['unknown elements', object({ n: integer }), `<a ${XSI} xsi:schemaLocation="x"><n>1</n><x>2</x></a>`, { n: 1, x: '2' }],
    ['an external DOCTYPE', undefined, '<!DOCTYPE a SYSTEM "a[1].dtd"><!-- c --><a>x<?pi?>&#x41;</a>', 'xA'],
    ['2^53', object({ n: integer }), '<a><n>9007199254740992</n></a>', { n: 2 ** 53 }],
  ])('takes %s', async (_name, schema, xml, value) => expect(await read(schema, xml)).toEqual(value))

  // prettier-ignore
  test.each([
    ['a cut document', undefined, '<order>\n  <qty>', 'MALFORMED_BODY', /line 2, column 8.*"qty"/],
    ['a wrong end tag', undefined, '<a>\r\n<b></a>', 'MALFORMED_BODY', /line 2, column 4.*end tag of "b"/],
    ['an HTML entity', undefined, '<a>&nbsp;</a>', 'MALFORMED_BODY', /column 4.*"&nbsp;"/],
    ['an internal subset', undefined, '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', 'MALFORMED_BODY', /internal subset/],
    ['an empty body', undefined, '', 'MALFORMED_BODY', /no root element/],
    ['another root', Item, '<item/>', 'INVALID_VALUE', /must be "item" in the namespace "urn:shop"/],
    ['another item', list(Cat), '<a><dog/></a>', 'INVALID_VALUE', /column 4 is "dog", but must be "cat"/],
    ['text in a list', list(string), '<a>x</a>', 'INVALID_VALUE', /holds text/],
    ['a nil with content', undefined, `<a ${XSI} xsi:nil="1">x</a>`, 'INVALID_VALUE', /is nil/],
    ['an integer past 2^53', object({ n: integer }), '<a><n>9007199254740993</n></a>', 'INVALID_VALUE', /column 4 is too large/],
    ['an infinite number', object({ n: { type: 'number' } }), '<a><n>1e999</n></a>', 'INVALID_VALUE', /too large/],
    ['__proto__', undefined, '<a><__proto__><x>1</x></__proto__></a>', 'FORBIDDEN_KEY', /column 4/],
    ['an escaped __proto__', undefined, '<a><_x005F__proto__>1</_x005F__proto__></a>', 'FORBIDDEN_KEY', /__proto__/],
    ['constructor.prototype', undefined, '<a><constructor><prototype/></constructor></a>', 'FORBIDDEN_KEY', /constructor\.prototype/],
    ['nesting past the limit', undefined, '<a>'.repeat(129), 'LIMIT_EXCEEDED', /128 levels \(limits\.depth\)/],
  ])('refuses %s', async (_name, schema, xml, code, detail) => {
    expect(await read(schema, xml)).toMatchObject({ status: 400, code: `FST_CONNEG_${code}`, detail: expect.stringMatching(detail) })
  })

  test('tries the branches of a recursive union without going exponential', async () => {
    const branch = (kind) => ({
      type: 'object',
      required: ['kind'],
      properties: { next: { $ref: '#' }, kind: { const: kind } },
    })
    const depth = 120
    let value = await read(
      { anyOf: [branch('a'), branch('b'), branch(3)] },
      `${'<next>'.repeat(depth)}${'<kind>3</kind></next>'.repeat(depth)}`,
    )
    for (let level = 0; level < depth; level++, value = value.next) expect(value.kind).toBe(3)
  })
})
