import type { IncomingMessage } from 'node:http'
import { parse as parseQuery } from 'node:querystring'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { takesBody } from '../../plan/consumes.js'
import { OfferList } from '../../plan/offers.js'
import { siblingsOf, type Route } from '../../plan/route.js'
import type { RoutePlan } from '../../plan/route-plan.js'
import { chooseOffer } from '../../request/negotiation/choose-offer.js'
import { hasBody } from '../../request/negotiation/refusals.js'
import { routerOptionsOf } from './router-options.js'

const CONSTRAINT = 'connegHandler'

/** The value of the constraint. It identifies one route, and `printRoutes()` shows it as a number. */
interface ConstraintValue {
  route: Route
  toJSON(): number
}

/** Lets several handlers share a method and URL. The first stays unconstrained, and each later one gets a constraint. */
export class SiblingRoutes {
  readonly #byUrl = new Map<string, Route[]>()
  readonly #offers = new WeakMap<Route, Map<string, OfferList<Offer & { plan: RoutePlan }>>>()
  readonly #router

  constructor(
    private readonly app: FastifyInstance,
    private readonly planOf: (route: Route) => RoutePlan,
  ) {
    this.#router = routerOptionsOf(app)
  }

  /** `declares` returns whether a route or its scope declares what it produces or consumes. */
  add(route: Route, declares: (route: Route) => boolean): void {
    const key = `${this.#normalize(route.url)} ${JSON.stringify(route.constraints ?? {})}`
    const sameUrlRoutes = this.#byUrl.get(key) ?? []
    const competitors = siblingsOf(route, sameUrlRoutes)
    // Two routes that declare nothing are an ordinary duplicate, which Fastify reports.
    if (competitors.length > 0 && ![route, ...competitors].some(declares)) return
    sameUrlRoutes.push(route)
    this.#byUrl.set(key, (route.sameUrlRoutes = sameUrlRoutes))
    if (competitors.length === 0) return

    if (!this.app.hasConstraintStrategy(CONSTRAINT)) this.#addStrategy()
    const number = sameUrlRoutes.length
    const value: ConstraintValue = { route, toJSON: () => number }
    // The router compares constraints deeply, so the route is hidden from that comparison.
    Object.defineProperty(value, 'route', { enumerable: false })
    route.options.constraints = { ...route.constraints, [CONSTRAINT]: value }
  }

  #normalize(url: string): string {
    const { caseSensitive, ignoreDuplicateSlashes, ignoreTrailingSlash } = this.#router
    let pattern = url.replace(/::|:[^/(.?-]*/g, (match) => (match === '::' ? match : ':'))
    if (ignoreDuplicateSlashes) pattern = pattern.replace(/\/{2,}/g, '/')
    if (ignoreTrailingSlash) pattern = pattern.replace(/(?<=.)\/$/, '')
    return caseSensitive ? pattern : pattern.toLowerCase()
  }

  #addStrategy(): void {
    const storage = () => {
      // The router represents each handler by one bit.
      const bits = new Map<Route, number>()
      return {
        set: (value: ConstraintValue, bit: number) => void bits.set(value.route, bit),
        // The key is a `ConstraintValue` while routes are added, and the result of `deriveConstraint` for a request.
        get: (key: ConstraintValue | { raw?: IncomingMessage }) => {
          if ('route' in key) return bits.get(key.route)
          let picked = 0
          for (const [route, bit] of bits) if (key.raw && this.#pick(route, key.raw) === route) picked |= bit
          return picked
        },
      }
    }
    const strategy = { name: CONSTRAINT, storage, deriveConstraint: (raw: IncomingMessage) => ({ raw }) }
    this.app.addConstraintStrategy(
      strategy as unknown as Parameters<FastifyInstance['addConstraintStrategy']>[0],
    )
  }

  /**
   * Picks the handler for a request. `consumes` narrows the candidates, and then the strategies choose among their
   * offers.
   */
  #pick(member: Route, raw: IncomingMessage): Route {
    const request = requestBeforeRouting(raw)
    const plans = this.planOf(member).siblingsFor(request.method)
    const scoreOf = (plan: RoutePlan) =>
      hasBody(request) ? plan.consumes.match(raw.headers['content-type']).score : 0
    const matching = plans.filter((plan) => scoreOf(plan) >= 0)
    if (!matching[0]) return (plans[0] ?? this.planOf(member)).route
    matching.sort((a, b) => scoreOf(b) - scoreOf(a))
    try {
      const { offer } = chooseOffer(this.#offersOf(member, matching), request, matching[0].policy)
      // A handler that declares the chosen type takes precedence over one that offers it only by default.
      const equals = matching.filter((plan) => scoreOf(plan) === scoreOf(offer?.plan ?? matching[0]!))
      const declaring =
        offer &&
        equals.find(
          (plan) =>
            plan.declaresProduces &&
            plan.offers.listed.some(({ mediaType }) => mediaType === offer.mediaType),
        )
      return (declaring ?? offer?.plan ?? matching.find((plan) => !plan.declaresProduces) ?? matching[0])
        .route
    } catch {
      // A strategy function that throws will throw again inside the route, where the error gets a response.
      return matching[0].route
    }
  }

  #offersOf(member: Route, plans: readonly RoutePlan[]): OfferList<Offer & { plan: RoutePlan }> {
    const lists = this.#offers.get(member) ?? new Map<string, OfferList<Offer & { plan: RoutePlan }>>()
    this.#offers.set(member, lists)
    const key = plans.map(({ route }) => member.sameUrlRoutes.indexOf(route)).join()
    if (!lists.has(key)) {
      const offers = plans.flatMap((plan) => plan.offers.all.map((offer) => ({ ...offer, plan })))
      // A fallback page for any data must not take browser requests away from a handler that has a real page.
      offers.sort((a, b) => Number(a.browsersOnly ?? false) - Number(b.browsersOnly ?? false))
      lists.set(key, new OfferList(offers, plans[0]!.settings))
    }
    return lists.get(key)!
  }
}

/** Builds a partial request from the properties that exist before Fastify has created the real one. */
function requestBeforeRouting(raw: IncomingMessage): FastifyRequest {
  const { headers, method, url = '' } = raw
  const start = url.indexOf('?')
  return {
    raw,
    headers,
    method,
    url,
    query: start < 0 ? {} : parseQuery(url.slice(start + 1)),
  } as FastifyRequest
}

/** Stops the start-up if this handler can never run, because an earlier one would get all its requests. */
export function checkReachable(plan: RoutePlan): void {
  const types = (formats: readonly { parsed: { essence: string; parameters: object } }[]) =>
    formats.map(({ parsed }) => parsed.essence + JSON.stringify(Object.entries(parsed.parameters).sort()))
  const within = (inner: string[], outer: string[]) => inner.every((type) => outer.includes(type))
  for (const method of plan.route.methods) {
    const siblings = plan.siblingsFor(method)
    const shadows = (earlier: RoutePlan) =>
      !takesBody(method) ||
      (earlier.consumes.declared === plan.consumes.declared &&
        within(types(plan.consumes.formats), types(earlier.consumes.formats)) &&
        within(types(earlier.consumes.excluded), types(plan.consumes.excluded)))
    const competitors = siblings
      .slice(0, siblings.indexOf(plan))
      .filter((earlier) => shadows(earlier) && earlier.declaresProduces === plan.declaresProduces)
    // Fastify creates a HEAD route for each GET route, in addition to any that the app declares.
    if (
      method === 'HEAD' ||
      !within(types(plan.offers.listed), types(competitors.flatMap(({ offers }) => offers.listed)))
    )
      continue
    throw connegError(
      'FST_CONNEG_AMBIGUOUS_ROUTES',
      'An earlier handler takes every request that this one could. Give them different "produces" or "consumes".',
    )
  }
}
