import { mergeVary } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Attempt } from '../response/attempt.js'
import { asString } from '../response/label.js'
import type { Progress } from '../response/progress.js'
import { takeShortcut } from '../response/shortcut.js'
import { send, sendThrown, turnAway } from '../response/way.js'
import { UnreadableError } from './error-probes.js'
import { sendWithoutRoute } from './not-found.js'
import { keepsConnection } from './parsers.js'
import type { FastifyMethods, Serializer } from './reply-outlet.js'
import { exchangeIfAny, outletIfAny, type Requests } from './requests.js'

/**
 * Overrides the reply's methods, so that every response enters the suite's pipeline. A hook cannot do this. Fastify
 * skips `preSerialization` for strings, for streams and for types other than JSON. By `onSend`, other plugins have
 * already hashed or compressed the body.
 */
export function decorateReplies(app: FastifyInstance, requests: Requests): void {
  app.decorateReply('send', function (this: FastifyReply, payload?: unknown) {
    const { fastify } = requests.hostOf(this)
    const isUntouched = !outletIfAny(this) && !this.request.is404 && !fastify.sent.call(this)
    const exchange = requests.exchangeOf(this.request)
    if (isUntouched && takeShortcut(exchange, this, payload)) {
      exchange.bodies++
      return fastify.send.call(this, payload)
    }
    if (payload instanceof UnreadableError) {
      payload.wasPassedOn = true
      return fastify.send.call(this, payload)
    }
    const outlet = requests.outletOf(this)
    const { progress, errors } = outlet
    const wasThrown = outlet.takeThrown(payload)
    const isHeld = outlet.holdsReply
    if (outlet.ended || (isHeld && !progress.attempt?.source?.givesWayTo(payload))) {
      turnAway(progress, payload)
      if (!outlet.ended && errors?.chain && !outlet.runsErrorHooks()) errors.noteDropped(payload)
      return sendAgain(this, payload, fastify.send, isHeld && !outlet.isInErrorHook)
    }
    // Fastify rejects a `send` during the `onError` hooks.
    if (errors?.chain?.runsHooks) return fastify.send.call(this, payload)
    if (errors?.takesOver(payload)) return this
    if (isHeld && this.raw.headersSent && !(payload instanceof Error)) cutOff(progress, payload)
    else if (this.request.is404) sendWithoutRoute(outlet, payload, requests)
    else if (wasThrown) sendThrown(progress, payload)
    else send(progress, payload)
    return this
  })

  // Fastify reads `sent` before each hook and before the handler, and stops once it is true.
  app.decorateReply('sent', {
    getter(this: FastifyReply) {
      exchangeIfAny(this.request)?.nextStep()
      return outletIfAny(this)?.holdsReply === true || requests.hostOf(this).fastify.sent.call(this)
    },
  })

  // `await reply` must wait for the real end of the response, even while the reply is held.
  app.decorateReply('then', function (this: FastifyReply, ...callbacks: Parameters<FastifyReply['then']>) {
    const { then, sent } = requests.hostOf(this).fastify
    const outlet = outletIfAny(this)
    if (!outlet || outlet.ended) return then.apply(this, callbacks)
    const get = (reply: FastifyReply, name: PropertyKey): unknown =>
      name === 'sent' ? sent.call(reply) : Reflect.get(reply, name)
    then.apply(new Proxy(outlet.reply, { get }), callbacks)
  })

  // Ignore a status that is set after `send`, such as the 200 that @fastify/auth sets after a strategy has refused.
  for (const name of ['code', 'status'])
    app.decorateReply(name, function (this: FastifyReply, status: number) {
      return attemptAround(this)?.fixesStatus ? this : requests.hostOf(this).fastify.code.call(this, status)
    })

  // Fastify runs no not-found handler for a reply that counts as sent.
  app.decorateReply('callNotFound', function (this: FastifyReply) {
    const attempt = attemptAround(this)
    if (attempt?.source?.isSuccess) attempt.replace()
    return requests.hostOf(this).fastify.callNotFound.call(this)
  })

  // If a later hook sets `Vary`, its value is merged with the suite's.
  app.decorateReply('header', function (this: FastifyReply, name: string, value?: unknown) {
    if (name === 'connection' && keepsConnection(this.request)) return this
    outletIfAny(this)?.errors?.keepHeader(name)
    const own = name.length === 4 && name.toLowerCase() === 'vary' ? exchangeIfAny(this.request)?.vary : ''
    const merged = !own || value === own ? value : mergeVary([value].flat().join(), own)
    return requests.hostOf(this).fastify.header.call(this, name, merged)
  })

  app.decorateReply('serialize', function (this: FastifyReply, payload: unknown) {
    return asString(requests.hostOf(this).fastify.serialize.call(this, payload)) as string
  })

  app.decorateReply(
    'serializer',
    function (this: FastifyReply, serializer: ((payload: never) => unknown) | null) {
      requests.outletOf(this).setOwnSerializer((serializer ?? undefined) as Serializer | undefined)
      return this
    },
  )
}

/** The latest attempt, or `undefined` if `reply` is the proxy from `createReplyProxy`. */
function attemptAround(reply: FastifyReply): Attempt | undefined {
  const outlet = outletIfAny(reply)
  return outlet?.reply === reply ? outlet.progress.attempt : undefined
}

/**
 * Makes Fastify log and drop a second response. During the `onError` hooks, Fastify throws instead. That error is
 * suppressed if the caller may not know that those hooks are running.
 */
function sendAgain(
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
function cutOff(progress: Progress, payload: unknown): void {
  const { reply } = progress.outlet
  turnAway(progress, payload)
  const error = new Error(`A response with the status ${reply.statusCode} was sent after a stream had begun.`)
  reply.log.error({ err: error }, error.message)
  reply.raw.destroy(error)
}
