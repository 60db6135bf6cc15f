import { choose, coreOf, watchHeaders, type Exchange, type ScopedList } from '@fastify-conneg/core/internal'
import type { Body } from '@fastify-conneg/model'
import { createOffer, parseMediaType, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Globals, View, ViewResolver } from '../contracts.js'
import type { Locales } from '../locale.js'
import { Search } from '../resolve/chain.js'
import { takeFlash } from './flash.js'

/** An offer that no converter writes. */
function viewOffer(mediaType: string): Offer {
  return createOffer({ mediaType, parsed: parseMediaType(mediaType)!, converter: undefined })
}

export const htmlOffer = viewOffer('text/html')

export function isHtml({ parsed }: Offer): boolean {
  return parsed.essence === 'text/html'
}

/** The client's choice among the types, such as PDF, that the route produces through a view beside HTML. */
function documentOffer(exchange: Exchange): Offer | undefined {
  const { plan, request } = exchange
  const offers = plan.offers.listed.filter((offer) => !offer.converter && !isHtml(offer))
  return choose(plan.listOf(offers), request, plan.policy, exchange).offer
}

const RENDERER = Symbol('fastify-conneg.renderer')

/** One app's way from a view's name to a body. */
export class Renderer {
  readonly resolvers: ScopedList<ViewResolver>

  constructor(
    app: FastifyInstance,
    readonly locales: Locales | undefined,
    private readonly globals: Globals = {},
  ) {
    this.resolvers = coreOf(app).scopedList()
    app.decorate<Renderer>(RENDERER, this)
  }

  static of(exchange: Exchange): Renderer | undefined {
    return (exchange.plan.route.scope as { [RENDERER]?: Renderer })[RENDERER]
  }

  /** The nearest scope's resolvers come first. */
  chainOf(scope: FastifyInstance): ViewResolver[] {
    return this.resolvers.levels(scope).reverse().flat()
  }

  /** Renders the view of a name in an offer's media type. Where there is none, another type may stand in. */
  async renderNamed(
    exchange: Exchange,
    reply: FastifyReply,
    { name, data, locals }: { name: string; data: unknown; locals?: object | undefined },
    offer: Offer,
  ): Promise<{ body: Body; sentAs: Offer }> {
    const search = this.#search(exchange, reply, name, offer)
    let view = await search.view()
    let sentAs = offer
    if (!view) {
      // A page without data has no other form, so it goes out in whatever type it has.
      const other = data === undefined ? search.nearest && viewOffer(search.nearest.mediaType) : undefined
      sentAs = other ?? documentOffer(exchange) ?? offer
      if (sentAs !== offer) view = await this.#search(exchange, reply, name, sentAs).view()
    }
    if (!view) throw search.failure()
    return { body: await this.#render(exchange, reply, view, data, locals), sentAs }
  }

  /** Renders the view `error/404` for a 404, else `error`, if there is either. */
  async renderErrorPage(
    exchange: Exchange,
    reply: FastifyReply,
    problem: unknown,
  ): Promise<Body | undefined> {
    if (this.chainOf(exchange.plan.route.scope).length === 0) return undefined
    const named = (name: string) => this.#search(exchange, reply, name, htmlOffer).view()
    const view = (await named(`error/${reply.statusCode}`)) ?? (await named('error'))
    return view && this.#render(exchange, reply, view, problem)
  }

  #search(exchange: Exchange, reply: FastifyReply, name: string, offer: Offer): Search {
    const context = { locale: this.locales?.of(exchange), mediaType: offer.parsed.essence }
    return new Search(this.chainOf(exchange.plan.route.scope), name, context, reply)
  }

  async #render(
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
    const showsFlash = !('flash' in model) && parseMediaType(view.mediaType)?.essence === 'text/html'
    const flash = showsFlash ? takeFlash(exchange, reply) : undefined
    return view.render(flash ? { ...model, flash } : model, request)
  }
}
