import { isObject } from '@fastify-conneg/model/internal'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { allowedMethods, noRoute } from '../choose/methods.js'
import { mergeVary } from '../choose/vary.js'
import type { Core } from '../core.js'
import type { Exchange } from '../exchange.js'
import { releaseParameters } from '../read/validation.js'
import { addVary, commit, fastifyMethods, proceed, setSerializer } from './fastify-reply.js'
import { discard } from './payload.js'
import { respond } from './respond.js'

/**
 * Puts the suite in front of `reply.send`. No hook could do this work: Fastify skips `preSerialization` for strings,
 * streams and data under a type other than JSON, and by `onSend` other plugins have hashed or compressed the body.
 */
export function interceptReplies(core: Core): void {
  core.app.decorateReply('send', function (this: FastifyReply, payload?: unknown) {
    if (this.sent) return fastifyMethods(core, this).send.call(this, payload)
    send(core.exchangeOf(this.request), this, payload)
    return this
  })
  // A later hook that sets `Vary` adds to the suite's.
  core.app.decorateReply('header', function (this: FastifyReply, name: string, value?: unknown) {
    const own = name.length === 4 && name.toLowerCase() === 'vary' ? core.exchangeOf(this.request).vary : ''
    return fastifyMethods(core, this).header.call(
      this,
      name,
      own === '' ? value : mergeVary(typeof value === 'string' ? value : [value].flat().join(), own),
    )
  })
  core.app.decorateReply(
    'serializer',
    function (this: FastifyReply, serializer: ((payload: never) => unknown) | null) {
      const exchange = core.exchangeOf(this.request)
      exchange.ownSerializer = (serializer ?? undefined) as Exchange['ownSerializer']
      if (!exchange.writing) setSerializer(exchange, this, exchange.ownSerializer)
      return this
    },
  )
}

function send(exchange: Exchange, reply: FastifyReply, payload: unknown): void {
  // An async handler that has called `reply.send` and returns nothing makes Fastify send that nothing.
  if (payload === undefined && exchange.busy) return
  exchange.sends++
  if (exchange.busy) abandonResponse(exchange, reply)
  const { after, request } = exchange
  exchange.after = exchange.passedOn = undefined

  if (payload instanceof Error) return sendError(exchange, reply, payload)
  try {
    if (request.is404) {
      exchange.replan(exchange.plan.core.planFor(request))
      if (reply.statusCode === 404 && !exchange.failed && sendNoRoute(exchange, reply, payload)) return
    }

    if (!after) return respond(exchange, reply, payload)
  } catch (error) {
    return void reply.send(error)
  }
  const finish = (value: unknown) =>
    value instanceof Error ? void reply.send(value) : respond(exchange, reply, value)
  proceed(exchange, reply, () => after(payload, reply), finish)
}

/** Undoes what was set up for a response that will not be sent. */
export function abandonResponse(exchange: Exchange, reply: FastifyReply): void {
  if (exchange.busy) setSerializer(exchange, reply, exchange.ownSerializer)
  exchange.busy = false
  exchange.writing = undefined
}

function sendError(exchange: Exchange, reply: FastifyReply, thrown: Error & { code?: unknown }): void {
  const { request, plan } = exchange
  // Fastify reads the body of a request that has no route, but the 404 or 405 comes before what is wrong with that.
  const aboutBody =
    typeof thrown.code === 'string' &&
    /^FST_(?:ERR_CTP|CONNEG_(?:INVALID_ENCODING|UNSUPPORTED_CHARSET))/.test(thrown.code)
  const error =
    aboutBody && request.is404 ? noRoute(request, allowedMethods(request, plan.core.routes)) : thrown
  exchange.passedOn = error
  releaseParameters(exchange)
  if (exchange.sink) return exchange.sink(error)
  if (
    exchange.failed &&
    plan.core.extensions.some((extension) => extension.passedOn?.(exchange, reply, error))
  )
    return
  addVary(exchange, reply)
  fastifyMethods(plan.core, reply).send.call(reply, error)
}

/** Turns a not-found handler's 404 into a 405 or an answer to OPTIONS, and Fastify's own 404 into a problem. */
function sendNoRoute(exchange: Exchange, reply: FastifyReply, payload: unknown): boolean {
  const { request, plan } = exchange
  const allowed = allowedMethods(request, plan.core.routes)
  if (allowed.length > 0) {
    discard(payload)
    if (request.method === 'OPTIONS') commit(exchange, reply.code(204).header('allow', allowed.join(', ')))
    else reply.code(405).send(noRoute(request, allowed))
    return true
  }
  const handler = plan.core.extensions.find((extension) => extension.notFound)
  if (!handler || !isFastifyNotFound(request, payload)) return false
  handler.notFound!(exchange, reply, noRoute(request, allowed))
  return true
}

/** Fastify allows one not-found handler for each prefix, so the suite sets none, and knows Fastify's own by its answer. */
function isFastifyNotFound({ method, url }: FastifyRequest, payload: unknown): boolean {
  return (
    isObject(payload) &&
    Object.keys(payload).length === 3 &&
    payload.error === 'Not Found' &&
    payload.message === `Route ${method}:${url} not found`
  )
}
