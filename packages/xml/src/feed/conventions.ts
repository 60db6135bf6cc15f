import type { WriteContext } from '@fastify-conneg/model'
import { isObject, rowsProperty } from '@fastify-conneg/model/internal/schema'
import { dateOf, type Feed, type FeedEntry } from './model.js'

/** The property names that each member of a feed is taken from, best first. Letter case, `_` and `-` are ignored. */
const PROPERTY_NAMES = {
  entries: ['entries', 'items', 'results', 'data'],
  title: ['title', 'name', 'headline', 'subject'],
  id: ['id', 'guid', 'uuid', 'slug'],
  link: ['link', 'url', 'href', 'permalink'],
  summary: ['summary', 'description', 'excerpt'],
  content: ['content', 'body', 'text'],
  author: ['author', 'creator'],
  categories: ['categories', 'tags', 'category'],
  published: ['published', 'publishedat', 'pubdate', 'created', 'createdat', 'date'],
  updated: ['updated', 'updatedat', 'modified', 'modifiedat', 'lastmodified'],
}

type Find = <Value>(
  member: keyof typeof PROPERTY_NAMES,
  convert: (value: unknown) => Value | undefined,
) => Value | undefined

/**
 * Builds a feed from a list, from an envelope around a list, or from a single record. It guesses by property names.
 */
export function feedByConvention(data: unknown, { shape, request }: WriteContext): Feed {
  const rows = rowsProperty(shape)?.name
  const wrapped = isObject(data)
    ? rows
      ? (listOf(data[rows]) ?? [])
      : finder(data)('entries', listOf)
    : undefined
  const find = finder(wrapped ? data : {})
  return {
    title: find('title', textOf) ?? textOf(shape.keywords.title) ?? request?.originalUrl.split('?')[0] ?? '',
    description: find('summary', textOf) ?? textOf(shape.keywords.description),
    link: find('link', textOf),
    author: find('author', nameOf),
    updated: find('updated', dateOf),
    entries: (wrapped ?? listOf(data) ?? [data]).filter((row) => row !== null).map(entryOf),
  }
}

function entryOf(row: unknown): FeedEntry {
  const find = finder(row)
  const id = find('id', textOf)
  const firstText = () =>
    isObject(row) ? Object.values(row).find((value) => typeof value === 'string') : textOf(row)
  return {
    title: find('title', textOf) ?? firstText() ?? id ?? '',
    id,
    link: find('link', textOf) ?? textOf(memberAt(row, '_links', 'self', 'href')),
    summary: find('summary', textOf),
    content: find('content', textOf),
    author: find('author', nameOf),
    categories: find('categories', (value) =>
      (listOf(value) ?? [value]).flatMap((each) => nameOf(each) ?? []),
    ),
    published: find('published', dateOf),
    updated: find('updated', dateOf),
  }
}

function finder(record: unknown): Find {
  const values = new Map<string, unknown>()
  for (const [key, value] of isObject(record) ? Object.entries(record) : [])
    values.set(key.toLowerCase().replace(/(?<!^)[_-]/g, ''), value)
  return (member, convert) => {
    for (const name of PROPERTY_NAMES[member]) {
      const value = values.has(name) ? convert(values.get(name)) : undefined
      if (value !== undefined) return value
    }
    return undefined
  }
}

function memberAt(value: unknown, ...path: string[]): unknown {
  return path.reduce((inner, key) => (isObject(inner) ? inner[key] : undefined), value)
}

function listOf(value: unknown): unknown[] | undefined {
  return Array.isArray(value) ? value : undefined
}

function textOf(value: unknown): string | undefined {
  return ['string', 'number', 'bigint'].includes(typeof value) && value !== '' ? String(value) : undefined
}

function nameOf(value: unknown): string | undefined {
  return textOf(value) ?? textOf(memberAt(value, 'name'))
}
