import { pathOf, type Route, type RouterOptions } from '@fastify-conneg/core/internal'
import type { FastifyRequest } from 'fastify'
import type { Interceptor } from './interceptor.js'
import { lateSendersIn } from './late-answers.js'
import { PathPattern } from './path-pattern.js'
import { pathSpeller, readingsOf, routeSegments } from './paths.js'

/** An interceptor, with the conditions that must still be checked for each request. */
interface Link {
  interceptor: Interceptor
  /** `undefined` if the interceptor applies to all of the route's methods. */
  methods: readonly string[] | undefined
  /** `undefined` if the interceptor applies to every path that the route matches. */
  appliesTo: ((path: readonly string[]) => boolean) | undefined
}

/** The interceptors that can apply to one route, in order. */
export class Chain {
  readonly all: readonly Interceptor[]
  readonly lateSenders: readonly string[]
  readonly #links: readonly Link[]
  readonly #settled: boolean
  readonly #spell: ReturnType<typeof pathSpeller>

  constructor(
    interceptors: readonly Interceptor[],
    route: Route,
    private readonly router: RouterOptions,
  ) {
    const ordered = interceptors.toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0))
    this.#links = ordered.flatMap((interceptor) => link(interceptor, route, router) ?? [])
    this.#settled = this.#links.every(({ methods, appliesTo }) => !methods && !appliesTo)
    this.#spell = pathSpeller(route.url)
    this.lateSenders = lateSendersIn(route.scope)
    this.all = this.#links.map(({ interceptor }) => interceptor)
  }

  for(request: FastifyRequest): readonly Interceptor[] {
    if (this.#settled) return this.all
    let readings: string[][] | undefined
    const applies = ({ methods, appliesTo }: Link) =>
      (!methods || methods.includes(request.method)) &&
      (!appliesTo || (readings ??= this.#readingsOf(request)).some(appliesTo))
    return this.#links.filter(applies).map(({ interceptor }) => interceptor)
  }

  /**
   * Returns the interpretations of both the request's URL and the path that is rebuilt from its parameters. A hook may
   * have changed the URL after routing, but the handler still uses the parameters.
   */
  #readingsOf({ url, params }: FastifyRequest): string[][] {
    const spelt = this.#spell((params ?? {}) as Record<string, unknown>)
    const readings = [...new Set([pathOf(url), spelt])].flatMap((path) => readingsOf(path, this.router))
    // To the router, `/users/` is `/users/:id` with an empty parameter, and not `/users`.
    return spelt.endsWith('/') ? readings.flatMap((path) => [path, [...path, '']]) : readings
  }
}

function link(interceptor: Interceptor, route: Route, router: RouterOptions): Link | undefined {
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
