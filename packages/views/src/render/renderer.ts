import type { Body } from '@fastify-conneg/core'
import {
  addVary,
  createOffer,
  parseMediaType,
  ScopedList,
  watchHeaders,
  type Core,
  type Exchange,
  type Offer,
} from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Globals, View, ViewResolver } from '../contracts.js'
import type { Locales } from '../locale.js'
import { Search } from '../resolve/chain.js'
import { takeFlash } from './flash.js'

/** An offer that no converter writes. */
export function viewOffer(mediaType: string): Offer {
  return createOffer({ mediaType, parsed: parseMediaType(mediaType)!, converter: undefined })
}

export const htmlOffer = viewOffer('text/html')

export function isHtml({ parsed }: Offer): boolean {
  return parsed.essence === 'text/html'
}

/** One app's way from a view's name to a body. */
export class Renderer {
  static readonly #all = new WeakMap<Core, Renderer>()
  readonly resolvers: ScopedList<ViewResolver>

  constructor(
    core: Core,
    readonly locales: Locales | undefined,
    private readonly globals: Globals = {},
  ) {
    this.resolvers = new ScopedList(core.scopes)
    Renderer.#all.set(core, this)
  }

  static of(exchange: Exchange): Renderer | undefined {
    return Renderer.#all.get(exchange.plan.core)
  }

  /** The nearest scope's resolvers come first. */
  chainOf(scope: FastifyInstance): ViewResolver[] {
    return this.resolvers.levels(scope).reverse().flat()
  }

  /** The view of a name in an offer's media type, else in any if `anyType` is set. */
  async find(exchange: Exchange, reply: FastifyReply, name: string, offer: Offer, anyType = false) {
    const search = this.#search(exchange, reply, name, offer)
    const view = await search.through(this.chainOf(exchange.plan.route.scope))
    const found = view ?? (anyType ? search.nearest : undefined)
    if (!found) throw search.failure()
    return found
  }

  /** The view `error/404` for a 404, else `error`. */
  async findErrorPage(exchange: Exchange, reply: FastifyReply): Promise<View | undefined> {
    const chain = this.chainOf(exchange.plan.route.scope)
    if (chain.length === 0) return undefined
    const named = (name: string) => this.#search(exchange, reply, name, htmlOffer).through(chain)
    return (await named(`error/${reply.statusCode}`)) ?? named('error')
  }

  #search(exchange: Exchange, reply: FastifyReply, name: string, offer: Offer): Search {
    return new Search(name, { locale: this.locales?.of(exchange), mediaType: offer.parsed.essence }, reply)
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
    const showsFlash = !('flash' in model) && parseMediaType(view.mediaType)?.essence === 'text/html'
    const flash = showsFlash ? takeFlash(exchange, reply) : undefined
    const body = await view.render(flash ? { ...model, flash } : model, request)
    // A not-found handler lacks the hook in which `core` would set these.
    addVary(reply, exchange.vary)
    locales?.declare(exchange, reply)
    return body
  }
}
