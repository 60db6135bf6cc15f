import { connegError, quote } from '@fastify-conneg/model/internal'
import type { Payload } from './codec.js'

/** One HTTP request. A call sends several if it is redirected. */
export interface Hop {
  url: URL
  method: string
  headers: Headers
  body: Payload | undefined
}

export const MOST_REDIRECTS = 20

const REDIRECTS = [301, 302, 303, 307, 308]
const OF_THE_BODY = ['content-type', 'content-encoding', 'content-language', 'content-length']
// These headers are kept on a redirect to another origin, because they define what is requested. Any other header may
// contain a credential.
const OF_THE_QUESTION = [
  ...['accept', 'range', 'last-event-id'],
  ...['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since', 'if-range'],
]

/** Returns the request that a response redirects to (RFC 9110 §15.4), or `undefined` if the response is final. */
export function nextHop(hop: Hop, { status, headers: given }: Response, label: string): Hop | undefined {
  const location = given.get('location')
  if (location === null || !REDIRECTS.includes(status)) return undefined
  const url = targetOf(location, hop.url, label)
  const staysHome = url.origin === hop.url.origin
  const mayTravel = (name: string) => staysHome || [...OF_THE_QUESTION, ...OF_THE_BODY].includes(name)
  const headers = new Headers([...hop.headers].filter(([name]) => mayTravel(name)))

  const becomesGet = status === 303 ? hop.method !== 'HEAD' : status < 303 && hop.method === 'POST'
  if (!becomesGet) return { ...hop, url, headers }
  for (const name of [...OF_THE_BODY, 'content-location']) headers.delete(name)
  return { url, method: 'GET', headers, body: undefined }
}

function targetOf(location: string, from: URL, label: string): URL {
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
