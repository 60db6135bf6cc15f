import { Directive, type Answer, type Exchange } from '@fastify-conneg/core/internal'
import { isRange, parseMediaType } from '@fastify-conneg/model/internal/media'
import type { FastifyReply } from 'fastify'
import type { View } from '../contracts.js'
import { viewOffer } from './offers.js'
import type { Renderer } from './renderer.js'
import { BODYLESS_STATUSES } from './view.js'

/** Whether an object with a `render` method is a view. An object with `toJSON()` is always data. */
export function isView(candidate: object): candidate is View {
  const { mediaType } = candidate as Partial<View>
  const parsed = typeof mediaType === 'string' && !('toJSON' in candidate) && parseMediaType(mediaType)
  return parsed ? !isRange(parsed) : false
}

/** A `View` that a handler has returned. It has no other representation, so every client gets it. */
export class ReturnedView extends Directive {
  constructor(
    private readonly view: View,
    private readonly renderer: Renderer,
  ) {
    super()
  }

  async perform(exchange: Exchange, reply: FastifyReply): Promise<Answer> {
    if (BODYLESS_STATUSES.includes(reply.statusCode)) return { payload: undefined }
    const { view, renderer } = this
    const offer = viewOffer(view.mediaType)
    // A handler that returns a view to some clients often returns data to the others.
    exchange.varyOn(exchange.plan.vary)
    return { body: await renderer.render(exchange, reply, view, undefined), sentAs: offer }
  }
}
