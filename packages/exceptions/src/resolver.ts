import {
  isFinished,
  OfferList,
  type Answer,
  type Exceptions,
  type Exchange,
  type Incident,
  type Plan,
  type Route,
  type ScopedList,
} from '@fastify-conneg/core/internal'
import {
  andThen,
  asLater,
  connegError,
  createOffer,
  defaultLimits,
  firstAnswer,
  isObject,
  orElse,
  toError,
  type Later,
  type Offer,
} from '@fastify-conneg/model/internal'
import { describe, statusOf, type HttpError } from './describe.js'
import { matchesIn, shadowedIn, type ExceptionHandler, type Match } from './handler.js'
import { chooseForError, chooseScopeOffer, problemOffers } from './offers.js'
import { amend, type OnProblem } from './on-problem.js'
import { writeProblem } from './write-problem.js'

/** The state of one error while the resolver looks for its response. */
interface Case {
  incident: Incident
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
export class Resolver implements Exceptions {
  /**
   * The outcome of a request's previous error: it was passed on to the app's error handler, or was answered with a
   * problem or with an exception handler's own response.
   */
  readonly #earlier = new WeakMap<Exchange, { passed: unknown } | 'problem' | 'response'>()

  constructor(
    private readonly handlers: ScopedList<ExceptionHandler>,
    private readonly options: { expose: boolean; onProblem: OnProblem | undefined },
    private readonly warn: (message: string) => void,
  ) {}

  reaches(route: Route): boolean {
    if (this.options.onProblem) return true
    return this.#levelsOf(route).some((level) => level.some(({ handle }) => handle))
  }

  check(plan: Plan): void {
    const levels = this.#levelsOf(plan.route)
    for (const handler of levels.flat()) offersOf(handler, plan)
    for (const message of levels.flatMap(shadowedIn)) this.warn(message)
  }

  offers(plan: Plan): Offer[] {
    return [...new Set(problemOffers(plan).data.listed.map(({ sentAs }) => sentAs))]
  }

  answer(incident: Incident): Later<Answer | undefined> {
    const { exchange, reply, next } = incident
    const each: Case = { incident, error: toError(incident.error) }
    const earlier = this.#earlier.get(exchange)
    this.#earlier.set(exchange, 'problem')
    // The handlers are not called for an error that occurred while another was answered, or twice for the same error.
    if (earlier === 'problem') return this.#problem(each, each.error)
    if (earlier === 'response') return this.#problem(each, each.error, statusOf(each.error, 500))
    const isNew = !earlier || earlier.passed !== incident.error
    const answer = isNew
      ? firstAnswer(this.#candidates(each), (candidate) => this.#ask(candidate, each))
      : undefined
    return andThen(answer, (given) => {
      if (reply.sent) return undefined
      if (given) return given
      if (next === 'none' || next === 'skipped' || (next === 'default' && each.status))
        return this.#problem(each, each.error, each.status)
      this.#earlier.set(exchange, { passed: incident.error })
      return undefined
    })
  }

  /** The route's handlers, then those of each scope from the innermost to the outermost. */
  #levelsOf({ options, scope }: Route): (readonly ExceptionHandler[])[] {
    return [options.exceptionHandlers ?? [], ...this.handlers.levels(scope).reverse()]
  }

  *#candidates(each: Case): Generator<Candidate> {
    for (const level of this.#levelsOf(each.incident.exchange.plan.route))
      for (const match of matchesIn(level, each.error)) yield* suitable(match, each)
  }

  /** Calls a handler. Returns `null` if it has sent the reply itself, and `undefined` if it passes the error on. */
  #ask({ handler, error, offer }: Candidate, each: Case): Later<Answer | null | undefined> {
    const { exchange, reply } = each.incident
    if (!handler.handle) return this.#problem(each, error, handler.status)
    const before = reply.statusCode
    // `reply.code` is avoided here. After it, a `reply.redirect` in the next error handler would use this status.
    reply.raw.statusCode = handler.status ?? statusOf(error, before)

    const take = (result: unknown) => {
      if (result instanceof Error && !reply.sent) return this.#problem(each, result)
      if (result === undefined && !reply.sent) return void (reply.raw.statusCode = before)
      log(each)
      if (reply.sent) return null
      this.#earlier.set(exchange, 'response')
      exchange.varyOn(exchange.plan.vary)
      if (offer && typeof result === 'string') reply.type(offer.textType)
      if (isFinished(result) || reply.hasHeader('content-type')) return { payload: result }
      const format = offer ?? chooseScopeOffer(exchange, reply.statusCode)
      return { payload: result, target: format && { offer: format } }
    }
    const blame = (cause: unknown) => {
      reply.log.error({ err: each.error }, each.error.message)
      const message = `An exception handler threw: ${toError(cause).message}`
      const failure = connegError('FST_CONNEG_HANDLER_FAILED', message, { cause })
      const incident = { ...each.incident, next: 'default' } as const
      return reply.sent
        ? (reply.log.error({ err: failure }), null)
        : this.#problem({ incident, error: failure }, failure)
    }
    return orElse(() => andThen(asLater(handler.handle!(error, exchange.request, reply)), take), blame)
  }

  #problem(
    each: Case,
    error: HttpError,
    status = statusOf(error, each.incident.reply.statusCode),
  ): Later<Answer> {
    const { reply, next } = each.incident
    if (isObject(error.headers) && (next !== 'none' || error !== each.error))
      reply.headers(error.headers as Record<string, string>).removeHeader('content-type')
    reply.code(status)
    log(each)
    const { expose, onProblem } = this.options
    const { errors = defaultLimits.errors } = each.incident.exchange.plan.settings.limits
    each.incident.exchange.locate(error)
    const described = describe(error, status, expose, errors)
    const problem = onProblem ? amend(onProblem, each.incident, described, error) : described
    const body = andThen(problem, (members) => writeProblem(each.incident, members, error))
    return andThen(body, (written) => ({ body: written }))
  }
}

function offersOf({ produces = [] }: ExceptionHandler, plan: Plan): Offer[] {
  return produces.flatMap((entry) => plan.converters.expand(entry, 'write')).map(createOffer)
}

/**
 * Returns the handlers of a match that can answer this client. First comes the one whose `produces` the client prefers,
 * then those without `produces`.
 */
function suitable({ handlers, error }: Match, each: Case): Candidate[] {
  const general = handlers.filter(({ produces }) => !produces).map((handler) => ({ handler, error }))
  if (general.length === handlers.length) return general
  const { exchange } = each.incident
  const { plan } = exchange
  const usual = problemOffers(plan).data.all
  const declared = handlers.flatMap((handler) =>
    offersOf(handler, plan).map((offer) => ({ handler, error, offer })),
  )
  const own = declared.map(({ offer }) => offer)
  // The order decides only for a client that has no preference.
  const offers = new OfferList(general.length > 0 ? [...usual, ...own] : [...own, ...usual], plan.settings)
  const wanted = chooseForError(offers, exchange)
  const chosen = declared.find(({ offer }) => offer.mediaType === wanted?.mediaType)
  if (chosen) return [chosen, ...general]
  each.status ??= handlers.find(({ produces, status }) => produces && status)?.status
  return general
}

/** Logs as Fastify's default error handler does. */
function log({ incident: { reply, next }, error }: Case): void {
  const { request } = reply
  const disabled = request.server.initialConfig.disableRequestLogging
  if (next === 'none' || (typeof disabled === 'function' ? disabled(request) : disabled)) return
  if (reply.statusCode >= 500) reply.log.error({ req: request, res: reply, err: error }, error.message)
  else reply.log.info({ res: reply, err: error }, error.message)
}
