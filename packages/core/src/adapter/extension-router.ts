import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import FindMyWay from 'find-my-way'
import type { Plan } from '../plan/plan.js'
import { removeExtension } from '../request/extensions.js'
import { routerOptionsOf } from './router-options.js'

const EXTENSION = /^([^?#]*[^/?#])\.([a-z][\w+-]*)(\/?(?:[?#].*)?)$/is

type Method = Parameters<FindMyWay.Instance<FindMyWay.HTTPVersion.V1>['find']>[0]

/**
 * Takes a format's extension off the URL before Fastify routes it. `/movies.xml` is then the very route `/movies`,
 * and every hook and guard sees the URL that it expects. Fastify's router does not tell which route it finds,
 * so a copy of it is asked.
 */
export function routeExtensions(app: FastifyInstance, plans: () => readonly Plan[]): void {
  let router: Router | undefined
  // A constraint strategy is the one public hook that runs before routing. This one constrains nothing.
  app.addConstraintStrategy({
    name: 'connegExtension',
    mustMatchWhenDerived: true,
    storage: () => new Map(),
    deriveConstraint(raw: IncomingMessage) {
      const match = raw.url?.includes('.') ? EXTENSION.exec(raw.url) : null
      if (match) (router ??= new Router(app, plans())).consider(raw, match[1]! + match[3]!, match[2]!)
      return undefined
    },
  })
}

class Router {
  readonly #router
  readonly #methods = new Set<string>()

  constructor(app: FastifyInstance, plans: readonly Plan[]) {
    this.#router = FindMyWay(routerOptionsOf(app))
    for (const plan of plans) {
      for (const url of plan.route.urls)
        for (const method of plan.route.methods) this.#add(method as Method, url, plan)
    }
  }

  #add(method: Method, url: string, plan: Plan): void {
    // An optional parameter makes two routes.
    if (url.endsWith('?')) {
      this.#add(method, url.slice(0, -1), plan)
      return this.#add(method, url.slice(0, url.lastIndexOf('/')) || '/', plan)
    }
    this.#methods.add(method)
    const known = this.#router.findRoute(method, url)?.store as Plan[] | undefined
    if (known) known.push(plan)
    else this.#router.on(method, url, () => undefined, [plan])
  }

  #find(method: string, url: string): Plan[] {
    const plans = (this.#router.find(method as Method, url)?.store as Plan[] | undefined) ?? []
    return plans.filter(({ route }) => !route.url.endsWith('*'))
  }

  consider(raw: IncomingMessage, bareUrl: string, extension: string): void {
    const { method = 'GET', url = '' } = raw
    const literal = this.#find(method, url)
    if (
      literal.some(({ route }) =>
        route.url
          .slice(route.url.lastIndexOf('/'))
          .replace(/^([^(]*)\(.*\)/, '$1')
          .includes('.'),
      )
    )
      return
    let plans = this.#find(method, bareUrl)
    // Without a route for this method, those of the others make the answer a 405 and not a 404.
    if (plans.length === 0 && !this.#router.find(method as Method, url))
      plans = [...this.#methods].flatMap((other) => this.#find(other, bareUrl))
    const offered = plans.some(
      (plan) =>
        plan.negotiates && plan.policy.strategies.includes('extension') && plan.offers.find(extension),
    )
    if (offered) removeExtension(raw, bareUrl, extension)
  }
}
