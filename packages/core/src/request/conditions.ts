import type { IncomingHttpHeaders } from 'node:http'
import { connegError } from '@fastify-conneg/model/internal'
import { isRetrieval, tagsIn, type Stamp } from './stamp.js'

const HTTP_DATE = /^\w{3,9},? [\w -]+ \d\d:\d\d:\d\d (GMT|\d{4})$/
const UNCONDITIONAL = ['OPTIONS', 'TRACE', 'CONNECT']

/** Evaluates the preconditions in the order of RFC 9110 §13.2.2. Returns true for a 304, and throws for a 412. */
export function isNotModified(
  method: string,
  headers: IncomingHttpHeaders,
  stamp: Stamp | undefined,
): boolean {
  const retrieves = isRetrieval(method)
  // The handler's 404 takes priority over any precondition (§13.2.1).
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
  return header.trim() === '*' || tagsIn(header).some(({ tag, isWeak }) => matches(tag, isWeak))
}

/**
 * Parses an HTTP date. `Date.parse` alone would accept almost any text, and would read the `asctime` form as local
 * time.
 */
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

/**
 * This case has its own message. Fetching again does not help a client whose proxy makes ETags weak when it
 * compresses.
 */
function misspeltTag(): Error {
  return connegError(
    'FST_CONNEG_PRECONDITION_FAILED',
    'If-Match does not hold: its tag is of the present revision, but is weak or lacks its quotes. Send it in quotes, without "W/".',
  )
}
