import {
  coreOf,
  varyOnReadHeaders,
  type Exchange,
  type Page,
  type ScopedList,
} from '@fastify-conneg/core/internal'
import type { Body } from '@fastify-conneg/model'
import { andThen, firstDefined, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Globals, View, ViewResolver } from '../contracts.js'
import type { LocaleResolver } from '../locale.js'
import { hasEngine } from '../resolve/engine.js'
import { ViewSearch } from '../resolve/search.js'
import { takeFlash } from './flash.js'
import { isHtml, isPageType, otherOffers, pageOffers, viewOffer } from './offers.js'

/** The view that a route or a handler asks for, with its options. */
export interface ViewRequest {
  name: string
  locals?: object | undefined
  layout?: string | false | undefined
}

interface RenderedView {
  body: Body
  sentAs: Offer
}

type WriteAs = Parameters<Page['render']>[1]

const RENDERER = Symbol('fastify-conneg.renderer')

/** Resolves and renders the views of one app. */
export class Renderer {
  readonly resolvers: ScopedList<ViewResolver>

  constructor(
    app: FastifyInstance,
    readonly locales: LocaleResolver | undefined,
    private readonly globals: Globals = {},
    /** The resolver that is asked last, in the scopes that have @fastify/view. */
    private readonly fallback?: ViewResolver,
  ) {
    this.resolvers = coreOf(app).scopedList()
    app.decorate<Renderer>(RENDERER, this)
  }

  static of(exchange: Exchange): Renderer | undefined {
    return (exchange.plan.route.scope as { [RENDERER]?: Renderer })[RENDERER]
  }

  /** Returns the resolvers of a scope. Those of the nearest scope come first. */
  resolversFor(scope: FastifyInstance): ViewResolver[] {
    const chain = this.resolvers.levels(scope).reverse().flat()
    return this.fallback && hasEngine(scope) ? [...chain, this.fallback] : chain
  }

  /** Renders a named view in an offer's media type. If the view does not exist in that type, tries other types. */
  async renderNamed(
    exchange: Exchange,
    reply: FastifyReply,
    requested: ViewRequest,
    data: unknown,
    offer: Offer,
    writeAs?: WriteAs,
  ): Promise<RenderedView> {
    const locale = this.locales?.of(exchange)
    const first = this.#search(exchange, reply, requested, offer, locale)
    function* candidates() {
      yield* isHtml(offer) ? pageOffers(exchange, offer) : [offer]
      // A page without data has no other representation, so it is sent in whatever media type the view has.
      if (data === undefined && first.viewOfOtherType) yield viewOffer(first.viewOfOtherType.mediaType)
      yield* otherOffers(exchange, offer)
    }
    for (const sentAs of candidates()) {
      const search = sentAs === offer ? first : this.#search(exchange, reply, requested, sentAs, locale)
      const view = await search.find()
      if (view) return { body: await this.render(exchange, reply, view, data, requested.locals), sentAs }
    }
    // If the view exists for another of the route's types, it may not be meant as an HTML page. Send the data then.
    const findView = (each: Offer) => this.#search(exchange, reply, requested, each, locale).find()
    const sentAs = isHtml(offer) && [...otherOffers(exchange, offer)].find(({ converter }) => converter)
    const others = exchange.plan.offers.listed.filter((each) => !isHtml(each))
    if (!writeAs || !sentAs || !(await firstDefined(others.values(), findView))) throw first.notFoundError()
    return { body: await writeAs(sentAs), sentAs }
  }

  /** Returns a page that replaces an offer's converter, if a resolver has the view in the offer's media type. */
  pageReplacingConverter(
    exchange: Exchange,
    reply: FastifyReply,
    requested: ViewRequest,
    offer: Offer,
  ): MaybePromise<Page | undefined> {
    const search = this.#search(exchange, reply, requested, offer, this.locales?.peek(exchange))
    return andThen(
      search.find(),
      (view) =>
        view && { render: (data: unknown) => this.render(exchange, reply, view, data, requested.locals) },
    )
  }

  /** Renders the view for the status, such as `error/404`, or else `error`. Returns `undefined` if neither exists. */
  async renderErrorPage(
    exchange: Exchange,
    reply: FastifyReply,
    problem: unknown,
  ): Promise<RenderedView | undefined> {
    if (this.resolversFor(exchange.plan.route.scope).length === 0) return undefined
    const locale = this.locales?.of(exchange)
    for (const name of [`error/${reply.statusCode}`, 'error']) {
      for (const sentAs of pageOffers(exchange)) {
        const view = await this.#search(exchange, reply, { name }, sentAs, locale).find()
        if (view) return { body: await this.render(exchange, reply, view, problem), sentAs }
      }
    }
    return undefined
  }

  #search(
    exchange: Exchange,
    reply: FastifyReply,
    { name, layout }: ViewRequest,
    offer: Offer,
    locale: string | undefined,
  ): ViewSearch {
    const context = { locale, mediaType: offer.parsed.essence, ...(layout !== undefined && { layout }) }
    return new ViewSearch(this.resolversFor(exchange.plan.route.scope), name, context, reply)
  }

  async render(
    exchange: Exchange,
    reply: FastifyReply,
    view: View,
    data: unknown,
    locals?: object,
  ): Promise<Body> {
    const { request } = exchange
    const { globals, locales } = this
    const shared: unknown =
      typeof globals === 'function'
        ? await varyOnReadHeaders(request, exchange, () => globals(request, reply) as unknown)
        : globals
    const model = { ...(shared as object), ...locals, data, locale: locales?.of(exchange) }
    const showsFlash = !('flash' in model) && isPageType(view.mediaType)
    const flash = showsFlash ? takeFlash(exchange, reply) : undefined
    return view.render(flash ? { ...model, flash } : model, request)
  }
}
