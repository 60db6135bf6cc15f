import type { IncomingHttpHeaders } from 'node:http'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { isGetOrHead, parseETags, type CacheValidators } from './cache-validators.js'

const HTTP_DATE = /^\w{3,9},? [\w -]+ \d\d:\d\d:\d\d (GMT|\d{4})$/
const UNCONDITIONAL_METHODS = ['OPTIONS', 'TRACE', 'CONNECT']

/** Evaluates the preconditions in the order of RFC 9110 §13.2.2. Returns true for a 304, and throws for a 412. */
export function isNotModified(
  method: string,
  headers: IncomingHttpHeaders,
  validators: CacheValidators | undefined,
): boolean {
  const isRead = isGetOrHead(method)
  // The handler's 404 takes priority over any precondition (§13.2.1).
  if (UNCONDITIONAL_METHODS.includes(method) || (isRead && !validators)) return false
  const { 'if-match': match, 'if-none-match': noneMatch } = headers
  const matchesRevision = (tag: string) => tag.startsWith(validators!.revisionPrefix)
  const changedSince = (header: string | undefined) => {
    const date = parseHttpDate(header)
    return validators?.lastModified === undefined || Number.isNaN(date)
      ? undefined
      : validators.lastModified > date
  }

  if (match !== undefined) {
    if (!validators || !hasMatchingTag(match, (tag, isWeak) => !isWeak && matchesRevision(tag)))
      throw validators && match.includes(validators.revisionPrefix.slice(1))
        ? weakOrUnquotedTag()
        : preconditionFailed('If-Match', validators)
  } else if (changedSince(headers['if-unmodified-since'])) {
    throw preconditionFailed('If-Unmodified-Since', validators)
  }
  if (noneMatch === undefined) return isRead && changedSince(headers['if-modified-since']) === false
  if (!validators || !hasMatchingTag(noneMatch, isRead ? (tag) => tag === validators.etag : matchesRevision))
    return false
  if (isRead) return true
  throw preconditionFailed('If-None-Match', validators)
}

function hasMatchingTag(header: string, matches: (tag: string, isWeak: boolean) => boolean): boolean {
  return header.trim() === '*' || parseETags(header).some(({ tag, isWeak }) => matches(tag, isWeak))
}

/**
 * Parses an HTTP date. `Date.parse` alone would accept almost any text, and would read the `asctime` form as local
 * time.
 */
function parseHttpDate(header = ''): number {
  const end = header.length < 40 ? HTTP_DATE.exec(header)?.[1] : undefined
  return end === undefined ? NaN : Date.parse(end === 'GMT' ? header : `${header} GMT`)
}

function preconditionFailed(header: string, validators: CacheValidators | undefined): Error {
  const cause = !validators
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
function weakOrUnquotedTag(): Error {
  return connegError(
    'FST_CONNEG_PRECONDITION_FAILED',
    'If-Match does not hold: its tag is of the present revision, but is weak or lacks its quotes. Send it in quotes, without "W/".',
  )
}
