import { deepStrictEqual } from 'node:assert'
import { XMLBuilder, XMLParser } from 'fast-xml-parser'
import { dump, load } from 'js-yaml'
import Papa from 'papaparse'
import type { order } from '../orders.js'

// Writes and reads the benchmarks' bodies with third-party libraries, independently of the suite.

export const TYPES = {
  json: 'application/json',
  xml: 'application/xml',
  csv: 'text/csv',
  ndjson: 'application/x-ndjson',
  yaml: 'application/yaml',
}

export type Format = keyof typeof TYPES
type Orders = ReturnType<typeof order>[]

const toRow = ({ customer, tags, coupon = '', ...rest }: Orders[number]) => ({
  ...rest,
  coupon,
  ...Object.fromEntries(Object.entries(customer).map(([key, value]) => [`customer.${key}`, value])),
  tags: JSON.stringify(tags),
})

function fromRow({ tags, coupon, ...cells }: Record<string, string>) {
  const { 'customer.name': name, 'customer.city': city, 'customer.postcode': postcode, ...rest } = cells
  return {
    ...rest,
    ...(coupon && { coupon }),
    customer: { name, city, postcode },
    tags: JSON.parse(tags!) as unknown,
  }
}

export const writers = {
  json: (list: unknown) => JSON.stringify(list),
  xml: (list: Orders) => new XMLBuilder().build({ items: { item: list } }),
  csv: (list: Orders) => Papa.unparse(list.map(toRow)),
  yaml: (list: Orders) => dump(list),
}

const parser = new XMLParser({ parseTagValue: false })

const readers: Record<Format, (text: string) => unknown> = {
  json: (text) => JSON.parse(text) as unknown,
  xml(text) {
    const { items, response } = parser.parse(text) as { items?: { item: unknown }; response?: unknown }
    return items?.item ?? response
  },
  csv: (text) => Papa.parse<Record<string, string>>(text.trimEnd(), { header: true }).data.map(fromRow),
  ndjson: (text) => JSON.parse(`[${text.trimEnd().replaceAll('\n', ',')}]`) as unknown,
  yaml: (text) => load(text),
}

/** Throws unless a text contains exactly this data. XML and CSV have no types, so values are compared as strings. */
export function assertSameData(text: string, format: Format, expected: unknown): void {
  const isUntyped = format === 'xml' || format === 'csv'
  const toText = (_key: string, value: unknown) =>
    isUntyped && value !== undefined && (value === null || typeof value !== 'object')
      ? `${(value as string | null) ?? ''}`
      : value
  deepStrictEqual(readers[format](text), JSON.parse(JSON.stringify(expected, toText)))
}
