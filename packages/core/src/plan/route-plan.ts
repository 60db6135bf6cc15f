import {
  createUncheckedOffer,
  fastifyJson,
  type ConverterSet,
  type Offer,
} from '@fastify-conneg/model/internal/converters'
import { cacheByHeader, mergeVary, parseMediaType } from '@fastify-conneg/model/internal/media'
import { selectionParameters, type FastifyRules } from '@fastify-conneg/model/internal/shaping'
import { takesBody, type Consumes } from './consumes.js'
import {
  declaredConsumes,
  declaredProduces,
  inheritedProduces,
  isHidden,
  querySchemaOf,
  toList,
} from './declarations.js'
import { finishedBodyTypesFor, type FinishedBodyTypes } from './finished-body-types.js'
import { FormatCheck } from './format-check.js'
import { offersFor } from './formats.js'
import type { NegotiationPolicy, OfferList, OfferListCache } from './offers.js'
import type { Projection } from './option-types.js'
import type { Settings } from './options.js'
import { RequestSchemas } from './request-schemas.js'
import { ResponseSchemas } from './response-schemas.js'
import type { Route } from './route.js'
import type { SchemaCache } from './schemas.js'

/** What the views plugin adds to plans. */
export interface PageOffers {
  /** Returns the offers to append to a route's own. */
  offers(route: Route, offers: readonly Offer[]): Offer[]
  /** Whether the route has its own view, which renders the offers that no converter writes. */
  hasView(route: Route): boolean
  /** The query parameters that the views plugin reads. A strict query schema must not refuse them. */
  readonly parameters: readonly string[]
}

/** Everything that a plan needs, apart from the route itself. */
export interface PlanContext {
  settings: Settings
  converters: ConverterSet
  schemas: SchemaCache
  /** The rules of Fastify's own serializer, or `undefined` if another compiler handles the route's schemas. */
  rules: FastifyRules | undefined
  servesFiles: boolean
  pages: PageOffers | undefined
  offerLists: OfferListCache
}

const VARIES_ON: Readonly<Record<string, string>> = { accept: 'Accept', 'content-type': 'Content-Type' }

/** Everything about a route that can be computed before a request arrives: its formats, schemas and settings. */
export class RoutePlan {
  readonly settings: Settings
  readonly converters: ConverterSet
  /** False for a route with `negotiate: false`. */
  readonly negotiates: boolean
  /** True if the route responds with a 406 when none of its offers is acceptable. */
  readonly declaresProduces: boolean
  /** True if the route is hidden from OpenAPI or serves files, as the routes of plugins do. */
  readonly isPluginRoute: boolean
  /**
   * True if the route itself declares no `produces` and might send files or events. Its 406 can then wait until the
   * handler has run.
   */
  readonly defersRefusal: boolean
  /** True if the route names a view. The view takes priority over the converter for the same media type. */
  readonly hasView: boolean
  /** True if Fastify's own serializer can write the route's plain data, unless the client chooses another format. */
  readonly leavesJsonToFastify: boolean
  readonly offers: OfferList
  /**
   * The offers in which data can be written: `offers` without those that a schema describes only as finished bodies.
   */
  readonly dataOffers: OfferList
  readonly finishedBodyTypes: FinishedBodyTypes
  readonly consumes: Consumes
  /** True if the route can refuse a body for its `Content-Type`, before the body is read. */
  readonly checksContentType: boolean
  /** True if the route or its scope has a `consumes` option. Media types that only a schema lists do not count. */
  readonly hasConsumesOption: boolean
  /** Warnings about the route's default formats, including the reason for each one that was dropped. */
  readonly warnings: readonly string[]
  readonly policy: NegotiationPolicy
  readonly projection: Projection | undefined
  readonly requestSchemas: RequestSchemas
  readonly responseSchemas: ResponseSchemas
  /** The request headers on which every negotiated response varies. */
  readonly vary: string
  /** The query parameters that the suite reads and the route's query schema does not declare. */
  readonly reservedParameters: readonly string[]
  /** The offer for a `Content-Type` that a handler has set, or `null` if it is malformed. */
  readonly offerForType = cacheByHeader((header) => this.#offerForType(header))
  readonly #siblings: readonly RoutePlan[]
  readonly #offerLists: OfferListCache
  #varyForAnyBody: string | undefined

  constructor(
    readonly route: Route,
    siblings: readonly RoutePlan[],
    context: PlanContext,
  ) {
    const { options } = route
    const { settings, converters, pages } = context
    this.#siblings = siblings
    this.#offerLists = context.offerLists
    this.settings = settings
    this.converters = converters
    this.negotiates = options.negotiate !== false
    this.hasView = pages?.hasView(route) === true
    this.projection = options.projection ?? (route.isRecorded ? settings.projection : undefined)
    this.requestSchemas = new RequestSchemas(route, context, this.projection)
    this.responseSchemas = new ResponseSchemas(route, context)

    const declares = this.negotiates && route.methods.length > 0
    const own = declares ? declaredProduces(route) : undefined
    const produces = own ?? (declares ? inheritedProduces(route, settings.produces, converters) : undefined)
    const consumes = declares ? (declaredConsumes(route) ?? toList(settings.consumes)) : undefined
    this.declaresProduces = produces !== undefined
    this.isPluginRoute = isHidden(route) || context.servesFiles
    const mayRefuse = this.declaresProduces || (declares && route.isRecorded && this.isPluginRoute)
    this.defersRefusal =
      mayRefuse && !own && this.responseSchemas.all.length === 0 && !route.methods.some(takesBody)
    this.checksContentType = consumes !== undefined
    this.hasConsumesOption =
      declares && ((route.isRecorded ? options.consumes : undefined) ?? settings.consumes) !== undefined

    const check = new FormatCheck(this)
    const written = offersFor(produces, converters)
    const offers = produces ? written : check.writable(written)
    const added = (this.negotiates && pages?.offers(route, offers)) || []
    this.offers = this.offerListOf([...offers, ...added])
    this.consumes = check.readable(consumes ?? [])
    this.warnings = check.warnings

    const fromSchema = own !== undefined && options.produces === undefined
    const carriesData = (offer: Offer) =>
      offer.converter
        ? !this.responseSchemas.describesFinishedBody(offer)
        : added.includes(offer) || pages?.hasView(route)
    this.dataOffers = fromSchema ? this.offerListOf([...offers, ...added].filter(carriesData)) : this.offers
    this.finishedBodyTypes = finishedBodyTypesFor(
      produces && !fromSchema ? this.offers.all.slice(0, offers.length) : [],
      own,
    )

    const query = querySchemaOf(route)
    const declared = query === undefined ? [] : context.schemas.propertyNamesOf(query, route.scope)
    const { strategies, parameter } = settings
    this.policy = { strategies, parameter, ownsParameter: declared.includes(parameter) }
    const callsAppCode = this.hasView || strategies.some((each) => typeof each === 'function')
    this.leavesJsonToFastify =
      this.negotiates && !this.declaresProduces && this.responseSchemas.canUseFastifyJson && !callsAppCode
    const read = query !== undefined && this.negotiates ? this.#suiteParameters(pages) : []
    this.reservedParameters = read.filter((name) => !declared.includes(name))
    this.vary = strategies.flatMap((each) => (typeof each === 'string' && VARIES_ON[each]) || []).join(', ')
  }

  /**
   * The request headers on which even a finished body varies, because they can cause a refusal or select the handler.
   */
  get varyForAnyBody(): string {
    if (this.#varyForAnyBody === undefined) {
      const shared = this.route.methods.filter((method) => this.siblingsFor(method).length > 1)
      const byBody = shared.some(
        (method) =>
          takesBody(method) && this.siblingsFor(method).some(({ checksContentType }) => checksContentType),
      )
      const byChoice = this.declaresProduces || shared.length > 0 ? this.vary : ''
      this.#varyForAnyBody = byBody ? mergeVary(byChoice, 'Content-Type') : byChoice
    }
    return this.#varyForAnyBody
  }

  /** Returns the plans of the handlers that have this URL and `method`, in the order of their declaration. */
  siblingsFor(method: string): RoutePlan[] {
    return this.#siblings.filter(({ route }) => route.methods.includes(method))
  }

  /** Returns an `OfferList` for these offers, with the route's settings. */
  offerListOf(offers: readonly Offer[]): OfferList {
    return this.#offerLists.of(offers, this.settings)
  }

  #suiteParameters(pages: PageOffers | undefined): string[] {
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
    return createUncheckedOffer({ mediaType: header, parsed, converter })
  }
}
