import { pathOf, type Route, type RouterOptions } from '@fastify-conneg/core/internal'
import type { FastifyRequest } from 'fastify'
import { deferredSendMethodsIn } from './deferred-sends.js'
import type { Interceptor } from './interceptor.js'
import { PathPattern } from './path-pattern.js'
import { createPathBuilder, interpretPath, routeSegments } from './paths.js'

/** An interceptor, with the conditions that must still be checked for each request. */
interface ChainEntry {
  interceptor: Interceptor
  /** `undefined` if the interceptor applies to all of the route's methods. */
  methods: readonly string[] | undefined
  /** `undefined` if the interceptor applies to every path that the route matches. */
  appliesTo: ((path: readonly string[]) => boolean) | undefined
}

/** The interceptors that can apply to one route, in order. */
export class InterceptorChain {
  readonly all: readonly Interceptor[]
  readonly deferredSendMethods: readonly string[]
  readonly #entries: readonly ChainEntry[]
  readonly #isUnconditional: boolean
  readonly #buildPath: ReturnType<typeof createPathBuilder>

  constructor(
    interceptors: readonly Interceptor[],
    route: Route,
    private readonly router: RouterOptions,
  ) {
    const ordered = interceptors.toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0))
    this.#entries = ordered.flatMap((interceptor) => createEntry(interceptor, route, router) ?? [])
    this.#isUnconditional = this.#entries.every(({ methods, appliesTo }) => !methods && !appliesTo)
    this.#buildPath = createPathBuilder(route.url)
    this.deferredSendMethods = deferredSendMethodsIn(route.scope)
    this.all = this.#entries.map(({ interceptor }) => interceptor)
  }

  for(request: FastifyRequest): readonly Interceptor[] {
    if (this.#isUnconditional) return this.all
    let interpretations: string[][] | undefined
    const applies = ({ methods, appliesTo }: ChainEntry) =>
      (!methods || methods.includes(request.method)) &&
      (!appliesTo || (interpretations ??= this.#interpretationsOf(request)).some(appliesTo))
    return this.#entries.filter(applies).map(({ interceptor }) => interceptor)
  }

  /**
   * Returns the interpretations of both the request's URL and the path that is rebuilt from its parameters. A hook may
   * have changed the URL after routing, but the handler still uses the parameters.
   */
  #interpretationsOf({ url, params }: FastifyRequest): string[][] {
    const rebuiltPath = this.#buildPath((params ?? {}) as Record<string, unknown>)
    const interpretations = [...new Set([pathOf(url), rebuiltPath])].flatMap((path) =>
      interpretPath(path, this.router),
    )
    // To the router, `/users/` is `/users/:id` with an empty parameter, and not `/users`.
    return rebuiltPath.endsWith('/')
      ? interpretations.flatMap((path) => [path, [...path, '']])
      : interpretations
  }
}

function createEntry(interceptor: Interceptor, route: Route, router: RouterOptions): ChainEntry | undefined {
  const named = interceptor.methods
    ?.map((method) => method.toUpperCase())
    .flatMap((method) => (method === 'GET' ? ['GET', 'HEAD'] : method))
  const methods = route.methods.filter((method) => !named || named.includes(method))
  if (methods.length === 0) return undefined

  const compile = (pattern: string) => new PathPattern(pattern, router.caseSensitive)
  const url = routeSegments(route.url, router)
  const include = (interceptor.include ?? ['/**']).map(compile).filter((pattern) => pattern.canMatch(url))
  const exclude = (interceptor.exclude ?? []).map(compile).filter((pattern) => pattern.canMatch(url))
  const matches = (patterns: readonly PathPattern[], path: Readonly<typeof url>) =>
    patterns.some((pattern) => pattern.alwaysMatches(path))
  if (include.length === 0 || matches(exclude, url)) return undefined

  const included = matches(include, url)
  const appliesTo = (path: readonly string[]) =>
    (included || matches(include, path)) && !matches(exclude, path)
  return {
    interceptor,
    methods: methods.length < route.methods.length ? methods : undefined,
    appliesTo: included && exclude.length === 0 ? undefined : appliesTo,
  }
}
