import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { createApp, DECLARATION, get, object, post } from '../../../test/support/app.js'

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
const string = { type: 'string' }
const integer = { type: 'integer' }
const number = { type: 'number' }
const text = { ...string, xml: { nodeType: 'text' } }
const list = (items, xml = undefined) => ({ type: 'array', items, ...(xml && { xml }) })
const optional = (properties, keywords = {}) => ({ type: 'object', properties, ...keywords })
const named = (name, properties) => object(properties, { xml: { name } })
const group = (properties, keywords = {}) => object(properties, { xml: { nodeType: 'none' }, ...keywords })
const spaced = (items, xml = {}) => list(items, { 'x-list': true, ...xml })
const typeOf = (name) => ({
  ...string,
  ...(name && { const: name }),
  xml: { name: 'xsi:type', attribute: true },
})

async function respond(schema, value, { options = {}, route = {}, url = '/' } = {}) {
  const app = await createApp(options)
  app.get('/', { schema: { response: schema && { 200: schema } }, ...route }, async () => value)
  return get(app, url, 'application/xml')
}

const write = async (...all) => (await respond(...all)).body.replace(DECLARATION, '')

/** The body as the handler gets it, or the problem. */
async function read(schema, xml, options = {}) {
  const app = await createApp(options)
  let body
  app.post('/', { schema: schema && { body: schema } }, (request) => ((body = request.body), ''))
  const response = await post(app, '/', 'application/xml', xml)
  return response.statusCode === 200 ? body : response.json()
}

const refusal = (detail) => ({ status: 400, detail: expect.stringMatching(detail) })
const move = (name, kind = {}) => named(name, { kind: { ...string, const: name, ...kind }, sum: integer })
const moves = (kind = {}) => list({ anyOf: [move('credit', kind), move('debit', kind)] })
const prose = (xml = undefined) => list({ anyOf: [text, named('b', { text })] }, xml)
const shapes = (xml, circle, square) =>
  object(
    {
      shape: {
        oneOf: [
          object({ type: typeOf(circle), size: integer }),
          object({ type: typeOf(square), size: string }),
        ],
      },
    },
    { xml },
  )

describe('both ways', () => {
  // prettier-ignore
  test.each([
    ['small and large numbers', object({ a: number, b: { ...number, xml: { attribute: true } }, c: integer }), { a: 1.2e-7, b: -1e-7, c: 1e23 }, '<response b="-0.0000001"><a>0.00000012</a><c>100000000000000000000000</c></response>'],
    ['a small number beside a string', object({ a: { anyOf: [number, string] } }), { a: 1e-7 }, '<response><a>0.0000001</a></response>'],
    ['lists in one text', object({ a: spaced(integer), b: spaced(string, { attribute: true }), c: spaced(number) }), { a: [1, 2], b: ['<', '007'], c: [] }, '<response b="&lt; 007"><a>1 2</a><c></c></response>'],
    ['a list as the text', object({ unit: { ...string, xml: { attribute: true } }, at: spaced(number, { nodeType: 'text' }) }), { unit: 'm', at: [1e-7, 2] }, '<response unit="m">0.0000001 2</response>'],
    ['a list of such lists', list(spaced(integer)), [[1, 2], [3]], '<items><item>1 2</item><item>3</item></items>'],
    ['mixed content', object({ p: prose() }), { p: [' Do ', { text: 'not' }, ' ', { text: '<' }] }, '<response> Do <b>not</b> <b>&lt;</b></response>'],
    ['wrapped mixed content', object({ p: prose({ wrapped: true }) }), { p: [{ text: 'Do' }, ' not'] }, '<response><p><b>Do</b> not</p></response>'],
    ['a tuple of texts and elements', object({ p: { ...list([text, { ...integer, xml: { name: 'n' } }, text]), minItems: 3, additionalItems: false } }), { p: ['', 1, ' left'] }, '<response><n>1</n> left</response>'],
    ['a group', object({ a: string, g: group({ id: { ...integer, xml: { attribute: true } }, h: group({ b: list(integer) }) }), c: string }), { a: 'a', g: { id: 1, h: { b: [2] } }, c: 'c' }, '<response id="1"><a>a</a><b>2</b><c>c</c></response>'],
    ['groups that are empty, null or absent', { ...optional({ e: group({ a: list(string) }), n: group({ b: string }, { nullable: true }), o: group({ text }) }), required: ['e', 'n'] }, { e: { a: [] }, n: null }, '<response></response>'],
    ['"none" beside a reference', object({ a: { $ref: '#/definitions/A', xml: { nodeType: 'none' } } }, { definitions: { A: named('A', { b: string }) } }), { a: { b: 'b' } }, '<response><A><b>b</b></A></response>'],
    ['a root that is its one property', group({ order: object({ id: integer }) }), { order: { id: 1 } }, '<order><id>1</id></order>'],
    ['"none" on a list', object({ a: list(string, { nodeType: 'none' }) }), { a: ['a'] }, '<response><a>a</a></response>'],
    ['##default', object({ a: { ...string, xml: { name: '##default', namespace: '##default' } } }, { title: 'T', xml: { name: '##default' } }), { a: 'a' }, '<T><a>a</a></T>'],
    ['a subtype', shapes({ name: 'r', namespace: 'urn:g' }, 'Circle', 'Square'), { shape: { type: 'Square', size: '1' } }, `<r ${XSI} xmlns="urn:g"><shape xsi:type="Square"><size>1</size></shape></r>`],
    ['a subtype of another namespace', shapes({ name: 'r' }, 'Circle', '{urn:o}Circle'), { shape: { type: '{urn:o}Circle', size: '1' } }, `<r ${XSI}><shape xmlns:type="urn:o" xsi:type="type:Circle"><size>1</size></shape></r>`],
    ['the type of an element with a prefix', object({ type: typeOf('Circle') }, { xml: { name: 'g:r', namespace: 'urn:g' } }), { type: 'Circle' }, `<g:r xmlns:g="urn:g" ${XSI} xsi:type="g:Circle"></g:r>`],
    ["a type of XML Schema's", object({ type: typeOf(), text }), { type: 'xs:int', text: '1' }, `<response ${XSI} xmlns:xs="http://www.w3.org/2001/XMLSchema" xsi:type="xs:int">1</response>`],
  ])('%s', async (_name, schema, value, xml) => {
    expect(await write(schema, value)).toBe(xml)
    expect(await read(schema, xml)).toEqual(value)
    expect(await read(schema, await write(schema, value, { options: { pretty: true } }))).toEqual(value)
  })
})

describe('writing', () => {
  test('a number has no exponent without a schema either', async () => {
    expect(await write(undefined, { a: 1.2e-7 })).toBe('<response><a>0.00000012</a></response>')
  })

  test.each([['a b'], [''], [null]])('the item %j of a list in one text is a 500', async (item) => {
    expect(
      (await respond(object({ a: spaced({ ...string, nullable: true }) }), { a: ['x', item] })).statusCode,
    ).toBe(500)
  })

  test('streamed rows are mixed content, or one text, as the list says', async () => {
    const options = { pretty: true }
    expect(await write(prose(), Readable.from([{ text: 'a' }, ' b']), { options })).toBe(
      '\n<items><b>a</b> b</items>',
    )
    expect(await write(spaced(integer), Readable.from([1, 2]), { options })).toBe('\n<items>1 2</items>')
  })

  test.each([{}, { options: { omitNulls: true } }, { route: { serializerCompiler: () => JSON.stringify } }])(
    'a scalar takes the name of the branch whose bounds it meets (case %#)',
    async (setting) => {
      const as = (name, schema) => ({ ...schema, xml: { name } })
      const schema = list({
        anyOf: [
          as('credit', { ...integer, minimum: 0 }),
          as('debit', integer),
          as('iban', { ...string, pattern: '^[A-Z]{2}' }),
          as('other', string),
        ],
      })
      const xml = '<items><debit>-1</debit><credit>1</credit><other>007</other><iban>DE1</iban></items>'
      expect(await write(schema, [-1, 1, '007', 'DE1'], setting)).toBe(xml)
      expect(await write(schema, Readable.from([-1, 1, '007', 'DE1']), setting)).toBe(xml)
    },
  )

  describe('the branch is chosen before anything is hidden', () => {
    const value = [
      { kind: 'debit', sum: 5 },
      { kind: 'credit', sum: 6 },
    ]
    const hidden = moves({ 'x-projections': ['staff'] })
    const projections = { staff: [] }
    const zodMove = (name) => z.object({ kind: z.literal(name), sum: z.number() }).meta({ xml: { name } })
    // prettier-ignore
    test.each([
      ['by a projection', hidden, { options: { projections } }],
      ['by writeOnly', moves({ writeOnly: true }), {}],
      ['with omitNulls', hidden, { options: { projections, omitNulls: true } }],
      ["with the app's serializer", hidden, { options: { projections }, route: { serializerCompiler: () => JSON.stringify } }],
      ["on the path through Fastify's JSON", { $ref: '#/definitions/all', type: 'array', definitions: { all: hidden } }, { options: { projections } }],
      ['by a selection', moves(), { route: { fields: true }, url: '/?fields=sum' }],
      ['by a selection under Zod', z.array(z.union([zodMove('credit'), zodMove('debit')])), { route: { fields: true, serializerCompiler }, url: '/?exclude=kind' }],
    ])('%s', async (_name, schema, setting) => {
      expect(await write(schema, value, setting)).toBe('<items><debit><sum>5</sum></debit><credit><sum>6</sum></credit></items>')
    })

    test.each([false, true])('in a default (omitNulls: %s)', async (omitNulls) => {
      const schema = optional({ move: { ...hidden.items, default: value[0] } })
      expect(await write(schema, {}, { options: { projections, omitNulls } })).toBe(
        '<response><debit><sum>5</sum></debit></response>',
      )
    })

    test('in streamed rows, at the root, and inside another choice', async () => {
      const setting = { options: { projections } }
      const debit = '<debit><sum>5</sum></debit>'
      expect(await write(hidden, Readable.from([value[0]]), setting)).toBe(`<items>${debit}</items>`)
      expect(await write(hidden.items, value[0], setting)).toBe(debit)
      const outer = { anyOf: [named('a', { n: integer }), named('b', { moves: hidden })] }
      expect(await write(outer, { moves: [value[0]] }, setting)).toBe(`<b>${debit}</b>`)
    })
  })
})

describe('reading', () => {
  const date = { ...string, format: 'date' }
  const instant = { ...string, format: 'date-time' }
  const ATOM = 'xmlns:atom="http://www.w3.org/2005/Atom"'
  const strict = (properties) => optional(properties, { additionalProperties: false })
  const figures = shapes({ name: 'r', namespace: 'urn:g' }, 'Circle', 'Square')
  const figure = (type) =>
    `<r ${XSI} xmlns="urn:g" xmlns:p="urn:g" xmlns:o="urn:o"><shape xsi:type="${type}"><size>1</size></shape></r>`

  // prettier-ignore
  test.each([
    ['dates with zones', object({ a: list(date) }), '<r><a>2024-05-06+02:00</a><a> 2024-05-06Z </a><a>2024-05-06-14:00</a></r>', { a: Array(3).fill('2024-05-06') }],
    ["RFC 822's zones", object({ a: list(instant) }), '<r><a>Mon, 06 May 2024 10:00:00 EDT</a><a>6 May 2024 10:00 PST</a><a>6 May 2024 10:00 UT</a></r>', { a: ['2024-05-06T10:00:00-04:00', '2024-05-06T10:00:00-08:00', '2024-05-06T10:00:00Z'] }],
    ['space around tokens', object({ a: { enum: ['on hold'] }, b: { anyOf: [{ const: 'x' }, { const: 'y' }] }, c: { const: 'z', xml: { attribute: true } }, d: { enum: ['e', ' e'] } }), '<r c=" z"><a>\n on  hold </a><b> y </b><d> e</d></r>', { a: 'on hold', b: 'y', c: 'z', d: ' e' }],
    ['empty elements as null', object({ a: { ...date, nullable: true }, b: { anyOf: [instant, { type: 'null' }] }, c: { enum: ['x', null] } }), '<r><a/><b> </b><c/></r>', { a: null, b: null, c: null }],
    ['any space in a list', object({ a: spaced(date) }), '<r><a>\n 2024-05-06Z\t2024-05-07 </a></r>', { a: ['2024-05-06', '2024-05-07'] }],
    ['the constants of a choice', object({ moves: moves() }), '<r><debit><sum>5</sum></debit><credit><sum>5</sum></credit></r>', { moves: [{ kind: 'debit', sum: 5 }, { kind: 'credit', sum: 5 }] }],
    ['those of a root', moves().items, '<debit><sum>5</sum></debit>', { kind: 'debit', sum: 5 }],
    ['those of an empty element', list({ anyOf: [named('yes', { is: { const: true } }), named('no', { is: { const: false } })] }), '<r><no/></r>', [{ is: false }]],
    ['a name ahead of a branch that has none', list({ anyOf: [object({ sum: integer }), move('debit')] }), '<r><debit><sum>5</sum></debit></r>', [{ kind: 'debit', sum: 5 }]],
    ['a type under another prefix', figures, figure(' p:Square '), { shape: { type: 'Square', size: '1' } }],
    ['a subtype ahead of its base', object({ a: { anyOf: [optional({ n: string }), optional({ type: typeOf('Sub'), n: string })] } }), `<r ${XSI} xmlns:p="urn:p"><a xsi:type="p:Sub"><n>1</n></a></r>`, { a: { type: 'Sub', n: '1' } }],
    ['a type without a schema', undefined, `<r ${XSI}><a xsi:type="T" type="t"><b xsi:type="U">1</b></a></r>`, { a: { '@type': 't', '@xsi:type': 'T', b: '1' } }],
    ['atom:link before link', strict({ link: string }), `<r ${ATOM}><atom:link href="a"/><link>b</link></r>`, { link: 'b' }],
    ['atom:link after link', optional({ link: string }), `<r ${ATOM}><link>b</link><atom:link href="a"/></r>`, { link: 'b', '{http://www.w3.org/2005/Atom}link': { '@href': 'a' } }],
    ['atom:link among links', strict({ link: list(string) }), `<r ${ATOM}><link>a</link><atom:link>x</atom:link><link>b</link></r>`, { link: ['a', 'b'] }],
    ['a rival that could not be read', strict({ id: integer }), `<r ${ATOM}><atom:id>9007199254740993</atom:id><id>1</id></r>`, { id: 1 }],
    ['a rival without a prefix', strict({ id: integer }), `<atom:r ${ATOM}><id>2</id><atom:id>1</atom:id></atom:r>`, { id: 1 }],
    ['atom:link alone', strict({ link: string }), `<r ${ATOM}><atom:link>a</atom:link></r>`, { link: 'a' }],
    ['the words of inline elements', strict({ text }), '<r>Do <b>not <i>ever</i></b> stack<br/></r>', { text: 'Do not ever stack' }],
    ['those of a declared one', optional({ text, b: string }), '<r>Do <b>not</b> stack</r>', { text: 'Do not stack', b: 'not' }],
    ['a declared element beside a text', optional({ text, b: string }), '<r>Fragile<b>x</b></r>', { text: 'Fragile', b: 'x' }],
    ['an element beside a number', strict({ n: { ...integer, xml: { nodeType: 'text' } } }), '<r>5<x>1</x></r>', { n: 5 }],
    ['unknown elements in mixed content', object({ p: prose(), q: prose({ wrapped: true }) }), '<r>a <i>b</i> c<q>d <i>e</i><b>f</b></q></r>', { p: ['a b c'], q: ['d e', { text: 'f' }] }],
    ['a declared element in the words of mixed content', object({ p: prose(), i: string }), '<r>a <i>b</i> c<b>d</b></r>', { p: ['a b c', { text: 'd' }], i: 'b' }],
    ['those in a plain string', object({ a: string, b: { anyOf: [string, { type: 'null' }] } }), '<r><a>Do <b>not</b> stack</a><b><i>Do</i> not</b></r>', { a: 'Do not stack', b: 'Do not' }],
    ['a plain string that is all markup', object({ a: list(object({ d: string })) }), '<r><a><d><p>Do not</p></d></a><a><d><b>Do</b> <i>not</i></d></a></r>', { a: [{ d: 'Do not' }, { d: 'Do not' }] }],
    ['items that are one paragraph', object({ d: list(string) }), '<r><d><p>a</p></d><d><p>b</p></d></r>', { d: ['a', 'b'] }],
    ['words that markup parts', object({ a: string, b: string, c: string, d: object({ text }) }), '<r><a>a<br/>b <BR/>c<lb></lb>d</a><b><p>a</p><ul><li>b</li><li>c</li></ul></b><c>un<b>tie</b>d</c><d>a<hr/>b</d></r>', { a: 'a\nb c\nd', b: 'a\nb\nc', c: 'untied', d: { text: 'a\nb' } }],
    ['those that a declared element parts', optional({ text, br: string }), '<r>a<br/>b</r>', { text: 'a\nb', br: '' }],
    ['those in mixed content', object({ p: prose(), q: prose({ wrapped: true }) }), '<r><q><br/>d<br/><b>e</b><br/></q>a<br/><b>b</b><br/>c<br/></r>', { p: ['a\n', { text: 'b' }, '\nc'], q: ['d\n', { text: 'e' }] }],
    ['a lone atom:link that has only attributes', strict({ title: string, link: { ...string, format: 'uri' } }), `<r ${ATOM}><title>T</title><atom:link href="a"/></r>`, { title: 'T' }],
    ['an empty element of a body in one namespace', strict({ link: string }), `<atom:r ${ATOM}><atom:link href="a"/></atom:r>`, { link: '' }],
    ['midnight as 24:00:00', object({ a: list({ ...string, format: 'time' }) }), '<r><a>24:00:00Z</a><a> 24:00:00.0+02:00 </a></r>', { a: ['00:00:00Z', '00:00:00.0+02:00'] }],
    ['space around a nullable URI', object({ a: { anyOf: [{ ...string, format: 'uri' }, { type: 'null' }] } }), '<r><a> urn:a </a></r>', { a: 'urn:a' }],
    ['a code by the branch that keeps its spelling', list({ anyOf: [object({ id: integer }), object({ id: string })] }), '<r><a><id>007</id></a><a><id>7</id></a></r>', [{ id: '007' }, { id: 7 }]],
    ['a code by the branch whose bounds it meets', { anyOf: [object({ id: { ...integer, maximum: 9 } }), object({ id: string })] }, '<r><id>700</id></r>', { id: '700' }],
    ['the end of a day', object({ a: instant }), '<r><a>2024-02-29T24:00:00+01:00</a></r>', { a: '2024-03-01T00:00:00+01:00' }],
    ['items in an extension beside the real ones', strict({ line: list(string) }), '<r><old><line>a</line></old><line>b</line></r>', { line: ['b'] }],
    ['an item with nothing but an extension', object({ a: list(strict({ sku: string })) }), '<r><a><note><by>x</by></note></a></r>', { a: [{}] }],
  ])('takes %s', async (_name, schema, xml, value) => expect(await read(schema, xml)).toEqual(value))

  // prettier-ignore
  test.each([
    ['a zone that there is not', object({ a: date }), '<r><a>2024-05-06+15:00</a></r>', /format "date"/],
    ['a date-time without a zone', object({ a: instant }), '<r><a>2025-03-14T09:30:00</a></r>', /no time zone/],
    ['a wrong item in a text', object({ a: spaced(integer) }), '<r><a>1 x</a></r>', /a\/1 must be integer/],
    ["another element's constant", object({ moves: moves() }), '<r><credit><kind>debit</kind><sum>5</sum></credit></r>', /"credit" at line 1, column 4 has the "kind" "debit"/],
    ['a time past the end of a day', object({ a: { ...string, format: 'time' } }), '<r><a>24:00:00.5Z</a></r>', /format "time"/],
    ['a record for a string', object({ name: string }), '<r><name><first>A</first><last>B</last></name></r>', /name must be string/],
    ["another element's properties", { anyOf: [named('cat', { lives: integer }), named('dog', { breed: string })] }, '<cat><breed>pug</breed></cat>', /"cat" at line 1, column 1 lacks "lives"/],
    ["a value within another element's bounds", list({ anyOf: [named('small', { of: object({ sum: { ...number, maximum: 100 } }) }), named('big', { of: object({ sum: { ...number, minimum: 101 } }) })] }), '<r><small><of><sum>5000</sum></of></small></r>', /"small" at line 1, column 4 has the "of.sum" "5000", which breaks the "maximum"/],
    ["a scalar of another element's type", object({ a: { anyOf: [{ ...integer, xml: { name: 'id' } }, { ...string, xml: { name: 'code' } }] } }), '<r><id>x</id></r>', /"id" at line 1, column 4 has the value "x", which breaks the "type"/],
    ['a subtype that has only what its base needs', { anyOf: [object({ type: typeOf('Card'), id: string, last4: string }), object({ id: string })] }, `<r ${XSI} xsi:type="Card"><id>1</id></r>`, /lacks "last4"/],
    ['a type of another namespace', figures, figure('o:Square'), /type must be equal to one of the allowed values/],
    ['a type with an unknown prefix', figures, figure('q:Square'), /prefix of the type "q:Square" at line 1.*not declared/],
    ['a wrapper around objects', object({ lines: list(strict({ sku: string })) }), '<r><lines><line><sku>a</sku></line></lines></r>', /"lines" at line 1, column 4.*wrapped/],
    ['a wrapper around scalars', object({ tags: list(string) }), '<r><tags><tag>a</tag></tags></r>', /wrapped/],
    ['a wrapper around named items', object({ lines: list(named('line', { sku: string })) }), '<r><lines><line><sku>a</sku></line></lines></r>', /wrapped/],
    ['a wrapper around attributes', object({ lines: list(optional({ sku: { ...string, xml: { attribute: true } } })) }), '<r><lines><line sku="a"/></lines></r>', /wrapped/],
    ['a wrapper around texts', object({ names: list(optional({ text })) }), '<r><names><name>a</name><name>b</name></names></r>', /wrapped/],
    ['a structure in the middle of a text', optional({ text, b: optional({ i: string }) }), '<r>Do <b><i>not</i></b> stack</r>', /"b" at line 1, column 7.*mixed content/],
    ['another root than the one property', group({ order: string }), '<r/>', /"r", but must be "order"/],
    ['a wrapper of any name', object({ line: list(strict({ sku: string })) }), '<r><lines><line><sku>a</sku></line></lines></r>', /"lines".*wrapped/],
    ['a type with an endless namespace', object({ type: typeOf() }), `<r ${XSI} xmlns:p="${'u'.repeat(300)}" xsi:type="p:T"/>`, /more than 256 characters/],
    ['half a group', optional({ g: group({ a: string, b: string }) }), '<r><a>a</a></r>', /g must have required property 'b'/],
    ['inline elements past the depth limit', strict({ text }), `<r>${'<b>'.repeat(200)}`, /limits\.depth/],
  ])('refuses %s', async (_name, schema, xml, detail) => expect(await read(schema, xml)).toMatchObject(refusal(detail)))

  test("a group's property is set by its own node alone", async () => {
    const schema = optional({ g: group({ a: string }) }, { additionalProperties: false })
    expect(await read(schema, '<r><g><a>1</a></g><g_x0000_a>2</g_x0000_a></r>')).toEqual({})
  })

  test('a oneOf takes a body although a projection hides its discriminator', async () => {
    const schema = list({ oneOf: moves({ 'x-projections': ['staff'] }).items.anyOf })
    const options = { projections: { staff: [] } }
    expect(await read(schema, '<r><debit><sum>5</sum></debit></r>', options)).toEqual([{ sum: 5 }])
    expect(await read(schema, '<r><debit/></r>', options)).toMatchObject(refusal(/sum/))
  })

  test("Zod's bigint keeps all its digits", async () => {
    const app = await createApp()
    const body = z.object({ a: z.bigint(), b: z.int64().nullable(), c: z.array(z.coerce.bigint()) })
    let got
    app.post('/', { schema: { body }, validatorCompiler }, (request) => ((got = request.body), ''))
    await post(app, '/', 'application/xml', '<r><a>12345678901234567891</a><b/><c>-7</c></r>')
    expect(got).toEqual({ a: 12345678901234567891n, b: null, c: [-7n] })
  })

  test('a hidden name fares as an unknown one', async () => {
    const secret = { ...string, 'x-projections': ['staff'] }
    const options = { projections: { staff: [] } }
    for (const name of ['secret', 'unknown']) {
      expect(await read(strict({ text, secret }), `<r>a <${name}>b</${name}> c</r>`, options)).toEqual({
        text: 'a b c',
      })
      const open = optional({ text, secret }, { additionalProperties: true })
      expect((await read(open, `<r>a<${name}>b</${name}></r>`, options)).text).toBe('a')
      const grouped = strict({ g: { ...group({ a: string, secret }), required: [] } })
      expect(await read(grouped, `<r><${name}>b</${name}></r>`, options)).toEqual({})
    }
  })
})

// prettier-ignore
test.each([
  ['a text beside mixed content', object({ text, p: prose() }), /both map to the element's text/],
  ['objects in one text', object({ a: spaced(object({})) }), /list of scalars/],
])('%s stops the start-up', async (_name, schema, message) => {
  const app = await createApp()
  app.get('/', { produces: 'xml', schema: { response: { 200: schema } } }, () => ({}))
  await expect(app.ready()).rejects.toMatchObject({ code: 'FST_CONNEG_BAD_SCHEMA', message: expect.stringMatching(message) })
})

describe('what a partner gets slightly wrong or lays out', () => {
  async function send(properties, text) {
    const app = await createApp()
    app.post('/', { schema: { body: object(properties) } }, (request) => request.body)
    return (await post(app, '/', 'application/xml', text)).json()
  }
  const lines = { type: 'array', xml: { wrapped: true }, items: { type: 'string', xml: { name: 'line' } } }

  test('items without their wrapper are refused, and not read as an empty list', async () => {
    expect(await send({ lines }, '<r><line>A</line></r>')).toMatchObject({
      status: 400,
      detail: expect.stringContaining('<lines>'),
    })
    expect(await send({ lines }, '<r><line>A</line><lines><line>B</line></lines></r>')).toMatchObject({
      lines: ['B'],
    })
  })

  test('space around a URI does not count', async () => {
    expect(await send({ u: { type: 'string', format: 'uri' } }, '<r><u>\n  urn:a\n</u></r>')).toEqual({
      u: 'urn:a',
    })
  })
})
