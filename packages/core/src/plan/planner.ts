import type { Converter } from '@fastify-conneg/model'
import { checkOptions, settingRules } from '@fastify-conneg/model/internal/basics'
import { ConverterSet, fastifyJson } from '@fastify-conneg/model/internal/converters'
import { expandProjection, type FastifyRules } from '@fastify-conneg/model/internal/shaping'
import type { FastifyInstance } from 'fastify'
import { OfferListCache } from './offers.js'
import { defaultSettings, mergeSettings, type Overrides, type Settings } from './options.js'
import { routeLabel, siblingsOf, type Route } from './route.js'
import { RoutePlan, type PageOffers } from './route-plan.js'
import { SchemaCache } from './schemas.js'
import { ScopedList, Scopes } from './scopes.js'

/** The facts about a route that only the Fastify adapter can find out. */
interface FastifyFacts {
  rulesFor(route: Route): FastifyRules | undefined
  servesFiles(route: Route): boolean
}

/** Stores the options of each scope, and creates the route plans from them. */
export class Planner {
  readonly scopes: Scopes
  readonly schemas = new SchemaCache()
  readonly pages: ScopedList<PageOffers>
  readonly #overrides: ScopedList<Overrides>
  readonly #converters: ScopedList<readonly Converter[]>
  readonly #builtIns: ScopedList<readonly Converter[]>
  readonly #offerLists = new OfferListCache()
  readonly #plans = new WeakMap<Route, RoutePlan>()
  #resolved = new WeakMap<FastifyInstance, { settings?: Settings; converters?: ConverterSet }>()

  constructor(
    root: FastifyInstance,
    private readonly facts: FastifyFacts,
  ) {
    this.scopes = new Scopes(root)
    this.pages = new ScopedList(this.scopes)
    this.#overrides = new ScopedList(this.scopes)
    this.#converters = new ScopedList(this.scopes)
    this.#builtIns = new ScopedList(this.scopes)
    this.#builtIns.add(root, [fastifyJson])
  }

  /** Applies checked options to a scope and its descendants. */
  configure(scope: FastifyInstance, { converters, builtIns, ...overrides }: Configuration): void {
    for (const name in overrides.projections) expandProjection(overrides.projections, name)
    this.#overrides.add(scope, overrides)
    if (converters?.length) this.#converters.add(scope, converters)
    if (builtIns) this.#builtIns.add(scope, builtIns)
    this.#resolved = new WeakMap()
  }

  settingsOf(scope: FastifyInstance): Settings {
    return (this.#resolvedFor(scope).settings ??= this.#overrides
      .levels(scope)
      .flat()
      .reduce(mergeSettings, defaultSettings))
  }

  /**
   * Returns the converters in order of priority: those of the route, those of the scopes (nearest scope and latest
   * registration first), and then the built-in ones.
   */
  convertersOf(scope: FastifyInstance, ofRoute?: readonly Converter[]): ConverterSet {
    const shared = (this.#resolvedFor(scope).converters ??= new ConverterSet([
      ...this.#converters.levels(scope).flat().reverse().flat(),
      ...this.#builtIns.nearest(scope)!,
    ]))
    return ofRoute ? new ConverterSet([...ofRoute, ...shared.all]) : shared
  }

  hasOwnConverters({ options, scope }: Route): boolean {
    return options.converters !== undefined || this.#converters.nearest(scope) !== undefined
  }

  /** Returns the route's final plan, which is cached. Call it only when the app is ready. */
  planOf(route: Route): RoutePlan {
    const plan = this.#plans.get(route)
    if (plan) return plan
    const siblings: RoutePlan[] = []
    for (const member of siblingsOf(route).length > 0 ? route.sameUrlRoutes : [route]) {
      siblings.push(this.createPlan(member, siblings))
      this.#plans.set(member, siblings.at(-1)!)
    }
    return this.#plans.get(route)!
  }

  /** Creates a plan from the current options, without caching it. */
  createPlan(route: Route, siblings: readonly RoutePlan[] = []): RoutePlan {
    const { scope, options } = route
    const own = checkOptions(options, settingRules, routeLabel(options))
    return new RoutePlan(route, siblings, {
      settings:
        Object.keys(own).length > 0 ? mergeSettings(this.settingsOf(scope), own) : this.settingsOf(scope),
      converters: this.convertersOf(scope, options.converters),
      schemas: this.schemas,
      rules: this.facts.rulesFor(route),
      servesFiles: this.facts.servesFiles(route),
      pages: this.pages.nearest(scope),
      offerLists: this.#offerLists,
    })
  }

  #resolvedFor(scope: FastifyInstance) {
    if (!this.#resolved.has(scope)) this.#resolved.set(scope, {})
    return this.#resolved.get(scope)!
  }
}

export interface Configuration extends Overrides {
  converters?: readonly Converter[]
  builtIns?: readonly Converter[]
}
