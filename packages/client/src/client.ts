import { bodyRules, checkOptions, connegError } from '@fastify-conneg/model/internal'
import { Codec } from './codec.js'
import { readResponse } from './response.js'
import { checkTimeout, transfer } from './transfer.js'
import type { Client, ClientOptions, Defaults, RequestOptions } from './types.js'
import { parseBaseUrl, resolveUrl } from './url.js'

/**
 * Makes an HTTP client that writes and reads bodies with the suite's converters.
 *
 * @example
 * const client = createClient({ baseUrl: 'http://127.0.0.1:3000', accept: 'xml' })
 * const { body } = await client.get('/movies/{id}', { params: { id: 1 }, schema: { response: Movie } })
 */
export function createClient(options: ClientOptions = {}): Client {
  checkOptions(options, { converters: bodyRules.converters, limits: bodyRules.limits }, 'createClient')
  checkTimeout(options.timeout)
  const base = parseBaseUrl(options.baseUrl)
  const codec = new Codec(options)
  const accept = codec.acceptHeader(options.accept ?? ['json', 'xml'])
  if (options.contentType !== undefined) codec.formatOf(options.contentType)

  async function request(method: string, target: string | URL, own: RequestOptions = {}) {
    const { params, schema, signal, timeout = options.timeout } = own
    checkTimeout(timeout)
    const url = resolveUrl(base, target, params)
    const headers = new Headers({ accept })
    applyHeaders(headers, options)
    if (own.accept !== undefined) headers.set('accept', codec.acceptHeader(own.accept))
    applyHeaders(headers, own)

    const body = await codec.write(own.body, schema?.body, headers)
    if (body !== undefined && (method === 'GET' || method === 'HEAD'))
      throw connegError('FST_CONNEG_BAD_OPTION', `A ${method} request cannot have a body.`)
    // The query is left out, as it may hold secrets that a log must not.
    const label = `${method} ${url.origin}${url.pathname}`
    const received = await transfer(url, { method, headers, body }, { label, signal, timeout })
    const named = [own.accept ?? options.accept ?? []].flat()
    return readResponse(received, codec, {
      label,
      accept: headers.get('accept'),
      named,
      schema: schema?.response,
    })
  }

  const method = (name: string) => (url: string | URL, own?: RequestOptions) => request(name, url, own)
  return {
    get: method('GET'),
    post: method('POST'),
    put: method('PUT'),
    patch: method('PATCH'),
    delete: method('DELETE'),
    head: method('HEAD'),
  } as Client
}

function applyHeaders(target: Headers, { contentType, headers = {} }: Defaults): void {
  if (contentType !== undefined) target.set('content-type', contentType)
  for (const [name, value] of headers instanceof Headers ? headers : Object.entries(headers)) {
    if (value === undefined) target.delete(name)
    else target.set(name, value)
  }
}
