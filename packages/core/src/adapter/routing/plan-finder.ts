import type { FastifyInstance } from 'fastify'
import FindMyWay from 'find-my-way'
import type { RoutePlan } from '../../plan/route-plan.js'
import { routerOptionsOf } from './router-options.js'

type Method = Parameters<FindMyWay.Instance<FindMyWay.HTTPVersion.V1>['find']>[0]

/**
 * Finds the plans for a method and URL. It is a copy of Fastify's router, because that does not reveal which route it
 * has matched. It ignores constraints.
 */
export class PlanFinder {
  readonly methods = new Set<string>()
  readonly #router

  constructor(app: FastifyInstance, plans: readonly RoutePlan[]) {
    this.#router = FindMyWay(routerOptionsOf(app))
    for (const plan of plans) {
      for (const url of plan.route.urls)
        for (const method of plan.route.methods) this.#add(method as Method, url, plan)
    }
  }

  #add(method: Method, url: string, plan: RoutePlan): void {
    // An optional parameter makes two routes.
    if (url.endsWith('?')) {
      this.#add(method, url.slice(0, -1), plan)
      return this.#add(method, url.slice(0, url.lastIndexOf('/')) || '/', plan)
    }
    this.methods.add(method)
    const known = this.#router.findRoute(method, url)?.store as RoutePlan[] | undefined
    if (known) known.push(plan)
    else this.#router.on(method, url, () => undefined, [plan])
  }

  find(method: string, url: string): readonly RoutePlan[] {
    return (this.#router.find(method as Method, url)?.store as RoutePlan[] | undefined) ?? []
  }
}
