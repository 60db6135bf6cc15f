import { pathOf, type Exchange } from '@fastify-conneg/core/internal'
import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal'
import { pairsOf } from '../dispatch/url.js'
import { targetOf } from './curl.js'
import { DOWNLOAD } from './parameters.js'
import type { Output } from './samples.js'
import { extensionFor, fileNameFor } from './shared/file-name.js'

const MAX_EMBEDDED = 256 * 1024

/** Returns a URL that downloads a format's output as a file, or `undefined` if that is not possible. */
export function downloadLink(
  { request, plan, failure }: Exchange,
  offer: Offer,
  output: Output,
): string | undefined {
  const mayNeverEnd = heartbeatOf(offer.converter) !== undefined || (plan.offers.hasLive && !output.whole)
  const canRepeat = (request.method === 'GET' || request.method === 'HEAD') && !failure && !request.is404
  if (canRepeat && !mayNeverEnd)
    return `?${[...pairsOf(targetOf(request)), `${DOWNLOAD}=${encodeURIComponent(offer.mediaType)}`].join('&')}`
  // Embed the output in the link. For an endless stream, embed what has arrived so far.
  const fits = (output.whole || mayNeverEnd) && output.bytes.length <= MAX_EMBEDDED
  return fits ? `data:application/octet-stream;base64,${output.bytes.toString('base64')}` : undefined
}

/** Returns the file name for a download. If the route's `download` option sets a name, the browser uses that one. */
export function fileNameOf({ request }: Exchange, { name, mediaType }: Offer): string {
  return fileNameFor(pathOf(request.originalUrl), extensionFor(name, mediaType))
}
