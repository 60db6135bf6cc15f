/** A body that is expensive to read or write, relative to its size. */
export interface WorstCase {
  name: string
  type: string
  schema?: object
  make(bytes: number): string | Buffer
}

export const text = { type: 'string' }
export const object = (properties: object, more = {}) => ({ type: 'object', properties, ...more })
export const list = (items: object) => ({ type: 'array', items })

/** A tagged property, so that a projection function has something to hide. */
const note = { ...text, 'x-projections': ['staff'] }

export const Row = object({ name: text, qty: { type: 'number' }, day: { ...text, format: 'date' }, note })
export const Rows = list(Row)
export const Open = object({}, { additionalProperties: text })
export const Lines = list(object({ name: list(object({ sku: text }, { required: ['sku'] })), qty: {}, note }))

export const COLUMNS = Array.from({ length: 44 }, (_, index) => `c${index}`)
/** A list of wide rows. Readers fill in a value for every property of every row. */
export const Wide = list(
  object({ ...Object.fromEntries(COLUMNS.map((name) => [name, list(text)])), note }, { required: COLUMNS }),
)

export const repeatTo = (fragment: string, bytes: number) => fragment.repeat(bytes / fragment.length)

/** Repeats a fragment up to about `bytes` bytes. Each copy has a different key of five characters. */
export function repeatWithKeys(fragment: (key: string) => string, bytes: number): string {
  const count = Math.floor(bytes / fragment('aaaaa').length)
  return Array.from({ length: count }, (_, index) =>
    fragment(`k${index.toString(36).padStart(4, '0')}`),
  ).join('')
}

export function casesOf(
  type: string,
  shapes: Record<string, [WorstCase['schema'], WorstCase['make']]>,
): WorstCase[] {
  return Object.entries(shapes).map(([name, [schema, make]]) => ({
    name,
    type,
    make,
    ...(schema && { schema }),
  }))
}
