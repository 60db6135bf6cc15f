import { createHash } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { selectionParameters } from '@fastify-conneg/model/internal/shaping'
import type { Exchange } from '../exchange.js'
import { capitalizeHeader } from '../negotiation/vary.js'

/** The `ETag` and `Last-Modified` values. They identify one revision of a resource in one representation. */
export interface CacheValidators {
  /** The entity tag, including its quotes. */
  etag: string
  /** The start of the ETag, which is the same for all representations of this revision. */
  revisionPrefix: string
  /** The time of the last change in milliseconds, rounded down to a whole second. */
  lastModified: number | undefined
}

// An ETag may contain commas, so a list cannot be split at commas.
const ETAG = /(?<=^|[\s,])(W\/)?("[^"\s]*")(?=$|[\s,])/g
const HEADER_NAME = /^[\w-]+$/

const digest = (value: unknown, length: number) =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, length)

export function isGetOrHead(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}

export function parseETags(header: string): { tag: string; isWeak: boolean }[] {
  return [...header.matchAll(ETAG)].map(([, weak, tag]) => ({ tag: tag!, isWeak: weak !== undefined }))
}

/**
 * Returns the validators of the representation that a request selects, or `undefined` if the resource does not exist.
 */
export function cacheValidatorsOf(exchange: Exchange, revision: unknown): CacheValidators | undefined {
  if (revision == null) return undefined
  const representation = isGetOrHead(exchange.request.method) ? representationOf(exchange) : []
  return createValidators(exchange, revision, representation, 'The route\'s "revision" gave')
}

/**
 * Returns the validators for a revision that a handler has stored. They describe the representation that a GET would
 * select (RFC 9110 §8.8).
 */
export function cacheValidatorsOfStored(exchange: Exchange, revision: unknown): CacheValidators | undefined {
  if (revision == null) return undefined
  return createValidators(exchange, revision, representationOf(exchange), 'setRevision() was given')
}

function createValidators(
  exchange: Exchange,
  revision: unknown,
  representation: unknown[],
  origin: string,
): CacheValidators {
  const time = revision instanceof Date ? revision.getTime() : undefined
  if (time === undefined ? !['string', 'number', 'bigint'].includes(typeof revision) : Number.isNaN(time))
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      `${origin} neither a string, a number, a valid Date nor undefined.`,
    )
  const revisionPrefix = `"${digest(String(time ?? (revision as string)), 16)}.`
  const etag = `${revisionPrefix}${digest(representation, 8)}"`
  return {
    revisionPrefix,
    etag: findExtendedETag(exchange, etag) ?? etag,
    // A date in the future would hide all changes until that time (RFC 9110 §8.8.2.1).
    lastModified: time === undefined ? undefined : Math.floor(Math.min(time, Date.now()) / 1000) * 1000,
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
  // If a client accepts HTML, the handler or a view resolver decides later whether it gets a page, and of which type.
  // The whole `Accept` header therefore goes into the ETag.
  const pages = /html/i.test(accept) ? accept : undefined
  const { locale } = request as { locale?: unknown }
  return [constraints, exchange.offer.mediaType, pages, projection, fields, locale]
}

/** Returns the header names in a `Vary` value, in lower case. */
export function parseVary(vary: unknown = ''): string[] {
  const names = String(vary).toLowerCase().split(',')
  return names.map((name) => name.trim()).filter((name) => HEADER_NAME.test(name))
}

/**
 * Extends an ETag when the response turns out to vary on more headers. The new tag contains their names. Any process
 * can then check whether the tag matches a request, without running the code that read those headers.
 */
export function extendETag(etag: string, names: readonly string[], headers: IncomingHttpHeaders): string {
  const values = names.map((name) => headers[name])
  return `${etag.slice(0, -1)}.${digest(values, 8)}.${names.join('+')}"`
}

/** Returns the extended form of `etag` from the client's `If-None-Match`, if that matches this request. */
function findExtendedETag(exchange: Exchange, etag: string): string | undefined {
  const { headers, method } = exchange.request
  if (!isGetOrHead(method)) return undefined
  for (const { tag } of parseETags(headers['if-none-match'] ?? '')) {
    if (!tag.startsWith(`${etag.slice(0, -1)}.`)) continue
    const names = parseVary(tag.slice(tag.lastIndexOf('.') + 1, -1).split('+'))
    if (tag !== extendETag(etag, names, headers)) continue
    exchange.varyOn(names.map(capitalizeHeader).join(', '))
    return tag
  }
  return undefined
}
