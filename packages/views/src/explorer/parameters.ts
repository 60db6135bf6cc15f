import { coreOf, type Exchange } from '@fastify-conneg/core/internal'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { heartbeatOf } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { ReplayedRequest } from '../dispatch/replay.js'
import { queryPairs } from '../dispatch/url.js'
import { REQUESTED_ACCEPT } from './offers.js'

/** `?_download=text/csv` returns that format as a file. */
export const DOWNLOAD_PARAMETER = '_download'
/** `?_explorer` returns the explorer in place of a route's own page. */
export const EXPLORER_PARAMETER = '_explorer'

type Done = (error?: Error) => void

/** Adds a hook that turns these two parameters into an `Accept` header, because a link cannot set headers. */
export function addParameterHook(app: FastifyInstance): void {
  const core = coreOf(app)
  app.addHook('onRequest', (request, reply, done) => {
    const query = request.query as Record<string, unknown> | null
    if (query?.[DOWNLOAD_PARAMETER] === undefined && query?.[EXPLORER_PARAMETER] === undefined) return done()
    const exchange = core.exchangeOf(request)
    const plans = [exchange.plan, ...exchange.plan.siblingsFor(request.method)]
    const hasExplorer = plans.some(
      ({ route, offers }) => route.isRecorded && offers.all.some((each) => each.browsersOnly),
    )
    if (!hasExplorer && !request.is404) return done()
    if (query[DOWNLOAD_PARAMETER] === undefined)
      return continueWithAccept(exchange, reply, REQUESTED_ACCEPT, done)
    return request.is404 ? done() : download(exchange, reply, query[DOWNLOAD_PARAMETER], done)
  })
}

function download(exchange: Exchange, reply: FastifyReply, mediaType: unknown, done: Done): void {
  const refuse = (advice: string) =>
    done(connegError('FST_CONNEG_BAD_PARAMETER', `"${DOWNLOAD_PARAMETER}" ${advice}.`))
  if (typeof mediaType !== 'string' || !parseMediaType(mediaType))
    return refuse('must be one media type, such as text/csv')
  if (heartbeatOf(exchange.plan.offers.find(mediaType)?.converter))
    return refuse('cannot name an event stream, which has no end')
  continueWithAccept(exchange, reply, mediaType, () => {
    reply.header('content-disposition', 'attachment')
    done()
  })
}

/** Continues as if the request had this `Accept` header and neither parameter. */
function continueWithAccept(
  { request, plan }: Exchange,
  reply: FastifyReply,
  header: string,
  done: Done,
): void {
  const isRead = request.method === 'GET' || request.method === 'HEAD'
  if (isRead && request.raw.headers.accept !== header && plan.siblingsFor(request.method).length > 1) {
    // The router chose among the URL's handlers by the old header, so route the request again.
    const replay = new ReplayedRequest(reply, { head: Buffer.alloc(0), more: false })
    replay.headers.accept = header
    replay.url = request.originalUrl
    return replay.dispatch(reply)
  }
  const raw: typeof request.raw & { originalUrl?: string | undefined } = request.raw
  raw.headers.accept = header
  raw.url &&= withoutOwnParameters(raw.url)
  if (raw.originalUrl) raw.originalUrl = withoutOwnParameters(raw.originalUrl)
  for (const name of [DOWNLOAD_PARAMETER, EXPLORER_PARAMETER])
    delete (request.query as Record<string, unknown>)[name]
  done()
}

export function withoutOwnParameters(url: string): string {
  const pairs = queryPairs(url)
  const kept = pairs.filter((pair) => ![DOWNLOAD_PARAMETER, EXPLORER_PARAMETER].includes(pair.split('=')[0]!))
  if (kept.length === pairs.length) return url
  return url.slice(0, url.indexOf('?')) + (kept.length > 0 ? `?${kept.join('&')}` : '')
}

/** A URL of this app, as one that opens in the explorer whatever page its route has. */
export function toExplorerUrl(url: string): string {
  const [target = '', ...fragment] = url.split('#')
  const bare = withoutOwnParameters(target)
  return [`${bare}${bare.includes('?') ? '&' : '?'}${EXPLORER_PARAMETER}`, ...fragment].join('#')
}
