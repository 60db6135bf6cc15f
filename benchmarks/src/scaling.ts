import { xml } from 'fastify-conneg'
import { codecOf } from './codec.js'
import { films, listSchema } from './films.js'
import { race, report } from './measure.js'

const string = { type: 'string' }
const range = (count: number) => Array.from({ length: count }, (_, index) => index)

function deep(levels: number) {
  const chain = range(levels).reduce<object>((next, level) => ({ name: `Level ${level}`, next }), {
    name: 'Last',
  })
  const node = { type: 'object', properties: { name: string, next: { $ref: '#/definitions/node' } } }
  return {
    schema: { type: 'array', items: { $ref: '#/definitions/node' }, definitions: { node } },
    value: range(50).map(() => chain),
  }
}

function attributes(count: number) {
  const properties = Object.fromEntries(
    range(count).map((index) => [`a${index}`, { ...string, xml: { attribute: true } }]),
  )
  const row = Object.fromEntries(range(count).map((index) => [`a${index}`, `Value ${index}`]))
  return { schema: { type: 'array', items: { type: 'object', properties } }, value: range(20).map(() => row) }
}

const inputs = {
  'wide (100 and 1,000 records)': (factor: number) => ({ schema: listSchema, value: films(100 * factor) }),
  'deep (12 and 120 levels)': (factor: number) => deep(12 * factor),
  'attribute-heavy (30 and 300 an element)': (factor: number) => attributes(30 * factor),
}

/** The time for ten times the XML. */
export async function scaling(): Promise<void> {
  const actions: Record<string, () => unknown> = {}
  for (const [name, create] of Object.entries(inputs)) {
    for (const factor of [1, 10]) {
      const { schema, value } = create(factor)
      const { write, read } = await codecOf(xml(), schema, value)
      Object.assign(actions, { [`Writing ${name} ${factor}`]: write, [`Reading ${name} ${factor}`]: read })
    }
  }
  const labels = Object.keys(inputs).flatMap((name) => [`Writing ${name}`, `Reading ${name}`])
  report(
    'Ten times the XML: the ratio of times',
    await race(actions),
    labels.map((label) => ({ label, of: `${label} 1`, to: `${label} 10`, atMost: 12 })),
  )
}
