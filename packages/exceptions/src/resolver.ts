import {
  isFinishedBody,
  OfferList,
  type Answer,
  type ErrorContext,
  type ExceptionsRole,
  type Exchange,
  type Route,
  type RoutePlan,
  type ScopedList,
} from '@fastify-conneg/core/internal'
import {
  andThen,
  connegError,
  defaultLimits,
  firstDefined,
  orElse,
  toError,
  toMaybePromise,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import { createOffer, type Offer } from '@fastify-conneg/model/internal/converters'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { describeError, statusOf, type HttpError } from './describe.js'
import { findMatches, shadowingWarnings, type ExceptionHandler, type Match } from './handler.js'
import { chooseForError, chooseScopeOffer, problemOffers } from './offers.js'
import { applyOnProblem, type OnProblem } from './on-problem.js'
import { writeProblem } from './write-problem.js'

/** The state of one error while the resolver looks for its response. */
interface ErrorState {
  context: ErrorContext
  error: HttpError
  /** The status of a handler that matches the error, but produces no format that the client accepts. */
  status?: number | undefined
}

interface Candidate {
  handler: ExceptionHandler
  /** The error, or the cause of it, that the handler catches. */
  error: HttpError
  offer?: Offer
}

/** Finds the exception handler for an error, and answers with its result or with a problem. */
export class ExceptionResolver implements ExceptionsRole {
  /**
   * The outcome of a request's previous error: it was passed on to the app's error handler, or was answered with a
   * problem or with an exception handler's own response.
   */
  readonly #previousOutcome = new WeakMap<Exchange, { passed: unknown } | 'problem' | 'response'>()

  constructor(
    private readonly handlers: ScopedList<ExceptionHandler>,
    private readonly options: { expose: boolean; onProblem: OnProblem | undefined },
    private readonly warn: (message: string) => void,
  ) {}

  appliesTo(route: Route): boolean {
    if (this.options.onProblem) return true
    return this.#levelsOf(route).some((level) => level.some(({ handle }) => handle))
  }

  check(plan: RoutePlan): void {
    const levels = this.#levelsOf(plan.route)
    for (const handler of levels.flat()) offersOf(handler, plan)
    for (const message of levels.flatMap(shadowingWarnings)) this.warn(message)
  }

  offers(plan: RoutePlan): Offer[] {
    return [...new Set(problemOffers(plan).data.listed.map(({ sentAs }) => sentAs))]
  }

  answer(context: ErrorContext): MaybePromise<Answer | undefined> {
    const { exchange, reply, next } = context
    const state: ErrorState = { context, error: toError(context.error) }
    const previous = this.#previousOutcome.get(exchange)
    this.#previousOutcome.set(exchange, 'problem')
    // The handlers are not called for an error that occurred while another was answered, or twice for the same error.
    if (previous === 'problem') return this.#problem(state, state.error)
    if (previous === 'response') return this.#problem(state, state.error, statusOf(state.error, 500))
    const isNew = !previous || previous.passed !== context.error
    const answer = isNew
      ? firstDefined(this.#candidates(state), (candidate) => this.#callHandler(candidate, state))
      : undefined
    return andThen(answer, (given) => {
      if (reply.sent) return undefined
      if (given) return given
      if (next === 'none' || next === 'skipped' || (next === 'default' && state.status))
        return this.#problem(state, state.error, state.status)
      this.#previousOutcome.set(exchange, { passed: context.error })
      return undefined
    })
  }

  /** The route's handlers, then those of each scope from the innermost to the outermost. */
  #levelsOf({ options, scope }: Route): (readonly ExceptionHandler[])[] {
    return [options.exceptionHandlers ?? [], ...this.handlers.levels(scope).reverse()]
  }

  *#candidates(state: ErrorState): Generator<Candidate> {
    for (const level of this.#levelsOf(state.context.exchange.plan.route))
      for (const match of findMatches(level, state.error)) yield* candidatesForClient(match, state)
  }

  /** Calls a handler. Returns `null` if it has sent the reply itself, and `undefined` if it passes the error on. */
  #callHandler(
    { handler, error, offer }: Candidate,
    state: ErrorState,
  ): MaybePromise<Answer | null | undefined> {
    const { exchange, reply } = state.context
    if (!handler.handle) return this.#problem(state, error, handler.status)
    const before = reply.statusCode
    // `reply.code` is avoided here. After it, a `reply.redirect` in the next error handler would use this status.
    reply.raw.statusCode = handler.status ?? statusOf(error, before)

    const useResult = (result: unknown) => {
      if (result instanceof Error && !reply.sent) return this.#problem(state, result)
      if (result === undefined && !reply.sent) return void (reply.raw.statusCode = before)
      logError(state)
      if (reply.sent) return null
      this.#previousOutcome.set(exchange, 'response')
      exchange.varyOn(exchange.plan.vary)
      if (offer && typeof result === 'string') reply.type(offer.textContentType)
      if (isFinishedBody(result) || reply.hasHeader('content-type')) return { payload: result }
      const format = offer ?? chooseScopeOffer(exchange, reply.statusCode)
      return { payload: result, target: format && { offer: format } }
    }
    const onHandlerError = (cause: unknown) => {
      reply.log.error({ err: state.error }, state.error.message)
      const message = `An exception handler threw: ${toError(cause).message}`
      const failure = connegError('FST_CONNEG_HANDLER_FAILED', message, { cause })
      const context = { ...state.context, next: 'default' } as const
      return reply.sent
        ? (reply.log.error({ err: failure }), null)
        : this.#problem({ context, error: failure }, failure)
    }
    return orElse(
      () => andThen(toMaybePromise(handler.handle!(error, exchange.request, reply)), useResult),
      onHandlerError,
    )
  }

  #problem(
    state: ErrorState,
    error: HttpError,
    status = statusOf(error, state.context.reply.statusCode),
  ): MaybePromise<Answer> {
    const { reply, next } = state.context
    if (isObject(error.headers) && (next !== 'none' || error !== state.error))
      reply.headers(error.headers as Record<string, string>).removeHeader('content-type')
    reply.code(status)
    logError(state)
    const { expose, onProblem } = this.options
    const { errors = defaultLimits.errors } = state.context.exchange.plan.settings.limits
    state.context.exchange.addCellsToProblem(error)
    const described = describeError(error, status, expose, errors)
    const problem = onProblem ? applyOnProblem(onProblem, state.context, described, error) : described
    const body = andThen(problem, (members) => writeProblem(state.context, members, error))
    return andThen(body, (written) => ({ body: written }))
  }
}

function offersOf({ produces = [] }: ExceptionHandler, plan: RoutePlan): Offer[] {
  return produces.flatMap((entry) => plan.converters.expand(entry, 'write')).map(createOffer)
}

/**
 * Returns the handlers of a match that can answer this client. First comes the one whose `produces` the client prefers,
 * then those without `produces`.
 */
function candidatesForClient({ handlers, error }: Match, state: ErrorState): Candidate[] {
  const general = handlers.filter(({ produces }) => !produces).map((handler) => ({ handler, error }))
  if (general.length === handlers.length) return general
  const { exchange } = state.context
  const { plan } = exchange
  const defaults = problemOffers(plan).data.all
  const declared = handlers.flatMap((handler) =>
    offersOf(handler, plan).map((offer) => ({ handler, error, offer })),
  )
  const own = declared.map(({ offer }) => offer)
  // The order decides only for a client that has no preference.
  const offers = new OfferList(
    general.length > 0 ? [...defaults, ...own] : [...own, ...defaults],
    plan.settings,
  )
  const wanted = chooseForError(offers, exchange)
  const chosen = declared.find(({ offer }) => offer.mediaType === wanted?.mediaType)
  if (chosen) return [chosen, ...general]
  state.status ??= handlers.find(({ produces, status }) => produces && status)?.status
  return general
}

/** Logs as Fastify's default error handler does. */
function logError({ context: { reply, next }, error }: ErrorState): void {
  const { request } = reply
  const disabled = request.server.initialConfig.disableRequestLogging
  if (next === 'none' || (typeof disabled === 'function' ? disabled(request) : disabled)) return
  if (reply.statusCode >= 500) reply.log.error({ req: request, res: reply, err: error }, error.message)
  else reply.log.info({ res: reply, err: error }, error.message)
}
