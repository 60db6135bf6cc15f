import { pathOf, type Exchange } from '@fastify-conneg/core/internal'
import { connegError, parseMediaType, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { pairsOf } from '../dispatch/url.js'
import type { Output } from './samples.js'

export const DOWNLOAD = '_download'
const MAX_EMBEDDED = 256 * 1024

/** A link that gives a format's whole output, or `undefined` if there can be none. */
export function downloadLink({ request }: Exchange, offer: Offer, output: Output): string | undefined {
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    // A link cannot repeat a POST, so it holds the output itself.
    const fits = output.whole && output.bytes.length <= MAX_EMBEDDED
    return fits ? `data:application/octet-stream;base64,${output.bytes.toString('base64')}` : undefined
  }
  return `?${[...pairsOf(request.originalUrl), `${DOWNLOAD}=${encodeURIComponent(offer.mediaType)}`].join('&')}`
}

export function fileNameOf({ request }: Exchange, { name, parsed }: Offer): string {
  const stem = pathOf(request.originalUrl).match(/\w+/g)?.slice(-2).join('-') ?? 'data'
  const extension = /\+(json|xml)$/.exec(parsed.subtype)?.[1] ?? { text: 'txt', bytes: 'bin' }[name] ?? name
  return `${stem.slice(0, 60)}.${extension}`
}

/**
 * Turns a download link's parameter into the `Accept` header that a link cannot set. Whatever the strategies are,
 * a browser that was shown the explorer got there by that header.
 */
export function startDownload({ request, plan }: Exchange, reply: FastifyReply): Error | undefined {
  if (!plan.route.seen || !plan.offers.all.some(({ browsersOnly }) => browsersOnly)) return undefined
  const query = request.query as Record<string, unknown>
  const mediaType = query[DOWNLOAD]
  if (typeof mediaType !== 'string' || !parseMediaType(mediaType))
    return connegError('FST_CONNEG_BAD_PARAMETER', `"${DOWNLOAD}" must be one media type, such as text/csv.`)
  delete query[DOWNLOAD]
  request.raw.headers.accept = mediaType
  reply.header('content-disposition', 'attachment')
  return undefined
}
