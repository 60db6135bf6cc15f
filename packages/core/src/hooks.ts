import type { FastifyReply, FastifyRequest } from 'fastify'
import { takesBody } from './choose/consumes.js'
import { refusalOf } from './choose/refusals.js'
import type { Core } from './core.js'
import { contentOf, declaredProduces, querySchemaOf } from './plan/declarations.js'
import { appendHook, rivalsOf, type Route } from './plan/route.js'
import { beforeHandler, beforeValidation, type Step } from './read/steps.js'
import { finishWriting } from './write/data.js'
import { setSerializer } from './write/fastify-reply.js'
import { abandonResponse } from './write/send.js'

type Done = (error?: Error) => void

/** The suite's hooks. Each costs a small response about a hundredth of its speed, so a route gets only those that it needs. */
export class Hooks {
  readonly #preValidation
  readonly #preHandler

  constructor(private readonly core: Core) {
    this.#preValidation = this.#hookOf(beforeValidation)
    this.#preHandler = this.#hookOf(beforeHandler)
  }

  addToApp(): void {
    const { core } = this
    core.app.addHook('onError', (request, reply, error, done) => {
      const exchange = core.exchangeOf(request)
      if (!exchange.failed) exchange.error = error
      exchange.failed = true
      abandonResponse(exchange, reply)
      // A stream that failed before its first byte has left its type on the raw response.
      reply.removeHeader('content-type')
      done()
    })
    if (!core.hasUnseenRoutes) return
    const ifUnseen = (step: Step) =>
      this.#hookOf((exchange) => (exchange.plan.route.seen ? undefined : step(exchange)))
    core.app.addHook('preValidation', ifUnseen(beforeValidation))
    core.app.addHook('preHandler', ifUnseen(beforeHandler))
  }

  /** Adds them after the route's own. It is called again whenever something changes in the route's scope. */
  addTo(route: Route): void {
    const { core } = this
    const { options, scope, methods } = route
    const settings = core.settingsOf(scope)
    const custom = options.converters !== undefined || core.hasOwnConverters(scope)
    route.waitsForWriter ||= custom || core.extensions.some((extension) => extension.writesLate?.(route))
    if (route.waitsForWriter) appendHook(route, 'preSerialization', this.#preSerialization)
    if (options.negotiate === false) return

    const choosesFreely = settings.strategies.every(
      (strategy) => strategy === 'accept' || strategy === 'extension',
    )
    const hasSiblings = rivalsOf(route, route.family).length > 0
    route.refusesEarly ||=
      custom ||
      hasSiblings ||
      !choosesFreely ||
      methods.some(takesBody) ||
      (declaredProduces(route) ?? settings.produces) !== undefined
    if (route.refusesEarly) appendHook(route, 'preParsing', this.#preParsing)

    const body = options.schema?.body
    const mayHide = Object.keys(settings.projections).length > 0
    const guardsInput =
      querySchemaOf(route) !== undefined || (body !== undefined && (mayHide || contentOf(body) !== undefined))
    if (guardsInput) appendHook(route, 'preValidation', this.#preValidation)
    if (guardsInput || options.fields || typeof (options.projection ?? settings.projection) === 'function')
      appendHook(route, 'preHandler', this.#preHandler)
  }

  /** A hook that costs no promise unless its step gives one. */
  #hookOf(step: Step) {
    return (request: FastifyRequest, _reply: FastifyReply, done: Done) => {
      const pending = step(this.core.exchangeOf(request))
      if (pending) pending.then(() => done(), done)
      else done()
    }
  }

  readonly #preParsing = (
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: (error: Error | null) => void,
  ) => {
    const exchange = this.core.exchangeOf(request)
    exchange.varyOn(exchange.plan.alwaysVaries)
    const refusal = refusalOf(exchange)
    if (!refusal) exchange.offer.converter?.before?.(request, reply)
    done(refusal ?? null)
  }

  /** Writes here rather than in the serializer, which cannot wait for a promise. */
  readonly #preSerialization = (
    request: FastifyRequest,
    reply: FastifyReply,
    value: unknown,
    done: (error: Error | null) => void,
  ) => {
    const exchange = this.core.exchangeOf(request)
    if (!exchange.writing) return done(null)
    const { sends } = exchange
    const pass = (body: unknown) => {
      if (exchange.sends !== sends) return
      setSerializer(exchange, reply, () => body)
      exchange.finishHeaders(reply)
      done(null)
    }
    const fail = (error: unknown) => {
      // The status was meant for the body that could not be written.
      if (exchange.sends === sends) reply.code(500)
      done(error as Error)
    }
    let body
    try {
      body = finishWriting(exchange, reply, value)
    } catch (error) {
      return fail(error)
    }
    if (body instanceof Promise) body.then(pass, fail).catch(done)
    else pass(body)
  }
}
