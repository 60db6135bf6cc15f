import fc from 'fast-check'
import { defaultLimits, runSync } from '@fastify-conneg/model/internal/basics'
import { Budget } from '@fastify-conneg/model/internal/reading'
import { shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import { expect, test } from 'vitest'
import { rowMappingOf } from '../../../../../model/src/converters/row-mapping.js'
import { readTable } from '../../../table/reading/reader.js'
import { TableSchema } from '../../../table/schema.js'
import { splitText } from '../split.js'
import { readGenerated } from './reader.js'

const string = { type: 'string' }
const WORDS = ['A', 'B', 'Müller & Söhne', '007', '"a,""b"""', '"x\ny"', '""', "'=1", '+49 30', 'A-1', 'EUR']
const ODD_WORDS = [
  'Total',
  'East Total',
  'Subtotal',
  'Average',
  'Page 1 of 2',
  'Closing balance',
  'Fruit:',
  'a',
  ' a',
  '-',
  '" "',
  '="1"',
  '3',
  '2025-03-14',
]

/** Each entry has a schema, its typical cells and its unusual cells. */
const COLUMNS = [
  [string, WORDS, ODD_WORDS],
  [{ anyOf: [string, { type: 'null' }] }, WORDS, ODD_WORDS],
  [{ ...string, enum: ['open', 'shut'] }, ['open', 'shut'], ['OPEN', '""', 'x']],
  [{ ...string, default: 'x' }, ['EUR'], ODD_WORDS],
  [
    { type: 'integer' },
    ['1', '2', '3', '-0', '007', '999999999999999'],
    ['1.000', '9007199254740993', '1e3', '"1"', '-', '1.'],
  ],
  [
    { type: ['number', 'null'] },
    ['1', '2', '3', '-1.5', '0.125', '1234.567', '0.30000000000000004', '19.99'],
    ['1.234', '"1,5"', '.5', '$1', '1.2.3', 'N/A', 'many', 'Total', 'e', 'EUR 5', 'b'],
  ],
  [{ type: 'boolean' }, ['true', 'false'], ['TRUE', 'yes', '1', 'truely']],
  [
    { ...string, format: 'date' },
    ['2025-03-14', '2025-02-31'],
    ['03/04/2025', '2025-03-14T00:00:00Z', '2025-03-14T09:00:00Z', '""'],
  ],
  [
    { ...string, format: 'date-time' },
    ['2025-03-14T09:30:00Z', '2025-03-14T24:00:00.0+01:00'],
    ['2025-03-14', '2025-03-14 09:30'],
  ],
  [
    { type: 'array', items: string },
    ['"[""a"",""b c""]"', '"[""""]"', '[]', '"[""\\"""",1]"'],
    ['a', '"[""a""]x"', '"[""a"",]"', '"[""\t""]"', '"[[[1]]]"'],
  ],
  [{ type: 'object', additionalProperties: true }, ['{}', '"{""a"":1}"'], ['"{""__proto__"":1}"', '{']],
]

const columns = fc.uniqueArray(
  fc.record({
    name: fc.constantFrom('a', 'b', 'c', 'd', 'o.a', 'o.b', 'o.p.a'),
    column: fc.constantFrom(COLUMNS[0], COLUMNS[5], ...COLUMNS),
    isRequired: fc.boolean(),
    isNullable: fc.boolean(),
  }),
  { minLength: 2, maxLength: 5, selector: ({ name }) => name },
)

function schemaOf(list) {
  const items = { type: 'object', properties: {}, required: [] }
  for (const { name, column, isRequired, isNullable } of list) {
    const keys = name.split('.')
    keys.reduce((object, key, level) => {
      if (isRequired && !object.required.includes(key)) object.required.push(key)
      const inner = { type: 'object', nullable: isNullable, properties: {}, required: [] }
      return (object.properties[key] ??= level === keys.length - 1 ? column[0] : inner)
    }, items)
  }
  return { type: 'array', items }
}

/**
 * Builds a table from some of the columns, in random order. Some cells are empty or unusual, and some tables are
 * damaged.
 */
function randomTable(list, random) {
  const pick = (items) => items[random(items.length)]
  const shown = list.toSorted(() => random(3) - 1).slice(0, 2 + random(5))
  const [gaps, oddities] = [pick([3, 6, 99]), pick([5, 20, 999])]
  const cell = ({ column }) => (random(gaps) === 0 ? '' : pick(column[random(oddities) === 0 ? 2 : 1]))
  const header = shown.map(({ name }) => name).join()
  const rows = Array.from({ length: random(6) }, () => (random(60) === 0 ? header : shown.map(cell).join()))
  const text = [header, ...rows].join(pick(['\n', '\r\n'])) + pick(['', '\n', '\r\n'])
  const at = random(text.length)
  return random(3) > 0 ? text : text.slice(0, at) + pick(['', ...'",\n\r ;\x1a']) + text.slice(at + random(2))
}

const splitOptions = {
  preferredDelimiter: ',',
  isDelimiterFixed: false,
  unescapesFormulas: true,
  hasHeader: true,
}
const contextFor = (schema, depth = 64) => ({
  shape: shapeOfSchema(schema, 'input'),
  limits: { ...defaultLimits, depth },
})

test('the generated reader agrees with the generic reader on every table it accepts, even a damaged one', () => {
  const taken = { generated: 0, generic: 0 }
  fc.assert(
    fc.property(
      columns,
      fc.constantFrom(3, 4, 64, 64),
      fc.integer({ min: 1, max: 2 ** 30 }),
      (list, depth, seed) => {
        const random = (count) => (seed = (seed * 48_271) % 0x7fffffff) % count
        const context = contextFor(schemaOf(list), depth)
        for (let round = 0; round < 20; round++) {
          const text = randomTable(list, random)
          const generated = runSync(readGenerated(text, context, {}, splitOptions, new Budget({}, 0)))
          taken[generated ? 'generated' : 'generic']++
          if (!generated) continue
          const grid = splitText(text, TableSchema.for(rowMappingOf(context.shape).row), splitOptions)
          const generic = runSync(readTable(grid, context, {}, new Budget({}, 0)))
          expect(generated, text).toStrictEqual(generic)
          expect(JSON.stringify(generated), text).toBe(JSON.stringify(generic))
        }
      },
    ),
    { seed: 4180, numRuns: 250 },
  )
  expect(Math.min(taken.generated, taken.generic)).toBeGreaterThan(500)
})

test("only a few client headers are compiled, but the schema's own header always is", () => {
  const names = [...'abcdefghijklmnopqrst']
  const context = contextFor(schemaOf(names.map((name) => ({ name, column: COLUMNS[0] }))))
  const isCompiled = (header) =>
    runSync(readGenerated(`${header.join()}\n`, context, {}, splitOptions, new Budget({}, 0))) !== undefined
  expect(names.slice(1).filter((name) => isCompiled([name, 'a']))).toHaveLength(8)
  expect(isCompiled(names)).toBe(true)
})
