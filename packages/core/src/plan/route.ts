import type { FastifyInstance, FastifyRequest, RouteOptions } from 'fastify'
import type { Plan } from './plan.js'

/** A route as it was declared. */
export interface Route {
  methods: readonly string[]
  url: string
  /** `url`, and its twin with a slash where it is the root of a prefix. */
  urls: readonly string[]
  scope: FastifyInstance
  /** Fastify's own object, to which hooks can be added until the app is ready. */
  options: RouteOptions
  /** The constraints that the app gave. */
  constraints: object | undefined
  /** The routes that share this one's URL and constraints, this one included. */
  family: readonly Route[]
  /** False for the not-found handler, and for a route that was declared before `core` had loaded. */
  seen: boolean
  /** True if a hook refuses requests before the handler. The only refusal of any other route is of an overlong `Accept`. */
  refusesEarly?: boolean
  /** True if a hook can wait for a writer that gives a promise. */
  waitsForWriter?: boolean
  plan?: Plan
}

const ROUTE = Symbol('fastify-conneg.route')

/** Records a route as Fastify announces it, and marks its `config` so that a request leads back to the record. */
export function recordRoute(
  scope: FastifyInstance,
  options: RouteOptions & { routePath: string; prefix: string },
): Route {
  const { url, routePath, prefix, prefixTrailingSlash = 'both' } = options
  const hasTwin = routePath === '' && prefix !== '' && !url.endsWith('/') && prefixTrailingSlash === 'both'
  const route = createRoute(scope, options, true)
  if (hasTwin) route.urls = [url, `${url}/`]
  options.config = { ...options.config, [ROUTE]: route }
  return route
}

function createRoute(scope: FastifyInstance, options: RouteOptions, seen: boolean): Route {
  const { url, method, constraints } = options
  const route: Route = {
    methods: [method].flat(),
    url,
    urls: [url],
    scope,
    options,
    constraints,
    family: [],
    seen,
  }
  route.family = [route]
  return route
}

/** The record of a route whose options or `config` are at hand, as in another plugin's `onRoute` hook. */
export function routeOfConfig(config: unknown): Route | undefined {
  return (config as { [ROUTE]?: Route } | undefined)?.[ROUTE]
}

/** Finds the record of a request's route, and makes one for a route that `core` never saw. */
export class RouteFinder {
  readonly #unseen = new WeakMap<object, Route>()

  find(request: FastifyRequest): Route {
    const { config } = request.routeOptions
    return routeOfConfig(config) ?? this.#unseen.get(config) ?? this.#adopt(request)
  }

  #adopt(request: FastifyRequest): Route {
    const { config, method = [], url = '*', schema, handler } = request.routeOptions
    const route = createRoute(request.server, { method, url, schema, handler }, false)
    this.#unseen.set(config, route)
    return route
  }
}

type HookName = 'preParsing' | 'preValidation' | 'preHandler' | 'preSerialization'

/** Adds a hook to one route, after those that it has, unless it has this one already. */
export function appendHook<Name extends HookName>(
  route: Route,
  name: Name,
  hook: Exclude<RouteOptions[Name], unknown[] | undefined>,
): void {
  const hooks: unknown[] = [route.options[name] ?? []].flat()
  if (!hooks.includes(hook)) Object.assign(route.options, { [name]: [...hooks, hook] })
}

/** The other routes among `family` that take one of a route's methods. */
export function rivalsOf(route: Route, family: readonly Route[]): Route[] {
  return family.filter(
    (other) => other !== route && other.methods.some((method) => route.methods.includes(method)),
  )
}

export function labelOf(route: Route): string {
  return `${route.methods.join(',')} ${route.url}`
}

/** Whether Fastify has made this HEAD route for the GET route just before it. Older versions do not say. */
export function isGeneratedHead({ options }: Route): boolean {
  return (options as { isGeneratedHeadRoute?: boolean }).isGeneratedHeadRoute === true
}
