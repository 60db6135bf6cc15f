import type { FastifyInstance, RouteOptions } from 'fastify'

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
  /** How many error handlers are known to stand before Fastify's default one, and whether the first is the suite's. */
  errorHandlers: { count: number; hasOwn: boolean }
}

export function createRoute(scope: FastifyInstance, options: RouteOptions, seen: boolean): Route {
  const { url, method, constraints } = options
  const methods = [method].flat()
  const route: Route = {
    methods,
    url,
    urls: [url],
    scope,
    options,
    constraints,
    family: [],
    seen,
    errorHandlers: { count: 0, hasOwn: false },
  }
  route.family = [route]
  return route
}

/** Takes over what later `onRoute` hooks have changed. */
export function reread(route: Route): void {
  const { url, method, constraints } = route.options
  route.methods = [method].flat()
  if (route.urls.length === 1) route.urls = [(route.url = url)]
  // Handlers that share a URL have a constraint of the suite's among them.
  if (route.family.length === 1) route.constraints = constraints
}

/** The other routes among `family` that take one of a route's methods. */
export function rivalsOf(route: Route, family = route.family): Route[] {
  return family.filter(
    (other) => other !== route && other.methods.some((method) => route.methods.includes(method)),
  )
}

export function labelOf({ method, url }: Pick<RouteOptions, 'method' | 'url'>): string {
  return `${[method].flat().join(',')} ${url}`
}
