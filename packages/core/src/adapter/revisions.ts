import { andThen, asLater, toError } from '@fastify-conneg/model/internal'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { isNotModified, isRetrieval, stampOf } from '../request/conditions.js'
import { sendWhatFails } from '../response/way.js'
import type { Requests } from './requests.js'

type Done = (error?: Error) => void

/** The hooks of a route that has a `revision`. */
export class Revisions {
  readonly #etags = new WeakMap<FastifyReply, string>()

  constructor(private readonly requests: Requests) {}

  /** Runs last of all before the handler. */
  readonly check = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const { exchange, progress } = this.requests.outletOf(reply)
    const judge = (revision: unknown) => {
      const stamp = stampOf(exchange, revision)
      if (stamp && isRetrieval(request.method)) {
        this.#etags.set(reply.header('etag', stamp.etag), stamp.etag)
        if (stamp.modified !== undefined)
          reply.header('last-modified', new Date(stamp.modified).toUTCString())
      }
      return isNotModified(request.method, request.headers, stamp)
    }
    const proceed = (isFresh: boolean) => {
      if (!isFresh) return done()
      // There is no result of the handler's for an `after` to see.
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

  /** The handler may answer with something other than the resource, such as a redirect. */
  readonly withdraw = (
    _request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: Done,
  ): void => {
    const status = reply.statusCode
    if (status >= 300 && status !== 304 && reply.getHeader('etag') === this.#etags.get(reply))
      reply.removeHeader('etag').removeHeader('last-modified')
    done()
  }
}
