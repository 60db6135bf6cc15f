import { anyShape, shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import { project } from '@fastify-conneg/model/internal/shaping'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { object } from '../../../../../test/support/app.js'
import { addSharedSchemas, schemas, seeded, withValues } from '../../../../../test/support/arbitraries.js'
import { corruptions, respellings } from '../../../../../test/support/xml-documents.js'
import { compareReaders } from '../../../../../test/support/xml-readers.js'
import { xml } from '../../xml.js'
import { readWithGeneratedCode } from './reader.js'

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
const string = { type: 'string' }
const number = { type: 'number' }
const attribute = (schema) => ({ ...schema, xml: { attribute: true } })
const list = (items, xml = undefined) => ({ type: 'array', items, xml })
const nullable = (schema) => ({ anyOf: [schema, { type: 'null' }] })
const move = (name) => object({ kind: { const: name }, sum: { ...number, maximum: 9 } }, { xml: { name } })

const order = shapeOfSchema(
  {
    type: 'object',
    required: ['tag'],
    properties: {
      id: attribute({ type: 'integer' }),
      ref: attribute(string),
      a: { ...string, xml: { namespace: 'urn:n' } },
      b: nullable({ type: 'integer' }),
      paid: { type: 'boolean' },
      state: { anyOf: [{ const: 'open' }, { const: 'fixed' }] },
      due: nullable({ ...string, format: 'date' }),
      placed: { ...string, format: 'date-time' },
      größe: nullable(number),
      total: object({ currency: attribute(string), value: { ...number, xml: { nodeType: 'text' } } }),
      customer: nullable(object({ name: string })),
      tag: { ...list(string), nullable: true },
      lines: list(object({ qty: number }, { xml: { name: 'line' } }), { wrapped: true }),
      moves: list({ anyOf: [move('credit'), move('debit')] }),
      sizes: list(number, { 'x-list': true }),
    },
  },
  'input',
)

const FULL =
  '<?xml version="1.0"?><order id="1" ref="r"><a xmlns="urn:n">a</a><b>2</b><paid>true</paid><state>open</state>' +
  '<due>2024-05-06</due><placed>2024-05-06T10:00:00Z</placed><größe>1.5</größe><total currency="EUR">19.99</total>' +
  '<customer><name>Müller &amp; Söhne</name></customer><tag>a</tag><tag></tag><lines><line><qty>1</qty></line></lines>' +
  '<debit><sum>1</sum></debit><sizes>1 2</sizes></order>'

describe('the generated reader takes', () => {
  // prettier-ignore
  test.each([
    ['every kind of property', FULL],
    ['indenting and comments', '<?xml version="1.0" encoding="utf-8"?>\r\n<!-- a -->\r\n<r>\r\n\t<b>1</b>\r\n\t<!-- b -->\r\n\t<customer>\r\n\t</customer>\r\n</r>\r\n<!-- c -->'],
    ['another order', '<r><tag>a</tag><paid>0</paid><tag>b</tag><b> 1 </b></r>'],
    ['empty elements', '<r><b/><paid></paid><due /><customer/><tag/><lines/></r>'],
    ['nulls', `<r ${XSI}><b xsi:nil="true"/><customer xsi:nil="1"></customer><tag xsi:nil="true"/></r>`],
    ['a default namespace', `<r xmlns="urn:n" ${XSI} xsi:schemaLocation="a b"><a>a</a><b>1</b></r>`],
    ['prefixes', "<p:r xmlns:p='urn:n' xmlns:q='urn:q' q:id='1'><p:a>a</p:a><q:lines><q:line><qty>1</qty></q:line></q:lines></p:r>"],
    ['references, sections and line ends', '<r ref="a\r\n&#10;&quot;"><tag>&lt;&#x1F600;\r\n<![CDATA[<\r]]>]]</tag></r>'],
    ['undeclared nodes', '<r x="1"><b unit="m">1</b><note>a</note><note to="b">c</note><more><of>d</of></more></r>'],
  ])('%s', (_name, text) => expect(compareReaders(Buffer.from(text), order)).toBe('quick'))

  test.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${FULL}`), undefined],
    ['UTF-16', Buffer.from(`\uFEFF${FULL}`, 'utf16le'), undefined],
    [
      'a declared charset',
      Buffer.from('<?xml version="1.0" encoding="latin1"?><r><tag>Ã¼</tag></r>', 'latin1'),
      undefined,
    ],
    ['a named charset', Buffer.from('<r><tag>Ã¼</tag></r>', 'latin1'), 'text/xml; charset=latin1'],
  ])('%s', (_name, bytes, type) => expect(compareReaders(bytes, order, { type })).toBe('quick'))

  test('a record', () => {
    const shape = shapeOfSchema({ type: 'object', additionalProperties: number }, 'input')
    expect(compareReaders(Buffer.from('<r><a>1</a><_x0036_4>2</_x0036_4><b/></r>'), shape)).toBe('quick')
  })

  test('hundreds of attributes, but none twice', () => {
    const names = Array.from({ length: 200 }, (_, index) => `a${index}`)
    const shape = shapeOfSchema(
      object(Object.fromEntries(names.map((name) => [name, attribute(number)]))),
      'input',
    )
    const all = names.toReversed().map((name, index) => `${name}="${index}"`)
    const outcomeOf = (...attributes) =>
      compareReaders(Buffer.from(`<r xmlns:p="u" ${attributes.join(' ')}/>`), shape)
    expect(outcomeOf(...all, 'other="x"')).toBe('quick')
    expect(outcomeOf('p:a199="1"', ...all.slice(1))).toBe('quick')
    expect(outcomeOf(...all, 'a7="1"')).toBe('refused')
  })

  test('any decimal to the number that it denotes', () => {
    const shape = shapeOfSchema(number, 'input')
    const isExact = (text) =>
      Object.is(
        readWithGeneratedCode(Buffer.from(`<n>${text}</n>`), shape, { limits: { depth: 2 } })?.value,
        Number(text),
      )
    fc.assert(fc.property(fc.stringMatching(/^-?\d{1,9}(\.\d{0,9})?$/), isExact), seeded(500))
  })

  test('text of a schema as text', () => {
    const key = '\'"`${x}*/\n\u2028\\'
    const hostile = { ...string, xml: { name: 'a', namespace: key } }
    const shape = shapeOfSchema(object({ [key]: list(hostile), [`${key}!`]: attribute(string) }), 'input')
    const text = xml().write({ [key]: [key], [`${key}!`]: key }, { shape, charset: 'utf-8' })
    expect(compareReaders(Buffer.from(text), shape)).toBe('quick')
  })
})

// prettier-ignore
test.each([
  ['a forbidden character', '<r><tag>\x01</tag></r>'],
  ['one in a comment', '<r><!--\uFFFF--></r>'],
  ['one in an attribute that is ignored', '<r><b x="&#1;">1</b></r>'],
  ['the end of a section', '<r><tag>]]></tag></r>'],
  ['an unknown entity', '<r><tag>&nbsp;</tag></r>'],
  ['an attribute twice', '<r xmlns:p="u" xmlns:q="u" p:x="1" q:x="2"/>'],
  ['a prefix out of its scope', '<r><b xmlns:p="u">1</b><p:paid>1</p:paid></r>'],
  ['__proto__', '<r><b>1</b><__proto__/></r>'],
  ['constructor.prototype', '<r><b>1</b><constructor><prototype/></constructor></r>'],
  ['nesting past the limit', '<r><lines><line><qty>1</qty></line></lines></r>'],
  ['an integer past 2^53', '<r><b>9007199254740993</b></r>'],
  ["another branch's constant", '<r><debit><kind>credit</kind><sum>1</sum></debit></r>'],
])('%s is still refused', (_name, text) => {
  expect(compareReaders(Buffer.from(text), order, { depth: 3 })).toBe('refused')
})

describe('both readers give the same values and refusals', () => {
  const changes = (count) =>
    fc.array(fc.tuple(respellings, corruptions), { minLength: count, maxLength: count })

  /** Runs a property that reads documents with `compare`, and returns the share of each outcome. */
  function sharesOf(cases, runs, each) {
    const outcomes = []
    const compare = (text, shape, [respell, damage], options = {}) => {
      const bytes = Buffer.from(respell(text))
      outcomes.push(compareReaders(bytes, shape, options), compareReaders(damage(bytes), shape, options))
    }
    fc.assert(
      fc.property(cases, (given) => void each(given, compare)),
      seeded(runs),
    )
    const share = (outcome) => outcomes.filter((one) => one === outcome).length / outcomes.length
    return { quick: share('quick') / (1 - share('refused')), refused: share('refused') }
  }

  test.each([
    ['an order', order],
    ['no schema', anyShape],
  ])('for %s', (_name, shape) => {
    const { quick, refused } = sharesOf(changes(1), 300, ([change], compare) => compare(FULL, shape, change))
    expect(quick).toBeGreaterThan(0.7)
    expect(refused).toBeGreaterThan(0.2)
  })

  test('for random schemas', () => {
    const shared = {}
    addSharedSchemas({ addSchema: (schema) => (shared[schema.$id] = schema) }, { hidden: true })
    const nodes = fc.oneof(schemas(), schemas({ mappings: true, hidden: true }))
    const cases = fc.tuple(withValues(nodes, 2), changes(8), fc.constantFrom(3, 128, 128, 128))
    const { quick, refused } = sharesOf(cases, 50, ([{ schema, samples }, each, depth], compare) => {
      const whole = shapeOfSchema(schema, 'input', shared)
      const shape = project(whole, new Set(), 'input')
      const texts = samples.map((sample) => xml().write(sample, { shape: whole, charset: 'utf-8' }))
      each.forEach((change, index) => compare(texts[index % 2], shape, change, { depth }))
    })
    expect(quick).toBeGreaterThan(0.4)
    expect(refused).toBeGreaterThan(0.2)
  })
})
