import {
  choose,
  Directive,
  label,
  type Answer,
  type Exchange,
  type OfferList,
  type Plan,
} from '@fastify-conneg/core/internal'
import { connegError, type Later, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { demand } from '../options.js'
import { htmlOffer, isHtml, Renderer } from './renderer.js'

const BODILESS = [204, 205, 304]

class ViewDirective extends Directive {
  constructor(
    private readonly name: string,
    override readonly data: unknown,
    private readonly locals: object | undefined,
  ) {
    super()
  }

  override withData(data: unknown): Directive {
    return new ViewDirective(this.name, data, this.locals)
  }

  perform(exchange: Exchange, reply: FastifyReply): Later<Answer> {
    const { name, data, locals } = this
    const renderer = Renderer.of(exchange)
    if (!renderer) {
      throw connegError(
        'FST_CONNEG_MISSING_DEPENDENCY',
        'view() needs the views plugin. Register fastify-conneg or @fastify-conneg/views.',
      )
    }
    if (BODILESS.includes(reply.statusCode)) return { payload: data }
    exchange.varyOn(exchange.plan.vary)
    const offer = offerToRender(exchange, reply)

    const render = (filtered: unknown) =>
      renderer.renderNamed(exchange, reply, { name, data: filtered, locals }, offer ?? htmlOffer)
    if (data === undefined)
      return render(data).then(({ body, sentAs }) => ({ body: label(reply, body, sentAs) }))
    if (offer) return { payload: data, target: { offer, page: { render } } }
    // Without a target, a string would be taken for a finished body.
    return { payload: data, target: typeof data === 'string' ? { offer: exchange.dataOffer } : undefined }
  }
}

/** The offer in which the view is wanted, or `undefined` if the client wants the data. */
function offerToRender(exchange: Exchange, reply: FastifyReply): Offer | undefined {
  const { plan, request } = exchange
  const type = reply.getHeader('content-type')
  const offer = type === undefined ? chooseWithPage() : plan.offerForType(String(type))
  // An exception handler's view is a page, even on a route that was asked for a PDF.
  return offer && (isHtml(offer) || (!offer.converter && !exchange.failure)) ? offer : undefined

  function chooseWithPage(): Offer | undefined {
    return plan.offers.listed.some(isHtml)
      ? exchange.offer
      : choose(offersWithPage(plan), request, plan.policy, exchange).offer
  }
}

const lists = new WeakMap<Plan, OfferList>()

/** A route's offers as they would be with the `view` option. */
function offersWithPage(plan: Plan): OfferList {
  if (!lists.has(plan)) lists.set(plan, plan.listOf([...plan.offers.listed, htmlOffer]))
  return lists.get(plan)!
}

/**
 * Answers browsers with a view and other clients with `data`. Without `data`, every client gets the page.
 *
 * @example
 * app.get('/movies/:id', async (request) => view('movies/show', await find(request), { locals: { tab: 'cast' } }))
 */
export function view(name: string, data?: unknown, options: { locals?: object } = {}): object {
  demand(typeof name === 'string' && name !== '', "view() takes a view's name")
  return new ViewDirective(name, data, options.locals)
}
