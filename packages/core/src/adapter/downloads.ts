import type { onSendHookHandler } from 'fastify'
import { dispositionFor } from '../request/download.js'
import { isResponse } from '../response/content.js'
import type { Requests } from './requests.js'

/** The hook of a route that has a `download`. Only by `onSend` are the status and the type settled, whatever has made the body. */
export function downloadHook(requests: Requests): onSendHookHandler {
  return function nameDownload(request, reply, payload, done) {
    const response = isResponse(payload) ? payload : undefined
    const status = response?.status ?? reply.statusCode
    const type = response?.headers.get('content-type') ?? reply.getHeader('content-type')
    const own = reply.getHeader('content-disposition')
    const isFile = status >= 200 && status < 300 && status !== 204 && typeof type === 'string'
    // A header of the app's own stays, unless all that it lacks is the name.
    if (isFile && (own === undefined || own === 'attachment')) {
      const disposition = dispositionFor(requests.exchangeOf(request), type, own !== undefined)
      if (disposition) reply.header('content-disposition', disposition)
    }
    done()
  }
}
