import {
  cacheByHeader,
  fastifyJson,
  mergeVary,
  offerOf,
  parseMediaType,
  selectionParameters,
  type ConverterSet,
  type FastifyRules,
  type Offer,
} from '@fastify-conneg/model/internal'
import { takesBody, type Consumes } from './consumes.js'
import type { Projection } from './contracts.js'
import {
  declaredConsumes,
  declaredProduces,
  inheritedProduces,
  isHidden,
  querySchemaOf,
  toList,
} from './declarations.js'
import { FormatCheck } from './format-check.js'
import { offersFor } from './formats.js'
import { Inputs } from './inputs.js'
import { labelsFor, type Labels } from './labels.js'
import type { OfferList, OfferLists, Policy } from './offers.js'
import type { Settings } from './options.js'
import { Outputs } from './outputs.js'
import type { Route } from './route.js'
import type { SchemaCache } from './schemas.js'

/** What the views plugin adds to plans. */
export interface PageOffers {
  /** Offers to add after those that a route has. */
  offers(route: Route, offers: readonly Offer[]): Offer[]
  /** Whether a view of the route's own writes the offers that no converter does. */
  hasView(route: Route): boolean
  /** The query parameters that it reads, which a strict query schema must let pass. */
  readonly parameters: readonly string[]
}

/** What a plan is made from, besides its route. */
export interface Surroundings {
  settings: Settings
  converters: ConverterSet
  schemas: SchemaCache
  /** The rules of Fastify's own serializer, unless the route's schemas are compiled by another. */
  rules: FastifyRules | undefined
  servesFiles: boolean
  pages: PageOffers | undefined
  offerLists: OfferLists
}

const VARIES_ON: Readonly<Record<string, string>> = { accept: 'Accept', 'content-type': 'Content-Type' }

/** Everything about a route that can be settled before a request comes. */
export class Plan {
  readonly settings: Settings
  readonly converters: ConverterSet
  /** False for a route with `negotiate: false`. */
  readonly negotiates: boolean
  /** True if the route answers 406 where it has no acceptable offer. */
  readonly declaresProduces: boolean
  /** True if it is hidden from OpenAPI or serves files, as the routes of plugins do. */
  readonly isOfPlugin: boolean
  /** True if it says nothing of what it produces, and may send files or events instead. Its 406 can then wait for the handler. */
  readonly refusesLate: boolean
  /** True if the route names a view, which goes ahead of the converter for its type. */
  readonly hasView: boolean
  /** True if nothing but the client's choice of another format keeps plain data from Fastify's own serializer. */
  readonly leavesJson: boolean
  readonly offers: OfferList
  /** The offers that data can take: `offers` without those that a schema only documents for finished bodies. */
  readonly dataOffers: OfferList
  readonly labels: Labels
  readonly consumes: Consumes
  /** True if the route can refuse a body before it is read. */
  readonly checksBody: boolean
  /** True if a `consumes` option, of the route or its scope, says what it reads. A schema may say so without one. */
  readonly namesConsumes: boolean
  /** What is amiss with the formats that the route has by default, and why it lacks any. */
  readonly warnings: readonly string[]
  readonly policy: Policy
  readonly projection: Projection | undefined
  readonly inputs: Inputs
  readonly outputs: Outputs
  /** The request headers on which every negotiated response varies. */
  readonly vary: string
  /** The query parameters that the suite reads and the route's query schema does not declare. */
  readonly reservedParameters: readonly string[]
  /** The offer for a `Content-Type` that a handler has set, or `null` if it is malformed. */
  readonly offerForType = cacheByHeader((header) => this.#offerForType(header))
  readonly #siblings: readonly Plan[]
  readonly #offerLists: OfferLists
  #alwaysVaries: string | undefined

  constructor(
    readonly route: Route,
    siblings: readonly Plan[],
    surroundings: Surroundings,
  ) {
    const { options } = route
    const { settings, converters, pages } = surroundings
    this.#siblings = siblings
    this.#offerLists = surroundings.offerLists
    this.settings = settings
    this.converters = converters
    this.negotiates = options.negotiate !== false
    this.hasView = pages?.hasView(route) === true
    this.projection = options.projection ?? (route.seen ? settings.projection : undefined)
    this.inputs = new Inputs(route, surroundings, this.projection)
    this.outputs = new Outputs(route, surroundings)

    const declares = this.negotiates && route.methods.length > 0
    const own = declares ? declaredProduces(route) : undefined
    const produces = own ?? (declares ? inheritedProduces(route, settings.produces, converters) : undefined)
    const consumes = declares ? (declaredConsumes(route) ?? toList(settings.consumes)) : undefined
    this.declaresProduces = produces !== undefined
    this.isOfPlugin = isHidden(route) || surroundings.servesFiles
    const mayRefuse = this.declaresProduces || (declares && route.seen && this.isOfPlugin)
    this.refusesLate = mayRefuse && !own && this.outputs.all.length === 0 && !route.methods.some(takesBody)
    this.checksBody = consumes !== undefined
    this.namesConsumes =
      declares && ((route.seen ? options.consumes : undefined) ?? settings.consumes) !== undefined

    const fit = new FormatCheck(this)
    const written = offersFor(produces, converters)
    const offers = produces ? written : fit.writable(written)
    const added = (this.negotiates && pages?.offers(route, offers)) || []
    this.offers = this.listOf([...offers, ...added])
    this.consumes = fit.readable(consumes ?? [])
    this.warnings = fit.warnings

    const fromSchema = own !== undefined && options.produces === undefined
    const carriesData = (offer: Offer) =>
      offer.converter ? !this.outputs.documentsText(offer) : added.includes(offer) || pages?.hasView(route)
    this.dataOffers = fromSchema ? this.listOf([...offers, ...added].filter(carriesData)) : this.offers
    this.labels = labelsFor(produces && !fromSchema ? this.offers.all.slice(0, offers.length) : [], own)

    const query = querySchemaOf(route)
    const declared = query === undefined ? [] : surroundings.schemas.propertyNamesOf(query, route.scope)
    const { strategies, parameter } = settings
    this.policy = { strategies, parameter, ownsParameter: declared.includes(parameter) }
    const asksApp = this.hasView || strategies.some((each) => typeof each === 'function')
    this.leavesJson = this.negotiates && !this.declaresProduces && this.outputs.untouched && !asksApp
    const read = query !== undefined && this.negotiates ? this.#parameters(pages) : []
    this.reservedParameters = read.filter((name) => !declared.includes(name))
    this.vary = strategies.flatMap((each) => (typeof each === 'string' && VARIES_ON[each]) || []).join(', ')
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

  /** The plans of the handlers that share this one's URL and take `method`, in the order of their declaration. */
  siblingsFor(method: string): Plan[] {
    return this.#siblings.filter(({ route }) => route.methods.includes(method))
  }

  /** Some offers as a list to choose from, under the route's settings. */
  listOf(offers: readonly Offer[]): OfferList {
    return this.#offerLists.of(offers, this.settings)
  }

  #parameters(pages: PageOffers | undefined): string[] {
    return [
      ...(this.settings.strategies.includes('parameter') ? [this.settings.parameter] : []),
      ...(this.route.options.fields ? selectionParameters : []),
      ...this.offers.all.flatMap(({ converter }) => converter?.parameters ?? []),
      ...(pages?.parameters ?? []),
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
    return offerOf({ mediaType: header, parsed, converter })
  }
}
