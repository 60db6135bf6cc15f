import type { Readable } from 'node:stream'
import { toError, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { writesInSteps } from '@fastify-conneg/model/internal/writing'
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendHookHandler, RouteOptions } from 'fastify'
import { takesBody } from '../plan/consumes.js'
import { declaredProduces, querySchemaOf, toList } from '../plan/declarations.js'
import type { Planner } from '../plan/planner.js'
import { siblingsOf, type Route } from '../plan/route.js'
import { beforeHandler, beforeValidation } from '../request/hook-steps.js'
import { negotiationErrorOf } from '../request/negotiation/refusals.js'
import { closeIfUnread } from '../request/reading/unread-body.js'
import type { Roles } from '../response/roles.js'
import { placeholderStreamFor } from './body-parsers.js'
import { validatorOf } from './compilers/validator-compilers.js'
import { downloadHook } from './reply/download-hook.js'
import { RevisionHooks } from './reply/revision-hooks.js'
import { adapterIfAny, type RequestRegistry } from './request-registry.js'

type Done = (error?: Error) => void
type HookName =
  'onRequest' | 'preParsing' | 'preValidation' | 'preHandler' | 'preSerialization' | 'onSend' | 'onError'
/**
 * Adds the suite's hooks to routes. Each hook slows a small response by about 1%, so a route gets only those that it
 * needs.
 */
export class RouteHooks {
  readonly #revisions: RevisionHooks
  readonly #downloadHook: onSendHookHandler
  /** The URLs at which a version constraint picks the route. */
  readonly #versionedUrls = new Set<string>()

  constructor(
    private readonly requests: RequestRegistry,
    private readonly planner: Planner,
    private readonly roles: Roles,
  ) {
    this.#revisions = new RevisionHooks(requests)
    this.#downloadHook = downloadHook(requests)
  }

  /**
   * Adds hooks for routes that were declared before the suite had loaded. Only a hook of their scope can reach them.
   */
  addForEarlyRoutes(app: FastifyInstance): void {
    const isRecorded = (request: FastifyRequest) => this.requests.exchangeOf(request).plan.route.isRecorded
    app.addHook('preValidation', (request, reply, done) =>
      isRecorded(request) ? done() : this.#preValidation(request, reply, done),
    )
    app.addHook('preHandler', (request, reply, done) =>
      isRecorded(request) ? done() : this.#preHandler(request, reply, done),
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
      roles.views.nearest(scope)?.appliesTo(route) ||
      roles.exceptions.nearest(scope)?.appliesTo(route)
    if (mayWait) {
      this.requests.routesAwaitingWriter.add(route)
      appendHook(route, 'preSerialization', this.#preSerialization)
    }
    if (options.revision) {
      appendHook(route, 'preHandler', this.#preHandler)
      appendHook(route, 'preHandler', this.#revisions.checkPreconditions)
      appendHook(route, 'onSend', this.#revisions.correctETag)
    }
    this.#addForVersions(route)
    if (mayWait || roles.interceptors.nearest(scope)?.appliesTo(route))
      appendHook(route, 'preHandler', this.#preHandler)
    if (options.download !== undefined) appendHook(route, 'onSend', this.#downloadHook)
    if (options.negotiate === false) return
    appendHook(route, 'onError', this.requests.sendHooks.markerOf(scope))
    const hasOnlySimpleStrategies = settings.strategies.every(
      (strategy) => strategy === 'accept' || strategy === 'extension',
    )
    if (
      custom ||
      produces ||
      !hasOnlySimpleStrategies ||
      methods.some(takesBody) ||
      siblingsOf(route).length > 0
    )
      appendHook(route, 'preParsing', this.#preParsing)

    const body = options.schema?.body
    const hasQuery = querySchemaOf(route) !== undefined
    if (hasQuery || body !== undefined) appendHook(route, 'preValidation', this.#preValidation)
    // Without projections, `x-projections` can only be empty. Such properties are removed before any `preHandler`
    // hook.
    const guardsInput = hasQuery || (body !== undefined && Object.keys(settings.projections).length > 0)
    if (options.streamBody) appendHook(route, 'preParsing', this.#prepareStreamedBody)
    if (
      guardsInput ||
      options.fields ||
      options.streamBody ||
      typeof (options.projection ?? settings.projection) === 'function'
    )
      appendHook(route, 'preHandler', this.#preHandler)
  }

  /**
   * Adds `Vary: Accept-Version` to all routes at a versioned URL. That includes a route without a version, because it
   * answers only the requests that ask for none.
   */
  #addForVersions(route: Route): void {
    const { url, constraints = {} } = route
    const isFirst = 'version' in constraints && !this.#versionedUrls.has(url)
    if (isFirst) this.#versionedUrls.add(url)
    const routes = isFirst ? this.requests.routes.filter((each) => each.url === url) : [route]
    if (this.#versionedUrls.has(url))
      for (const each of routes) appendHook(each, 'onRequest', this.#varyOnVersion)
  }

  readonly #varyOnVersion = (request: FastifyRequest, _reply: FastifyReply, done: Done) => {
    this.requests.exchangeOf(request).varyOn('Accept-Version')
    done()
  }

  readonly #preParsing = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) => {
    const exchange = this.requests.exchangeOf(request)
    exchange.setBodyStream(payload)
    exchange.varyOn(exchange.plan.varyForAnyBody)
    const refusal = negotiationErrorOf(exchange)
    if (!refusal) exchange.offer.converter?.before?.(request, reply)
    done(refusal)
  }

  readonly #prepareStreamedBody = (
    request: FastifyRequest,
    reply: FastifyReply,
    _payload: unknown,
    done: (error: null, payload?: Readable) => void,
  ) => {
    const exchange = this.requests.exchangeOf(request)
    reply.raw.once('close', () => exchange.streamedBody?.release())
    closeIfUnread(request, reply)
    done(null, placeholderStreamFor(exchange))
  }

  readonly #preValidation = (request: FastifyRequest, _reply: FastifyReply, done: Done) => {
    const exchange = this.requests.exchangeOf(request)
    callWhenDone(exchange.plan.negotiates ? beforeValidation(exchange, validatorOf) : undefined, done)
  }

  readonly #preHandler = (request: FastifyRequest, reply: FastifyReply, done: Done) => {
    // A reply without an adapter has not been held. Creating an adapter here would disable the JSON shortcut.
    if (adapterIfAny(reply)?.state.enterHandler() === false) return
    const exchange = this.requests.exchangeOf(request)
    callWhenDone(exchange.plan.negotiates ? beforeHandler(exchange) : undefined, done)
  }

  readonly #preSerialization = (_request: FastifyRequest, reply: FastifyReply, value: unknown, done: Done) =>
    this.requests.adapterOf(reply).writeInHook(value, done)
}

/** Calls `done` when a step has finished. No promise is created for a synchronous step. */
function callWhenDone(step: MaybePromise<void>, done: Done): void {
  if (step)
    step.then(
      () => done(),
      (error: unknown) => done(toError(error)),
    )
  else done()
}

/** Adds a hook after a route's other hooks, unless the route has it already. */
function appendHook<Name extends HookName>(
  route: Route,
  name: Name,
  hook: Exclude<RouteOptions[Name], unknown[] | undefined>,
): void {
  const options: Partial<Record<HookName, unknown>> = route.options
  const hooks = ([] as unknown[]).concat(options[name] ?? [])
  if (!hooks.includes(hook)) options[name] = [...hooks, hook]
}
