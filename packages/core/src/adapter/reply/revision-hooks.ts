import { andThen, toError, toMaybePromise } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply, FastifyRequest } from 'fastify'
import {
  cacheValidatorsOf,
  extendETag,
  isGetOrHead,
  parseVary,
  type CacheValidators,
} from '../../request/conditional/cache-validators.js'
import { isNotModified } from '../../request/conditional/preconditions.js'
import type { Exchange } from '../../request/exchange.js'
import { sendErrorOnRejection } from '../../response/pipeline.js'
import type { RequestRegistry } from '../request-registry.js'

type Done = (error?: Error) => void

/** The `ETag` of each response to a GET or HEAD, and the names in `Vary` at the time when it was set. */
const sentETags = new WeakMap<FastifyRequest, { etag: string; vary: string[] }>()

/** Sets `ETag`, and `Last-Modified` if the revision is a date. */
export function setValidatorHeaders(
  reply: FastifyReply,
  exchange: Exchange,
  { etag, lastModified }: CacheValidators,
): void {
  const { request } = exchange
  if (isGetOrHead(request.method))
    sentETags.set(request, { etag, vary: parseVary([exchange.vary, reply.getHeader('vary')]) })
  reply.header('etag', etag)
  if (lastModified !== undefined) reply.header('last-modified', new Date(lastModified).toUTCString())
}

/** The hooks of a route that has a `revision`. */
export class RevisionHooks {
  constructor(private readonly requests: RequestRegistry) {}

  /** Checks the request's preconditions. It is the last hook before the handler. */
  readonly checkPreconditions = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const { exchange, state } = this.requests.adapterOf(reply)
    const evaluate = (revision: unknown) => {
      const validators = cacheValidatorsOf(exchange, revision)
      if (validators && isGetOrHead(request.method)) setValidatorHeaders(reply, exchange, validators)
      return isNotModified(request.method, request.headers, validators)
    }
    const proceed = (isFresh: boolean) => {
      if (!isFresh) return done()
      // The handler does not run, so the `after` interceptors have no result to see.
      state.setAfter(undefined)
      reply.code(304).send()
    }
    const outcome = andThen(toMaybePromise(exchange.plan.route.options.revision!(request)), evaluate)
    if (outcome instanceof Promise)
      sendErrorOnRejection(
        reply,
        outcome.then(proceed, (error: unknown) => done(toError(error))),
      )
    else proceed(outcome)
  }

  /**
   * Corrects the `ETag` in `onSend`. The handler may have sent something other than the resource, such as a redirect,
   * or a variant that depends on more headers.
   */
  readonly correctETag = (
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: Done,
  ): void => {
    const sent = sentETags.get(request)
    const status = reply.statusCode
    if (!sent || reply.getHeader('etag') !== sent.etag || status === 304) return done()
    const further = parseVary(reply.getHeader('vary')).filter((name) => !sent.vary.includes(name))
    if (status >= 300) reply.removeHeader('etag').removeHeader('last-modified')
    else if (further.length > 0) reply.header('etag', extendETag(sent.etag, further, request.headers))
    done()
  }
}
