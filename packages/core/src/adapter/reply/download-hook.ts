import type { onSendHookHandler } from 'fastify'
import { contentDispositionFor } from '../../request/negotiation/download.js'
import { isResponse } from '../../response/classify.js'
import type { RequestRegistry } from '../request-registry.js'

/**
 * Creates the hook that sets `Content-Disposition` for the `download` option. It is an `onSend` hook, because only
 * then are the status and the type final for every kind of body.
 */
export function downloadHook(requests: RequestRegistry): onSendHookHandler {
  return function nameDownload(request, reply, payload, done) {
    const response = isResponse(payload) ? payload : undefined
    const status = response?.status ?? reply.statusCode
    const type = response?.headers.get('content-type') ?? reply.getHeader('content-type')
    const own = reply.getHeader('content-disposition')
    const isFile = status >= 200 && status < 300 && status !== 204 && typeof type === 'string'
    // The app's own header is kept, unless it only lacks the file name.
    if (isFile && (own === undefined || own === 'attachment')) {
      const disposition = contentDispositionFor(requests.exchangeOf(request), type, own !== undefined)
      if (disposition) reply.header('content-disposition', disposition)
    }
    done()
  }
}
