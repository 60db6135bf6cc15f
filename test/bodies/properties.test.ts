import fc from 'fast-check'
import Fastify from 'fastify'
import conneg from 'fastify-conneg'
import { expect, test } from 'vitest'
import { listen } from '../support/app.js'
import { seeded } from '../support/arbitraries.js'
import { encodings } from '../support/encodings.js'

const TAG = { 'x-projections': ['admin'] }
const [STRING, INTEGER, NUMBER, BOOLEAN, NULL] = ['string', 'integer', 'number', 'boolean', 'null'].map(
  (type) => ({ type }),
)
const SHARED = [
  { $id: 'lib/count.json', anyOf: [NULL, INTEGER] },
  { $id: 'lib/secret.json', ...INTEGER, ...TAG },
  {
    $id: 'lib/pair.json',
    type: 'object',
    required: ['n'],
    properties: { n: { $ref: 'count.json' }, hiddenPair: { $ref: 'secret.json' } },
  },
]

const strings = fc.constantFrom(
  '00420',
  'true',
  '0',
  '1e3',
  'null',
  'Infinity',
  'a&b<c',
  'é "q"',
  '3/4/2025',
  '1,5',
)
const integers = fc.constantFrom(0, 1, -7, 420, 2 ** 53 - 1)
const numbers = fc.constantFrom(0, 1, 0.5, -12.25)
// A form cannot tell a null from an empty text.
const orNull = (values) => (values === strings ? values : fc.option(values, { freq: 2 }))
const node = (schema, values) => ({ schema, values })

const leaves = fc.constantFrom(
  node(STRING, strings),
  node(NUMBER, numbers),
  node(BOOLEAN, fc.boolean()),
  ...[
    [STRING, strings],
    [INTEGER, integers],
    [NUMBER, numbers],
    [BOOLEAN, fc.boolean()],
  ].flatMap(([schema, values]) => [
    node({ anyOf: [schema, NULL] }, orNull(values)),
    node({ anyOf: [NULL, schema] }, orNull(values)),
    node({ oneOf: [NULL, schema] }, orNull(values)),
    node({ ...schema, nullable: true }, orNull(values)),
    node({ type: ['null', schema.type] }, orNull(values)),
  ]),
  node({ anyOf: [BOOLEAN, INTEGER] }, fc.oneof(fc.boolean(), integers)),
  node(
    { oneOf: [INTEGER, { ...STRING, const: 'many' }, NULL] },
    orNull(fc.oneof(integers, fc.constant('many'))),
  ),
  node({ allOf: [INTEGER, { ...INTEGER, minimum: -7 }] }, integers),
  node({ $ref: 'lib/count.json' }, orNull(integers)),
  node({ $ref: 'lib/pair.json' }, fc.record({ n: integers, hiddenPair: integers })),
)

/** The ways to hide an integer. Each gives an object schema's keywords, and hidden names begin with "hidden". */
const hidings = fc.constantFrom(
  { properties: { hidden: { ...INTEGER, ...TAG } } },
  { properties: { hidden: { ...INTEGER, ...TAG } }, required: ['hidden'] },
  { properties: { hidden: { ...INTEGER, ...TAG, default: 9 } } },
  { properties: { hidden: { anyOf: [{ ...INTEGER, ...TAG }, NULL] } } },
  { properties: { hidden: { allOf: [INTEGER, TAG] } } },
  { properties: { hidden: { $ref: 'lib/secret.json' } } },
  { patternProperties: { '^hid[a-z]*$': INTEGER, den$: { ...INTEGER, ...TAG } } },
)

/** Rules on `id` that a hidden property could steer. An `id` of up to 100 is valid whoever sends it. */
const atMost100 = { type: 'object', properties: { id: { ...INTEGER, maximum: 100 } } }
const hasHidden = { type: 'object', required: ['hidden'] }
const rules = fc.constantFrom(
  {},
  { if: hasHidden, else: atMost100 },
  { if: hasHidden, then: atMost100 },
  { anyOf: [hasHidden, atMost100] },
  { dependencies: { hidden: atMost100 } },
)

function objectOf(members, hiding, rule, form) {
  const own = Object.fromEntries(members.map(({ schema }, index) => [`p${index}`, schema]))
  const first = { type: 'object', properties: { id: INTEGER, ...own }, required: ['id', ...Object.keys(own)] }
  const whole = {
    ...first,
    ...hiding,
    properties: { ...first.properties, ...hiding.properties },
    required: [...first.required, ...(hiding.required ?? [])],
    ...rule,
  }
  const schema = {
    open: whole,
    closed: { ...whole, additionalProperties: false },
    allOf: { allOf: [first, { type: 'object', ...hiding, ...rule }] },
    nullable: { anyOf: [NULL, whole] },
  }[form]
  const values = Object.fromEntries(members.map(({ values }, index) => [`p${index}`, values]))
  return node(
    schema,
    fc.record({ id: fc.constantFrom(0, 100), ...values, hidden: integers }, { noNullPrototype: true }),
  )
}

const objects = (members) =>
  fc
    .tuple(
      fc.array(members, { minLength: 1, maxLength: 3 }),
      hidings,
      rules,
      fc.constantFrom('open', 'closed', 'allOf', 'nullable'),
    )
    .map((parts) => objectOf(...parts))

const cases = objects(fc.oneof({ arbitrary: leaves, weight: 4 }, objects(leaves))).chain(
  ({ schema, values }) => fc.record({ schema: fc.constant(schema), value: values, byFunction: fc.boolean() }),
)

/** A copy of a record with each hidden property replaced, or removed for `undefined`. */
const withHidden = (record, other) =>
  JSON.parse(JSON.stringify(record, (key, value) => (key.startsWith('hidden') ? other : value)))

async function serve({ schema, byFunction }) {
  const app = Fastify({ forceCloseConnections: true, ajv: { customOptions: { strict: false } } })
  await app.register(conneg, { projections: { public: [], admin: ['public'] } })
  for (const each of SHARED) app.addSchema(structuredClone(each))
  let got
  for (const name of ['public', 'admin']) {
    for (const body of [schema, { type: 'array', items: schema }]) {
      const options = {
        consumes: Object.keys(encodings),
        projection: byFunction ? () => name : name,
        schema: { body: structuredClone(body) },
      }
      app.post(
        `/${body !== schema}`,
        { ...options, constraints: { version: name === 'admin' ? '2.0.0' : '1.0.0' } },
        (request) => ((got = request.body), 'read'),
      )
    }
  }
  const origin = await listen(app)
  async function send(name, format, record) {
    const { type, encode, isList = false } = encodings[format]
    const headers = { 'content-type': type, 'accept-version': name === 'admin' ? '2.0.0' : '1.0.0' }
    got = undefined
    const response = await fetch(`${origin}/${isList}`, { method: 'POST', headers, body: encode(record) })
    return { status: response.status, body: await response.text(), got: isList ? got?.[0] : got }
  }
  return { send, close: () => app.close() }
}

test('in every format a valid value reaches the handler unchanged, and a hidden property has no effect', async () => {
  const statuses = new Set()
  await fc.assert(
    fc.asyncProperty(cases, async (sample) => {
      const { send, close } = await serve(sample)
      try {
        for (const format of Object.keys(encodings)) {
          const { value } = sample
          expect(await send('admin', format, value), format).toEqual({
            status: 200,
            body: 'read',
            got: value,
          })
          expect(await send('public', format, value), format).toEqual({
            status: 200,
            body: 'read',
            got: withHidden(value),
          })
          expect((await send('admin', format, withHidden(value, 'x'))).status, format).toBe(400)
          for (const id of [value.id, 5000]) {
            const without = await send('public', format, withHidden({ ...value, id }))
            statuses.add(without.status)
            for (const other of [1, '1e999', { a: 'b' }])
              expect(
                await send('public', format, withHidden({ ...value, id }, other)),
                `${format} with ${JSON.stringify(other)}`,
              ).toEqual(without)
          }
        }
      } finally {
        await close()
      }
    }),
    seeded(25),
  )
  expect([...statuses].sort()).toEqual([200, 400])
}, 300_000)
