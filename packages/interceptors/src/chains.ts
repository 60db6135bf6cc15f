import {
  routerOptionsOf,
  type Core,
  type Interceptors,
  type Plan,
  type Route,
  type ScopedList,
} from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Chain } from './chain.js'
import { checkInterceptors, type Interceptor } from './interceptor.js'
import { Run } from './run.js'

const RUN = Symbol('fastify-conneg.interceptors')

/** Stores the interceptors of one app by scope, and builds the chain for each route. */
export class Chains implements Interceptors {
  static readonly #all = new WeakMap<Core, Chains>()
  readonly #declared: ScopedList<Interceptor>
  readonly #enabled: ScopedList<true>
  readonly #chains = new WeakMap<Plan, Chain>()

  private constructor(private readonly core: Core) {
    this.#declared = core.scopedList()
    this.#enabled = core.scopedList()
  }

  static of(core: Core): Chains {
    if (!Chains.#all.has(core)) Chains.#all.set(core, new Chains(core))
    return Chains.#all.get(core)!
  }

  add(scope: FastifyInstance, interceptors: readonly Interceptor[]): void {
    if (interceptors.length === 0) return
    this.#declared.add(scope, ...interceptors)
    this.#enable(scope)
    this.core.changed(scope)
  }

  /** Adds the hook that runs interceptors to a scope. An app without interceptors gets no hook. */
  #enable(scope: FastifyInstance): void {
    if (this.#enabled.nearest(scope)) return
    this.#enabled.add(scope, true)
    // `preParsing` is the first step after all of the app's `onRequest` hooks, and the last before the body is read.
    scope.addHook('preParsing', (request: FastifyRequest & { [RUN]?: Run }, reply, _payload, done) => {
      const chain = this.#chainOf(this.core.exchangeOf(request).plan)
      const interceptors = request[RUN] ? [] : chain.for(request)
      if (interceptors.length === 0) return done()
      ;(request[RUN] = new Run(interceptors, this.core.progressOf(reply), chain.lateSenders)).before(done)
    })
  }

  settle({ scope, options }: Route): void {
    if (options.interceptors?.length) this.#enable(scope)
  }

  /** Validates the route's interceptors again, because a later `onRoute` hook may have added some. */
  check({ route }: Plan): void {
    if (route.options.interceptors) checkInterceptors(this.core, route.options.interceptors, 'interceptors')
  }

  reaches(route: Route): boolean {
    return this.#declaredFor(route).some(({ after }) => after)
  }

  namesOf(plan: Plan): string[] {
    return this.#chainOf(plan).all.map(({ name }) => name ?? '(unnamed)')
  }

  #declaredFor({ scope, options }: Route): Interceptor[] {
    return [...this.#declared.levels(scope).flat(), ...(options.interceptors ?? [])]
  }

  #chainOf(plan: Plan): Chain {
    const { route } = plan
    if (!this.#chains.has(plan))
      this.#chains.set(plan, new Chain(this.#declaredFor(route), route, routerOptionsOf(route.scope)))
    return this.#chains.get(plan)!
  }
}
