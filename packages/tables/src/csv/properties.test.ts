import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { csv, tsv } from 'fastify-conneg'
import { defaultLimits } from '@fastify-conneg/model/internal/basics'
import { shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import { expect, test } from 'vitest'
import { CsvScanner } from './reading/scanner.js'

const runs = (numRuns) => ({ seed: 4180, numRuns })
const textOf = (pieces, maxLength = 6) => fc.string({ unit: fc.constantFrom(...pieces), maxLength })
const awkward = textOf([...'aB1 ,;|\t"\'\r\n=-@.[]{}é😀\uFEFF', 'sep=', 'value', '1,234', 'true'])

function contextFor(schema, text = '') {
  const shape = shapeOfSchema(schema, 'input')
  return { shape, parameters: {}, charset: 'utf-8', limits: defaultLimits, text: () => text }
}
const readBack = (converter, schema, text) => converter.read(Buffer.from(text), contextFor(schema, text))

const scalars = [
  [{ type: 'string' }, awkward],
  [{ type: 'integer' }, fc.maxSafeInteger()],
  [
    { type: 'number' },
    fc
      .oneof(
        fc.double({ noNaN: true, noDefaultInfinity: true }),
        fc.integer().map((n) => n / 1000),
      )
      .map((n) => n + 0),
  ],
  [{ type: 'boolean' }, fc.boolean()],
  [{ type: 'array', items: { type: 'string' } }, fc.array(awkward, { maxLength: 2 })],
  [
    { type: 'object', additionalProperties: { type: 'integer' } },
    fc.dictionary(awkward, fc.integer(), { noNullPrototype: true, maxKeys: 2 }),
  ],
]

/**
 * Generates an object schema and a generator of its values. Each object has a required number, so that no row is empty.
 */
function objects(depth) {
  const member = fc.tuple(
    depth > 0 ? fc.oneof(fc.constantFrom(...scalars), objects(depth - 1)) : fc.constantFrom(...scalars),
    fc.constantFrom('required', 'optional', 'nullable'),
  )
  return fc.dictionary(awkward, member, { maxKeys: 4 }).map((members) => {
    const entries = Object.entries({ ...members, id: [scalars[1], 'required'] })
    const required = entries.filter(([, [, use]]) => use !== 'optional').map(([key]) => key)
    const each = (pick) =>
      Object.fromEntries(entries.map(([key, [pair, use]]) => [key, pick(pair, use === 'nullable')]))
    const properties = each(([schema], nullable) => ({ ...schema, nullable }))
    const values = each(([, value], nullable) => (nullable ? fc.option(value) : value))
    return [
      { type: 'object', properties, required },
      fc.record(values, { requiredKeys: required, noNullPrototype: true }),
    ]
  })
}

const tables = objects(2).chain(([items, row]) =>
  fc.tuple(fc.constant({ type: 'array', items }), fc.array(row, { maxLength: 4 })),
)

test.each([
  [csv(), ','],
  [tsv(), '\t'],
])(
  '$name reads back what it writes, streams the same text, and csv-parse finds every row',
  (converter, delimiter) => {
    fc.assert(
      fc.property(tables, ([schema, rows]) => {
        const text = converter.write(rows, contextFor(schema))
        expect(readBack(converter, schema, text)).toStrictEqual(rows)

        const writer = converter.stream(contextFor(schema))
        expect(writer.start() + rows.map((row) => writer.row(row)).join('') + writer.end()).toBe(text)

        const records = parse(text, { delimiter, columns: true })
        expect(records.map(({ id }) => Number(id))).toEqual(rows.map(({ id }) => id))
      }),
      runs(500),
    )
  },
)

test('strings under any keys survive a round trip without a schema', () => {
  const rows = fc
    .uniqueArray(awkward, { minLength: 1, maxLength: 4 })
    .chain((keys) =>
      fc.array(fc.record(Object.fromEntries(keys.map((key) => [key, awkward]))), { maxLength: 4 }),
    )
  fc.assert(
    fc.property(rows, fc.constantFrom(csv(), tsv()), (data, converter) => {
      expect(readBack(converter, undefined, converter.write(data, contextFor(undefined)))).toEqual(data)
    }),
    runs(2000),
  )
})

test('the scanner agrees with csv-parse on every text that csv-parse accepts', () => {
  let compared = 0
  fc.assert(
    fc.property(textOf(['a', ',', '"', '""', '"a"', '\n', '\r', '\r\n'], 12), (text) => {
      let expected
      try {
        expected = parse(text, { relax_column_count: true, record_delimiter: ['\r\n', '\n', '\r'] })
      } catch {
        return
      }
      const scanner = new CsvScanner(text, ',')
      const rows = []
      for (let row; (row = scanner.next());) rows.push(row.cells.map((cell) => cell ?? ''))
      const hasText = (cells) => cells.some(Boolean)
      expect(rows.filter(hasText)).toEqual(expected.filter(hasText))
      compared++
    }),
    runs(3000),
  )
  expect(compared).toBeGreaterThan(500)
})

test('any text results in rows or a 400', () => {
  const types = { n: 'number', i: 'integer', b: 'boolean', l: 'array', o: 'object', u: ['string', 'array'] }
  const properties = {
    ...Object.fromEntries(Object.entries(types).map(([key, type]) => [key, { type }])),
    d: { type: 'string', format: 'date' },
    t: { type: 'string', format: 'date-time' },
  }
  const pieces = [
    ...'nibloudt.,;\t"\n\n -/:()[]{}0',
    '03',
    '14',
    '2025',
    '234',
    'Mar',
    ' PM',
    'Z',
    'e9',
    'sep=',
    '__proto__',
  ]
  const schemas = fc.constantFrom(undefined, { type: 'array', items: { type: 'object', properties } })
  fc.assert(
    fc.property(
      schemas,
      fc.constantFrom('', 'n\n', 'd\n', 't;i\n', 'o,o.x,l,u\n'),
      textOf(pieces, 16),
      (schema, header, text) => {
        try {
          expect(readBack(csv(), schema, header + text)).toBeInstanceOf(Array)
        } catch (error) {
          expect(error).toMatchObject({ statusCode: 400, extensions: { row: expect.any(Number) } })
        }
      },
    ),
    runs(5000),
  )
})
