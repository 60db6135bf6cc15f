import { STATUS_CODES } from 'node:http'
import { parseJson, stringifyJson, type ConnegError } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../plan/formats.js'
import { isFinished } from '../response/content.js'
import { Filter } from '../response/filter.js'
import type { Outlet, Parcel } from '../response/outlet.js'
import type { Progress } from '../response/progress.js'
import { answerError } from '../response/way.js'
import { forgetThrown, isAtDefaultBody, skipNextStop } from './dry-run.js'
import { beforeLastResort } from './last-resort.js'

const OF_THE_BODY = ['content-type', 'content-length', 'content-encoding']
const OF_THE_SUCCESS = [...OF_THE_BODY, 'content-disposition', 'etag', 'last-modified']
const FRESHNESS = ['cache-control', 'expires']
const REFUSALS: unknown[] = ['FST_CONNEG_METHOD_NOT_ALLOWED', 'FST_ERR_CTP_INVALID_MEDIA_TYPE']

/**
 * Follows one request along Fastify's path for errors: the `onError` hooks, each error handler, the default one, its
 * default body, and a last resort past all hooks. The suite's answer takes the place of that default body.
 */
export class ErrorPath {
  /** Where Fastify's default body lies. */
  #defaultBody: 'ahead' | 'behind' = 'ahead'
  /** What Fastify would have made a body of, while the suite is answering in its place. */
  #replaced: { value: unknown } | undefined = undefined
  /** The headers in which the lost success said how to store it. */
  #freshness: readonly string[] = []

  constructor(
    private readonly progress: Progress,
    private readonly send: (this: FastifyReply, payload: unknown) => unknown,
  ) {}

  /** At the first error, drops what described the success that is lost. */
  note(error: unknown): void {
    const { exchange, reply } = this.progress.outlet
    if (exchange.failure) return
    exchange.fail(error)
    dropHeaders(reply, OF_THE_SUCCESS)
    if (!/\bno-store\b/i.test(String(reply.getHeader('cache-control'))))
      this.#freshness = FRESHNESS.filter((name) => reply.hasHeader(name))
    // Only Fastify's default error handler would set `Allow` and `Accept`.
    const { code, headers } = Object(error) as Partial<ConnegError>
    if (headers && REFUSALS.includes(code)) reply.headers(headers)
  }

  /** A header that is set from here on is meant for the error. */
  keepHeader(name: string): void {
    this.#freshness = this.#freshness.filter((each) => each !== name.toLowerCase())
  }

  /** Answers if it is Fastify's default error handler that sends `error`, and its body will not do. */
  takesOver(error: unknown): boolean {
    const { outlet, roles } = this.progress
    const { exchange, reply } = outlet
    const hasProblems = roles.exceptions.nearest(exchange.plan.route.scope) !== undefined
    const isError = error instanceof Error
    const isFine = !hasProblems && isError && !new Filter(outlet, jsonOffer).view?.hides
    if (isFine || !this.skipsDefaultBody() || !(hasProblems || isError)) return false
    dropHeaders(reply, OF_THE_BODY)
    this.#replaced = { value: error }
    if (hasProblems) answerError(this.progress, error, 'none')
    else
      this.progress
        .begin()
        .outlet.deliver({ kind: 'written', value: shapedDefaultBody(outlet, error as Error) })
    return true
  }

  /** If Fastify's default body is next, has it count as sent. Fastify throws if it comes to that stop by another way than `send`. */
  skipsDefaultBody(): boolean {
    const { reply } = this.progress.outlet
    if (this.#defaultBody === 'behind' || !isAtDefaultBody(reply, this.send)) return false
    skipNextStop(reply, this.send)
    this.#defaultBody = 'behind'
    return true
  }

  /** Answers with `error` in place of the `body` of Fastify's own not-found handler. */
  answerNotFound(error: Error, body: unknown): void {
    this.#defaultBody = 'ahead'
    this.#replaced = { value: body }
    answerError(this.progress, error, 'none')
  }

  /** Gives the parcel for Fastify's `send`, or `undefined` if the suite answers instead. */
  pass(parcel: Parcel): Parcel | undefined {
    const { reply } = this.progress.outlet
    if (reply.statusCode >= 500) dropHeaders(reply, this.#freshness)
    if (!this.#replaced) return parcel
    const isLast = this.#defaultBody === 'behind'
    // An exception handler's response has failed, and all that Fastify has left is its last resort.
    if (parcel.kind === 'error' && isLast) {
      forgetThrown(reply, this.send)
      return void answerError(this.progress, parcel.value, 'default')
    }

    const { value } = this.#replaced
    this.#replaced = undefined
    if (isLast) beforeLastResort(reply)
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

/** Fastify's default body for an error, without what the schema for its status hides. */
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
