import {
  routerOptionsOf,
  type Core,
  type InterceptorsRole,
  type Route,
  type RoutePlan,
  type ScopedList,
} from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { InterceptorChain } from './chain.js'
import { checkInterceptors, type Interceptor } from './interceptor.js'
import { InterceptorRun } from './run.js'

const RUN = Symbol('fastify-conneg.interceptors')

/** Stores the interceptors of one app by scope, and builds the chain for each route. */
export class InterceptorRegistry implements InterceptorsRole {
  static readonly #all = new WeakMap<Core, InterceptorRegistry>()
  readonly #declared: ScopedList<Interceptor>
  readonly #enabled: ScopedList<true>
  readonly #chains = new WeakMap<RoutePlan, InterceptorChain>()

  private constructor(private readonly core: Core) {
    this.#declared = core.scopedList()
    this.#enabled = core.scopedList()
  }

  static of(core: Core): InterceptorRegistry {
    if (!InterceptorRegistry.#all.has(core)) InterceptorRegistry.#all.set(core, new InterceptorRegistry(core))
    return InterceptorRegistry.#all.get(core)!
  }

  add(scope: FastifyInstance, interceptors: readonly Interceptor[]): void {
    if (interceptors.length === 0) return
    this.#declared.add(scope, ...interceptors)
    this.#enable(scope)
    this.core.updateRoutes(scope)
  }

  /** Adds the hook that runs interceptors to a scope. An app without interceptors gets no hook. */
  #enable(scope: FastifyInstance): void {
    if (this.#enabled.nearest(scope)) return
    this.#enabled.add(scope, true)
    // `preParsing` is the first step after all of the app's `onRequest` hooks, and the last before the body is read.
    scope.addHook(
      'preParsing',
      (request: FastifyRequest & { [RUN]?: InterceptorRun }, reply, _payload, done) => {
        const chain = this.#chainOf(this.core.exchangeOf(request).plan)
        const interceptors = request[RUN] ? [] : chain.for(request)
        if (interceptors.length === 0) return done()
        ;(request[RUN] = new InterceptorRun(
          interceptors,
          this.core.responseStateOf(reply),
          chain.deferredSendMethods,
        )).before(done)
      },
    )
  }

  setUpRoute({ scope, options }: Route): void {
    if (options.interceptors?.length) this.#enable(scope)
  }

  /** Validates the route's interceptors again, because a later `onRoute` hook may have added some. */
  check({ route }: RoutePlan): void {
    if (route.options.interceptors) checkInterceptors(this.core, route.options.interceptors, 'interceptors')
  }

  appliesTo(route: Route): boolean {
    return this.#declaredFor(route).some(({ after }) => after)
  }

  namesOf(plan: RoutePlan): string[] {
    return this.#chainOf(plan).all.map(({ name }) => name ?? '(unnamed)')
  }

  #declaredFor({ scope, options }: Route): Interceptor[] {
    return [...this.#declared.levels(scope).flat(), ...(options.interceptors ?? [])]
  }

  #chainOf(plan: RoutePlan): InterceptorChain {
    const { route } = plan
    if (!this.#chains.has(plan))
      this.#chains.set(
        plan,
        new InterceptorChain(this.#declaredFor(route), route, routerOptionsOf(route.scope)),
      )
    return this.#chains.get(plan)!
  }
}
