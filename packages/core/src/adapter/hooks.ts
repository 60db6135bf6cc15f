import type { Readable } from 'node:stream'
import { toError, writesInSteps, type Later } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendHookHandler, RouteOptions } from 'fastify'
import { takesBody } from '../plan/consumes.js'
import { declaredProduces, querySchemaOf, toList } from '../plan/declarations.js'
import type { Planner } from '../plan/planner.js'
import { rivalsOf, type Route } from '../plan/route.js'
import { refusalOf } from '../request/refusals.js'
import { beforeHandler, beforeValidation } from '../request/steps.js'
import { closeIfUnread } from '../request/unread.js'
import type { Roles } from '../response/roles.js'
import { downloadHook } from './downloads.js'
import { standInFor } from './parsers.js'
import { outletIfAny, type Requests } from './requests.js'
import { Revisions } from './revisions.js'
import { validatorOf } from './validators.js'

type Done = (error?: Error) => void
type HookName =
  'onRequest' | 'preParsing' | 'preValidation' | 'preHandler' | 'preSerialization' | 'onSend' | 'onError'
/**
 * Adds the suite's hooks to routes. Each hook slows a small response by about 1%, so a route gets only those that it
 * needs.
 */
export class Hooks {
  readonly #revisions: Revisions
  readonly #nameDownload: onSendHookHandler
  /** The URLs at which a version constraint picks the route. */
  readonly #versioned = new Set<string>()

  constructor(
    private readonly requests: Requests,
    private readonly planner: Planner,
    private readonly roles: Roles,
  ) {
    this.#revisions = new Revisions(requests)
    this.#nameDownload = downloadHook(requests)
  }

  /**
   * Adds hooks for routes that were declared before the suite had loaded. Only a hook of their scope can reach them.
   */
  addForUnseen(app: FastifyInstance): void {
    const isSeen = (request: FastifyRequest) => this.requests.exchangeOf(request).plan.route.seen
    app.addHook('preValidation', (request, reply, done) =>
      isSeen(request) ? done() : this.#preValidation(request, reply, done),
    )
    app.addHook('preHandler', (request, reply, done) =>
      isSeen(request) ? done() : this.#preHandler(request, reply, done),
    )
  }

  /** Adds the hooks after the route's own. It is called again whenever something changes in the route's scope. */
  addTo(route: Route): void {
    const { planner, roles } = this
    const { options, scope, methods } = route
    const settings = planner.settingsOf(scope)
    const custom = planner.hasOwnConverters(route)
    const produces = declaredProduces(route) ?? toList(settings.produces)
    const named = produces?.flatMap((name) => planner.convertersOf(scope).named(name) ?? [])
    const mayWait =
      custom ||
      named?.some(writesInSteps) ||
      roles.views.nearest(scope)?.reaches(route) ||
      roles.exceptions.nearest(scope)?.reaches(route)
    if (mayWait) {
      this.requests.waiting.add(route)
      append(route, 'preSerialization', this.#preSerialization)
    }
    if (options.revision) {
      append(route, 'preHandler', this.#preHandler)
      append(route, 'preHandler', this.#revisions.check)
      append(route, 'onSend', this.#revisions.amend)
    }
    this.#addForVersions(route)
    if (mayWait || roles.interceptors.nearest(scope)?.reaches(route))
      append(route, 'preHandler', this.#preHandler)
    if (options.download !== undefined) append(route, 'onSend', this.#nameDownload)
    if (options.negotiate === false) return
    append(route, 'onError', this.requests.sendHooks.markerOf(scope))
    const choosesFreely = settings.strategies.every(
      (strategy) => strategy === 'accept' || strategy === 'extension',
    )
    if (custom || produces || !choosesFreely || methods.some(takesBody) || rivalsOf(route).length > 0)
      append(route, 'preParsing', this.#preParsing)

    const body = options.schema?.body
    const hasQuery = querySchemaOf(route) !== undefined
    if (hasQuery || body !== undefined) append(route, 'preValidation', this.#preValidation)
    // Without projections, `x-projections` can only be empty. Such properties are removed before any `preHandler`
    // hook.
    const guardsInput = hasQuery || (body !== undefined && Object.keys(settings.projections).length > 0)
    if (options.streamBody) append(route, 'preParsing', this.#setBodyAside)
    if (
      guardsInput ||
      options.fields ||
      options.streamBody ||
      typeof (options.projection ?? settings.projection) === 'function'
    )
      append(route, 'preHandler', this.#preHandler)
  }

  /**
   * Adds `Vary: Accept-Version` to all routes at a versioned URL. That includes a route without a version, because it
   * answers only the requests that ask for none.
   */
  #addForVersions(route: Route): void {
    const { url, constraints = {} } = route
    const isFirst = 'version' in constraints && !this.#versioned.has(url)
    if (isFirst) this.#versioned.add(url)
    const routes = isFirst ? this.requests.routes.filter((each) => each.url === url) : [route]
    if (this.#versioned.has(url)) for (const each of routes) append(each, 'onRequest', this.#varyOnVersion)
  }

  readonly #varyOnVersion = (request: FastifyRequest, _reply: FastifyReply, done: Done) => {
    this.requests.exchangeOf(request).varyOn('Accept-Version')
    done()
  }

  readonly #preParsing = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) => {
    const exchange = this.requests.exchangeOf(request)
    exchange.readFrom(payload)
    exchange.varyOn(exchange.plan.alwaysVaries)
    const refusal = refusalOf(exchange)
    if (!refusal) exchange.offer.converter?.before?.(request, reply)
    done(refusal)
  }

  readonly #setBodyAside = (
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: (error: null, payload?: Readable) => void,
  ) => {
    const exchange = this.requests.exchangeOf(request)
    reply.raw.once('close', () => exchange.streamed?.release())
    closeIfUnread(request, reply)
    done(null, standInFor(exchange))
  }

  readonly #preValidation = (request: FastifyRequest, _reply: FastifyReply, done: Done) => {
    const exchange = this.requests.exchangeOf(request)
    finish(exchange.plan.negotiates ? beforeValidation(exchange, validatorOf) : undefined, done)
  }

  readonly #preHandler = (request: FastifyRequest, reply: FastifyReply, done: Done) => {
    // A reply without an adapter has not been held. Creating an adapter here would disable the JSON shortcut.
    if (outletIfAny(reply)?.progress.enterHandler() === false) return
    const exchange = this.requests.exchangeOf(request)
    finish(exchange.plan.negotiates ? beforeHandler(exchange) : undefined, done)
  }

  readonly #preSerialization = (_request: FastifyRequest, reply: FastifyReply, value: unknown, done: Done) =>
    this.requests.outletOf(reply).writeInHook(value, done)
}

/** Calls `done` when a step has finished. No promise is created for a synchronous step. */
function finish(step: Later<void>, done: Done): void {
  if (step)
    step.then(
      () => done(),
      (error: unknown) => done(toError(error)),
    )
  else done()
}

/** Adds a hook after a route's other hooks, unless the route has it already. */
function append<Name extends HookName>(
  route: Route,
  name: Name,
  hook: Exclude<RouteOptions[Name], unknown[] | undefined>,
): void {
  const options: Partial<Record<HookName, unknown>> = route.options
  const hooks = ([] as unknown[]).concat(options[name] ?? [])
  if (!hooks.includes(hook)) options[name] = [...hooks, hook]
}
