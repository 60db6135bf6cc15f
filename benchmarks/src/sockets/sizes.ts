import { films, listSchema } from '../films.js'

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
  // All names have the same length, so that ten times the attributes are ten times the bytes.
  const numbers = range(count).map((index) => String(index).padStart(3, '0'))
  const properties = Object.fromEntries(
    numbers.map((number) => [`a${number}`, { ...string, xml: { attribute: true } }]),
  )
  const row = Object.fromEntries(numbers.map((number) => [`a${number}`, `Value ${number}`]))
  return { schema: { type: 'array', items: { type: 'object', properties } }, value: range(20).map(() => row) }
}

/** Three kinds of data, each at the factors 1 and 10. */
export const sizes = {
  wide: (factor: number) => ({ schema: listSchema, value: films(100 * factor) }),
  deep: (factor: number) => deep(12 * factor),
  attributes: (factor: number) => attributes(30 * factor),
}
