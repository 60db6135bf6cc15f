import {
  cacheByHeader,
  createOffer,
  fastifyJson,
  parseMediaType,
  selectionParameters,
  variantsOf,
  type ConverterSet,
  type Offer,
} from '@fastify-conneg/model/internal'
import type { Policy } from '../choose/choose.js'
import { takesBody, type Consumes } from '../choose/consumes.js'
import type { OfferList } from '../choose/offers.js'
import { mergeVary } from '../choose/vary.js'
import type { Projection } from '../contracts.js'
import type { Core } from '../core.js'
import type { Settings } from '../options.js'
import { Inputs } from '../read/inputs.js'
import { Outputs } from '../write/outputs.js'
import { declaredConsumes, declaredProduces, querySchemaOf, toList } from './declarations.js'
import { consumesFor, offersFor } from './formats.js'
import type { Route } from './route.js'

/** Everything about a route that can be settled before a request comes. */
export class Plan {
  readonly settings: Settings
  readonly converters: ConverterSet
  /** False for a route with `negotiate: false`. */
  readonly negotiates: boolean
  /** True if the route answers 406 where it has no acceptable offer. */
  readonly declaresProduces: boolean
  /** The offers that can label a finished body: those of the route's own `produces`, if that has one entry. */
  readonly labels: readonly Offer[]
  readonly offers: OfferList
  readonly consumes: Consumes
  /** True if the route can refuse a body before it is read. */
  readonly checksBody: boolean
  readonly policy: Policy
  readonly projection: Projection | undefined
  readonly inputs: Inputs
  readonly outputs: Outputs
  /** The request headers on which every negotiated response varies. */
  readonly vary: string
  /** The query parameters that the suite reads and the route's query schema does not declare. */
  readonly reservedParameters: readonly string[]
  #alwaysVaries: string | undefined
  #offersByType: ((header: string) => Offer | null) | undefined

  constructor(
    readonly route: Route,
    readonly core: Core,
  ) {
    const { options, scope } = route
    const routed = route.methods.length > 0
    const settings = (this.settings = core.settingsOf(scope))
    this.converters = core.convertersOf(scope, options.converters)
    this.negotiates = options.negotiate !== false
    this.projection = options.projection ?? (route.seen ? settings.projection : undefined)

    const own = declaredProduces(route)
    const produces = this.negotiates && routed ? (own ?? toList(settings.produces)) : undefined
    const consumes =
      this.negotiates && routed ? (declaredConsumes(route) ?? toList(settings.consumes)) : undefined
    this.declaresProduces = produces !== undefined

    this.offers = core.offerList(this.#listOffers(produces), settings)
    const [only, ...others] = (this.negotiates && toList(options.produces)) || []
    this.labels =
      only && others.length === 0
        ? this.offers.all.slice(0, this.converters.expand(only, 'write').length)
        : []
    this.consumes = consumesFor(consumes ?? [], this.converters)
    this.checksBody = consumes !== undefined
    this.inputs = new Inputs(this)
    this.outputs = new Outputs(this)

    const querySchema = querySchemaOf(route)
    const query =
      querySchema === undefined ? [] : variantsOf(core.schemas.get(querySchema, 'input', scope).model.shape)
    const declares = (name: string) =>
      query.some((shape) => shape.kind === 'object' && shape.properties.has(name))
    this.policy = {
      strategies: settings.strategies,
      parameter: settings.parameter,
      ownsParameter: declares(settings.parameter),
    }
    this.reservedParameters =
      querySchema === undefined ? [] : this.#listParameters().filter((name) => !declares(name))

    const headers = { accept: 'Accept', 'content-type': 'Content-Type' } as Record<string, string | undefined>
    this.vary = settings.strategies
      .flatMap((strategy) => (typeof strategy === 'string' && headers[strategy]) || [])
      .join(', ')
  }

  /** The request headers on which even a finished body varies, since they can refuse a request or pick its handler. */
  get alwaysVaries(): string {
    if (this.#alwaysVaries === undefined) {
      const shared = this.route.methods.filter((method) => this.siblingsFor(method).length > 1)
      const byBody = shared.some(
        (method) => takesBody(method) && this.siblingsFor(method).some(({ checksBody }) => checksBody),
      )
      const byChoice = this.declaresProduces || shared.length > 0 ? this.vary : ''
      this.#alwaysVaries = byBody ? mergeVary(byChoice, 'Content-Type') : byChoice
    }
    return this.#alwaysVaries
  }

  /** The offer for a `Content-Type` that a handler has set, or `null` if it is malformed. */
  offerForType(header: string): Offer | null {
    return (this.#offersByType ??= cacheByHeader((each) => this.#offerForType(each)))(header)
  }

  /** The plans of the handlers that share this one's URL and take `method`, in the order of their declaration. */
  siblingsFor(method: string): Plan[] {
    const routes = this.route.family.filter(({ methods }) => methods.includes(method))
    return routes.map((route) => (route === this.route ? this : this.core.planOf(route)))
  }

  #listOffers(produces: readonly string[] | undefined): Offer[] {
    const offers = [...offersFor(produces, this.converters)]
    if (this.negotiates)
      for (const { offers: more } of this.core.extensions) offers.push(...(more?.(this.route, offers) ?? []))
    return offers
  }

  #listParameters(): string[] {
    if (!this.negotiates) return []
    return [
      ...(this.settings.strategies.includes('parameter') ? [this.settings.parameter] : []),
      ...(this.route.options.fields ? selectionParameters : []),
      ...this.offers.all.flatMap(({ converter }) => converter?.parameters ?? []),
      ...this.core.extensions.flatMap((extension) => extension.parameters?.(this.route) ?? []),
    ]
  }

  #offerForType(header: string): Offer | null {
    const parsed = parseMediaType(header)
    if (!parsed) return null
    const offered = this.offers.listed.find((offer) => offer.parsed.essence === parsed.essence)?.converter
    // Fastify serializes any type with "json" in its name.
    const converter =
      offered ??
      this.converters.find(parsed, 'write') ??
      (parsed.essence.includes('json') ? fastifyJson : undefined)
    return createOffer({ mediaType: header, parsed, converter })
  }
}
