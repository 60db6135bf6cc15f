import type { ReadContext } from '@fastify-conneg/model'
import { isFunction, type OptionRule } from '@fastify-conneg/model/internal/basics'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import { readStateOf } from '@fastify-conneg/model/internal/reading'
import { callWithRequest } from '@fastify-conneg/model/internal/writing'
import { conventionsOf, type LocaleConventions } from './locale.js'
import { TableSchema, type Translate } from './schema.js'

/** The options that CSV, TSV and xlsx share. */
export interface TableOptions {
  /** A language tag such as `'de-CH'`. It decides how ambiguous numbers and dates are read, and how CSV and TSV write them. */
  locale?: string | ((request: NonNullable<ReadContext['request']>) => string | undefined)
  /** Uses each property's `title` in the header. A function translates each title, or the name if there is no title. */
  titles?: boolean | ((title: string, request: NonNullable<ReadContext['request']>) => string | undefined)
  /** Writes and reads a list of scalars as one cell, with this separator between the items, such as `', '`. */
  joinLists?: string
  /** Texts that count as an empty cell, such as `'N/A'`. */
  nulls?: readonly string[]
  /** What happens to totals, footers and repeated headers. The default is `'refuse'`. `'keep'` reads every row as a record. */
  summaryRows?: 'refuse' | 'skip' | 'keep'
  /** `'skip'` gives the handler the valid rows, and lists the others in `importReport(request)`. The default is `'refuse'`. */
  badRows?: 'refuse' | 'skip'
}

export const tableOptionRules = {
  locale: [
    (value) => isFunction(value) || (typeof value === 'string' && conventionsOf(value) !== undefined),
    "a known language tag, such as 'de-CH', or a function of the request",
  ],
  titles: [(value) => typeof value === 'boolean' || isFunction(value), 'true, false or a function'],
  joinLists: [
    (value) => typeof value === 'string' && /^[^\p{L}\p{N}]+$/u.test(value),
    "a separator without letters or digits, such as ', '",
  ],
  nulls: [
    (value) => Array.isArray(value) && value.every((each) => typeof each === 'string'),
    'a list of strings',
  ],
  summaryRows: [
    (value) => value === 'refuse' || value === 'skip' || value === 'keep',
    "'refuse', 'skip' or 'keep'",
  ],
  badRows: [(value) => value === 'refuse' || value === 'skip', "'refuse' or 'skip'"],
} satisfies Record<keyof TableOptions, OptionRule>

/** The options for reading one body. */
export interface ReadOptions extends Pick<TableOptions, 'nulls' | 'summaryRows' | 'badRows' | 'joinLists'> {
  conventions: LocaleConventions | undefined
  translate?: Translate | undefined
}

/** Returns the columns for a body, with the titles that this client sees. */
export function tableFor({ shape }: Pick<ReadContext, 'shape'>, { translate }: ReadOptions): TableSchema {
  return TableSchema.for(rowMappingOf(shape).row, translate)
}

/** Resolves the option `titles` for one request. */
export function titlesFor(
  { titles = false }: TableOptions,
  context: Pick<ReadContext, 'request' | 'shape'>,
): boolean | Translate {
  if (typeof titles === 'boolean') return titles
  const translate: Translate = (title) => {
    const translated = callWithRequest(context, (request) => titles(title, request))
    return (typeof translated === 'string' && translated.trim()) || title
  }
  // Calls the function now, so that the headers it reads get into `Vary` even if no row is written, as for HEAD.
  TableSchema.for(rowMappingOf(context.shape).row, translate)
  return translate
}

export function readOptionsFor(options: TableOptions, context: ReadContext): ReadOptions {
  const { nulls, badRows, joinLists } = options
  const titles = titlesFor(options, context)
  const translate = typeof titles === 'function' ? titles : undefined
  // In the client, the table comes from the API itself and holds only records.
  const isClient = readStateOf(context) !== undefined && context.request === undefined
  const summaryRows = options.summaryRows ?? (isClient ? 'keep' : undefined)
  return { conventions: conventionsFor(options, context), nulls, summaryRows, badRows, joinLists, translate }
}

/** The result of a `locale` function often comes from the client, so an unknown tag is ignored. */
export function conventionsFor(
  { locale }: TableOptions,
  context: Pick<ReadContext, 'request'>,
): LocaleConventions | undefined {
  const tag = typeof locale === 'function' ? callWithRequest(context, locale) : locale
  return typeof tag === 'string' ? conventionsOf(tag) : undefined
}
