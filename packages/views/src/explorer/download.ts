import { pathOf, type Exchange } from '@fastify-conneg/core/internal'
import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal/converters'
import { queryPairs } from '../dispatch/url.js'
import { requestTarget } from './curl.js'
import { DOWNLOAD_PARAMETER } from './parameters.js'
import type { FormatOutput } from './previews.js'
import { extensionFor, fileNameFor } from './shared/file-name.js'

const MAX_EMBEDDED = 256 * 1024

/** Returns a URL that downloads a format's output as a file, or `undefined` if that is not possible. */
export function downloadLink(
  { request, plan, failure }: Exchange,
  offer: Offer,
  output: FormatOutput,
): string | undefined {
  const mayNeverEnd =
    heartbeatOf(offer.converter) !== undefined || (plan.offers.hasEventStream && !output.complete)
  const canRepeat = (request.method === 'GET' || request.method === 'HEAD') && !failure && !request.is404
  if (canRepeat && !mayNeverEnd)
    return `?${[...queryPairs(requestTarget(request)), `${DOWNLOAD_PARAMETER}=${encodeURIComponent(offer.mediaType)}`].join('&')}`
  // Embed the output in the link. For an endless stream, embed what has arrived so far.
  const fits = (output.complete || mayNeverEnd) && output.bytes.length <= MAX_EMBEDDED
  return fits ? `data:application/octet-stream;base64,${output.bytes.toString('base64')}` : undefined
}

/** Returns the file name for a download. If the route's `download` option sets a name, the browser uses that one. */
export function fileNameOf({ request }: Exchange, { name, mediaType }: Offer): string {
  return fileNameFor(pathOf(request.originalUrl), extensionFor(name, mediaType))
}
