import type { Negotiated } from '@fastify-conneg/model'
import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { mergeVary } from '@fastify-conneg/model/internal/media'
import type { FieldSelection } from '@fastify-conneg/model/internal/shaping'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { jsonOffer } from '../plan/formats.js'
import type { Choice } from '../plan/offers.js'
import type { RoutePlan } from '../plan/route-plan.js'
import { chooseOffer } from './negotiation/choose-offer.js'
import type { ReceivedBody, StreamedBodyState } from './reading/parsed-body.js'
import { addCellsToProblem } from './tables/cell-pointers.js'

/**
 * The suite's state for one request: its route plan, the chosen format, the projection, the body, the `Vary` headers
 * and the first error.
 */
export class Exchange {
  #plan: RoutePlan
  #choice: Choice | undefined = undefined
  #exposedOffer: Offer | undefined = undefined
  #projection: string | undefined
  #selection: FieldSelection | undefined = undefined
  #hiddenParameters: Record<string, unknown> | undefined = undefined
  #bodyStream: unknown = undefined
  #receivedBody: ReceivedBody | undefined = undefined
  #streamedBody: StreamedBodyState | undefined = undefined
  #beforeHandlerStep: (() => MaybePromise<void>) | undefined = undefined
  /** True once the route's handler has been called. */
  hasReachedHandler = false
  /**
   * How many response bodies were passed to Fastify before the first error. There are several if the app sends twice.
   */
  sentBodyCount = 0
  #failure: { error: unknown } | undefined = undefined
  #vary = ''
  #setHeaders: ((reply: FastifyReply) => void) | undefined = undefined
  /** The reply, once it has been handed to Fastify. */
  #sending: FastifyReply | undefined = undefined

  constructor(
    plan: RoutePlan,
    readonly request: FastifyRequest,
  ) {
    this.#plan = plan
    this.#projection = typeof plan.projection === 'string' ? plan.projection : undefined
  }

  get plan(): RoutePlan {
    return this.#plan
  }

  /** Switches to another route's plan, for example after `reply.callNotFound()`. */
  switchPlan(plan: RoutePlan): void {
    if (plan === this.#plan) return
    this.#plan = plan
    this.#choice = this.#selection = undefined
  }

  get choice(): Choice {
    if (this.#choice) return this.#choice
    const { offers, policy } = this.#plan
    // If a strategy function throws, the error response uses this default and does not call the function again.
    this.#choice = offers.first
    this.#choice = chooseOffer(offers, this.request, policy, this)
    const { level } = this.request.log
    if ((level === 'debug' || level === 'trace') && !this.request.is404) this.#logChoice(this.#choice)
    return this.#choice
  }

  /** The offer that the client has chosen, or the route's fallback. */
  get offer(): Offer {
    return this.choice.offer ?? (this.#plan.declaresProduces ? jsonOffer : this.#plan.offers.listed[0]!)
  }

  /** The offer in which data is written. */
  get dataOffer(): Offer {
    const { offers, dataOffers, policy } = this.#plan
    if (dataOffers === offers) return this.offer
    return chooseOffer(dataOffers, this.request, policy, this).offer ?? jsonOffer
  }

  /** Returns the chosen format for the app to see. The response may now depend on it, so this also updates `Vary`. */
  exposeFormat(): Negotiated {
    this.varyOn(this.#plan.vary)
    return (this.#exposedOffer = this.offer).negotiated
  }

  /** The offer that `exposeFormat` has shown to the hook or handler that is running now. */
  get exposedOffer(): Offer | undefined {
    return this.#exposedOffer
  }

  /** Call this when another hook, or the handler, is about to run. */
  forgetExposedOffer(): void {
    this.#exposedOffer = undefined
  }

  /** The active projection. If it comes from a function, it is set just before the handler runs. */
  get projection(): string | undefined {
    return this.#projection
  }

  setProjection(name: string): void {
    this.#projection = name
  }

  get selection(): FieldSelection | undefined {
    return this.#selection
  }

  setSelection(selection: FieldSelection | undefined): void {
    this.#selection = selection
  }

  /**
   * Removes the suite's own parameters from the query for a while, so that a strict schema neither refuses nor drops
   * them.
   */
  hideParameters(): void {
    const query = this.request.query as Record<string, unknown>
    for (const name of this.#plan.reservedParameters) {
      if (!(name in query)) continue
      ;(this.#hiddenParameters ??= {})[name] = query[name]
      delete query[name]
    }
  }

  restoreParameters(): void {
    if (this.#hiddenParameters) Object.assign(this.request.query as object, this.#hiddenParameters)
    this.#hiddenParameters = undefined
  }

  /** Returns a query parameter, even while `hideParameters` has removed it from the query. */
  parameter(name: string): unknown {
    return this.#hiddenParameters?.[name] ?? (this.request.query as Record<string, unknown> | null)?.[name]
  }

  /**
   * The stream from which the body is read. A hook may have replaced it with one that decompresses. It is `undefined`
   * if the suite's `preParsing` hook has not run.
   */
  get bodyStream(): unknown {
    return this.#bodyStream
  }

  setBodyStream(stream: unknown): void {
    this.#bodyStream = stream
  }

  /** The body, if it came through the suite's parsers. */
  get receivedBody(): ReceivedBody | undefined {
    return this.#receivedBody
  }

  setReceivedBody(receivedBody: ReceivedBody): void {
    this.#receivedBody = receivedBody
  }

  get streamedBody(): StreamedBodyState | undefined {
    return this.#streamedBody
  }

  setStreamedBody(streamed: StreamedBodyState): void {
    this.#streamedBody = streamed
  }

  /** Stores a step to run just before the handler, when the projection is known. */
  setBeforeHandlerStep(step: () => MaybePromise<void>): void {
    this.#beforeHandlerStep = step
  }

  runBeforeHandlerStep(): MaybePromise<void> {
    return this.#beforeHandlerStep?.()
  }

  /** The first thing that was thrown or sent as an error. */
  get failure(): { error: unknown } | undefined {
    return this.#failure
  }

  recordFailure(error: unknown): void {
    this.#failure ??= { error }
    this.addCellsToProblem(error)
    this.restoreParameters()
  }

  /** Adds the table cell to each entry in the `errors` of a handler's problem, if the body held a table. */
  addCellsToProblem(error: unknown): void {
    addCellsToProblem(this.request, error)
  }

  /** The request headers on which the response varies. */
  get vary(): string {
    return this.#vary
  }

  varyOn(headers: string): void {
    if (headers === '' || headers === this.#vary) return
    // The names are sorted, because some caches treat the same names in another order as a different list.
    this.#vary = this.#vary === '' ? headers : mergeVary(this.#vary, headers).split(', ').sort().join(', ')
    if (this.#sending) this.addVary(this.#sending)
  }

  addVary(reply: FastifyReply): void {
    // The suite's `reply.header` merges any `Vary` value with that of this exchange.
    if (this.#vary !== '') reply.header('vary', reply.getHeader('vary') ?? this.#vary)
  }

  /**
   * Sets headers from code that has no access to the reply. `setHeaders` runs when the response is sent, and may run
   * more than once.
   */
  whenSending(setHeaders: (reply: FastifyReply) => void): void {
    this.#setHeaders = setHeaders
    if (this.#sending) setHeaders(this.#sending)
  }

  /** Sets `Vary` and the headers from `whenSending` on the reply. */
  finishHeaders(reply: FastifyReply): void {
    this.#sending = reply
    this.#setHeaders?.(reply)
    this.addVary(reply)
  }

  #logChoice({ offer, refusal, reason }: Choice): void {
    const { request, plan } = this
    const outcome =
      !offer && (refusal !== undefined || plan.declaresProduces)
        ? 'every offer refused'
        : `${this.offer.mediaType} ${offer ? 'chosen' : 'used as the fallback'}`
    request.log.debug(
      { accept: request.headers.accept, offers: plan.offers.listed.map(({ mediaType }) => mediaType) },
      `${outcome}: ${reason}`,
    )
  }
}
