import { xml } from 'fastify-conneg'
import { describe, expect, test } from 'vitest'
import {
  compileFiles,
  echoing,
  exportsOf,
  nodesOf,
  schemaFile,
  XS,
  XSI,
} from '../../../test/support/xml-schemas.js'

// Each case has an XSD, documents with the data that a handler must get, and documents that must be refused.
// libxml2 confirms every verdict, through the generated `xsd`.

const tag =
  (kind) =>
  (attributes, inner = '') =>
    `<xs:${kind} ${attributes}>${inner}</xs:${kind}>`
const [element, complex, group, extension, restriction] = 'element complexType group extension restriction'
  .split(' ')
  .map(tag)
const [sequence, choice] = ['sequence', 'choice'].map(
  (kind) =>
    (inner, more = '') =>
      tag(kind)(more, inner),
)
const field = (name, type = 'xs:string', more = '') => element(`name="${name}" type="${type}" ${more}`)
const attribute = (name, type = 'xs:string', more = '') =>
  `<xs:attribute name="${name}" type="${type}" ${more}/>`
const simple = (name, base, facets) =>
  tag('simpleType')(`name="${name}"`, restriction(`base="${base}"`, facets))
const derived = (name, step, content = 'complexContent', more = '') =>
  complex(`name="${name}" ${more}`, tag(content)('', step))
const root = (content, more = '') => element('name="r"', complex(more, content))
const any = (more) => `<xs:any processContents="lax" ${more}/>`
const [OPTIONAL, MANY] = ['minOccurs="0"', 'minOccurs="0" maxOccurs="unbounded"']
const OWN = 'targetNamespace="urn:t" xmlns="urn:t" xmlns:o="urn:o" elementFormDefault="qualified"'
const OTHER = 'targetNamespace="urn:o" xmlns="urn:o" elementFormDefault="qualified"'
const IMPORT = '<xs:import namespace="urn:o" schemaLocation="../common/o.xsd"/>'
const r = (inner, more = '') =>
  `<r xmlns="urn:t" xmlns:o="urn:o" xmlns:xs="${XS}" xmlns:xsi="${XSI}" ${more}>${inner}</r>`

const SHAPES = [
  complex('name="Shape" abstract="true"', sequence(field('id'))),
  derived('Circle', extension('base="Shape"', sequence(field('radius', 'xs:double')))),
  derived('Ring', extension('base="Circle"', attribute('hole', 'xs:double'))),
].join('')
const AMOUNT = derived(
  'Amount',
  extension('base="xs:decimal"', attribute('currency') + attribute('note')),
  'simpleContent',
)

// prettier-ignore
const CASES = {
  'elements, attributes, and text beside attributes': {
    xsd: AMOUNT + root(sequence(field('total', 'Amount') + field('tag', 'xs:string', MANY)) + attribute('id', 'xs:int', 'use="required"')),
    takes: [[r('<total currency="EUR">265.00</total><tag>007</tag>', 'id="1"'), { id: 1, total: { currency: 'EUR', value: '265.00' }, tag: ['007'] }]],
    refuses: [
      [r('<total>1</total>'), /required property 'id'/],
      [r('<tag/><total>1</total>', 'id="1"'), /"total" at line 1.*must stand before "tag"/],
      [r('<total>1</total><total>2</total>', 'id="1"'), /only once/],
      [r('<totl>1</totl>', 'id="1"'), /Use "total"/],
      [r('<total rate="1">1</total>', 'id="1"'), /attribute "rate"/],
      [r('<total>1</total>words', 'id="1"'), /holds the text "words"/],
    ],
  },
  'a suffix only on a clash': {
    xsd: derived('V', extension('base="xs:string"', attribute('value')), 'simpleContent') + root(sequence(field('id', 'V') + field('constructor') + field('__proto__')) + attribute('id')),
    takes: [[r('<id value="a">b</id><constructor>c</constructor><__proto__>d</__proto__>', 'id="e"'), { idAttribute: 'e', id: { valueAttribute: 'a', value: 'b' }, constructorElement: 'c', __proto__Element: 'd' }]],
  },
  'a choice': {
    xsd: root(choice(field('iban') + field('other', 'xs:int') + sequence(field('bank') + field('account')))),
    takes: [[r('<other>7</other>'), { other: 7 }], [r('<bank>b</bank><account>a</account>'), { bank: 'b', account: 'a' }]],
    refuses: [[r(''), /must have one of 'iban', 'other', 'bank'/], [r('<iban/><other>7</other>'), /must NOT have 'other' after 'iban'/], [r('<bank/>'), /must have 'account'/]],
    refusesData: [[{ iban: 'a', other: 1 }, /must NOT have 'other'/]],
  },
  'a repeated choice': {
    xsd: root(choice(field('credit', 'xs:decimal') + field('debit', 'xs:decimal'), 'maxOccurs="3"')),
    takes: [[r('<debit>1.0</debit><credit>2</credit><debit>3</debit>'), { items: [{ $element: 'debit', value: '1.0' }, { $element: 'credit', value: '2' }, { $element: 'debit', value: '3' }] }]],
    refuses: [[r('<debit>five</debit>'), /^body\/items\/0\/value must /], [r('<debit>1</debit>'.repeat(4)), /more than 3 items/]],
    refusesData: [[{ items: [{ $element: 'fee', value: '1' }] }, /\$element must be equal to one of/], [{ items: [{ value: '1' }] }, /required property '\$element'/]],
  },
  'a repeated sequence, in a named group': {
    xsd: group('name="pairs"', sequence(field('key') + field('n', 'xs:int', OPTIONAL))) + root(group(`ref="pairs" ${MANY}`)),
    takes: [[r('<key>a</key><key>b</key><n>1</n>'), { pairs: [{ $element: 'key', value: 'a' }, { $element: 'key', value: 'b' }, { $element: 'n', value: 1 }] }]],
    refuses: [[r('<key/><n>1</n><n>2</n>'), /must have 'key' after 'n'/]],
  },
  'groups of elements and of attributes': {
    xsd: group('name="name"', sequence(field('first') + field('last'))) + tag('attributeGroup')('name="ids"', attribute('id', 'xs:ID', 'use="required"')) + root(sequence(group(`ref="name" ${OPTIONAL}`)) + '<xs:attributeGroup ref="ids"/>'),
    takes: [[r('<first>a</first><last>b</last>', 'id="x"'), { id: 'x', first: 'a', last: 'b' }], [r('', 'id="x"'), { id: 'x' }]],
    refuses: [[r('<first/>', 'id="x"'), /must have 'last'/], [r('', 'id="1"'), /valid xs:ID/]],
  },
  'xs:all': {
    xsd: root(tag('all')('', field('a') + field('b', 'xs:int', OPTIONAL))),
    takes: [[r('<b>1</b><a>x</a>'), { a: 'x', b: 1 }, r('<a>x</a><b>1</b>')]],
    refuses: [[r('<b>1</b>'), /required property 'a'/], [r('<a/><b>1</b><a/>'), /only once/]],
  },
  'extension, an abstract type and xsi:type': {
    xsd: SHAPES + root(sequence(field('shape', 'Shape') + field('circle', 'Circle', OPTIONAL))),
    takes: [[r('<shape xsi:type="Ring" hole="1"><id>a</id><radius>2.5</radius></shape><circle><id>b</id><radius>1</radius></circle>'), { shape: { $type: '{urn:t}Ring', hole: 1, id: 'a', radius: 2.5 }, circle: { id: 'b', radius: 1 } }]],
    refuses: [[r('<shape><id/></shape>'), /needs an xsi:type/], [r('<shape xsi:type="o:Ring"/>'), /no type that it can have/], [r('<shape xsi:type="Circle" hole="1"/>'), /attribute "hole"/]],
    refusesData: [[{ shape: { $type: '{urn:t}Square', id: 'a' } }, /\$type must be equal to one of/]],
  },
  'a blocked extension': {
    xsd: SHAPES + root(sequence(field('circle', 'Circle', 'block="extension"'))),
    takes: [[r('<circle><id>b</id><radius>1</radius></circle>'), { circle: { id: 'b', radius: 1 } }]],
    refuses: [[r('<circle xsi:type="Ring"><id>b</id><radius>1</radius></circle>'), /no type that it can have/]],
  },
  'xsi:type on a simple value': {
    xsd: simple('Code', 'xs:string', '<xs:length value="1"/>') + root(sequence(field('n', 'xs:int') + field('code', 'Code', OPTIONAL) + choice(field('a', 'Code') + field('b'), MANY))),
    takes: [[r('<n xsi:type="xs:int">1</n><code xsi:type="Code">x</code><a xsi:type="Code">y</a>'), { n: 1, code: 'x', items: [{ $element: 'a', value: 'y' }] }, r('<n>1</n><code>x</code><a>y</a>')]],
    refuses: [[r('<n xsi:type="Unknown">1</n>'), /no type that it can have/], [r('<n xsi:type="xs:number">1</n>'), /no type that it can have/]],
  },
  'restriction of complex content and of simple content': {
    xsd: AMOUNT + derived('Euros', restriction('base="Amount"', '<xs:fractionDigits value="2"/>' + attribute('currency', 'xs:string', 'use="required" fixed="EUR"') + attribute('note', 'xs:string', 'use="prohibited"')), 'simpleContent')
      + complex('name="Wide"', sequence(field('a', 'Euros', MANY) + field('b', 'xs:string', OPTIONAL)) + attribute('kept')) + derived('Narrow', restriction('base="Wide"', sequence(field('a', 'Euros')))) + field('r', 'Narrow'),
    takes: [[r('<a currency="EUR">1.50</a>', 'kept="k"'), { kept: 'k', a: { currency: 'EUR', value: '1.50' } }]],
    refuses: [[r('<a currency="EUR">1.505</a>'), /2 digits after/], [r('<a currency="USD">1</a>'), /allowed values/], [r('<a>1</a>'), /required property 'currency'/], [r('<a currency="EUR" note="">1</a>'), /attribute "note"/], [r('<a currency="EUR">1</a><b/>'), /"b".* is not one/]],
  },
  'a substitution group across namespaces': {
    xsd: IMPORT + element('name="note" substitutionGroup="o:item"') + root(sequence(element('ref="o:item" maxOccurs="unbounded"'))),
    other: field('item', 'xs:string', 'abstract="true"') + element('name="note" substitutionGroup="item"'),
    takes: [[r('<o:note>a</o:note><note>b</note>'), { item: [{ $element: 'o:note', value: 'a' }, { $element: 'note', value: 'b' }] }]],
    refuses: [[r('<o:item/>'), /is not one/]],
  },
  'one name in two namespaces': {
    xsd: IMPORT + complex('name="Id"', attribute('own')) + root(sequence(field('id', 'Id') + element('ref="o:id"')) + '<xs:attribute ref="o:at"/>' + attribute('at')),
    other: complex('name="Id"', attribute('foreign')) + field('id', 'Id') + attribute('at', 'xs:int'),
    takes: [[r('<id own="a"/><o:id foreign="b"/>', 'o:at="1" at="c"'), { atO: 1, at: 'c', id: { own: 'a' }, idO: { foreign: 'b' } }]],
    refuses: [[r('<id/><o:id own="a"/>'), /attribute "own"/]],
  },
  'mixed content': {
    xsd: complex('name="Inline" mixed="true"', choice(field('b', 'Inline') + element('name="br"', complex('')), MANY)) + field('r', 'Inline'),
    takes: [[r('Do <b>not</b> <br/>stack'), { content: ['Do ', { $element: 'b', content: ['not'] }, ' ', { $element: 'br' }, 'stack'] }]],
    refuses: [[r('<br>x</br>'), /holds the text/]],
  },
  'a chameleon include and a redefinition': {
    files: {
      'main/a.xsd': schemaFile(`<xs:redefine schemaLocation="parts/b%20c.xsd">${derived('Person', extension('base="Person"', sequence(field('age', 'xs:byte'))))}</xs:redefine>${field('r', 'Person')}`),
      'main/parts/b c.xsd': schemaFile(`<xs:include schemaLocation="../d.xsd"/>${complex('name="Person"', sequence(field('name', 'Name')))}`, 'elementFormDefault="qualified"'),
      'main/d.xsd': schemaFile(simple('Name', 'xs:string', '<xs:maxLength value="3"/>'), ''),
    },
    takes: [[r('<name>Ada</name><age>36</age>'), { name: 'Ada', age: 36 }]],
    refuses: [[r('<name>Grace</name><age>1</age>'), /more than 3 characters/], [r('<name/>'), /required property 'age'/]],
  },
  'unqualified and qualified forms': {
    files: { 'a.xsd': schemaFile(root(sequence(field('plain') + field('own', 'xs:string', 'form="qualified"')) + attribute('at', 'xs:string', 'form="qualified"')), 'targetNamespace="urn:t"') },
    takes: [['<t:r xmlns:t="urn:t" t:at="c"><plain>a</plain><t:own>b</t:own></t:r>', { at: 'c', plain: 'a', own: 'b' }]],
    refuses: [[r('<plain/><own/>'), /must have no namespace/], ['<r><plain/><own/></r>', /urn:t/]],
  },
  'no target namespace': {
    files: { 'a.xsd': schemaFile(root(sequence(field('a')) + '<xs:attribute ref="xml:lang"/>'), '') },
    takes: [[`<r xml:lang="de" xmlns:xsi="${XSI}" xsi:noNamespaceSchemaLocation="a.xsd"><a>x</a></r>`, { $noNamespaceSchemaLocation: 'a.xsd', lang: 'de', a: 'x' }]],
    refuses: [[r('<a/>'), /namespace/]],
  },
  'lists and unions': {
    xsd: tag('simpleType')('name="Sizes"', '<xs:list itemType="xs:int"/>') + simple('Pair', 'Sizes', '<xs:length value="2"/>') + tag('simpleType')('name="When"', '<xs:union memberTypes="xs:date xs:gYear"/>') + root(sequence(field('pair', 'Pair', 'maxOccurs="2"') + field('when', 'When')) + attribute('refs', 'xs:NMTOKENS')),
    takes: [[r('<pair>1 2</pair><pair>3 4</pair><when>2024</when>', 'refs="a b"'), { refs: ['a', 'b'], pair: [[1, 2], [3, 4]], when: '2024' }]],
    refuses: [[r('<pair>1</pair><when>2024</when>'), /fewer than 2 items/], [r('<pair>1 x</pair><when>2024</when>'), /no valid xs:int/], [r('<pair>1 2</pair><when>May</when>'), /types of its union/]],
    refusesData: [[{ refs: ['a b'], pair: [[1, 2]], when: '2024' }, /refs\/0/]],
  },
  'nillable elements, with and without attributes': {
    xsd: AMOUNT + root(sequence(field('day', 'xs:date', 'nillable="true"') + field('fee', 'Amount', 'nillable="true"') + field('name', 'xs:string', OPTIONAL))),
    takes: [[r('<day xsi:nil="true"/><fee note="unknown" xsi:nil="true"/>'), { day: null, fee: { $nil: true, note: 'unknown' } }]],
    refuses: [[r('<day xsi:nil="true">2024-05-06</day><fee>1</fee>'), /is nil, but has content/], [r('<day/><fee>1</fee>'), /day must be a valid xs:date/], [r('<day xsi:nil="true"/><fee>1</fee><name xsi:nil="true"/>'), /not nillable/]],
  },
  'qualified names': {
    xsd: root(sequence(field('code', 'xs:QName')) + attribute('kind', 'xs:QName')),
    takes: [[r('<code>Own</code>', 'kind="o:Other"'), { kind: '{urn:o}Other', code: '{urn:t}Own' }, false]],
    refuses: [[r('<code>nope:a</code>'), /prefix/]],
    refusesData: [[{ code: 'o:a' }, /valid xs:QName/]],
  },
  'recursion, through the root too': {
    xsd: root(sequence(element(`ref="r" ${MANY}`)) + attribute('n', 'xs:byte')),
    takes: [[r('<r n="1"><r n="2"/></r><r/>'), { r: [{ n: 1, r: [{ n: 2 }] }, {}] }]],
    refuses: [[r('<r><r n="200"/></r>'), /"200" at line 1.*no valid xs:byte/]],
  },
  'numbers, times and binary data': {
    xsd: root(sequence(['long', 'unsignedInt', 'float', 'boolean', 'time', 'duration', 'gYear', 'base64Binary'].map((type) => field(type, `xs:${type}`)).join(''))),
    takes: [[r('<long>9223372036854775807</long><unsignedInt>4294967295</unsignedInt><float>0.5</float><boolean>true</boolean><time>10:00:00</time><duration>PT0.5S</duration><gYear>0987</gYear><base64Binary>QUJD\nRA==</base64Binary>'), { long: '9223372036854775807', unsignedInt: 4294967295, float: 0.5, boolean: true, time: '10:00:00', duration: 'PT0.5S', gYear: '0987', base64Binary: 'QUJD\nRA==' }]],
  },
  'defaults and fixed values': {
    xsd: root(sequence(field('n', 'xs:int', `default="5" ${MANY}`)) + attribute('unit', 'xs:string', 'default="kg"') + attribute('v', 'xs:decimal', 'fixed="1.0"')),
    takes: [[r(''), {}], [r('<n/>', 'v="1.00"'), { v: '1.00', n: [5] }, r('<n>5</n>', 'v="1.00"')]],
    refuses: [[r('', 'v="2"'), /allowed values/]],
  },
  'wildcards': {
    xsd: root(sequence(field('a') + any(`namespace="##other" ${MANY}`)) + '<xs:anyAttribute namespace="##other" processContents="lax"/>'),
    takes: [[r('<a/><o:x k="1">t<y/></o:x>', 'o:at="v"'), { anyAttributes: { '{urn:o}at': 'v' }, a: '', any: ['<o:x xmlns:o="urn:o" xmlns="urn:t" k="1">t<y/></o:x>'] }]],
    refuses: [[r('<a/><b/>'), /is not one/], [r('<a/>', 'at="v"'), /attribute "at"/]],
    refusesData: [[{ a: '', any: ['<x xmlns="urn:o"/><a/>'] }, /must be one XML element/], [{ a: '', any: ['<a xmlns="urn:t"/>'] }, /must not be an element in the namespace/], [{ a: '', anyAttributes: { 'a="1" b': '' } }, /not of the form/]],
  },
  'an element without a type': {
    xsd: root(sequence(element('name="free"'))),
    takes: [[r('<free xsi:type="xs:string">a</free>'), { free: { $type: `{${XS}}string`, content: ['a'] } }], [r('<free k="1"><o:x/></free>'), { free: { anyAttributes: { k: '1' }, content: [{ $element: '*', xml: '<o:x xmlns:o="urn:o"/>' }] } }]],
  },
  'a root whose type is abstract': {
    xsd: SHAPES + field('r', 'Shape'),
    takes: [[r('<id>a</id><radius>1</radius>', 'xsi:type="Circle"'), { $type: '{urn:t}Circle', id: 'a', radius: 1 }]],
    refuses: [[r('<id>a</id>'), /needs an xsi:type/]],
  },
  'branches of a choice that share elements, as in an interval of HL7': {
    xsd: root(choice(sequence(field('low') + choice(field('width') + field('high'), OPTIONAL)) + field('high') + sequence(field('center') + field('width', 'xs:string', OPTIONAL)), OPTIONAL)),
    takes: [[r('<low>1</low><high>2</high>'), { low: '1', high: '2' }], [r('<center>1</center><width>2</width>'), { center: '1', width: '2' }]],
    refuses: [[r('<width/>'), /must have one of/], [r('<low/><width/><high/>'), /must NOT have 'high'/]],
  },
  'mixed content that a restriction leaves with only its text': {
    xsd: complex('name="Rich" mixed="true"', sequence(field('ref', 'xs:string', OPTIONAL))) + derived('Plain', restriction('base="Rich"', sequence(field('ref', 'xs:string', 'minOccurs="0" maxOccurs="0"'))), 'complexContent', 'mixed="true"') + root(sequence(field('title', 'Plain') + field('text', 'Rich'))),
    takes: [[r('<title>a</title><text xsi:type="Plain">b</text>'), { title: { value: 'a' }, text: { $type: '{urn:t}Plain', value: 'b' } }]],
    refuses: [[r('<title><b/></title><text/>'), /only text/]],
  },
  'wildcards on both sides of an element, as in a sitemap': {
    xsd: root(sequence(any(`namespace="##other" ${MANY}`) + field('url', 'xs:anyURI', 'maxOccurs="unbounded"') + any(`namespace="##other" ${MANY}`))),
    takes: [[r('<o:a/><url>u</url><o:b/>'), { any: ['<o:a xmlns:o="urn:o"/>'], url: ['u'], any2: ['<o:b xmlns:o="urn:o"/>'] }], [r('<url>u</url><o:b/>'), { url: ['u'], any2: ['<o:b xmlns:o="urn:o"/>'] }]],
  },
  'a list of numbers beside attributes, and a nillable union, as in GML': {
    xsd: tag('simpleType')('name="Doubles"', '<xs:list itemType="xs:double"/>') + tag('simpleType')('name="Either"', '<xs:union memberTypes="xs:int xs:boolean"/>') + derived('Pos', extension('base="Doubles"', attribute('dim', 'xs:positiveInteger')), 'simpleContent') + root(choice(field('pos', 'Pos') + field('n', 'Either', 'nillable="true"'), MANY)),
    takes: [[r('<pos dim="2">1.5 -2</pos><n xsi:nil="true"/><pos/>'), { items: [{ $element: 'pos', dim: '2', value: [1.5, -2] }, { $element: 'n', $nil: true }, { $element: 'pos', value: [] }] }]],
  },
  'a root of a simple type': {
    xsd: field('r', 'xs:decimal'),
    takes: [[r('1.50'), '1.50']],
    refuses: [[r('x'), /decimal/]],
  },
}

describe.each(Object.entries(CASES))(
  '%s',
  (_title, { xsd, other, files, takes, refuses = [], refusesData = [] }) => {
    async function routes() {
      const given = files ?? { 'main/a.xsd': schemaFile(xsd, OWN), 'common/o.xsd': schemaFile(other, OTHER) }
      const generated = exportsOf(compileFiles(given, { roots: ['r'] }))
      const converters = [xml({ xsd: generated.xsd, checkResponses: true })]
      return {
        send: await echoing(generated.r),
        sendChecked: await echoing(generated.r, { converters }),
        generated,
      }
    }

    test('is read, written and refused as the XSD says', async () => {
      const { send, sendChecked, generated } = await routes()
      for (const [sent, data, expected = sent] of takes) {
        const json = (await send(sent, 'xml', 'json')).body
        expect(typeof data === 'string' ? json.replaceAll('"', '') : JSON.parse(json)).toEqual(data)
        const written = await sendChecked(sent)
        expect(written.statusCode, written.body).toBe(200)
        if (expected) expect(nodesOf(written.body)).toEqual(nodesOf(expected))
        expect((await send(written.body, 'xml', 'json')).body).toBe(json)
        expect((await send(JSON.stringify(data), 'json', 'xml')).body).toBe(written.body)
      }
      const byLibxml2 = await echoing(undefined, {
        schema: {},
        produces: 'json',
        converters: [xml({ xsd: generated.xsd })],
      })
      for (const [sent, detail] of refuses) {
        expect((await send(sent, 'xml', 'json')).statusCode, sent).toBe(400)
        expect((await send(sent, 'xml', 'json')).json().detail).toMatch(detail)
        expect((await byLibxml2(sent, 'xml', 'json')).statusCode, sent).toBe(400)
      }
      for (const [data, detail] of refusesData)
        expect((await send(JSON.stringify(data), 'json')).json().detail).toMatch(detail)
    })
  },
)

test('one bad value in a repeated choice gives one error, even with allErrors', async () => {
  const { r: schema } = exportsOf(compileFiles({ 'a.xsd': schemaFile(CASES['a repeated choice'].xsd) }))
  const send = await echoing(schema, {}, { ajv: { customOptions: { allErrors: true } } })
  const { errors } = (await send(r('<credit>1</credit><debit>five</debit>'), 'xml', 'json')).json()
  expect([...new Set(errors.map(({ pointer }) => pointer))]).toEqual(['#/items/1/value'])
})

test('a required fixed value is filled in on writing, and no default is', async () => {
  const content =
    sequence(field('kind', 'xs:token', 'fixed="order"')) +
    attribute('v', 'xs:decimal', 'use="required" fixed="1.0"') +
    attribute('unit', 'xs:string', 'default="kg"')
  const { r: schema } = exportsOf(compileFiles({ 'a.xsd': schemaFile(root(content)) }))
  const send = await echoing(schema, { schema: { response: { 200: schema } } })
  expect(nodesOf((await send('{}', 'json', 'xml')).body)).toEqual(nodesOf(r('<kind>order</kind>', 'v="1.0"')))
  expect((await send('{}', 'json')).json()).toEqual({ v: '1.0', kind: 'order' })
})

test.each([['<o:x xmlns:o="urn:o"/><a/>'], ['<a xmlns="urn:t"/>'], ['text'], ['<o:x/>']])(
  'a handler cannot write %s in the place of a wildcard',
  async (item) => {
    const { r: schema } = exportsOf(
      compileFiles({ 'a.xsd': schemaFile(root(sequence(field('a') + any(MANY)))) }),
    )
    const send = await echoing(schema, { schema: { response: { 200: schema } } })
    expect((await send(JSON.stringify({ a: '', any: ['<b/>'] }), 'json', 'xml')).statusCode).toBe(200)
    expect((await send(JSON.stringify({ a: '', any: [item] }), 'json', 'xml')).statusCode).toBe(500)
  },
)
