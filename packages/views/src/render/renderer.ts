import {
  coreOf,
  watchHeaders,
  type Exchange,
  type Page,
  type ScopedList,
} from '@fastify-conneg/core/internal'
import type { Body } from '@fastify-conneg/model'
import { andThen, firstAnswer, type Later, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Globals, View, ViewResolver } from '../contracts.js'
import type { Locales } from '../locale.js'
import { Search } from '../resolve/chain.js'
import { hasEngine } from '../resolve/engine.js'
import { takeFlash } from './flash.js'
import { isHtml, isPageType, otherOffers, pageOffers, viewOffer } from './offers.js'

/** A view as a route or a handler asks for it. */
export interface Wanted {
  name: string
  locals?: object | undefined
  layout?: string | false | undefined
}

interface Output {
  body: Body
  sentAs: Offer
}

type WriteAs = Parameters<Page['render']>[1]

const RENDERER = Symbol('fastify-conneg.renderer')

/** One app's way from a view's name to a body. */
export class Renderer {
  readonly resolvers: ScopedList<ViewResolver>

  constructor(
    app: FastifyInstance,
    readonly locales: Locales | undefined,
    private readonly globals: Globals = {},
    /** Asked last, in the scopes that have @fastify/view. */
    private readonly fallback?: ViewResolver,
  ) {
    this.resolvers = coreOf(app).scopedList()
    app.decorate<Renderer>(RENDERER, this)
  }

  static of(exchange: Exchange): Renderer | undefined {
    return (exchange.plan.route.scope as { [RENDERER]?: Renderer })[RENDERER]
  }

  /** The nearest scope's resolvers come first. */
  chainOf(scope: FastifyInstance): ViewResolver[] {
    const chain = this.resolvers.levels(scope).reverse().flat()
    return this.fallback && hasEngine(scope) ? [...chain, this.fallback] : chain
  }

  /** Renders the view of a name in an offer's media type. Where there is none, another type may stand in. */
  async renderNamed(
    exchange: Exchange,
    reply: FastifyReply,
    wanted: Wanted,
    data: unknown,
    offer: Offer,
    writeAs?: WriteAs,
  ): Promise<Output> {
    const locale = this.locales?.of(exchange)
    const first = this.#search(exchange, reply, wanted, offer, locale)
    function* candidates() {
      yield* isHtml(offer) ? pageOffers(exchange, offer) : [offer]
      // A page without data has no other form, so it goes out in whatever type it has.
      if (data === undefined && first.nearest) yield viewOffer(first.nearest.mediaType)
      yield* otherOffers(exchange, offer)
    }
    for (const sentAs of candidates()) {
      const search = sentAs === offer ? first : this.#search(exchange, reply, wanted, sentAs, locale)
      const view = await search.view()
      if (view) return { body: await this.render(exchange, reply, view, data, wanted.locals), sentAs }
    }
    // A view that exists for another of the route's types may never have been meant as a page.
    const hasIt = (each: Offer) => this.#search(exchange, reply, wanted, each, locale).view()
    const sentAs = isHtml(offer) && [...otherOffers(exchange, offer)].find(({ converter }) => converter)
    const others = exchange.plan.offers.listed.filter((each) => !isHtml(each))
    if (!writeAs || !sentAs || !(await firstAnswer(others.values(), hasIt))) throw first.failure()
    return { body: await writeAs(sentAs), sentAs }
  }

  /** The page that goes ahead of an offer's converter, if a resolver has the view in that type. */
  pageAheadOf(
    exchange: Exchange,
    reply: FastifyReply,
    wanted: Wanted,
    offer: Offer,
  ): Later<Page | undefined> {
    const search = this.#search(exchange, reply, wanted, offer, this.locales?.peek(exchange))
    return andThen(
      search.view(),
      (view) =>
        view && { render: (data: unknown) => this.render(exchange, reply, view, data, wanted.locals) },
    )
  }

  /** Renders the view `error/404` for a 404, else `error`, if there is either. */
  async renderErrorPage(
    exchange: Exchange,
    reply: FastifyReply,
    problem: unknown,
  ): Promise<Output | undefined> {
    if (this.chainOf(exchange.plan.route.scope).length === 0) return undefined
    const locale = this.locales?.of(exchange)
    for (const name of [`error/${reply.statusCode}`, 'error']) {
      for (const sentAs of pageOffers(exchange)) {
        const view = await this.#search(exchange, reply, { name }, sentAs, locale).view()
        if (view) return { body: await this.render(exchange, reply, view, problem), sentAs }
      }
    }
    return undefined
  }

  #search(
    exchange: Exchange,
    reply: FastifyReply,
    { name, layout }: Wanted,
    offer: Offer,
    locale: string | undefined,
  ): Search {
    const context = { locale, mediaType: offer.parsed.essence, ...(layout !== undefined && { layout }) }
    return new Search(this.chainOf(exchange.plan.route.scope), name, context, reply)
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
        ? await watchHeaders(request, exchange, () => globals(request, reply) as unknown)
        : globals
    const model = { ...(shared as object), ...locals, data, locale: locales?.of(exchange) }
    const showsFlash = !('flash' in model) && isPageType(view.mediaType)
    const flash = showsFlash ? takeFlash(exchange, reply) : undefined
    return view.render(flash ? { ...model, flash } : model, request)
  }
}
