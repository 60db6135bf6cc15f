import { z } from 'zod'

// The data of the socket benchmarks. Each record has a nested object, a list, an optional property, and strings that
// need quoting, escaping and encoding.

const string = { type: 'string' }
const object = (properties: object) => ({
  type: 'object',
  required: Object.keys(properties).filter((name) => name !== 'coupon'),
  properties,
})
const STATES = ['open', 'packed', 'shipped'] as const

const properties = {
  id: { type: 'integer' },
  number: string,
  state: string,
  total: { type: 'number' },
  paid: { type: 'boolean' },
  note: string,
  coupon: string,
  customer: object({ name: string, city: string, postcode: string }),
  tags: { type: 'array', items: string },
}

export const orderSchema = object(properties)
export const listOf = (items: object) => ({ type: 'array', items })

/** Every note has a comma, every tenth has quotes, and every twentieth has a line break. */
function noteFor(id: number): string {
  if (id % 10 === 3) return `Leave it at gate ${id % 7}, marked "fragile"`
  return id % 20 === 6
    ? `Leave it at gate ${id % 7},\nbefore noon`
    : `Leave it at gate ${id % 7}, before noon`
}

export function order(id: number) {
  return {
    id,
    number: String(id).padStart(5, '0'),
    state: STATES[id % 3]!,
    total: (1999 + id * 137) / 100,
    paid: id % 3 !== 0,
    note: noteFor(id),
    ...(id % 5 === 2 && { coupon: `SPRING${id % 30}` }),
    customer: {
      name: id % 4 === 1 ? 'Müller & Söhne' : `Harbour Supplies ${id}`,
      city: id % 2 ? 'Hamburg' : 'Rotterdam',
      postcode: String(1067 + id * 211).padStart(5, '0'),
    },
    tags: ['wholesale', 'fragile', 'express'].slice(0, 2 + (id % 2)),
  }
}

export const ordersUpTo = (count: number) => Array.from({ length: count }, (_, index) => order(index + 1))
export const orders = ordersUpTo(100)

/** The list inside an envelope. A table format writes only the rows. */
export const page = {
  schema: { ...object({ total: { type: 'integer' }, orders: listOf(orderSchema) }), 'x-rows': 'orders' },
  value: { total: 2500, orders },
}

/** Every third order has a null note. */
export const sparse = {
  schema: listOf(object({ ...properties, note: { type: ['string', 'null'] } })),
  value: orders.map((each) => ({ ...each, note: each.id % 3 ? each.note : null })),
}

/** Orders with a `Date`, and with the unions that TypeBox generates for a nullable value and for literals. */
export const varied = {
  schema: listOf(
    object({
      ...properties,
      state: { anyOf: STATES.map((state) => ({ type: 'string', const: state })) },
      note: { anyOf: [string, { type: 'null' }] },
      placed: { type: 'string', format: 'date-time' },
    }),
  ),
  value: sparse.value.map((each) => ({ ...each, placed: new Date(Date.UTC(2026, 0, each.id, 9, each.id)) })),
}

export const zodSchema = z.array(
  z.object({
    id: z.int(),
    number: z.string(),
    state: z.string(),
    total: z.number(),
    paid: z.boolean(),
    note: z.string(),
    coupon: z.string().optional(),
    customer: z.object({ name: z.string(), city: z.string(), postcode: z.string() }),
    tags: z.array(z.string()),
  }),
)
