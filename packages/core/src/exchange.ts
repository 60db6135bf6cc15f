import type { Offer, Selection } from '@fastify-conneg/model/internal'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { choose } from './choose/choose.js'
import type { Choice } from './choose/offers.js'
import { mergeVary } from './choose/vary.js'
import { jsonOffer } from './plan/formats.js'
import type { Plan } from './plan/plan.js'
import type { Writing } from './write/data.js'
import { addVary } from './write/fastify-reply.js'

/** One request on its way through the suite. */
export class Exchange {
  /** The active projection. A function's answer is filled in just before the handler runs. */
  projection: string | undefined
  selection: Selection | undefined = undefined
  /** The reserved query parameters, while they are kept from the validator. */
  heldParameters: Record<string, unknown> | undefined = undefined
  /** The body with its tagged properties, while they are kept from the validator. */
  heldBody: unknown = undefined
  /** The request headers on which the response varies. */
  vary = ''

  /** The body as the suite's parsers got it, for a forward to pass on. */
  bytes: Buffer | undefined = undefined

  /** The `after` interceptors, once the handler has started. */
  after: ((value: unknown, reply: FastifyReply) => unknown) | undefined = undefined
  /** Counts the calls of `reply.send`. Work that is still under way for an earlier call is dropped. */
  sends = 0
  /** True while the latest call of `reply.send` has the suite at work on a response. */
  busy = false
  /** The data that Fastify's `preSerialization` hooks are passing on. */
  writing: Writing | undefined = undefined
  /** What the app gave to `reply.serializer`. */
  ownSerializer: ((payload: unknown) => unknown) | undefined = undefined
  /** Takes the finished body in place of Fastify, where its `onSend` hooks are already running. */
  sink: ((body: unknown) => void) | undefined = undefined

  /** True once something has been thrown or sent as an error. */
  failed = false
  /** The first error. */
  error: unknown = undefined
  /** The error that the latest call of `reply.send` passed on, if it was one. */
  passedOn: Error | undefined = undefined

  #choice: Choice | undefined = undefined
  #setHeaders: ((reply: FastifyReply) => void) | undefined = undefined
  /** The reply, once it has been handed on. */
  #sending: FastifyReply | undefined = undefined

  constructor(
    public plan: Plan,
    readonly request: FastifyRequest,
  ) {
    this.projection = typeof plan.projection === 'string' ? plan.projection : undefined
  }

  get choice(): Choice {
    if (this.#choice) return this.#choice
    // Should a strategy function throw, its error is answered without asking it again.
    this.#choice = this.plan.offers.first
    return (this.#choice = choose(this.plan.offers, this.request, this.plan.policy, this))
  }

  /** The offer in which data is written. */
  get offer(): Offer {
    return this.choice.offer ?? (this.plan.declaresProduces ? jsonOffer : this.plan.offers.listed[0]!)
  }

  varyOn(headers: string): void {
    if (headers === '' || headers === this.vary) return
    // Some caches take the same names in another order for another list.
    this.vary = this.vary === '' ? headers : mergeVary(this.vary, headers).split(', ').sort().join(', ')
    if (this.#sending) addVary(this, this.#sending)
  }

  /** For headers that are settled without a reply at hand. `setHeaders` may be called more than once. */
  whenSending(setHeaders: (reply: FastifyReply) => void): void {
    this.#setHeaders = setHeaders
    if (this.#sending) setHeaders(this.#sending)
  }

  /** Sets the headers that have waited for a reply. */
  finishHeaders(reply: FastifyReply): void {
    this.#sending = reply
    this.#setHeaders?.(reply)
    addVary(this, reply)
  }

  /** Goes on under another route's plan, as after `reply.callNotFound()`. */
  replan(plan: Plan): void {
    if (plan === this.plan) return
    this.plan = plan
    this.#choice = this.selection = undefined
  }
}
