import {
  Directive,
  OfferList,
  respond,
  ScopedList,
  sendValue,
  type Core,
  type Exchange,
  type Plan,
} from '@fastify-conneg/core/internal'
import { connegError, createOffer, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { describe, statusOf, toError, type HttpError } from './describe.js'
import { matchesIn, type ExceptionHandler, type Match } from './handler.js'
import { chooseForError, problemOffers } from './offers.js'
import { sendProblem } from './send-problem.js'

/** One error on its way to a response. */
export interface Incident {
  exchange: Exchange
  reply: FastifyReply
  error: HttpError
  /** True if Fastify has logged it already. */
  logged: boolean
  /** The status of a handler that caught the error but gave no response. */
  status?: number | undefined
}

/** Finds the exception handler for an error, and answers with its result or with a problem. */
export class Resolver {
  readonly handlers: ScopedList<ExceptionHandler>

  constructor(
    core: Core,
    private readonly expose: boolean,
  ) {
    this.handlers = new ScopedList(core.scopes)
  }

  /** The route's handlers, then each scope's from the nearest outwards. */
  levelsOf({ route }: Plan): (readonly ExceptionHandler[])[] {
    return [route.options.exceptionHandlers ?? [], ...this.handlers.levels(route.scope).reverse()]
  }

  /** Gives true if a handler has answered. */
  async askHandlers(incident: Incident): Promise<boolean> {
    for (const level of this.levelsOf(incident.exchange.plan)) {
      for (const match of matchesIn(level, incident.error)) {
        for (const { handler, offer } of suitable(match, incident)) {
          if (await this.#ask(handler, match.error, offer, incident)) return true
        }
      }
    }
    return false
  }

  async answer(
    incident: Incident,
    error = incident.error,
    status = incident.status ?? statusOf(error, incident.reply.statusCode),
  ): Promise<void> {
    const { exchange, reply } = incident
    if (typeof error.headers === 'object' && error.headers !== null)
      reply.headers(error.headers).removeHeader('content-type')
    log(incident, reply.code(status))
    await sendProblem(exchange, reply, describe(error, status, this.expose), error)
  }

  async #ask(
    handler: ExceptionHandler,
    error: HttpError,
    offer: Offer | undefined,
    incident: Incident,
  ): Promise<boolean> {
    const { exchange, reply } = incident
    if (!handler.handle) return this.answer(incident, error, handler.status).then(() => true)

    const { sends } = exchange
    const before = reply.statusCode
    reply.code(handler.status ?? statusOf(error, before))
    let result: unknown
    try {
      result = await handler.handle(error, exchange.request, reply)
    } catch (cause) {
      reply.log.error({ err: incident.error }, incident.error.message)
      const failure = connegError(
        'FST_CONNEG_HANDLER_FAILED',
        `An exception handler threw: ${toError(cause).message}`,
        { cause },
      )
      if (exchange.sends === sends)
        await this.answer({ ...incident, error: failure, logged: false }, failure, 500)
      return true
    }
    if (result instanceof Error)
      return this.answer(incident, result, statusOf(result, reply.statusCode)).then(() => true)
    if (result === undefined && exchange.sends === sends && !reply.sent) {
      reply.code(before)
      return false
    }
    log(incident, reply)
    if (exchange.sends !== sends || reply.sent) return true
    exchange.varyOn(exchange.plan.vary)
    if (offer && typeof result === 'string') reply.type(offer.textType)
    if (offer && isData(result) && !reply.hasHeader('content-type')) sendValue(exchange, reply, result, offer)
    else respond(exchange, reply, result)
    return true
  }
}

function isData(result: unknown): boolean {
  return !(
    result instanceof Directive ||
    result instanceof Uint8Array ||
    result instanceof Response ||
    typeof (result as { pipe?: unknown } | null)?.pipe === 'function'
  )
}

export function offersOf({ produces = [] }: ExceptionHandler, plan: Plan): Offer[] {
  return produces.flatMap((entry) => plan.converters.expand(entry, 'write')).map(createOffer)
}

/** The handlers of a match that can answer this client: one whose `produces` it prefers, then those that declare none. */
function suitable({ handlers }: Match, incident: Incident): { handler: ExceptionHandler; offer?: Offer }[] {
  const general = handlers.filter(({ produces }) => !produces).map((handler) => ({ handler }))
  if (general.length === handlers.length) return general
  const { exchange } = incident
  const { plan } = exchange
  const usual =
    general.length > 0 ? problemOffers(plan).data.all.map((offer) => ({ ...offer, handler: undefined })) : []
  const declared = handlers.flatMap((handler) =>
    offersOf(handler, plan).map((offer) => ({ ...offer, handler })),
  )
  const offer = chooseForError(new OfferList([...usual, ...declared], plan.settings), exchange)
  const chosen = offer && declared.find(({ mediaType }) => mediaType === offer.mediaType)
  if (chosen) return [{ handler: chosen.handler, offer: chosen }, ...general]
  incident.status ??= handlers.find(({ produces, status }) => produces && status)?.status
  return general
}

/** Logs as Fastify's default error handler does. */
function log({ error, logged }: Incident, reply: FastifyReply): void {
  const { request } = reply
  const disabled = request.server.initialConfig.disableRequestLogging
  if (logged || (typeof disabled === 'function' ? disabled(request) : disabled)) return
  if (reply.statusCode >= 500) reply.log.error({ req: request, res: reply, err: error }, error.message)
  else reply.log.info({ res: reply, err: error }, error.message)
}
