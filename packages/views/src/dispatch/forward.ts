import {
  Directive,
  extensionOf,
  hasBody,
  pathOf,
  removeExtension,
  type Answer,
  type Exchange,
  type DirectiveAs,
} from '@fastify-conneg/core/internal'
import { connegError, stringifyJson } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { demand } from '../options.js'
import { Replay } from './replay.js'
import { encodeUrl, pairsOf } from './url.js'

const MAX_FORWARDS = 10

class Forward extends Directive {
  constructor(private readonly url: string) {
    super()
  }

  perform(exchange: Exchange, reply: FastifyReply): Answer {
    const { request } = exchange
    const url = withQueryOf(request.url, encodeUrl(this.url).split('#')[0]!)
    const trail = [...(request.raw instanceof Replay ? request.raw.trail : []), request.url]
    if (trail.includes(url) || trail.length > MAX_FORWARDS) {
      const chain = [...trail, url].map(pathOf).join(' -> ')
      throw connegError('FST_CONNEG_FORWARD_LOOP', `Routes forward to each other without end: ${chain}.`)
    }

    const replay = Object.assign(replayOf(exchange, reply), { url, originalUrl: request.originalUrl, trail })
    const extension = extensionOf(request.raw)
    if (extension !== undefined) removeExtension(replay.raw, url, extension)
    handOverHeaders(exchange, reply)
    replay.dispatch(reply)
    return { payload: undefined }
  }
}

/** Returns the target URL, plus each query parameter of the request that the target does not set itself. */
function withQueryOf(requested: string, target: string): string {
  const nameOf = (pair: string) => [...new URLSearchParams(pair).keys()][0]
  const own = pairsOf(target)
  const names = new Set(own.map(nameOf))
  const pairs = [...own, ...pairsOf(requested).filter((pair) => !names.has(nameOf(pair)))]
  return pairs.length > 0 ? `${pathOf(target)}?${pairs.join('&')}` : pathOf(target)
}

/** Copies the request with its body, so that the target can read and validate the body by its own rules. */
function replayOf({ request, received }: Exchange, reply: FastifyReply): Replay {
  const bytes = received?.bytes
  const { body, raw } = request
  if (!hasBody(request)) return new Replay(reply, { head: Buffer.alloc(0), more: false })
  if (!bytes && !raw.readableDidRead) return new Replay(reply, { head: Buffer.alloc(0), more: true })

  // If the app's own parser has read the body, the bytes are gone and only the parsed value is left.
  const isText = typeof body === 'string' || body instanceof Uint8Array
  const head = bytes ?? Buffer.from(isText ? body : body === undefined ? '' : stringifyJson(body))
  const replay = new Replay(reply, { head, more: false })
  if (!bytes && !isText) replay.headers['content-type'] = 'application/json'
  delete replay.headers['content-encoding']
  replay.setLength(head.length)
  return replay
}

/** Copies the headers that are already set to the raw response, which the target route also uses. */
function handOverHeaders(exchange: Exchange, reply: FastifyReply): void {
  exchange.finishHeaders(reply)
  for (const name of ['content-type', 'content-length', 'content-language']) reply.removeHeader(name)
  for (const [name, value] of Object.entries(reply.getHeaders()))
    if (value !== undefined) reply.raw.setHeader(name, value)
}

/**
 * Lets another route of the app answer the request, with all of that route's hooks and interceptors.
 *
 * @example
 * app.get('/movies/latest', async () => forward(`/movies/${await latestId()}`))
 */
export function forward<Expected = unknown>(url: string): DirectiveAs<Expected, never> {
  demand(
    typeof url === 'string' && url.startsWith('/'),
    'forward() takes a path of this app, such as "/movies/1". Use redirect() for another site',
  )
  return new Forward(url) as never
}
