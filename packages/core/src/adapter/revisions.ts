import { andThen, asLater, toError } from '@fastify-conneg/model/internal'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { isNotModified } from '../request/conditions.js'
import { isRetrieval, namesIn, narrowed, stampOf } from '../request/stamp.js'
import { sendWhatFails } from '../response/way.js'
import type { Requests } from './requests.js'

type Done = (error?: Error) => void

/** The hooks of a route that has a `revision`. */
export class Revisions {
  /** Each reply's tag, and the headers on which it varied when it got that. */
  readonly #stamped = new WeakMap<FastifyReply, { etag: string; vary: string[] }>()

  constructor(private readonly requests: Requests) {}

  /** Runs last of all before the handler. */
  readonly check = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const { exchange, progress } = this.requests.outletOf(reply)
    const judge = (revision: unknown) => {
      const stamp = stampOf(exchange, revision)
      if (stamp && isRetrieval(request.method)) {
        const vary = namesIn([exchange.vary, reply.getHeader('vary')])
        this.#stamped.set(reply.header('etag', stamp.etag), { etag: stamp.etag, vary })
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

  /** The handler may answer with something other than the resource, such as a redirect, or with a variant of it. */
  readonly amend = (request: FastifyRequest, reply: FastifyReply, _payload: unknown, done: Done): void => {
    const stamped = this.#stamped.get(reply)
    const status = reply.statusCode
    if (!stamped || reply.getHeader('etag') !== stamped.etag || status === 304) return done()
    const further = namesIn(reply.getHeader('vary')).filter((name) => !stamped.vary.includes(name))
    if (status >= 300) reply.removeHeader('etag').removeHeader('last-modified')
    else if (further.length > 0) reply.header('etag', narrowed(stamped.etag, further, request.headers))
    done()
  }
}
