import { mergeVary } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Attempt } from '../response/attempt.js'
import { unlent } from '../response/label.js'
import type { Outlet } from '../response/outlet.js'
import { takeShortcut } from '../response/shortcut.js'
import { send, turnAway } from '../response/way.js'
import { forgetThrown } from './dry-run.js'
import { sendWithoutRoute } from './not-found.js'
import { keepsConnection } from './parsers.js'
import { sendRejections } from './rejections.js'
import { exchangeIfAny, outletIfAny, type Requests } from './requests.js'

/**
 * Puts the suite in front of the reply's methods. No hook could do this work: Fastify skips `preSerialization` for strings,
 * streams and data under a type other than JSON, and by `onSend` other plugins have hashed or compressed the body.
 */
export function decorateReplies(app: FastifyInstance, requests: Requests): void {
  app.decorateReply('send', function (this: FastifyReply, payload?: unknown) {
    const { fastify } = requests.hostOf(this)
    const isUntouched = !outletIfAny(this) && !this.request.is404 && !fastify.sent.call(this)
    if (isUntouched && takeShortcut(requests.exchangeOf(this.request), this, payload))
      return fastify.send.call(this, payload)
    const outlet = requests.outletOf(this)
    const { progress } = outlet
    if ((outlet.holdsReply && !progress.attempt?.source?.givesWayTo(payload)) || outlet.ended) {
      turnAway(progress, payload)
      if (!outlet.ended && outlet.runsErrorHooks()) return dropWhileFailing(this)
      // What a handler throws after it has sent must not turn the first response into an error.
      if (!outlet.ended) forgetThrown(this, fastify.send)
      outlet.errors?.skipsDefaultBody()
      return fastify.send.call(this, payload)
    }
    if (outlet.errors?.takesOver(payload)) return this
    if (this.request.is404) sendWithoutRoute(outlet, payload, requests)
    else send(progress, payload)
    sendRejections(outlet)
    return this
  })

  // Fastify asks this before each hook and before the handler, and goes no further once it is true.
  app.decorateReply('sent', {
    getter(this: FastifyReply) {
      exchangeIfAny(this.request)?.nextStep()
      return outletIfAny(this)?.holdsReply === true || requests.hostOf(this).fastify.sent.call(this)
    },
  })

  // `await reply` still lasts until the response has ended.
  app.decorateReply('then', function (this: FastifyReply, ...callbacks: Parameters<FastifyReply['then']>) {
    const { then, sent } = requests.hostOf(this).fastify
    const outlet = outletIfAny(this)
    if (!outlet || outlet.ended) return then.apply(this, callbacks)
    const get = (reply: FastifyReply, name: PropertyKey): unknown =>
      name === 'sent' ? sent.call(reply) : Reflect.get(reply, name)
    then.apply(new Proxy(outlet.reply, { get }), callbacks)
  })

  // A status that is set after `send` comes too late, as does the 200 with which @fastify/auth follows a strategy's refusal.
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

  // A later hook that sets `Vary` adds to the suite's.
  app.decorateReply('header', function (this: FastifyReply, name: string, value?: unknown) {
    if (name === 'connection' && keepsConnection(this.request)) return this
    outletIfAny(this)?.errors?.keepHeader(name)
    const own = name.length === 4 && name.toLowerCase() === 'vary' ? exchangeIfAny(this.request)?.vary : ''
    const merged = !own || value === own ? value : mergeVary([value].flat().join(), own)
    return requests.hostOf(this).fastify.header.call(this, name, merged)
  })

  app.decorateReply('serialize', function (this: FastifyReply, payload: unknown) {
    return unlent(requests.hostOf(this).fastify.serialize.call(this, payload)) as string
  })

  app.decorateReply(
    'serializer',
    function (this: FastifyReply, serializer: ((payload: never) => unknown) | null) {
      requests.outletOf(this).setOwnSerializer((serializer ?? undefined) as Outlet['ownSerializer'])
      return this
    },
  )
}

/** The latest attempt, unless `reply` is the one that it has lent to code which works on it. */
function attemptAround(reply: FastifyReply): Attempt | undefined {
  const outlet = outletIfAny(reply)
  return outlet?.reply === reply ? outlet.progress.attempt : undefined
}

/** Fastify would throw, although the sender cannot know that its first response is failing. */
function dropWhileFailing(reply: FastifyReply): FastifyReply {
  reply.log.warn('a second response was dropped while the first was failing')
  // The sender may be an `onError` hook, which must not wait for a response that waits for it.
  reply.then = (fulfilled) => fulfilled()
  return reply
}
