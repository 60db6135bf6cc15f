import {
  chooseOffer,
  coreOf,
  Directive,
  type Answer,
  type DirectiveAs,
  type Exchange,
  type OfferList,
  type Page,
  type RoutePlan,
  type ViewData,
} from '@fastify-conneg/core/internal'
import { andThen, connegError, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import type { FastifyReply } from 'fastify'
import { assertOption } from '../options.js'
import { htmlOffer, isHtml } from './offers.js'
import { Renderer, type ViewRequest } from './renderer.js'

export const BODYLESS_STATUSES = [204, 205, 304]

class ViewDirective extends Directive {
  constructor(
    private readonly requested: ViewRequest,
    override readonly data: unknown,
  ) {
    super()
  }

  override withData(data: unknown): Directive {
    return new ViewDirective(this.requested, data)
  }

  perform(exchange: Exchange, reply: FastifyReply): MaybePromise<Answer> {
    const { requested, data } = this
    const renderer = Renderer.of(exchange)
    if (!renderer) {
      throw connegError(
        'FST_CONNEG_MISSING_DEPENDENCY',
        'view() needs the views plugin. Register fastify-conneg or @fastify-conneg/views.',
      )
    }
    if (BODYLESS_STATUSES.includes(reply.statusCode)) return { payload: data }
    exchange.varyOn(exchange.plan.vary)
    const usesExplorer = data !== undefined && !reply.hasHeader('content-type') && asksForExplorer(exchange)
    if (usesExplorer)
      return { payload: data, target: typeof data === 'string' ? { offer: exchange.offer } : undefined }
    const offer = selectOffer(exchange, reply)
    const named = (as: Offer): Page => ({
      render: (filtered, writeAs) => renderer.renderNamed(exchange, reply, requested, filtered, as, writeAs),
    })
    const pageFor = (as: Offer): MaybePromise<Page | undefined> => {
      if (isHtml(as)) return named(as)
      // An exception handler's view is a page, even on a route that was asked for a PDF.
      if (exchange.failure) return undefined
      return as.converter ? renderer.pageReplacingConverter(exchange, reply, requested, as) : named(as)
    }

    return andThen(offer && pageFor(offer), (page): MaybePromise<Answer> => {
      if (data === undefined)
        return renderer.renderNamed(exchange, reply, requested, data, page ? offer! : htmlOffer)
      if (page) {
        assertRenderHook(exchange, reply, renderer)
        return { payload: data, target: { offer: offer!, page } }
      }
      // Without a target, a string would be treated as a finished body.
      return { payload: data, target: typeof data === 'string' ? { offer: exchange.dataOffer } : undefined }
    })
  }
}

/**
 * Throws if the route was declared before @fastify/view had loaded. Such a route lacks the hook that renders after the
 * app's own hooks, and those hooks may hide data.
 */
function assertRenderHook({ plan: { route } }: Exchange, reply: FastifyReply, renderer: Renderer): void {
  const wasSetUp = route.isRecorded && route.methods.length > 0
  if (!wasSetUp || coreOf(route.scope).responseStateOf(reply).adapter.canAwaitWriter) return
  if (renderer.resolversFor(route.scope).length === 0) return
  throw connegError(
    'FST_CONNEG_MISSING_DEPENDENCY',
    'This route was declared before @fastify/view was registered. Register that first, or put templates() in "views.resolvers".',
  )
}

function asksForExplorer({ offer }: Exchange): boolean {
  return offer.browsersOnly === true && offer.name === 'explorer'
}

/** Returns the offer for the type that the handler has set. Otherwise negotiates, with HTML among the offers. */
function selectOffer(exchange: Exchange, reply: FastifyReply): Offer | undefined {
  const { plan, request } = exchange
  const type = reply.getHeader('content-type')
  if (type !== undefined) return plan.offerForType(String(type)) ?? undefined
  if (plan.offers.listed.some(isHtml) && !asksForExplorer(exchange)) return exchange.offer
  return chooseOffer(offersWithHtml(plan), request, plan.policy, exchange).offer
}

const offerListCache = new WeakMap<RoutePlan, OfferList>()

/** Returns the offers that a route would have with the `view` option. */
function offersWithHtml(plan: RoutePlan): OfferList {
  if (!offerListCache.has(plan))
    offerListCache.set(plan, plan.offerListOf([...plan.offers.listed, htmlOffer]))
  return offerListCache.get(plan)!
}

/**
 * Answers browsers with a view and other clients with `data`. Without `data`, every client gets the page.
 *
 * @example
 * app.get('/movies/:id', async (request) => view('movies/show', await find(request), { locals: { tab: 'cast' } }))
 */
export function view<Expected = unknown, Data extends ViewData<Expected> = never>(
  name: string,
  data?: Data,
  options: {
    /** Values that only the view receives. */
    locals?: object
    /** The layout to use in place of the resolver's, or `false` for none. */
    layout?: string | false
  } = {},
): DirectiveAs<Expected, Data> {
  const { locals, layout } = options
  assertOption(typeof name === 'string' && name !== '', "view() takes a view's name")
  assertOption(
    layout === undefined || layout === false || (typeof layout === 'string' && layout !== ''),
    `view: "layout" must be a layout's name, or false`,
  )
  return new ViewDirective({ name, locals, layout }, data) as never
}
