import { mergeVary } from '@fastify-conneg/model/internal/media'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { tryJsonShortcut } from '../../response/json-shortcut.js'
import { discard, send, sendThrown } from '../../response/pipeline.js'
import type { ResponseState } from '../../response/state/response-state.js'
import type { SendAttempt } from '../../response/state/send-attempt.js'
import { asString } from '../../response/writing/content-type.js'
import { keepsConnection } from '../body-parsers.js'
import { UnreadableError } from '../errors/error-probes.js'
import { adapterIfAny, exchangeIfAny, type RequestRegistry } from '../request-registry.js'
import { sendWithoutRoute } from '../routing/not-found.js'
import type { FastifyMethods, Serializer } from './fastify-reply-adapter.js'

/**
 * Overrides the reply's methods, so that every response enters the suite's pipeline. A hook cannot do this. Fastify
 * skips `preSerialization` for strings, for streams and for types other than JSON. By `onSend`, other plugins have
 * already hashed or compressed the body.
 */
export function decorateReplies(app: FastifyInstance, requests: RequestRegistry): void {
  app.decorateReply('send', function (this: FastifyReply, payload?: unknown) {
    const { fastify } = requests.sharedStateOf(this)
    const isUntouched = !adapterIfAny(this) && !this.request.is404 && !fastify.sent.call(this)
    const exchange = requests.exchangeOf(this.request)
    if (isUntouched && tryJsonShortcut(exchange, this, payload)) {
      exchange.sentBodyCount++
      return fastify.send.call(this, payload)
    }
    if (payload instanceof UnreadableError) {
      payload.wasPassedOn = true
      return fastify.send.call(this, payload)
    }
    const adapter = requests.adapterOf(this)
    const { state, errorPath } = adapter
    const wasThrown = adapter.takeThrown(payload)
    const isHeld = adapter.holdsReply
    if (adapter.ended || (isHeld && !state.attempt?.stream?.isReplacedBy(payload))) {
      discard(state, payload)
      if (!adapter.ended && errorPath?.chain && !adapter.isRunningErrorHooks())
        errorPath.recordDroppedSend(payload)
      return dropSecondResponse(this, payload, fastify.send, isHeld && !adapter.isInErrorHook)
    }
    // Fastify rejects a `send` during the `onError` hooks.
    if (errorPath?.chain?.isRunningHooks) return fastify.send.call(this, payload)
    if (errorPath?.replaceDefaultBody(payload)) return this
    if (isHeld && this.raw.headersSent && !(payload instanceof Error)) abortStream(state, payload)
    else if (this.request.is404) sendWithoutRoute(adapter, payload, requests)
    else if (wasThrown) sendThrown(state, payload)
    else send(state, payload)
    return this
  })

  // Fastify reads `sent` before each hook and before the handler, and stops once it is true.
  app.decorateReply('sent', {
    getter(this: FastifyReply) {
      exchangeIfAny(this.request)?.forgetExposedOffer()
      return adapterIfAny(this)?.holdsReply === true || requests.sharedStateOf(this).fastify.sent.call(this)
    },
  })

  // `await reply` must wait for the real end of the response, even while the reply is held.
  app.decorateReply('then', function (this: FastifyReply, ...callbacks: Parameters<FastifyReply['then']>) {
    const { then, sent } = requests.sharedStateOf(this).fastify
    const adapter = adapterIfAny(this)
    if (!adapter || adapter.ended) return then.apply(this, callbacks)
    const get = (reply: FastifyReply, name: PropertyKey): unknown =>
      name === 'sent' ? sent.call(reply) : Reflect.get(reply, name)
    then.apply(new Proxy(adapter.reply, { get }), callbacks)
  })

  // Ignore a status that is set after `send`, such as the 200 that @fastify/auth sets after a strategy has refused.
  for (const name of ['code', 'status'])
    app.decorateReply(name, function (this: FastifyReply, status: number) {
      return attemptUnlessProxy(this)?.isStatusLocked
        ? this
        : requests.sharedStateOf(this).fastify.code.call(this, status)
    })

  // Fastify runs no not-found handler for a reply that counts as sent.
  app.decorateReply('callNotFound', function (this: FastifyReply) {
    const attempt = attemptUnlessProxy(this)
    if (attempt?.stream?.isSuccess) attempt.replace()
    return requests.sharedStateOf(this).fastify.callNotFound.call(this)
  })

  // If a later hook sets `Vary`, its value is merged with the suite's.
  app.decorateReply('header', function (this: FastifyReply, name: string, value?: unknown) {
    if (name === 'connection' && keepsConnection(this.request)) return this
    adapterIfAny(this)?.errorPath?.keepHeader(name)
    const own = name.length === 4 && name.toLowerCase() === 'vary' ? exchangeIfAny(this.request)?.vary : ''
    const merged = !own || value === own ? value : mergeVary([value].flat().join(), own)
    return requests.sharedStateOf(this).fastify.header.call(this, name, merged)
  })

  app.decorateReply('serialize', function (this: FastifyReply, payload: unknown) {
    return asString(requests.sharedStateOf(this).fastify.serialize.call(this, payload)) as string
  })

  app.decorateReply(
    'serializer',
    function (this: FastifyReply, serializer: ((payload: never) => unknown) | null) {
      requests.adapterOf(this).setCustomSerializer((serializer ?? undefined) as Serializer | undefined)
      return this
    },
  )
}

/** The latest attempt, or `undefined` if `reply` is the proxy from `createReplyProxy`. */
function attemptUnlessProxy(reply: FastifyReply): SendAttempt | undefined {
  const adapter = adapterIfAny(reply)
  return adapter?.reply === reply ? adapter.state.attempt : undefined
}

/**
 * Makes Fastify log and drop a second response. During the `onError` hooks, Fastify throws instead. That error is
 * suppressed if the caller may not know that those hooks are running.
 */
function dropSecondResponse(
  reply: FastifyReply,
  payload: unknown,
  send: FastifyMethods['send'],
  mayNotKnow: boolean,
): FastifyReply {
  try {
    return send.call(reply, payload)
  } catch (error) {
    if (!mayNotKnow) throw error
    reply.log.warn('a second response was dropped while the first was failing')
    // The caller may be an `onError` hook. If it awaited the reply, each would wait for the other.
    reply.then = (fulfilled) => fulfilled()
    return reply
  }
}

/** Aborts a stream whose headers have been sent, because an error response or a redirect can no longer replace it. */
function abortStream(state: ResponseState, payload: unknown): void {
  const { reply } = state.adapter
  discard(state, payload)
  const error = new Error(`A response with the status ${reply.statusCode} was sent after a stream had begun.`)
  reply.log.error({ err: error }, error.message)
  reply.raw.destroy(error)
}
