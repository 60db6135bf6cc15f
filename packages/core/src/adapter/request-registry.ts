import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import type { Planner } from '../plan/planner.js'
import { createRoute, type Route } from '../plan/route.js'
import type { RoutePlan } from '../plan/route-plan.js'
import { Exchange } from '../request/exchange.js'
import type { Roles } from '../response/roles.js'
import {
  FastifyReplyAdapter,
  type FastifyMethods,
  type SharedAdapterState,
} from './reply/fastify-reply-adapter.js'
import { createReplySerializerCheck } from './reply/reply-serializer.js'
import { SendHookDetector } from './reply/send-hook-detector.js'
import { PlanFinder } from './routing/plan-finder.js'

const ROUTE = Symbol('fastify-conneg.route')
const EXCHANGE = Symbol('fastify-conneg.exchange')
const ADAPTER = Symbol('fastify-conneg.adapter')
/** Marks the prototype that has the suite's decorators. */
const DECORATED = Symbol('fastify-conneg.decorated')

type ConfigWithRoute = { [ROUTE]?: Route }
type RequestWithExchange = FastifyRequest & { [EXCHANGE]?: Exchange }
type ReplyWithAdapter = FastifyReply & { [ADAPTER]?: FastifyReplyAdapter }

/** Finds the suite's route, plan and state for a Fastify request or reply. */
export class RequestRegistry {
  readonly routes: Route[] = []
  /** The routes whose last `preSerialization` hook is the suite's. */
  readonly routesAwaitingWriter = new WeakSet<Route>()
  readonly sendHooks: SendHookDetector
  readonly #hasReplySerializer: SharedAdapterState['hasReplySerializer']
  #shared: SharedAdapterState | undefined
  #finder: PlanFinder | undefined
  readonly #routesByConfig = new WeakMap<object, Route>()

  constructor(
    private readonly app: FastifyInstance,
    private readonly planner: Planner,
    private readonly roles: Roles,
  ) {
    this.sendHooks = new SendHookDetector(app)
    this.#hasReplySerializer = createReplySerializerCheck(app)
    app.decorateRequest(EXCHANGE, undefined)
    app.decorateReply(ADAPTER, undefined)
    app.decorateReply(DECORATED, () => undefined)
  }

  /**
   * Records a route from the `onRoute` hook. The record is also stored in the route's `config`, where a request finds
   * it.
   */
  record(scope: FastifyInstance, options: RouteOptions & { routePath: string; prefix: string }): Route {
    const { url, routePath, prefix, prefixTrailingSlash = 'both' } = options
    const hasSlashVariant =
      routePath === '' && prefix !== '' && !url.endsWith('/') && prefixTrailingSlash === 'both'
    const route = createRoute(scope, options, true)
    if (hasSlashVariant) route.urls = [url, `${url}/`]
    options.config = { ...options.config, [ROUTE]: route }
    this.routes.push(route)
    return route
  }

  planFor(request: FastifyRequest): RoutePlan {
    const { config } = request.routeOptions
    return this.planner.planOf(
      (config as ConfigWithRoute)[ROUTE] ??
        this.#routesByConfig.get(config) ??
        this.#findOrCreateRoute(request),
    )
  }

  /** The plans of the routes that match a method and URL. */
  plansAt(method: string, url: string): readonly RoutePlan[] {
    this.#finder ??= new PlanFinder(
      this.app,
      this.routes.map((route) => this.planner.planOf(route)),
    )
    return this.#finder.find(method, url)
  }

  exchangeOf(request: RequestWithExchange): Exchange {
    return (request[EXCHANGE] ??= new Exchange(this.planFor(request), request))
  }

  adapterOf(reply: ReplyWithAdapter): FastifyReplyAdapter {
    return (reply[ADAPTER] ??= new FastifyReplyAdapter(
      this.exchangeOf(reply.request),
      reply,
      this.sharedStateOf(reply),
    ))
  }

  /** Fastify's original methods can be reached only through a reply, so they are taken from the first reply. */
  sharedStateOf(reply: FastifyReply): SharedAdapterState {
    return (this.#shared ??= {
      fastify: inheritedMethods(reply),
      roles: this.roles,
      routesAwaitingWriter: this.routesAwaitingWriter,
      sendHooks: this.sendHooks,
      hasReplySerializer: this.#hasReplySerializer,
    })
  }

  /**
   * Finds a route whose `config` a later `onRoute` hook has replaced, or creates a record for a route that `core`
   * never saw.
   */
  #findOrCreateRoute(request: FastifyRequest): Route {
    const { config, method = [], url = '*', schema, handler } = request.routeOptions
    const matches = (route: Route) =>
      !(ROUTE in (route.options.config ?? {})) &&
      route.scope === request.server &&
      route.urls.includes(url) &&
      route.methods.includes(request.method)
    const route =
      this.routes.find(matches) ?? createRoute(request.server, { method, url, schema, handler }, false)
    this.#routesByConfig.set(config, route)
    return route
  }
}

/** The request's exchange, if it has been created. */
export function exchangeIfAny(request: RequestWithExchange): Exchange | undefined {
  return request[EXCHANGE]
}

export function adapterIfAny(reply: ReplyWithAdapter): FastifyReplyAdapter | undefined {
  return reply[ADAPTER]
}

function inheritedMethods(reply: FastifyReply): FastifyMethods {
  const chain: object[] = []
  for (let next: unknown = reply; (next = Object.getPrototypeOf(next));) chain.push(next)
  const above = chain.slice(chain.findIndex((prototype) => Object.hasOwn(prototype, DECORATED)) + 1)
  const { send, serialize, serializer, header, code, callNotFound, then } = above[0] as FastifyMethods
  const sent = above
    .map((prototype) => Object.getOwnPropertyDescriptor(prototype, 'sent'))
    .find(Boolean)!.get!
  return { send, serialize, serializer, header, code, callNotFound, then, sent }
}
