import type { Body, Converter } from '@fastify-conneg/model'
import {
  connegError,
  ConverterSet,
  expandProjection,
  fastifyJson,
  FastifyRules,
  type Offer,
} from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { OfferList } from './choose/offers.js'
import { Exchange } from './exchange.js'
import { defaultSettings, mergeSettings, type Overrides, type Settings } from './options.js'
import { Plan } from './plan/plan.js'
import { RouteFinder, type Route } from './plan/route.js'
import { SchemaCache } from './plan/schemas.js'
import { ScopedList, Scopes } from './plan/scopes.js'
import type { HandlerResult, Rendered } from './write/data.js'
import type { FastifyMethods } from './write/fastify-reply.js'

/** How another plugin of the suite takes part in plans and responses. */
export interface Extension {
  /** Offers to add after those that a route has. */
  offers?(route: Route, offers: readonly Offer[]): Offer[]
  /** Query parameters that the plugin reads, which a strict query schema must let pass. */
  parameters?(route: Route): string[]
  /** True if the plugin may write this route's responses, and need time for it. Call `Core.changed` when that changes. */
  writesLate?(route: Route): boolean
  /** Runs for each route once it is declared, at the moment when Fastify settles its error handler. */
  settle?(route: Route): void
  /** Runs once for each route at start-up. Throw to stop it. */
  prepare?(plan: Plan): void
  interceptorsOf?(plan: Plan): string[]
  /** Writes filtered data for an offer that has no converter, or gives `undefined` to pass. */
  write?(
    exchange: Exchange,
    reply: FastifyReply,
    data: unknown,
    offer: Offer,
    writeAs: HandlerResult['written'],
  ): Body | Promise<Rendered> | undefined
  /** Takes the rows of a streamed list for an offer that has no converter, if it may not want them all. */
  collect?(exchange: Exchange, rows: AsyncIterator<unknown>, offer: Offer): Promise<unknown[]> | undefined
  /** The offers in which a route's errors go out as problems. */
  problemOffers?(plan: Plan): Offer[]
  /** Answers in place of Fastify's own not-found handler. */
  notFound?(exchange: Exchange, reply: FastifyReply, error: Error): void
  /** Takes an error that is sent while another is being handled. Gives true if it answers that. */
  passedOn?(exchange: Exchange, reply: FastifyReply, error: Error): boolean
  /** Renders the page for a problem, or gives `undefined` if there is none. */
  errorPage?(
    exchange: Exchange,
    reply: FastifyReply,
    problem: Record<string, unknown>,
  ): Promise<Body | undefined>
}

export const CORE = Symbol.for('fastify-conneg.core')
export const EXCHANGE = Symbol.for('fastify-conneg.exchange')

/** The state that `core` shares with the other plugins of one app. */
export class Core {
  readonly routes: Route[] = []
  readonly extensions: Extension[] = []
  readonly schemas = new SchemaCache()
  readonly scopes: Scopes
  /** Called for each route in a scope whose options have changed. */
  onChange: (route: Route) => void = () => undefined
  /** True if the app declared routes before `core` had loaded. */
  hasUnseenRoutes = false
  fastifyMethods: FastifyMethods | undefined = undefined
  readonly #finder = new RouteFinder()
  readonly #overrides: ScopedList<Overrides>
  readonly #converters: ScopedList<readonly Converter[]>
  readonly #builtIns: ScopedList<readonly Converter[]>
  readonly #offerLists = new Map<string, OfferList[]>()
  #settled = new WeakMap<FastifyInstance, { settings?: Settings; converters?: ConverterSet }>()
  #rules: FastifyRules | undefined

  constructor(readonly app: FastifyInstance) {
    this.scopes = new Scopes(app)
    this.#overrides = new ScopedList(this.scopes)
    this.#converters = new ScopedList(this.scopes)
    this.#builtIns = new ScopedList(this.scopes)
    this.#builtIns.add(app, [fastifyJson])
  }

  /** Applies checked options to a scope and its descendants. */
  configure(
    scope: FastifyInstance,
    { converters, ...overrides }: Overrides & { converters?: readonly Converter[] },
  ): void {
    for (const name in overrides.projections) expandProjection(overrides.projections, name)
    this.#overrides.add(scope, overrides)
    if (converters?.length) this.#converters.add(scope, converters)
    this.changed(scope)
  }

  changed(scope: FastifyInstance): void {
    this.#settled = new WeakMap()
    for (const route of this.routes) if (this.scopes.pathTo(route.scope).includes(scope)) this.onChange(route)
  }

  hasOwnConverters(scope: FastifyInstance): boolean {
    return this.#converters.levels(scope).some((level) => level.length > 0)
  }

  setBuiltIns(scope: FastifyInstance, converters: readonly Converter[]): void {
    this.#builtIns.add(scope, converters)
    this.changed(scope)
  }

  settingsOf(scope: FastifyInstance): Settings {
    return (this.#settledFor(scope).settings ??= this.#overrides
      .levels(scope)
      .flat()
      .reduce(mergeSettings, defaultSettings))
  }

  /** The route's converters, then each scope's from the nearest and the latest, then the built-in ones. */
  convertersOf(scope: FastifyInstance, ofRoute?: readonly Converter[]): ConverterSet {
    const shared = (this.#settledFor(scope).converters ??= new ConverterSet([
      ...this.#converters.levels(scope).flat().reverse().flat(),
      ...this.#builtIns.levels(scope).flat().at(-1)!,
    ]))
    return ofRoute ? new ConverterSet([...ofRoute, ...shared.all]) : shared
  }

  #settledFor(scope: FastifyInstance) {
    if (!this.#settled.has(scope)) this.#settled.set(scope, {})
    return this.#settled.get(scope)!
  }

  /** Routes with the same offers share one list, and so one cache of `Accept` headers. */
  offerList(offers: readonly Offer[], settings: Settings): OfferList {
    const key = [
      settings.browsers,
      settings.limits.acceptRanges,
      ...offers.map((offer) => `${offer.mediaType} ${offer.browsersOnly}`),
    ].join()
    const lists = this.#offerLists.get(key) ?? []
    let list = lists.find(({ all }) =>
      all.every((offer, index) => offer.converter === offers[index]!.converter),
    )
    if (!list) this.#offerLists.set(key, [...lists, (list = new OfferList(offers, settings))])
    return list
  }

  /** The rules of Fastify's own serializer, or `undefined` if the route's schemas are compiled by another. */
  rulesFor({ scope, options, seen }: Route): FastifyRules | undefined {
    const compiler = scope.serializerCompiler
    // Should Fastify rename its compiler, every route takes the slower path, which is still right.
    if (!seen || options.serializerCompiler || compiler?.name !== 'bound responseSchemaCompiler')
      return undefined
    return (this.#rules ??= new FastifyRules((schema) => compiler({ schema, method: 'GET', url: '/' })))
  }

  planOf(route: Route): Plan {
    return (route.plan ??= new Plan(route, this))
  }

  exchangeOf(request: FastifyRequest): Exchange {
    return ((request as { [EXCHANGE]?: Exchange })[EXCHANGE] ??= new Exchange(this.planFor(request), request))
  }

  planFor(request: FastifyRequest): Plan {
    return this.planOf(this.#finder.find(request))
  }

  /** Warns in the app's log, or on the process if the app keeps none. */
  warn(message: string): void {
    if (this.app.log.level) this.app.log.warn(message)
    else process.emitWarning(message, 'FastifyConnegWarning')
  }
}

export function coreOf(app: FastifyInstance): Core {
  const core = (app as { [CORE]?: Core })[CORE]
  if (!core)
    throw connegError(
      'FST_CONNEG_MISSING_DEPENDENCY',
      'Register fastify-conneg or @fastify-conneg/core first, and await it.',
    )
  return core
}
