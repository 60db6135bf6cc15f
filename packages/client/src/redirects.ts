import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import type { RequestBody } from './codec.js'

/** One HTTP request. A call sends several if it is redirected. */
export interface HttpRequest {
  url: URL
  method: string
  headers: Headers
  body: RequestBody | undefined
}

export const MAX_REDIRECTS = 20

const REDIRECT_STATUSES = [301, 302, 303, 307, 308]
const BODY_HEADERS = ['content-type', 'content-encoding', 'content-language', 'content-length']
// These headers are kept on a redirect to another origin, because they define what is requested. Any other header may
// contain a credential.
const CROSS_ORIGIN_HEADERS = [
  ...['accept', 'range', 'last-event-id'],
  ...['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since', 'if-range'],
]

/** Returns the request that a response redirects to (RFC 9110 §15.4), or `undefined` if the response is final. */
export function redirectedRequest(
  request: HttpRequest,
  { status, headers: given }: Response,
  label: string,
): HttpRequest | undefined {
  const location = given.get('location')
  if (location === null || !REDIRECT_STATUSES.includes(status)) return undefined
  const url = resolveLocation(location, request.url, label)
  const isSameOrigin = url.origin === request.url.origin
  const isKept = (name: string) => isSameOrigin || [...CROSS_ORIGIN_HEADERS, ...BODY_HEADERS].includes(name)
  const headers = new Headers([...request.headers].filter(([name]) => isKept(name)))

  const becomesGet = status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST'
  if (!becomesGet) return { ...request, url, headers }
  for (const name of [...BODY_HEADERS, 'content-location']) headers.delete(name)
  return { url, method: 'GET', headers, body: undefined }
}

function resolveLocation(location: string, from: URL, label: string): URL {
  // Headers are read as Latin-1, but servers that do not escape a URL send it as UTF-8.
  const reference = Buffer.from(location, 'latin1').toString()
  const url = URL.canParse(reference, from.href) ? new URL(reference, from) : undefined
  const refuse = (target: string) =>
    connegError('FST_CONNEG_REQUEST_FAILED', `${label} was redirected to ${target}.`)
  if (url?.username || url?.password) throw refuse('a URL with a user name or password')
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw refuse(`${quote(reference.split('?', 1)[0]!)}, which is no HTTP URL`)
  return url
}
