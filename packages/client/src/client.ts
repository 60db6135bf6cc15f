import { bodyRules, checkOptions, connegError, isFunction, type Rule } from '@fastify-conneg/model/internal'
import { Codec } from './codec.js'
import { EVENT_STREAM, readEvents } from './events.js'
import { checkStatus, readResponse } from './response.js'
import { checkListSchema, readRows } from './rows.js'
import { Transfer } from './transfer.js'
import type {
  StreamingClient,
  ClientOptions,
  Defaults,
  EventsOptions,
  RequestOptions,
  RowsOptions,
} from './types.js'
import { parseBaseUrl, resolveUrl } from './url.js'

const isPositive = (value: unknown) => typeof value === 'number' && value > 0
const bodyLimitRule: Rule = [isPositive, 'a positive number of bytes']
const clientRules = {
  converters: bodyRules.converters,
  limits: bodyRules.limits,
  bodyLimit: bodyLimitRule,
  fetch: [isFunction, 'a function'],
} satisfies Record<string, Rule>
const eventsRules = {
  lastEventId: [(value) => typeof value === 'string' && !/[\0\r\n]/.test(value), 'one line of text'],
  names: [
    (value) => Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string'),
    'a list of one or more names',
  ],
} satisfies Record<string, Rule>

/**
 * Creates an HTTP client that writes and reads bodies with the suite's converters.
 *
 * @example
 * const client = createClient({ baseUrl: 'http://127.0.0.1:3000', accept: 'xml' })
 * const { body } = await client.get('/movies/{id}', { params: { id: 1 }, schema: { response: Movie } })
 */
export function createClient(options: ClientOptions = {}): StreamingClient {
  checkOptions(options, clientRules, 'createClient')
  checkTimeout(options.timeout)
  const base = parseBaseUrl(options.baseUrl)
  const codec = new Codec(options)
  const usualAccept = codec.acceptHeader(options.accept ?? ['json', 'xml'])
  if (options.contentType !== undefined) codec.formatOf(options.contentType)

  /** Prepares a call: its first request, the options for its transfer, and what it expects of the response. */
  async function prepare(method: string, target: string | URL, own: RequestOptions, accept = usualAccept) {
    const { params, schema, signal, timeout = options.timeout } = own
    checkTimeout(timeout)
    const url = resolveUrl(base, target, params)
    // The query is left out, because it may contain secrets that must not be logged.
    const label = `${method} ${url.origin}${url.pathname}`
    checkOptions(own, { bodyLimit: bodyLimitRule }, label)
    const headers = new Headers({ accept })
    applyHeaders(headers, options)
    if (own.accept !== undefined) headers.set('accept', codec.acceptHeader(own.accept))
    applyHeaders(headers, own)

    const body = await codec.write(own.body, schema?.body, headers)
    if (body !== undefined && (method === 'GET' || method === 'HEAD'))
      throw connegError('FST_CONNEG_BAD_OPTION', `A ${method} request cannot have a body.`)
    const bodyLimit = own.bodyLimit ?? options.bodyLimit ?? Infinity
    return {
      hop: { url, method, headers, body },
      terms: { label, signal, timeout, fetch: options.fetch },
      expected: {
        label,
        bodyLimit,
        named: [own.accept ?? options.accept ?? []].flat(),
        accept: headers.get('accept'),
        schema: schema?.response,
        errorSchema: schema?.error,
      },
    }
  }

  async function request(method: string, target: string | URL, own: RequestOptions = {}) {
    const { hop, terms, expected } = await prepare(method, target, own)
    const transfer = new Transfer(terms, 'whole')
    try {
      return await readResponse(await transfer.send(hop), transfer.chunks(), codec, expected)
    } finally {
      transfer.close()
    }
  }

  async function* stream(
    { hop, terms, expected }: Awaited<ReturnType<typeof prepare>>,
    read: typeof readRows,
  ) {
    const transfer = new Transfer(terms, 'waits')
    try {
      const head = await transfer.send(hop)
      await checkStatus(head, transfer.chunks(), codec, expected)
      if (!head.hasBody) return
      for await (const item of read(head, transfer.chunks(), codec, expected)) {
        // One chunk may contain many items, so the signal is checked before each.
        terms.signal?.throwIfAborted()
        yield item
      }
    } finally {
      transfer.close()
    }
  }

  async function* rows(target: string | URL, own: RowsOptions = {}) {
    checkListSchema(codec.shapeOf(own.schema?.response))
    const accept = codec.acceptHeader(options.accept ?? ['json', 'ndjson', 'xml'])
    yield* stream(await prepare(methodOf(own), target, own, accept), readRows)
  }

  async function* events(target: string | URL, own: EventsOptions = {}) {
    const { lastEventId, names } = checkOptions(own, eventsRules, 'events()')
    const schema = { body: own.schema?.body, response: own.schema?.data, error: own.schema?.error }
    const call = await prepare(methodOf(own), target, { ...own, accept: EVENT_STREAM, schema })
    // The id is sent as UTF-8, and `Headers` treats each character as one byte.
    if (lastEventId) call.hop.headers.set('last-event-id', Buffer.from(lastEventId).toString('latin1'))
    yield* stream(call, (head, chunks) =>
      readEvents(head, chunks, codec, { ...call.expected, lastEventId, names }),
    )
  }

  const method = (name: string) => (url: string | URL, own?: RequestOptions) => request(name, url, own)
  return {
    get: method('GET'),
    post: method('POST'),
    put: method('PUT'),
    patch: method('PATCH'),
    delete: method('DELETE'),
    head: method('HEAD'),
    rows,
    events,
  } as StreamingClient
}

function methodOf({ method = 'GET' }: { method?: string }): string {
  if (typeof method === 'string' && /^[a-z-]+$/i.test(method)) return method.toUpperCase()
  throw connegError('FST_CONNEG_BAD_OPTION', `"method" must be an HTTP method, such as 'POST'.`)
}

function checkTimeout(timeout: unknown): void {
  if (timeout !== undefined && !isPositive(timeout))
    throw connegError('FST_CONNEG_BAD_OPTION', '"timeout" must be a positive number of milliseconds.')
}

function applyHeaders(target: Headers, { contentType, headers = {} }: Defaults): void {
  if (contentType !== undefined) target.set('content-type', contentType)
  for (const [name, value] of headers instanceof Headers ? headers : Object.entries(headers)) {
    if (value === undefined) target.delete(name)
    else target.set(name, value)
  }
}
