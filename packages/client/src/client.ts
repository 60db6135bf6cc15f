import {
  bodyRules,
  checkOptions,
  connegError,
  isFunction,
  type OptionRule,
} from '@fastify-conneg/model/internal/basics'
import { Codec } from './codec.js'
import { EVENT_STREAM, readEvents } from './events.js'
import { checkStatus, readResponse } from './response.js'
import { checkListSchema, readRows } from './rows.js'
import { Transfer } from './transfer.js'
import type {
  ClientOptions,
  Defaults,
  EventsOptions,
  RequestOptions,
  RowsOptions,
  StreamingClient,
} from './types.js'
import { parseBaseUrl, resolveUrl } from './url.js'

const isPositive = (value: unknown) => typeof value === 'number' && value > 0
const bodyLimitRule: OptionRule = [isPositive, 'a positive number of bytes']
const clientRules = {
  converters: bodyRules.converters,
  limits: bodyRules.limits,
  bodyLimit: bodyLimitRule,
  fetch: [isFunction, 'a function'],
} satisfies Record<string, OptionRule>
const eventsRules = {
  lastEventId: [(value) => typeof value === 'string' && !/[\0\r\n]/.test(value), 'one line of text'],
  names: [
    (value) => Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string'),
    'a list of one or more names',
  ],
} satisfies Record<string, OptionRule>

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
  const defaultAccept = codec.acceptHeader(options.accept ?? ['json', 'xml'])
  if (options.contentType !== undefined) codec.formatOf(options.contentType)

  /** Prepares a call: its first request, the options for its transfer, and what it expects of the response. */
  async function prepare(
    method: string,
    target: string | URL,
    requestOptions: RequestOptions,
    accept = defaultAccept,
  ) {
    const { params, schema, signal, timeout = options.timeout } = requestOptions
    checkTimeout(timeout)
    const url = resolveUrl(base, target, params)
    // The query is left out, because it may contain secrets that must not be logged.
    const label = `${method} ${url.origin}${url.pathname}`
    checkOptions(requestOptions, { bodyLimit: bodyLimitRule }, label)
    const headers = new Headers({ accept })
    applyHeaders(headers, options)
    if (requestOptions.accept !== undefined) headers.set('accept', codec.acceptHeader(requestOptions.accept))
    applyHeaders(headers, requestOptions)

    const body = await codec.write(requestOptions.body, schema?.body, headers)
    if (body !== undefined && (method === 'GET' || method === 'HEAD'))
      throw connegError('FST_CONNEG_BAD_OPTION', `A ${method} request cannot have a body.`)
    const bodyLimit = requestOptions.bodyLimit ?? options.bodyLimit ?? Infinity
    return {
      firstRequest: { url, method, headers, body },
      transferOptions: { label, signal, timeout, fetch: options.fetch },
      expected: {
        label,
        bodyLimit,
        acceptedFormats: [requestOptions.accept ?? options.accept ?? []].flat(),
        accept: headers.get('accept'),
        schema: schema?.response,
        errorSchema: schema?.error,
      },
    }
  }

  async function request(method: string, target: string | URL, requestOptions: RequestOptions = {}) {
    const { firstRequest, transferOptions, expected } = await prepare(method, target, requestOptions)
    const transfer = new Transfer(transferOptions, 'whole')
    try {
      return await readResponse(await transfer.send(firstRequest), transfer.chunks(), codec, expected)
    } finally {
      transfer.close()
    }
  }

  async function* stream(
    { firstRequest, transferOptions, expected }: Awaited<ReturnType<typeof prepare>>,
    read: typeof readRows,
  ) {
    const transfer = new Transfer(transferOptions, 'waits')
    try {
      const head = await transfer.send(firstRequest)
      await checkStatus(head, transfer.chunks(), codec, expected)
      if (!head.hasBody) return
      for await (const item of read(head, transfer.chunks(), codec, expected)) {
        // One chunk may contain many items, so the signal is checked before each.
        transferOptions.signal?.throwIfAborted()
        yield item
      }
    } finally {
      transfer.close()
    }
  }

  async function* rows(target: string | URL, requestOptions: RowsOptions = {}) {
    checkListSchema(codec.shapeOf(requestOptions.schema?.response))
    const accept = codec.acceptHeader(options.accept ?? ['json', 'ndjson', 'xml'])
    yield* stream(await prepare(methodOf(requestOptions), target, requestOptions, accept), readRows)
  }

  async function* events(target: string | URL, requestOptions: EventsOptions = {}) {
    const { lastEventId, names } = checkOptions(requestOptions, eventsRules, 'events()')
    const schema = {
      body: requestOptions.schema?.body,
      response: requestOptions.schema?.data,
      error: requestOptions.schema?.error,
    }
    const call = await prepare(methodOf(requestOptions), target, {
      ...requestOptions,
      accept: EVENT_STREAM,
      schema,
    })
    // The id is sent as UTF-8, and `Headers` treats each character as one byte.
    if (lastEventId)
      call.firstRequest.headers.set('last-event-id', Buffer.from(lastEventId).toString('latin1'))
    yield* stream(call, (head, chunks) =>
      readEvents(head, chunks, codec, { ...call.expected, lastEventId, names }),
    )
  }

  const method = (name: string) => (url: string | URL, requestOptions?: RequestOptions) =>
    request(name, url, requestOptions)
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
