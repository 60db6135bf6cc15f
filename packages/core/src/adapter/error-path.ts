import { STATUS_CODES } from 'node:http'
import { parseJson, stringifyJson, toError, type ConnegError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../plan/formats.js'
import { isFinished } from '../response/content.js'
import { Filter } from '../response/filter.js'
import type { Outlet, Parcel } from '../response/outlet.js'
import type { Progress } from '../response/progress.js'
import type { Incident } from '../response/roles.js'
import { answerError } from '../response/way.js'
import { ErrorChain } from './error-chain.js'
import { beforeLastResort } from './last-resort.js'
import { isTimeout } from './timeout.js'

const OF_THE_BODY = ['content-type', 'content-length', 'content-encoding']
const OF_THE_SUCCESS = [...OF_THE_BODY, 'content-disposition', 'etag', 'last-modified']
const FRESHNESS = ['cache-control', 'expires']
const REFUSALS: unknown[] = ['FST_CONNEG_METHOD_NOT_ALLOWED', 'FST_ERR_CTP_INVALID_MEDIA_TYPE']

/** The result of making Fastify use up its default error body. */
export type Spending = 'used up' | 'skipped a handler' | 'left to Fastify'

/**
 * Follows one request's errors through Fastify, and sends the suite's answer in place of Fastify's default error
 * body.
 */
export class ErrorPath {
  #chain: ErrorChain | undefined = undefined
  /** True once Fastify has created its default body. After that, only its last resort is left. */
  #isSpent = false
  /**
   * The error handler that the suite has called directly. Fastify does not know of that call, so its default handler
   * is still unused.
   */
  #called: 'default' | 'app' | undefined = undefined
  /** The value that Fastify would have sent, while the suite answers in its place. */
  #replaced: { value: unknown } | undefined = undefined
  /** The caching headers that were set for the successful response which the error has replaced. */
  #freshness: readonly string[] = []

  constructor(
    private readonly progress: Progress,
    private readonly spend: () => Spending,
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
    const { exchange, reply } = this.progress.outlet
    this.#chain ??= new ErrorChain(
      exchange.plan.route,
      exchange.request,
      error,
      exchange.bodies - Number(cause === 'a body'),
    )
    if (exchange.failure) return this.#chain
    exchange.fail(error)
    dropHeaders(reply, OF_THE_SUCCESS)
    if (!/\bno-store\b/i.test(String(reply.getHeader('cache-control'))))
      this.#freshness = FRESHNESS.filter((name) => reply.hasHeader(name))
    // Only Fastify's default error handler would set `Allow` and `Accept`.
    const { code, headers } = Object(error) as Partial<ConnegError>
    if (headers && REFUSALS.includes(code)) reply.headers(headers)
    return this.#chain
  }

  /** Keeps a header that is set after the error, because it is meant for the error response. */
  keepHeader(name: string): void {
    this.#freshness = this.#freshness.filter((each) => each !== name.toLowerCase())
  }

  /**
   * Records that the suite is about to call the last error handler directly. The suite must answer any error that
   * this handler passes on.
   */
  noteCall(handler: 'default' | 'app'): void {
    this.#called = handler
  }

  /** Whether the directly called handler has yet to answer. */
  get awaitsCalled(): boolean {
    return this.#called !== undefined
  }

  /** Records a `send` that is dropped because the reply is held. */
  noteDropped(payload: unknown): void {
    this.#chain?.noteSend(payload, this.progress.outlet.reply.statusCode)
    if (this.#chain?.isAtEnd && !this.#isSpent) this.#spendDefaultBody()
  }

  /**
   * Inspects a sent value. If Fastify's default body would be next, the suite answers in its place and this returns
   * true.
   */
  takesOver(payload: unknown): boolean {
    const called = this.#called
    if (called === 'default' || (called === 'app' && payload instanceof Error && !isTimeout(payload)))
      return (this.answerPassed(payload), true)
    if (!this.#chain?.noteSend(payload, this.progress.outlet.reply.statusCode) || this.#isSpent) return false

    const { outlet, roles } = this.progress
    const hasProblems = roles.exceptions.nearest(outlet.exchange.plan.route.scope) !== undefined
    const isError = payload instanceof Error
    if (!hasProblems && isError && !new Filter(outlet, jsonOffer).view?.hides) return false
    const spending = this.#spendDefaultBody()
    if (spending === 'left to Fastify') return true
    if (hasProblems) this.#answer(payload, spending === 'used up' ? 'none' : 'skipped')
    else if (isError) {
      dropHeaders(outlet.reply, OF_THE_BODY)
      this.#replaced = { value: payload }
      this.progress.begin().outlet.deliver({ kind: 'written', value: shapedDefaultBody(outlet, payload) })
    }
    return hasProblems || isError
  }

  /** Answers an error that the directly called handler has passed on. */
  answerPassed(error: unknown): void {
    const called = this.#called
    this.#called = undefined
    this.#answer(error, called === 'default' ? 'none' : 'skipped')
  }

  /** Responds with `error` instead of `body`, which Fastify's own not-found handler has sent. */
  answerNotFound(error: Error, body: unknown): void {
    this.#replaced = { value: body }
    answerError(this.progress, error, 'none')
  }

  #answer(error: unknown, next: Incident['next']): void {
    dropHeaders(this.progress.outlet.reply, OF_THE_BODY)
    this.#replaced = { value: error }
    try {
      answerError(this.progress, error, next)
    } catch (failure) {
      // An invalid header, for example. The caller may be the app's code, so Fastify would never see this error.
      this.progress.outlet.reply.send(toError(failure))
    }
  }

  #spendDefaultBody(): Spending {
    const spending = this.spend()
    this.#isSpent = true
    return spending
  }

  /** Prepares a payload for Fastify's `send`. Returns `undefined` if it must not be sent. */
  pass(parcel: Parcel): Parcel | undefined {
    const { reply, exchange } = this.progress.outlet
    const isError = parcel.kind === 'error'
    const givesBody = !isError || this.#chain?.isAtEnd === true
    if (givesBody && reply.statusCode >= 500) dropHeaders(reply, this.#freshness)
    // Fastify before 5.12.8 would crash the process.
    if (givesBody && reply.raw.headersSent) return void reply.raw.destroy(toError(exchange.failure?.error))
    if (isError && !isTimeout(parcel.value) && (this.#called || (this.#replaced && this.#chain))) {
      // The last handler's response has failed, and no other handler is left.
      this.#called = undefined
      this.#replaced ??= { value: parcel.value }
      return void answerError(this.progress, parcel.value, 'skipped')
    }
    this.#called = undefined
    const replaced = this.#replaced
    this.#replaced = undefined
    if (isError) {
      this.#isSpent ||= this.#chain?.isAtEnd === true
      this.#chain?.noteError(parcel.value)
      return parcel
    }
    this.#chain?.noteBody()
    if (replaced && this.#isSpent) beforeLastResort(reply)

    const value = replaced?.value
    if (parcel.kind !== 'problem' || value === undefined || value instanceof Error || isFinished(value))
      return parcel
    // Fastify would have sent that value as data, so the app's `preSerialization` hooks get to see it.
    const type = String(reply.getHeader('content-type'))
    return { kind: 'data', value, write: () => (reply.type(type), parcel.value) }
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
function shapedDefaultBody(outlet: Outlet, error: Error): string {
  const { statusCode } = outlet.reply.type(jsonOffer.textType)
  const filter = new Filter(outlet, jsonOffer)
  const members = { statusCode, error: STATUS_CODES[statusCode], message: error.message }
  try {
    const source: unknown = Object.create(error, Object.getOwnPropertyDescriptors(members))
    return stringifyJson(filter.hide(parseJson(filter.bySchema(source))))
  } catch (failure) {
    outlet.reply.log.error({ err: failure }, `the response schema for ${statusCode} does not fit the error`)
    return stringifyJson(filter.hide(members))
  }
}
