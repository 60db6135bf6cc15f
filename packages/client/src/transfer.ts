import { connegError } from '@fastify-conneg/model/internal'
import type { Payload } from './codec.js'

/** A whole response. */
export interface Received {
  response: Response
  /** Absent where the method or status allows no body. */
  bytes: Buffer | undefined
}

interface Terms {
  /** Names the request in messages. */
  label: string
  signal: AbortSignal | undefined
  timeout: number | undefined
}

// A timer that is set for longer fires at once.
const LONGEST_TIMER = 2 ** 31 - 1

export function checkTimeout(timeout: unknown): void {
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout > 0))
    throw connegError('FST_CONNEG_BAD_OPTION', '"timeout" must be a positive number of milliseconds.')
}

/** Sends a request and collects its response, within one deadline for both. */
export async function transfer(
  url: URL,
  request: { method: string; headers: Headers; body: Payload | undefined },
  { label, signal, timeout = Infinity }: Terms,
): Promise<Received> {
  signal?.throwIfAborted()
  // `AbortSignal.any` would leave a trace of each request on a long-lived signal.
  const controller = new AbortController()
  const abort = () => controller.abort(signal?.reason)
  const expire = () =>
    controller.abort(connegError('FST_CONNEG_TIMEOUT', `${label} took longer than ${timeout} ms (timeout).`))
  const timer = timeout <= LONGEST_TIMER ? setTimeout(expire, timeout) : undefined
  signal?.addEventListener('abort', abort)

  let response: Response | undefined
  try {
    response = await fetch(url, { ...request, signal: controller.signal, duplex: 'half' })
    return { response, bytes: response.body ? Buffer.from(await response.arrayBuffer()) : undefined }
  } catch (error) {
    controller.signal.throwIfAborted()
    throw failure(label, error as Error, response)
  } finally {
    clearTimeout(timer)
    signal?.removeEventListener('abort', abort)
  }
}

function failure(label: string, error: Error, response: Response | undefined): Error {
  // `fetch` says only "fetch failed" or "terminated", and keeps the reason in the cause.
  const cause: Error & { code?: string } = error.cause instanceof Error ? error.cause : error
  const reason = cause.message || cause.code
  if (cause.code === 'UND_ERR_HEADERS_TIMEOUT' || cause.code === 'UND_ERR_BODY_TIMEOUT')
    return connegError('FST_CONNEG_TIMEOUT', `${label}: fetch gave up waiting for the server.`, { cause })
  if (!response) return connegError('FST_CONNEG_REQUEST_FAILED', `${label} failed: ${reason}.`, { cause })
  return connegError(
    'FST_CONNEG_INCOMPLETE_RESPONSE',
    `${label} answered ${response.status}, but the body was cut off: ${reason}.`,
    { cause },
  )
}
