import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import type { Plan } from '../plan/plan.js'
import type { Planner } from '../plan/planner.js'
import { createRoute, type Route } from '../plan/route.js'
import { Exchange } from '../request/exchange.js'
import type { Roles } from '../response/roles.js'
import { PlanFinder } from './plan-finder.js'
import { ReplyOutlet, type FastifyMethods, type OutletHost } from './reply-outlet.js'
import { replySerializerTest } from './reply-serializer.js'
import { SendHooks } from './send-hooks.js'

const ROUTE = Symbol('fastify-conneg.route')
const EXCHANGE = Symbol('fastify-conneg.exchange')
const OUTLET = Symbol('fastify-conneg.outlet')
/** Marks the prototype that has the suite's decorators. */
const DECORATED = Symbol('fastify-conneg.decorated')

type Marked = { [ROUTE]?: Route }
type Tracked = FastifyRequest & { [EXCHANGE]?: Exchange }
type Diverted = FastifyReply & { [OUTLET]?: ReplyOutlet }

/** Finds the suite's route, plan and state for a Fastify request or reply. */
export class Requests {
  readonly routes: Route[] = []
  /** The routes whose last `preSerialization` hook is the suite's. */
  readonly waiting = new WeakSet<Route>()
  readonly sendHooks: SendHooks
  readonly #hasReplySerializer: OutletHost['hasReplySerializer']
  #host: OutletHost | undefined
  #finder: PlanFinder | undefined
  readonly #unmarked = new WeakMap<object, Route>()

  constructor(
    private readonly app: FastifyInstance,
    private readonly planner: Planner,
    private readonly roles: Roles,
  ) {
    this.sendHooks = new SendHooks(app)
    this.#hasReplySerializer = replySerializerTest(app)
    app.decorateRequest(EXCHANGE, undefined)
    app.decorateReply(OUTLET, undefined)
    app.decorateReply(DECORATED, () => undefined)
  }

  /**
   * Records a route from the `onRoute` hook. The record is also stored in the route's `config`, where a request finds
   * it.
   */
  record(scope: FastifyInstance, options: RouteOptions & { routePath: string; prefix: string }): Route {
    const { url, routePath, prefix, prefixTrailingSlash = 'both' } = options
    const hasTwin = routePath === '' && prefix !== '' && !url.endsWith('/') && prefixTrailingSlash === 'both'
    const route = createRoute(scope, options, true)
    if (hasTwin) route.urls = [url, `${url}/`]
    options.config = { ...options.config, [ROUTE]: route }
    this.routes.push(route)
    return route
  }

  planFor(request: FastifyRequest): Plan {
    const { config } = request.routeOptions
    return this.planner.planOf(
      (config as Marked)[ROUTE] ?? this.#unmarked.get(config) ?? this.#adopt(request),
    )
  }

  /** The plans of the routes that match a method and URL. */
  plansAt(method: string, url: string): readonly Plan[] {
    this.#finder ??= new PlanFinder(
      this.app,
      this.routes.map((route) => this.planner.planOf(route)),
    )
    return this.#finder.find(method, url)
  }

  exchangeOf(request: Tracked): Exchange {
    return (request[EXCHANGE] ??= new Exchange(this.planFor(request), request))
  }

  outletOf(reply: Diverted): ReplyOutlet {
    return (reply[OUTLET] ??= new ReplyOutlet(this.exchangeOf(reply.request), reply, this.hostOf(reply)))
  }

  /** Fastify's original methods can be reached only through a reply, so they are taken from the first reply. */
  hostOf(reply: FastifyReply): OutletHost {
    return (this.#host ??= {
      fastify: inheritedMethods(reply),
      roles: this.roles,
      waiting: this.waiting,
      sendHooks: this.sendHooks,
      hasReplySerializer: this.#hasReplySerializer,
    })
  }

  /**
   * Finds a route whose `config` a later `onRoute` hook has replaced, or creates a record for a route that `core`
   * never saw.
   */
  #adopt(request: FastifyRequest): Route {
    const { config, method = [], url = '*', schema, handler } = request.routeOptions
    const isIt = (route: Route) =>
      !(ROUTE in (route.options.config ?? {})) &&
      route.scope === request.server &&
      route.urls.includes(url) &&
      route.methods.includes(request.method)
    const route =
      this.routes.find(isIt) ?? createRoute(request.server, { method, url, schema, handler }, false)
    this.#unmarked.set(config, route)
    return route
  }
}

/** The request's exchange, if it has been created. */
export function exchangeIfAny(request: Tracked): Exchange | undefined {
  return request[EXCHANGE]
}

export function outletIfAny(reply: Diverted): ReplyOutlet | undefined {
  return reply[OUTLET]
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
