import { createHash } from 'node:crypto'
import type { WriteContext } from '@fastify-conneg/model'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'

/**
 * What `atom` and `rss` write. A link may be relative to the request's URL.
 *
 * @example
 * { title: 'New films', link: '/movies', entries: [{ title: 'Ikiru', link: '/movies/7' }] }
 */
export interface Feed {
  title: string
  entries: readonly FeedEntry[]
  /** An IRI that never changes. By default, the feed's own URL without its query. */
  id?: string | undefined
  /** The page that the feed belongs to. */
  link?: string | undefined
  description?: string | undefined
  /** By default, the host's name. */
  author?: string | undefined
  language?: string | undefined
  /** By default, the date of the newest entry. */
  updated?: Date | string | undefined
}

/** One entry of a `Feed`. Every text but `html` is plain text. */
export interface FeedEntry {
  title: string
  /** The id by which a feed reader recognizes an entry that it has already seen. By default, the entry's link. */
  id?: string | number | bigint | undefined
  link?: string | undefined
  summary?: string | undefined
  content?: string | undefined
  /** The content as HTML, in place of `content`. It is not sanitized. */
  html?: string | undefined
  author?: string | undefined
  categories?: readonly string[] | undefined
  published?: Date | string | undefined
  updated?: Date | string | undefined
}

export interface CompleteEntry extends FeedEntry {
  id: string
  published: Date | undefined
  updated: Date | undefined
}

export interface CompleteFeed extends Feed {
  id: string
  self: string
  link: string
  author: string
  updated: Date
  entries: CompleteEntry[]
}

const IRI = /^[a-z][a-z\d+.-]*:[^\s<>"]+$/i
const UNSAFE_PROTOCOLS = ['javascript:', 'vbscript:', 'data:']
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/i

/** Fills in the members that Atom and RSS require, and makes links absolute. */
export function completeFeed(feed: Feed, { request }: WriteContext): CompleteFeed {
  const path = request?.originalUrl.startsWith('/') ? request.originalUrl : '/'
  const origin = urlOf(`${request?.protocol}://${request?.host}`)?.origin
  const self = new URL(`${request && origin?.startsWith('http') ? origin : 'http://localhost'}${path}`)
  const home = self.origin + self.pathname
  const id = feed.id ?? home
  const entries = feed.entries.map((entry): CompleteEntry => {
    const link = linkOf(entry.link, self)
    const published = parseDateOrThrow(entry.published)
    return {
      ...entry,
      id: idOf(entry, link, id),
      link,
      published,
      updated: parseDateOrThrow(entry.updated) ?? published,
    }
  })
  const newest = entries.reduce((time, { updated }) => Math.max(time, updated?.getTime() ?? time), -Infinity)
  return {
    ...feed,
    id,
    self: self.href,
    link: linkOf(feed.link, self) ?? home,
    author: feed.author ?? self.hostname,
    updated: parseDateOrThrow(feed.updated) ?? (newest === -Infinity ? new Date() : new Date(newest)),
    entries,
  }
}

function urlOf(text: string, base?: URL): URL | undefined {
  return URL.canParse(text, base?.href) ? new URL(text, base) : undefined
}

function linkOf(link: string | undefined, base: URL): string | undefined {
  const url = link ? urlOf(link, base) : undefined
  return url && !UNSAFE_PROTOCOLS.includes(url.protocol) ? url.href : undefined
}

/** Atom requires an IRI (RFC 4287 §4.2.6), so any other id becomes a fragment of the feed's id. */
function idOf(entry: FeedEntry, link: string | undefined, feedId: string): string {
  const id = String(entry.id ?? link ?? digestOf(entry))
  return IRI.test(id) ? id : `${feedId}#${encodeURIComponent(Buffer.from(id).toString())}`
}

function digestOf({ title, summary, content, html, published }: FeedEntry): string {
  return createHash('sha256')
    .update(JSON.stringify([title, summary, content, html, published]))
    .digest('hex')
    .slice(0, 32)
}

/** A time without a zone is read as UTC, so that the result does not depend on the server's time zone. */
export function dateOf(value: unknown): Date | undefined {
  const match = typeof value === 'string' ? ISO_DATE.exec(value) : null
  const date = match ? new Date(match[1] || match[0].length === 10 ? match[0] : `${match[0]}Z`) : value
  return date instanceof Date && !Number.isNaN(date.getTime()) ? date : undefined
}

function parseDateOrThrow(value: Date | string | undefined): Date | undefined {
  const date = dateOf(value)
  if (date || value == null) return date
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `The feed has the date ${quote(String(value))}. Give a valid Date, or a text in ISO 8601.`,
  )
}
