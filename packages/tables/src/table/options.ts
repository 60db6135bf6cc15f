import type { ReadContext } from '@fastify-conneg/model'
import { askOfRequest, flag, isFunction, readingOf, type Rule } from '@fastify-conneg/model/internal'
import { customsOf, type Customs } from './locale.js'

/** The options that CSV, TSV and xlsx share. */
export interface TableOptions {
  /** A language tag such as `'de-CH'`. It settles the spellings that a file leaves open, and sets those of CSV and TSV. */
  locale?: string | ((request: NonNullable<ReadContext['request']>) => string | undefined)
  /** Heads a column with its property's `title`. */
  titles?: boolean
  /** More spellings of an empty cell, such as `'N/A'`. */
  nulls?: readonly string[]
  /** What becomes of totals, footers and repeated headers. The default is `'refuse'`, and `'keep'` takes every row for a record. */
  summaryRows?: 'refuse' | 'skip' | 'keep'
  /** `'skip'` gives the handler the valid rows, and lists the others in `importReport(request)`. The default is `'refuse'`. */
  badRows?: 'refuse' | 'skip'
}

export const tableRules = {
  locale: [
    (value) => isFunction(value) || (typeof value === 'string' && customsOf(value) !== undefined),
    "a known language tag, such as 'de-CH', or a function of the request",
  ],
  titles: flag,
  nulls: [
    (value) => Array.isArray(value) && value.every((each) => typeof each === 'string'),
    'a list of strings',
  ],
  summaryRows: [
    (value) => value === 'refuse' || value === 'skip' || value === 'keep',
    "'refuse', 'skip' or 'keep'",
  ],
  badRows: [(value) => value === 'refuse' || value === 'skip', "'refuse' or 'skip'"],
} satisfies Record<keyof TableOptions, Rule>

/** The options for reading one body. */
export interface Rules extends Pick<TableOptions, 'nulls' | 'summaryRows' | 'badRows'> {
  customs: Customs | undefined
}

export function rulesFor(options: TableOptions, context: ReadContext): Rules {
  const { nulls, badRows } = options
  // An API's own table holds only records.
  const isClient = readingOf(context) !== undefined && context.request === undefined
  const summaryRows = options.summaryRows ?? (isClient ? 'keep' : undefined)
  return { customs: customsFor(options, context), nulls, summaryRows, badRows }
}

/** A function's answer often comes from the client, so one that is no known tag counts as none. */
export function customsFor(
  { locale }: TableOptions,
  context: Pick<ReadContext, 'request'>,
): Customs | undefined {
  const tag = typeof locale === 'function' ? askOfRequest(context, locale) : locale
  return typeof tag === 'string' ? customsOf(tag) : undefined
}
