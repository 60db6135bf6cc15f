import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { createApp, object, post } from '../support/app.js'
import { seeded } from '../support/arbitraries.js'
import { runChild } from '../support/child.js'
import { date, integer, number, string, workbook, XLSX } from '../support/tables.js'

const boolean = { type: 'boolean' }
const REFUSED = 'refused'

/** Each format's spelling of one record of texts, and the route that takes it. */
const FORMATS = {
  xml: (pairs) => [
    '/',
    'application/xml',
    `<r>${pairs.map(([key, text]) => `<${key}>${text}</${key}>`).join('')}</r>`,
  ],
  form: (pairs) => ['/', 'application/x-www-form-urlencoded', String(new URLSearchParams(pairs))],
  yaml: (pairs) => ['/', 'application/yaml', pairs.map(([key, text]) => `${key}: ${text}`).join('\n')],
  csv: (pairs) => ['/rows', 'text/csv', [0, 1].map((at) => pairs.map((pair) => pair[at]).join()).join('\n')],
  streamed: (pairs) => ['/stream', ...FORMATS.csv(pairs).slice(1)],
  xlsx: (pairs) => ['/rows', XLSX, workbook({ Sheet: [0, 1].map((at) => pairs.map((pair) => pair[at])) })],
}

/** Gives a function that sends a record in every format, and gives what each handler got. */
async function readers(row) {
  const app = await createApp()
  const table = { consumes: ['csv', 'xlsx'], schema: { body: { type: 'array', items: row } } }
  app.post('/', { consumes: ['xml', 'form', 'yaml'], schema: { body: row } }, ({ body }) => body)
  app.post('/rows', table, ({ body }) => body[0])
  app.post('/stream', { ...table, streamBody: true }, async ({ body }) => {
    for await (const first of body) return first
  })
  return async (record) => {
    const results = {}
    for (const [name, spell] of Object.entries(FORMATS)) {
      const response = await post(app, ...spell(Object.entries(record)))
      results[name] = response.statusCode === 400 ? REFUSED : response.json()
    }
    return results
  }
}
const everywhere = (value) => Object.fromEntries(Object.keys(FORMATS).map((name) => [name, value]))
const is = (kind) => object({ kind: { const: kind } })
const when = (kind, value) => ({ if: is(kind), then: { type: 'object', properties: { value } } })

describe('"then" and "else" give a text its type only if their "if" holds', () => {
  test.each([
    ['version', '13.1.2024', '13.1.2024'],
    ['day', '13.1.2024', '2024-01-13'],
    ['code', '00420', '00420'],
    ['code', '12', '12'],
    ['count', '12', 12],
    ['flag', 'true', true],
    ['word', 'true', 'true'],
  ])('a %s of %s', async (kind, text, value) => {
    const rules = { day: date, count: integer, flag: boolean, code: string, word: string }
    const allOf = Object.entries(rules).map(([name, schema]) => when(name, schema))
    const read = await readers(
      object({ kind: string, value: { type: ['string', 'integer', 'boolean'] } }, { allOf }),
    )
    expect(await read({ value: text, kind })).toEqual(everywhere({ kind, value }))
  })

  test('"else" applies to the rest', async () => {
    const otherwise = { else: { type: 'object', properties: { value: date } } }
    const read = await readers(object({ kind: string, value: string }, { if: is('version'), ...otherwise }))
    expect(await read({ kind: 'version', value: '13.1.2024' })).toEqual(
      everywhere({ kind: 'version', value: '13.1.2024' }),
    )
    expect(await read({ kind: 'day', value: '13.1.2024' })).toEqual(
      everywhere({ kind: 'day', value: '2024-01-13' }),
    )
    expect(await read({ kind: 'day', value: 'soon' })).toEqual(everywhere(REFUSED))
  })

  test('an "if" sees typed values', async () => {
    const rule = { if: object({ level: { ...integer, minimum: 2 } }), then: object({ value: date }) }
    const read = await readers(object({ level: integer, value: string }, rule))
    expect(await read({ level: '10', value: '13.1.2024' })).toEqual(
      everywhere({ level: 10, value: '2024-01-13' }),
    )
    expect(await read({ level: '1', value: '13.1.2024' })).toEqual(
      everywhere({ level: 1, value: '13.1.2024' }),
    )
  })
})

test('an app starts with hundreds of conditions or unions on one object, and keeps each rule', async () => {
  expect(await runChild('many-rules')).toEqual({
    conditions: [{ kind: 'k150', value: '2024-01-13' }, { kind: 'k151', value: '13.1.2024' }, 400],
    unions: [200, 400],
  })
})

describe('an integer past 2^53 keeps its digits, or is refused', () => {
  test.each(['1445078208190291968', '9007199254740993', '-9223372036854775808'])('%s', async (id) => {
    const [strict, either] = [integer, { anyOf: [integer, string] }].map((each) =>
      readers(object({ id: each })),
    )
    expect(await (await strict)({ id })).toEqual(everywhere(REFUSED))
    expect(await (await either)({ id })).toEqual(everywhere({ id }))
  })
})

test('the same text under the same schema gives the same value in every format', async () => {
  const schemas = [
    ...[string, integer, number, boolean, date],
    ...[integer, number, boolean].flatMap((other) => [
      { anyOf: [other, string] },
      { anyOf: [string, other] },
    ]),
  ]
  const texts = fc.oneof(
    fc.constantFrom(
      'true',
      'false',
      'True',
      'NO',
      '2025-03-14',
      '14.3.2025',
      '1e3',
      '+1',
      '0x1F',
      '1.10',
      '-0',
    ),
    fc.stringMatching(/^-?[0-9]{1,20}$/),
    fc.stringMatching(/^-?[0-9]{1,17}\.[0-9]{1,2}$/),
  )
  const reads = await Promise.all(schemas.map((value) => readers(object({ key: string, value }))))
  await fc.assert(
    fc.asyncProperty(fc.nat(schemas.length - 1), texts, async (at, value) => {
      const results = await reads[at]({ key: 'a', value })
      // YAML has numbers and booleans of its own, which it keeps where a string comes first.
      if (schemas[at].anyOf?.[0] === string && String(results.yaml.value) === value) delete results.yaml
      // A workbook's text cell is a string wherever the schema takes one.
      if (results.xlsx.value === value) delete results.xlsx
      const accepted = Object.values(results).filter((result) => result !== REFUSED)
      // A table takes more spellings than the other formats do.
      for (const result of accepted)
        expect(result, JSON.stringify([schemas[at], results])).toEqual(accepted[0])
    }),
    seeded(300),
  )
})
