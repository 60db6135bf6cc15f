import type { FastifyInstance, RouteOptions } from 'fastify'

/** A route as it was declared. */
export interface Route {
  methods: readonly string[]
  url: string
  /** `url`, and also `url` with a trailing slash if the route is the root of a prefix. */
  urls: readonly string[]
  scope: FastifyInstance
  /** Fastify's own options object. Hooks can be added to it until the app is ready. */
  options: RouteOptions
  /** The constraints that the app set, without the suite's own. */
  constraints: object | undefined
  /** The routes that share this one's URL and constraints, this one included. */
  sameUrlRoutes: readonly Route[]
  /** False for the not-found handler, and for a route that was declared before `core` had loaded. */
  isRecorded: boolean
  /**
   * `count` is how many error handlers are known to run before Fastify's default one. `startsWithSuite` is true if
   * the first is the suite's.
   */
  errorHandlers: { count: number; startsWithSuite: boolean }
}

export function createRoute(scope: FastifyInstance, options: RouteOptions, isRecorded: boolean): Route {
  const { url, method, constraints } = options
  const methods = [method].flat()
  const route: Route = {
    methods,
    url,
    urls: [url],
    scope,
    options,
    constraints,
    sameUrlRoutes: [],
    isRecorded,
    errorHandlers: { count: 0, startsWithSuite: false },
  }
  route.sameUrlRoutes = [route]
  return route
}

/** Updates the route with the changes that later `onRoute` hooks have made to its options. */
export function refreshRoute(route: Route): void {
  const { url, method, constraints } = route.options
  route.methods = [method].flat()
  if (route.urls.length === 1) route.urls = [(route.url = url)]
  // If handlers share a URL, `options.constraints` may include the suite's own constraint, so it is not copied.
  if (route.sameUrlRoutes.length === 1) route.constraints = constraints
}

/** Returns the other routes in `sameUrlRoutes` that share a method with this route. */
export function siblingsOf(route: Route, sameUrlRoutes = route.sameUrlRoutes): Route[] {
  return sameUrlRoutes.filter(
    (other) => other !== route && other.methods.some((method) => route.methods.includes(method)),
  )
}

export function routeLabel({ method, url }: Pick<RouteOptions, 'method' | 'url'>): string {
  return `${[method].flat().join(',')} ${url}`
}
