import { shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createApp, DECLARATION, object, post } from '../../../../test/support/app.js'
import { schemaWarningsOf } from './schema-warnings.js'

const string = { type: 'string' }
const number = { type: 'number' }
const text = { ...string, xml: { nodeType: 'text' } }
const list = (items) => ({ type: 'array', items })
const as = (name, schema) => ({ ...schema, xml: { name } })
const none = (schema) => ({ ...schema, xml: { nodeType: 'none' } })
const group = (properties) => none(object(properties))

describe('a misplaced nodeType "none" is ignored, with a warning', () => {
  const chain = none({ type: 'object', properties: { g: { $ref: '#/definitions/g' } } })
  // prettier-ignore
  test.each([
    ['The root', group({ a: string, b: string }), '<response><a>1</a><b>2</b></response>'],
    ["A list's item", list(group({ a: string })), '<items><item><a>1</a></item></items>'],
    ["A record's value", { type: 'object', additionalProperties: group({ a: string }) }, '<response><x><a>1</a></x></response>'],
    ['The property "scalar"', object({ scalar: none(string) }), '<response><scalar>1</scalar></response>'],
    ['The property "record"', object({ record: none({ type: 'object', additionalProperties: string }) }), '<response><record><a>1</a></record></response>'],
    ['The property "branch"', object({ branch: { anyOf: [group({ a: string }), string] } }), '<response><branch><a>1</a></branch></response>'],
    ['The property "g"', object({ g: { $ref: '#/definitions/g' } }, { definitions: { g: chain } }), '<response><g><g></g></g></response>'],
    ['The property "clash"', object({ a: string, clash: group({ a: string }), flat: group({ b: string }) }), '<response><a>1</a><clash><a>2</a></clash><b>3</b></response>'],
  ])('%s', async (subject, schema, xml) => {
    const warn = vi.spyOn(process, 'emitWarning').mockReturnValue()
    onTestFinished(() => warn.mockRestore())
    const app = await createApp()
    app.post('/', { consumes: 'xml', produces: 'xml', schema: { body: schema, response: { 200: schema } } }, async ({ body }) => body)
    expect((await post(app, '/', 'application/xml', xml)).body).toBe(DECLARATION + xml)
    expect(warn.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining(`Route POST /: ${subject} has xml.nodeType "none"`)])
  })
})

describe('named branches that the data cannot tell apart', () => {
  const move = (name, kind = {}) => as(name, object({ kind: { const: name, ...kind }, sum: number }))
  const [ref, full] = [as('ref', object({ id: string })), as('full', object({ id: string, qty: number }))]
  // prettier-ignore
  test.each([
    ['the same properties', [as('a', object({ sum: number })), as('b', object({ sum: number }))], ['read', 'write']],
    ['the same type', [as('email', string), as('phone', string)], ['read', 'write']],
    ['a text and an element of text', [text, as('b', string)], ['read', 'write']],
    ['a base ahead of its extension', [ref, full], ['read', 'write']],
    ['a constant that a projection hides', ['a', 'b'].map((name) => move(name, { 'x-projections': ['staff'] })), ['read']],
    ['bounds that overlap', [as('credit', { ...number, minimum: 0 }), as('debit', number)], ['read']],
    ['formats alone', ['email', 'uri'].map((format) => as(format, { ...string, format })), ['read']],
    ['bounds that do not', [as('credit', { ...number, minimum: 0 }), as('debit', { ...number, exclusiveMaximum: 0 })], []],
    ['an extension ahead of its base', [full, ref], []],
    ['a closed base ahead of its extension', [{ ...ref, additionalProperties: false }, full], []],
    ['write-only constants', ['a', 'b'].map((name) => move(name, { writeOnly: true })), []],
    ['other types, and null', [as('id', number), as('code', string), { type: 'null' }], []],
    ['one name', [as('a', string), as('a', string)], []],
  ])('%s', (_name, anyOf, uses) => {
    const shape = shapeOfSchema(list({ anyOf }), 'input')
    expect((['read', 'write'] as const).filter((use) => schemaWarningsOf(shape, use).length > 0)).toEqual(uses)
  })

  test('are named in the warning', () => {
    expect(schemaWarningsOf(shapeOfSchema({ anyOf: [ref, full] }, 'input'), 'read')).toEqual([
      expect.stringMatching(/^The data of <full> can pass for that of <ref>.*"const"/),
    ])
  })
})
