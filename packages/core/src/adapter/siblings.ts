import type { IncomingMessage } from 'node:http'
import { parse as parseQuery } from 'node:querystring'
import { connegError, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { takesBody } from '../plan/consumes.js'
import { OfferList } from '../plan/offers.js'
import type { Plan } from '../plan/plan.js'
import { rivalsOf, type Route } from '../plan/route.js'
import { choose } from '../request/choose.js'
import { hasBody } from '../request/refusals.js'
import { routerOptionsOf } from './router-options.js'

const CONSTRAINT = 'connegHandler'

/** The value of the constraint. It identifies one route, and `printRoutes()` shows it as a number. */
interface Ticket {
  route: Route
  toJSON(): number
}

/** Lets several handlers share a method and URL. The first stays unconstrained, and each later one gets a constraint. */
export class Siblings {
  readonly #byUrl = new Map<string, Route[]>()
  readonly #offers = new WeakMap<Route, Map<string, OfferList<Offer & { plan: Plan }>>>()
  readonly #router

  constructor(
    private readonly app: FastifyInstance,
    private readonly planOf: (route: Route) => Plan,
  ) {
    this.#router = routerOptionsOf(app)
  }

  /** `declares` returns whether a route or its scope declares what it produces or consumes. */
  add(route: Route, declares: (route: Route) => boolean): void {
    const key = `${this.#normalize(route.url)} ${JSON.stringify(route.constraints ?? {})}`
    const family = this.#byUrl.get(key) ?? []
    const rivals = rivalsOf(route, family)
    // Two routes that declare nothing are an ordinary duplicate, which Fastify reports.
    if (rivals.length > 0 && ![route, ...rivals].some(declares)) return
    family.push(route)
    this.#byUrl.set(key, (route.family = family))
    if (rivals.length === 0) return

    if (!this.app.hasConstraintStrategy(CONSTRAINT)) this.#addStrategy()
    const number = family.length
    const ticket: Ticket = { route, toJSON: () => number }
    // The router compares constraints deeply, so the route is hidden from that comparison.
    Object.defineProperty(ticket, 'route', { enumerable: false })
    route.options.constraints = { ...route.constraints, [CONSTRAINT]: ticket }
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
        set: (ticket: Ticket, bit: number) => void bits.set(ticket.route, bit),
        // The key is a `ConstraintValue` while routes are added, and the result of `deriveConstraint` for a request.
        get: (key: Ticket | { raw?: IncomingMessage }) => {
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
    const fitOf = (plan: Plan) =>
      hasBody(request) ? plan.consumes.intake(raw.headers['content-type']).fit : 0
    const fitting = plans.filter((plan) => fitOf(plan) >= 0)
    if (!fitting[0]) return (plans[0] ?? this.planOf(member)).route
    fitting.sort((a, b) => fitOf(b) - fitOf(a))
    try {
      const { offer } = choose(this.#offersOf(member, fitting), request, fitting[0].policy)
      // A handler that declares the chosen type takes precedence over one that offers it only by default.
      const equals = fitting.filter((plan) => fitOf(plan) === fitOf(offer?.plan ?? fitting[0]!))
      const declaring =
        offer &&
        equals.find(
          (plan) =>
            plan.declaresProduces &&
            plan.offers.listed.some(({ mediaType }) => mediaType === offer.mediaType),
        )
      return (declaring ?? offer?.plan ?? fitting.find((plan) => !plan.declaresProduces) ?? fitting[0]).route
    } catch {
      // A strategy function that throws will throw again inside the route, where the error gets a response.
      return fitting[0].route
    }
  }

  #offersOf(member: Route, plans: readonly Plan[]): OfferList<Offer & { plan: Plan }> {
    const lists = this.#offers.get(member) ?? new Map<string, OfferList<Offer & { plan: Plan }>>()
    this.#offers.set(member, lists)
    const key = plans.map(({ route }) => member.family.indexOf(route)).join()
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
export function checkReachable(plan: Plan): void {
  const types = (formats: readonly { parsed: { essence: string; parameters: object } }[]) =>
    formats.map(({ parsed }) => parsed.essence + JSON.stringify(Object.entries(parsed.parameters).sort()))
  const within = (inner: string[], outer: string[]) => inner.every((type) => outer.includes(type))
  for (const method of plan.route.methods) {
    const siblings = plan.siblingsFor(method)
    const shadows = (earlier: Plan) =>
      !takesBody(method) ||
      (earlier.consumes.declared === plan.consumes.declared &&
        within(types(plan.consumes.formats), types(earlier.consumes.formats)) &&
        within(types(earlier.consumes.excluded), types(plan.consumes.excluded)))
    const rivals = siblings
      .slice(0, siblings.indexOf(plan))
      .filter((earlier) => shadows(earlier) && earlier.declaresProduces === plan.declaresProduces)
    // Fastify creates a HEAD route for each GET route, in addition to any that the app declares.
    if (
      method === 'HEAD' ||
      !within(types(plan.offers.listed), types(rivals.flatMap(({ offers }) => offers.listed)))
    )
      continue
    throw connegError(
      'FST_CONNEG_AMBIGUOUS_ROUTES',
      'An earlier handler takes every request that this one could. Give them different "produces" or "consumes".',
    )
  }
}
