import { andThen, asLater, toError } from '@fastify-conneg/model/internal'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { isNotModified } from '../request/conditions.js'
import type { Exchange } from '../request/exchange.js'
import { isRetrieval, namesIn, narrowed, stampOf, type Stamp } from '../request/stamp.js'
import { sendWhatFails } from '../response/way.js'
import type { Requests } from './requests.js'

type Done = (error?: Error) => void

/** The `ETag` of each response to a GET or HEAD, and the names in `Vary` at the time when it was set. */
const tags = new WeakMap<FastifyRequest, { etag: string; vary: string[] }>()

/** Sets `ETag`, and `Last-Modified` if the revision is a date. */
export function sendStamp(reply: FastifyReply, exchange: Exchange, { etag, modified }: Stamp): void {
  const { request } = exchange
  if (isRetrieval(request.method))
    tags.set(request, { etag, vary: namesIn([exchange.vary, reply.getHeader('vary')]) })
  reply.header('etag', etag)
  if (modified !== undefined) reply.header('last-modified', new Date(modified).toUTCString())
}

/** The hooks of a route that has a `revision`. */
export class Revisions {
  constructor(private readonly requests: Requests) {}

  /** Checks the request's preconditions. It is the last hook before the handler. */
  readonly check = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const { exchange, progress } = this.requests.outletOf(reply)
    const judge = (revision: unknown) => {
      const stamp = stampOf(exchange, revision)
      if (stamp && isRetrieval(request.method)) sendStamp(reply, exchange, stamp)
      return isNotModified(request.method, request.headers, stamp)
    }
    const proceed = (isFresh: boolean) => {
      if (!isFresh) return done()
      // The handler does not run, so the `after` interceptors have no result to see.
      progress.intercept(undefined)
      reply.code(304).send()
    }
    const outcome = andThen(asLater(exchange.plan.route.options.revision!(request)), judge)
    if (outcome instanceof Promise)
      sendWhatFails(
        reply,
        outcome.then(proceed, (error: unknown) => done(toError(error))),
      )
    else proceed(outcome)
  }

  /**
   * Corrects the `ETag` in `onSend`. The handler may have sent something other than the resource, such as a redirect,
   * or a variant that depends on more headers.
   */
  readonly amend = (request: FastifyRequest, reply: FastifyReply, _payload: unknown, done: Done): void => {
    const stamped = tags.get(request)
    const status = reply.statusCode
    if (!stamped || reply.getHeader('etag') !== stamped.etag || status === 304) return done()
    const further = namesIn(reply.getHeader('vary')).filter((name) => !stamped.vary.includes(name))
    if (status >= 300) reply.removeHeader('etag').removeHeader('last-modified')
    else if (further.length > 0) reply.header('etag', narrowed(stamped.etag, further, request.headers))
    done()
  }
}
