import type { onSendHookHandler } from 'fastify'
import { dispositionFor } from '../request/download.js'
import { isResponse } from '../response/content.js'
import type { Requests } from './requests.js'

/**
 * Creates the hook that sets `Content-Disposition` for the `download` option. It is an `onSend` hook, because only
 * then are the status and the type final for every kind of body.
 */
export function downloadHook(requests: Requests): onSendHookHandler {
  return function nameDownload(request, reply, payload, done) {
    const response = isResponse(payload) ? payload : undefined
    const status = response?.status ?? reply.statusCode
    const type = response?.headers.get('content-type') ?? reply.getHeader('content-type')
    const own = reply.getHeader('content-disposition')
    const isFile = status >= 200 && status < 300 && status !== 204 && typeof type === 'string'
    // The app's own header is kept, unless it only lacks the file name.
    if (isFile && (own === undefined || own === 'attachment')) {
      const disposition = dispositionFor(requests.exchangeOf(request), type, own !== undefined)
      if (disposition) reply.header('content-disposition', disposition)
    }
    done()
  }
}
