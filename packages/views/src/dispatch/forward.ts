import {
  Directive,
  extensionOf,
  hasBody,
  pathOf,
  removeExtension,
  type Answer,
  type DirectiveAs,
  type Exchange,
} from '@fastify-conneg/core/internal'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { stringifyJson } from '@fastify-conneg/model/internal/data'
import type { FastifyReply } from 'fastify'
import { assertOption } from '../options.js'
import { ReplayedRequest } from './replay.js'
import { encodeUrl, queryPairs } from './url.js'

const MAX_FORWARDS = 10

class Forward extends Directive {
  constructor(private readonly url: string) {
    super()
  }

  perform(exchange: Exchange, reply: FastifyReply): Answer {
    const { request } = exchange
    const url = mergeQuery(request.url, encodeUrl(this.url).split('#')[0]!)
    const visitedUrls = [
      ...(request.raw instanceof ReplayedRequest ? request.raw.visitedUrls : []),
      request.url,
    ]
    if (visitedUrls.includes(url) || visitedUrls.length > MAX_FORWARDS) {
      const chain = [...visitedUrls, url].map(pathOf).join(' -> ')
      throw connegError('FST_CONNEG_FORWARD_LOOP', `Routes forward to each other without end: ${chain}.`)
    }

    const replay = Object.assign(createReplay(exchange, reply), {
      url,
      originalUrl: request.originalUrl,
      visitedUrls,
    })
    const extension = extensionOf(request.raw)
    if (extension !== undefined) removeExtension(replay.raw, url, extension)
    copyHeadersToRaw(exchange, reply)
    replay.dispatch(reply)
    return { payload: undefined }
  }
}

/** Returns the target URL, plus each query parameter of the request that the target does not set itself. */
function mergeQuery(requested: string, target: string): string {
  const nameOf = (pair: string) => [...new URLSearchParams(pair).keys()][0]
  const own = queryPairs(target)
  const names = new Set(own.map(nameOf))
  const pairs = [...own, ...queryPairs(requested).filter((pair) => !names.has(nameOf(pair)))]
  return pairs.length > 0 ? `${pathOf(target)}?${pairs.join('&')}` : pathOf(target)
}

/** Copies the request with its body, so that the target can read and validate the body by its own rules. */
function createReplay({ request, receivedBody: received }: Exchange, reply: FastifyReply): ReplayedRequest {
  const bytes = received?.bytes
  const { body, raw } = request
  if (!hasBody(request)) return new ReplayedRequest(reply, { head: Buffer.alloc(0), more: false })
  if (!bytes && !raw.readableDidRead) return new ReplayedRequest(reply, { head: Buffer.alloc(0), more: true })

  // If the app's own parser has read the body, the bytes are gone and only the parsed value is left.
  const isText = typeof body === 'string' || body instanceof Uint8Array
  const head = bytes ?? Buffer.from(isText ? body : body === undefined ? '' : stringifyJson(body))
  const replay = new ReplayedRequest(reply, { head, more: false })
  if (!bytes && !isText) replay.headers['content-type'] = 'application/json'
  delete replay.headers['content-encoding']
  replay.setLength(head.length)
  return replay
}

/** Copies the headers that are already set to the raw response, which the target route also uses. */
function copyHeadersToRaw(exchange: Exchange, reply: FastifyReply): void {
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
  assertOption(
    typeof url === 'string' && url.startsWith('/'),
    'forward() takes a path of this app, such as "/movies/1". Use redirect() for another site',
  )
  return new Forward(url) as never
}
