import { createHash } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'
import { connegError, selectionParameters } from '@fastify-conneg/model/internal'
import type { Exchange } from './exchange.js'
import { capitalised } from './vary.js'

/** What tells one revision of a resource, and one representation of that, from another. */
export interface Stamp {
  /** With its quotes. */
  etag: string
  /** What the tags of all the revision's representations begin with. */
  stem: string
  /** In milliseconds, cut to the second. */
  modified: number | undefined
}

// A tag may hold commas, so a list cannot be split at those.
const TAG = /(?<=^|[\s,])(W\/)?("[^"\s]*")(?=$|[\s,])/g
const HEADER_NAME = /^[\w-]+$/

const digest = (value: unknown, length: number) =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, length)

export function isRetrieval(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}

export function tagsIn(header: string): { tag: string; isWeak: boolean }[] {
  return [...header.matchAll(TAG)].map(([, weak, tag]) => ({ tag: tag!, isWeak: weak !== undefined }))
}

/** The stamp of the representation that a request selects, or `undefined` if the resource does not exist. */
export function stampOf(exchange: Exchange, revision: unknown): Stamp | undefined {
  if (revision == null) return undefined
  const representation = isRetrieval(exchange.request.method) ? representationOf(exchange) : []
  return createStamp(exchange, revision, representation, 'The route\'s "revision" gave')
}

/** The stamp of a revision that a handler has stored. It describes what a GET would select (RFC 9110 §8.8). */
export function stampOfStored(exchange: Exchange, revision: unknown): Stamp | undefined {
  if (revision == null) return undefined
  return createStamp(exchange, revision, representationOf(exchange), 'setRevision() was given')
}

function createStamp(
  exchange: Exchange,
  revision: unknown,
  representation: unknown[],
  origin: string,
): Stamp {
  const time = revision instanceof Date ? revision.getTime() : undefined
  if (time === undefined ? !['string', 'number', 'bigint'].includes(typeof revision) : Number.isNaN(time))
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `${origin} neither a string, a number, a valid Date nor undefined.`,
    )
  const stem = `"${digest(String(time ?? (revision as string)), 16)}.`
  const etag = `${stem}${digest(representation, 8)}"`
  return {
    stem,
    etag: recognise(exchange, etag) ?? etag,
    // A date in the future would hide the changes until then (RFC 9110 §8.8.2.1).
    modified: time === undefined ? undefined : Math.floor(Math.min(time, Date.now()) / 1000) * 1000,
  }
}

function representationOf(exchange: Exchange): unknown[] {
  const { plan, request, projection } = exchange
  const { constraints } = plan.route.options
  if (!plan.negotiates) return [constraints]
  exchange.varyOn(plan.vary)
  const selection = plan.route.options.fields
    ? selectionParameters.map((name) => exchange.parameter(name))
    : []
  const fields = selection.some((value) => value !== undefined) ? selection : []
  const { accept = '' } = request.headers
  // Only the handler or a resolver settles whether a client that takes pages gets one, and of which type.
  const pages = /html/i.test(accept) ? accept : undefined
  const { locale } = request as { locale?: unknown }
  return [constraints, exchange.offer.mediaType, pages, projection, fields, locale]
}

/** The request headers that a `Vary` names, in lower case. */
export function namesIn(vary: unknown = ''): string[] {
  const names = String(vary).toLowerCase().split(',')
  return names.map((name) => name.trim()).filter((name) => HEADER_NAME.test(name))
}

/**
 * The tag of a response that has come to vary on more headers after it was stamped. It carries their names, so that any
 * process can later tell whether it fits a request, without running the code that read them.
 */
export function narrowed(etag: string, names: readonly string[], headers: IncomingHttpHeaders): string {
  const values = names.map((name) => headers[name])
  return `${etag.slice(0, -1)}.${digest(values, 8)}.${names.join('+')}"`
}

/** The narrowed form of a tag that the client has, if it fits this request. */
function recognise(exchange: Exchange, etag: string): string | undefined {
  const { headers, method } = exchange.request
  if (!isRetrieval(method)) return undefined
  for (const { tag } of tagsIn(headers['if-none-match'] ?? '')) {
    if (!tag.startsWith(`${etag.slice(0, -1)}.`)) continue
    const names = namesIn(tag.slice(tag.lastIndexOf('.') + 1, -1).split('+'))
    if (tag !== narrowed(etag, names, headers)) continue
    exchange.varyOn(names.map(capitalised).join(', '))
    return tag
  }
  return undefined
}
