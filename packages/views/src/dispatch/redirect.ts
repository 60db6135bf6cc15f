import { Directive, type Answer, type DirectiveAs, type Exchange } from '@fastify-conneg/core/internal'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { FastifyReply } from 'fastify'
import { assertOption } from '../options.js'
import { storeFlash, type Flash } from '../render/flash.js'
import { Renderer } from '../render/renderer.js'
import { encodeUrl } from './url.js'

export interface RedirectOptions {
  /** The default is 302 after GET and HEAD, and 303 after any other method. */
  status?: 301 | 302 | 303 | 307 | 308
  /** Messages for the next page, by their kind. They need @fastify/flash. */
  flash?: Flash
}

class Redirect extends Directive {
  constructor(
    private readonly url: string,
    private readonly options: RedirectOptions,
  ) {
    super()
  }

  perform(exchange: Exchange, reply: FastifyReply): Answer {
    const { request } = exchange
    const { status = request.method === 'GET' || request.method === 'HEAD' ? 302 : 303, flash } = this.options
    if (flash) storeFlash(request, flash)
    Renderer.of(exchange)?.locales?.saveInCookie(exchange, reply)
    // A handler that redirects browsers often returns data to other clients.
    exchange.varyOn(exchange.plan.vary)
    reply.code(status).header('location', encodeUrl(this.url))
    return { payload: undefined }
  }
}

/**
 * Sends the client to another URL.
 *
 * @example
 * return redirect(`/movies/${movie.id}`, { flash: { success: 'Saved.' } })
 */
export function redirect<Expected = unknown>(
  url: string,
  options: RedirectOptions = {},
): DirectiveAs<Expected, never> {
  assertOption(typeof url === 'string' && url !== '', 'redirect() takes a URL')
  const { status = 303, flash = {} } = options
  assertOption(
    [301, 302, 303, 307, 308].includes(status),
    'redirect: "status" must be 301, 302, 303, 307 or 308',
  )
  assertOption(
    isObject(flash),
    `redirect: "flash" must hold messages by their kind, such as { success: 'Saved.' }`,
  )
  return new Redirect(url, options) as never
}
