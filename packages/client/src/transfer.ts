import { connegError, toError } from '@fastify-conneg/model/internal/basics'
import { CompressionCheck } from './compression.js'
import { watchingDispatcher } from './dispatcher.js'
import { MAX_REDIRECTS, redirectedRequest, type HttpRequest } from './redirects.js'
import { ReplayableBody } from './replayable-body.js'
import type { Fetch } from './types.js'

/** A response without its body. */
export interface ResponseHead {
  status: number
  headers: Headers
  url: string
  /** False if the method or status allows no body. */
  hasBody: boolean
}

export interface TransferOptions {
  /** Names the request in messages. */
  label: string
  fetch: Fetch | undefined
  signal: AbortSignal | undefined
  timeout: number | undefined
}

// Node fires a timer with a longer delay immediately.
const MAX_TIMER_DELAY = 2 ** 31 - 1

/**
 * The network traffic of one call, from its first request to the last byte of its response. The code that creates a
 * transfer must close it.
 */
export class Transfer {
  // `AbortSignal.any` is not used, because it would leak memory for each request on a long-lived signal.
  readonly #controller = new AbortController()
  readonly #abort = () => this.#controller.abort(this.options.signal?.reason)
  readonly #deadline: NodeJS.Timeout | undefined
  #replayableBody: ReplayableBody | undefined
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined
  #compression: CompressionCheck | undefined
  #status: number | undefined

  /**
   * `timeoutScope` says what the timeout limits. A stream may never end, so its timeout applies to each wait for the
   * server.
   */
  constructor(
    private readonly options: TransferOptions,
    private readonly timeoutScope: 'whole' | 'waits',
  ) {
    options.signal?.throwIfAborted()
    options.signal?.addEventListener('abort', this.#abort)
    if (timeoutScope === 'whole') this.#deadline = this.#startTimer('took longer than')
  }

  /** Sends a request, and follows its redirects. */
  async send(first: HttpRequest): Promise<ResponseHead> {
    const { label } = this.options
    let request = first
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#wait(() => this.#fetch(request))
      this.#reader = response.body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined
      const next = redirectedRequest(request, response, label)
      if (!next) {
        const { status, headers } = response
        this.#status = status
        this.#compression?.start(headers.get('content-encoding'))
        return {
          status,
          headers,
          url: request.url.href.split('#', 1)[0]!,
          hasBody: this.#reader !== undefined,
        }
      }
      this.#discardBody()
      request = next
    }
    throw connegError(
      'FST_CONNEG_REQUEST_FAILED',
      `${label} was redirected more than ${MAX_REDIRECTS} times.`,
    )
  }

  /** The rest of the response's body, as it arrives. */
  async *chunks(): AsyncGenerator<Buffer, void> {
    const reader = this.#reader
    while (reader) {
      const { done, value } = await this.#wait(() => reader.read())
      if (done) return await this.#wait(async () => this.#compression?.finish())
      yield Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    }
  }

  close(): void {
    clearTimeout(this.#deadline)
    this.options.signal?.removeEventListener('abort', this.#abort)
    this.#discardBody()
    this.#replayableBody?.close()
  }

  #fetch({ url, method, headers, body }: HttpRequest): Promise<Response> {
    const { fetch = globalThis.fetch } = this.options
    this.#replayableBody ??= ReplayableBody.of(body)
    this.#compression = new CompressionCheck()
    // A custom `fetch` may have its own dispatcher, such as a proxy, which must not be replaced.
    const dispatcher = this.options.fetch ? undefined : watchingDispatcher(this.#compression.add)
    return fetch(url.href, {
      ...(dispatcher && ({ dispatcher } as object)),
      method,
      headers,
      body: body === undefined ? undefined : (this.#replayableBody?.replay() ?? body),
      signal: this.#controller.signal,
      redirect: 'manual',
      duplex: 'half',
    })
  }

  #discardBody(): void {
    this.#reader?.cancel().catch(() => undefined)
    this.#compression?.close()
  }

  /** Waits for an operation. Rejects when the signal aborts, even if a custom `fetch` ignores the signal. */
  async #wait<T>(start: () => Promise<T>): Promise<T> {
    const { signal } = this.#controller
    signal.throwIfAborted()
    const timer = this.timeoutScope === 'waits' ? this.#startTimer('was silent for') : undefined
    let stop!: () => void
    const stopped = new Promise<never>((_resolve, reject) => (stop = reject))
    signal.addEventListener('abort', stop)
    try {
      return await Promise.race([stopped, start()])
    } catch (error) {
      signal.throwIfAborted()
      throw transferError(this.options.label, toError(error), this.#status)
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', stop)
    }
  }

  #startTimer(reason: string): NodeJS.Timeout | undefined {
    const { label, timeout = Infinity } = this.options
    const expire = () =>
      this.#controller.abort(connegError('FST_CONNEG_TIMEOUT', `${label} ${reason} ${timeout} ms (timeout).`))
    return timeout <= MAX_TIMER_DELAY ? setTimeout(expire, timeout) : undefined
  }
}

function transferError(label: string, error: Error, status: number | undefined): Error {
  // `fetch` says only "fetch failed" or "terminated", and keeps the reason in the cause.
  const cause: Error & { code?: string } = error.cause instanceof Error ? error.cause : error
  const reason = cause.message || cause.code || 'fetch gives no reason, as when a proxy answers 407'
  if (cause.code === 'UND_ERR_HEADERS_TIMEOUT' || cause.code === 'UND_ERR_BODY_TIMEOUT')
    return connegError('FST_CONNEG_TIMEOUT', `${label}: fetch gave up waiting for the server.`, { cause })
  if (status === undefined)
    return connegError('FST_CONNEG_REQUEST_FAILED', `${label} failed: ${reason}.`, { cause })
  return connegError(
    'FST_CONNEG_INCOMPLETE_RESPONSE',
    `${label} answered ${status}, but the body was cut off: ${reason}.`,
    { cause },
  )
}
