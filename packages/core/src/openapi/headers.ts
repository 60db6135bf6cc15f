import type { RoutePlan } from '../plan/route-plan.js'
import { isGetOrHead } from '../request/conditional/cache-validators.js'
import type { ApiDocument, Operation, Response } from './document.js'

const HEADERS = {
  ETag: 'The tag of this representation, for `If-None-Match` and `If-Match`.',
  'Last-Modified': 'When the resource last changed, if its revision is a date.',
  'Content-Disposition': 'The name under which to save the body.',
}

/** Adds the 304 response of a route with `revision`, and the response headers that `revision` and `download` set. */
export function addHeaders(
  { responses }: Operation,
  plan: RoutePlan,
  method: string,
  { swagger }: ApiDocument,
): void {
  const { revision, download } = plan.route.options
  const isTagged = revision !== undefined && isGetOrHead(method)
  if (isTagged) responses['304'] ??= { description: 'The client has this representation already.' }

  function add(response: Response, name: keyof typeof HEADERS): void {
    const headers = (response.headers ??= {})
    if (Object.keys(headers).some((own) => own.toLowerCase() === name.toLowerCase())) return
    const schema = { type: 'string' }
    headers[name] = { description: HEADERS[name], ...(swagger ? schema : { schema }) }
  }
  for (const [status, response] of Object.entries(responses)) {
    const isSuccess = status.startsWith('2')
    if (isTagged && (isSuccess || status === '304')) {
      add(response, 'ETag')
      add(response, 'Last-Modified')
    }
    if (download !== undefined && isSuccess && status !== '204') add(response, 'Content-Disposition')
  }
}
