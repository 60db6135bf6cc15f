import type { FastifyReply, FastifyRequest } from 'fastify'
import { takesBody } from './choose/consumes.js'
import { refusalOf } from './choose/refusals.js'

import type { Core } from './core.js'
import type { Exchange } from './exchange.js'
import { querySchemaOf } from './plan/declarations.js'
import { appendHook, type Route } from './plan/route.js'
import { beforeHandler, beforeValidation, type Step } from './read/steps.js'
import { finishWriting } from './write/data.js'
import { setSerializer } from './write/fastify-reply.js'
import { abandonResponse } from './write/send.js'

type Done = (error?: Error) => void

/** A hook that costs no promise unless its step gives one. */
function hookOf(core: Core, step: Step) {
  return (request: FastifyRequest, _reply: FastifyReply, done: Done) => {
    const pending = step(core.exchangeOf(request))
    if (pending) pending.then(() => done(), done)
    else done()
  }
}

/** Adds the app-wide hooks, and gives the function that adds to one route just the hooks that it needs, after its own. */
export function installHooks(core: Core): (route: Route) => void {
  const preValidation = hookOf(core, beforeValidation)
  const preHandler = hookOf(core, beforeHandler)

  function preParsing(
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: (error: Error | null) => void,
  ) {
    const exchange = core.exchangeOf(request)
    const { plan } = exchange
    if (plan.declaresProduces || plan.route.family.length > 1) varyBeforeHandler(exchange)
    const refusal = refusalOf(exchange)
    if (!refusal) exchange.offer.converter?.before?.(request, reply)
    done(refusal ?? null)
  }

  function preSerialization(
    request: FastifyRequest,
    reply: FastifyReply,
    value: unknown,
    done: (error: Error | null) => void,
  ) {
    const exchange = core.exchangeOf(request)
    if (!exchange.writing) return done(null)
    const { sends } = exchange
    const pass = (body: unknown) => {
      if (exchange.sends !== sends) return
      setSerializer(reply, () => body)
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

  function onSend(
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: (error: Error | null) => void,
  ) {
    core.exchangeOf(request).finishHeaders(reply)
    done(null)
  }

  core.app.addHook('onError', (request, reply, error, done) => {
    const exchange = core.exchangeOf(request)
    if (!exchange.failed) exchange.error = error
    exchange.failed = true
    abandonResponse(exchange, reply)
    // A stream that failed before its first byte has left its type on the raw response.
    reply.removeHeader('content-type')
    done()
  })

  if (core.hasUnseenRoutes) {
    const unseen = (step: Step) =>
      hookOf(core, (exchange) => (exchange.plan.route.seen ? undefined : step(exchange)))
    core.app.addHook('preValidation', unseen(beforeValidation))
    core.app.addHook('preHandler', unseen(beforeHandler))
  }

  return (route) => {
    const { options, scope } = route
    appendHook(route, 'preSerialization', preSerialization)
    appendHook(route, 'onSend', onSend)
    if (options.negotiate === false) return
    appendHook(route, 'preParsing', preParsing)
    const validates = options.schema?.body !== undefined || querySchemaOf(route) !== undefined
    if (validates) appendHook(route, 'preValidation', preValidation)
    const asksProjection = typeof (options.projection ?? core.settingsOf(scope).projection) === 'function'
    if (validates || asksProjection || options.fields) appendHook(route, 'preHandler', preHandler)
  }
}

/** Where the choice can refuse a request or pick its handler, even a finished body varies on it. */
function varyBeforeHandler(exchange: Exchange): void {
  const { plan, request } = exchange
  const siblings = plan.route.family.length > 1 ? plan.siblingsFor(request.method) : []
  if (plan.declaresProduces || siblings.length > 1) exchange.varyOn(plan.vary)
  if (siblings.length > 1 && takesBody(request.method) && siblings.some(({ checksBody }) => checksBody))
    exchange.varyOn('Content-Type')
}
