import { STATUS_CODES } from 'node:http'
import { toError, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { parseJson, stringifyJson } from '@fastify-conneg/model/internal/data'
import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../../plan/formats.js'
import { isFinishedBody } from '../../response/classify.js'
import { answerError } from '../../response/pipeline.js'
import type { Payload, ReplyAdapter } from '../../response/reply-adapter.js'
import type { ErrorContext } from '../../response/roles.js'
import type { ResponseState } from '../../response/state/response-state.js'
import { ResponseFilter } from '../../response/writing/response-filter.js'
import { isTimeout } from '../reply/handler-timeout.js'
import { ErrorChain } from './error-chain.js'
import { prepareForLastResort } from './last-resort.js'

const BODY_HEADERS = ['content-type', 'content-length', 'content-encoding']
const SUCCESS_HEADERS = [...BODY_HEADERS, 'content-disposition', 'etag', 'last-modified']
const CACHING_HEADERS = ['cache-control', 'expires']
const CODES_WITH_HEADERS: unknown[] = ['FST_CONNEG_METHOD_NOT_ALLOWED', 'FST_ERR_CTP_INVALID_MEDIA_TYPE']

/** The result of making Fastify use up its default error body. */
export type DefaultBodyResult = 'used up' | 'skipped a handler' | 'left to Fastify'

/**
 * Follows one request's errors through Fastify, and sends the suite's answer in place of Fastify's default error
 * body.
 */
export class ErrorPath {
  #chain: ErrorChain | undefined = undefined
  /** True once Fastify has created its default body. After that, only its last resort is left. */
  #isDefaultBodyUsed = false
  /**
   * The error handler that the suite has called directly. Fastify does not know of that call, so its default handler
   * is still unused.
   */
  #directlyCalled: 'default' | 'app' | undefined = undefined
  /** The value that Fastify would have sent, while the suite answers in its place. */
  #replaced: { value: unknown } | undefined = undefined
  /** The caching headers that were set for the successful response which the error has replaced. */
  #cachingHeaders: readonly string[] = []

  constructor(
    private readonly state: ResponseState,
    private readonly probeDefaultBody: () => DefaultBodyResult,
  ) {}

  /** `undefined` until Fastify has received an error. */
  get chain(): ErrorChain | undefined {
    return this.#chain
  }

  /**
   * Records that Fastify's error chain has begun, because an error was sent or a body failed. At the first error, it
   * removes the headers that describe the successful response.
   */
  begin(error: unknown, cause: 'sent' | 'a body'): ErrorChain {
    const { exchange, reply } = this.state.adapter
    this.#chain ??= new ErrorChain(
      exchange.plan.route,
      exchange.request,
      error,
      exchange.sentBodyCount - Number(cause === 'a body'),
    )
    if (exchange.failure) return this.#chain
    exchange.recordFailure(error)
    dropHeaders(reply, SUCCESS_HEADERS)
    if (!/\bno-store\b/i.test(String(reply.getHeader('cache-control'))))
      this.#cachingHeaders = CACHING_HEADERS.filter((name) => reply.hasHeader(name))
    // Only Fastify's default error handler would set `Allow` and `Accept`.
    const { code, headers } = Object(error) as Partial<ConnegError>
    if (headers && CODES_WITH_HEADERS.includes(code)) reply.headers(headers)
    return this.#chain
  }

  /** Keeps a header that is set after the error, because it is meant for the error response. */
  keepHeader(name: string): void {
    this.#cachingHeaders = this.#cachingHeaders.filter((each) => each !== name.toLowerCase())
  }

  /**
   * Records that the suite is about to call the last error handler directly. The suite must answer any error that
   * this handler passes on.
   */
  recordDirectCall(handler: 'default' | 'app'): void {
    this.#directlyCalled = handler
  }

  /** Whether the directly called handler has yet to answer. */
  get awaitsDirectCall(): boolean {
    return this.#directlyCalled !== undefined
  }

  /** Records a `send` that is dropped because the reply is held. */
  recordDroppedSend(payload: unknown): void {
    this.#chain?.recordSend(payload, this.state.adapter.reply.statusCode)
    if (this.#chain?.isAtEnd && !this.#isDefaultBodyUsed) this.#useUpDefaultBody()
  }

  /**
   * Inspects a sent value. If Fastify's default body would be next, the suite answers in its place and this returns
   * true.
   */
  replaceDefaultBody(payload: unknown): boolean {
    const called = this.#directlyCalled
    if (called === 'default' || (called === 'app' && payload instanceof Error && !isTimeout(payload)))
      return (this.answerPassedError(payload), true)
    if (!this.#chain?.recordSend(payload, this.state.adapter.reply.statusCode) || this.#isDefaultBodyUsed)
      return false

    const { adapter, roles } = this.state
    const hasProblems = roles.exceptions.nearest(adapter.exchange.plan.route.scope) !== undefined
    const isError = payload instanceof Error
    if (!hasProblems && isError && !new ResponseFilter(adapter, jsonOffer).projected?.hides) return false
    const result = this.#useUpDefaultBody()
    if (result === 'left to Fastify') return true
    if (hasProblems) this.#answer(payload, result === 'used up' ? 'none' : 'skipped')
    else if (isError) {
      dropHeaders(adapter.reply, BODY_HEADERS)
      this.#replaced = { value: payload }
      this.state
        .beginAttempt()
        .adapter.deliver({ kind: 'written', value: shapedDefaultBody(adapter, payload) })
    }
    return hasProblems || isError
  }

  /** Answers an error that the directly called handler has passed on. */
  answerPassedError(error: unknown): void {
    const called = this.#directlyCalled
    this.#directlyCalled = undefined
    this.#answer(error, called === 'default' ? 'none' : 'skipped')
  }

  /** Responds with `error` instead of `body`, which Fastify's own not-found handler has sent. */
  answerNotFound(error: Error, body: unknown): void {
    this.#replaced = { value: body }
    answerError(this.state, error, 'none')
  }

  #answer(error: unknown, next: ErrorContext['next']): void {
    dropHeaders(this.state.adapter.reply, BODY_HEADERS)
    this.#replaced = { value: error }
    try {
      answerError(this.state, error, next)
    } catch (failure) {
      // An invalid header, for example. The caller may be the app's code, so Fastify would never see this error.
      this.state.adapter.reply.send(toError(failure))
    }
  }

  #useUpDefaultBody(): DefaultBodyResult {
    const result = this.probeDefaultBody()
    this.#isDefaultBodyUsed = true
    return result
  }

  /** Prepares a payload for Fastify's `send`. Returns `undefined` if it must not be sent. */
  prepareDelivery(payload: Payload): Payload | undefined {
    const { reply, exchange } = this.state.adapter
    const isError = payload.kind === 'error'
    const producesBody = !isError || this.#chain?.isAtEnd === true
    if (producesBody && reply.statusCode >= 500) dropHeaders(reply, this.#cachingHeaders)
    // Fastify before 5.12.8 would crash the process.
    if (producesBody && reply.raw.headersSent) return void reply.raw.destroy(toError(exchange.failure?.error))
    if (isError && !isTimeout(payload.value) && (this.#directlyCalled || (this.#replaced && this.#chain))) {
      // The last handler's response has failed, and no other handler is left.
      this.#directlyCalled = undefined
      this.#replaced ??= { value: payload.value }
      return void answerError(this.state, payload.value, 'skipped')
    }
    this.#directlyCalled = undefined
    const replaced = this.#replaced
    this.#replaced = undefined
    if (isError) {
      this.#isDefaultBodyUsed ||= this.#chain?.isAtEnd === true
      this.#chain?.recordError(payload.value)
      return payload
    }
    this.#chain?.recordBody()
    if (replaced && this.#isDefaultBodyUsed) prepareForLastResort(reply)

    const value = replaced?.value
    if (payload.kind !== 'problem' || value === undefined || value instanceof Error || isFinishedBody(value))
      return payload
    // Fastify would have sent that value as data, so the app's `preSerialization` hooks get to see it.
    const type = String(reply.getHeader('content-type'))
    return { kind: 'data', value, write: () => (reply.type(type), payload.value) }
  }
}

function dropHeaders(reply: FastifyReply, names: readonly string[]): void {
  for (const name of names) {
    reply.removeHeader(name)
    // A stream that failed before its first byte has left its headers on the raw response.
    if (!reply.raw.headersSent) reply.raw.removeHeader(name)
  }
}

/** Builds Fastify's default error body, without the properties that the schema for its status hides. */
function shapedDefaultBody(adapter: ReplyAdapter, error: Error): string {
  const { statusCode } = adapter.reply.type(jsonOffer.textContentType)
  const filter = new ResponseFilter(adapter, jsonOffer)
  const members = { statusCode, error: STATUS_CODES[statusCode], message: error.message }
  try {
    const source: unknown = Object.create(error, Object.getOwnPropertyDescriptors(members))
    return stringifyJson(filter.hide(parseJson(filter.serializeWithSchema(source))))
  } catch (failure) {
    adapter.reply.log.error({ err: failure }, `the response schema for ${statusCode} does not fit the error`)
    return stringifyJson(filter.hide(members))
  }
}
