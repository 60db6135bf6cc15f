import { createHash } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'
import { connegError, selectionParameters } from '@fastify-conneg/model/internal'
import type { Exchange } from './exchange.js'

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
const HTTP_DATE = /^\w{3,9},? [\w -]+ \d\d:\d\d:\d\d (GMT|\d{4})$/
const UNCONDITIONAL = ['OPTIONS', 'TRACE', 'CONNECT']

const digest = (value: unknown, length: number) =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, length)

export function isRetrieval(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}

/** The stamp of the representation that a request selects, or `undefined` if the resource does not exist. */
export function stampOf(exchange: Exchange, revision: unknown): Stamp | undefined {
  if (revision == null) return undefined
  const time = revision instanceof Date ? revision.getTime() : undefined
  if (time === undefined ? !['string', 'number', 'bigint'].includes(typeof revision) : Number.isNaN(time))
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      'The route\'s "revision" gave neither a string, a valid Date nor undefined.',
    )
  const stem = `"${digest(String(time ?? (revision as string)), 16)}.`
  return {
    stem,
    etag: `${stem}${digest(representationOf(exchange), 8)}"`,
    // A date in the future would hide the changes until then (RFC 9110 §8.8.2.1).
    modified: time === undefined ? undefined : Math.floor(Math.min(time, Date.now()) / 1000) * 1000,
  }
}

function representationOf(exchange: Exchange): unknown[] {
  const { plan, request, projection } = exchange
  if (!plan.negotiates || !isRetrieval(request.method)) return []
  exchange.varyOn(plan.vary)
  const fields = plan.route.options.fields ? selectionParameters.map((name) => exchange.parameter(name)) : []
  const { accept = '' } = request.headers
  // Only the handler or a resolver settles whether a client that takes pages gets one, and of which type.
  const pages = /html/i.test(accept) ? accept : undefined
  return [exchange.offer.mediaType, pages, projection, fields, (request as { locale?: unknown }).locale]
}

/** Evaluates the preconditions in the order of RFC 9110 §13.2.2. Gives true for a 304, and throws a 412. */
export function isNotModified(
  method: string,
  headers: IncomingHttpHeaders,
  stamp: Stamp | undefined,
): boolean {
  const retrieves = isRetrieval(method)
  // The handler's 404 goes ahead of any precondition (§13.2.1).
  if (UNCONDITIONAL.includes(method) || (retrieves && !stamp)) return false
  const { 'if-match': match, 'if-none-match': noneMatch } = headers
  const ofRevision = (tag: string) => tag.startsWith(stamp!.stem)
  const changedSince = (header: string | undefined) => {
    const date = dateOf(header)
    return stamp?.modified === undefined || Number.isNaN(date) ? undefined : stamp.modified > date
  }

  if (match !== undefined) {
    if (!stamp || !lists(match, (tag, isWeak) => !isWeak && ofRevision(tag)))
      throw stamp && match.includes(stamp.stem.slice(1)) ? misspeltTag() : failed('If-Match', stamp)
  } else if (changedSince(headers['if-unmodified-since'])) {
    throw failed('If-Unmodified-Since', stamp)
  }
  if (noneMatch === undefined) return retrieves && changedSince(headers['if-modified-since']) === false
  if (!stamp || !lists(noneMatch, retrieves ? (tag) => tag === stamp.etag : ofRevision)) return false
  if (retrieves) return true
  throw failed('If-None-Match', stamp)
}

function lists(header: string, matches: (tag: string, isWeak: boolean) => boolean): boolean {
  return (
    header.trim() === '*' ||
    [...header.matchAll(TAG)].some(([, weak, tag]) => matches(tag!, weak !== undefined))
  )
}

/** `Date.parse` alone would take nearly any text, and the form of `asctime` for local time. */
function dateOf(header = ''): number {
  const end = header.length < 40 ? HTTP_DATE.exec(header)?.[1] : undefined
  return end === undefined ? NaN : Date.parse(end === 'GMT' ? header : `${header} GMT`)
}

function failed(header: string, stamp: Stamp | undefined): Error {
  const cause = !stamp
    ? 'does not exist'
    : header === 'If-None-Match'
      ? 'exists, at a revision that this rules out'
      : 'is at another revision. Fetch it again'
  return connegError('FST_CONNEG_PRECONDITION_FAILED', `${header} does not hold: the resource ${cause}.`)
}

/** Fetching again would not help a client whose proxy weakens tags as it compresses. */
function misspeltTag(): Error {
  return connegError(
    'FST_CONNEG_PRECONDITION_FAILED',
    'If-Match does not hold: its tag is of the present revision, but is weak or lacks its quotes. Send it in quotes, without "W/".',
  )
}
