import type { Readable } from 'node:stream'
import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyRequest } from 'fastify'

/** A request body's stream. If a hook decompresses the body, `receivedEncodedLength` counts the compressed bytes. */
export type BodyStream = Readable & { receivedEncodedLength?: number }

/**
 * Checks a body's size against its `Content-Length` and the route's `bodyLimit`. Fastify does that only for the
 * bodies that it collects itself.
 */
export class BodySizeCheck {
  readonly #limit: number
  readonly #contentLength: number
  #length = 0

  constructor(
    private readonly request: FastifyRequest,
    private readonly stream: BodyStream,
  ) {
    this.#limit = request.routeOptions.bodyLimit
    this.#contentLength = Number(request.headers['content-length'])
  }

  count(chunk: Buffer | string): Buffer {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
    this.#length += bytes.length
    return bytes
  }

  /** Returns an error if the declared size, or the size so far, is over the limit. */
  limitError(): Error | undefined {
    const length = Math.max(this.#contentLength || 0, this.#length, this.stream.receivedEncodedLength ?? 0)
    if (length <= this.#limit) return undefined
    const message = `Request body is too large: the route takes ${this.#limit} bytes (bodyLimit).`
    return connegError('FST_ERR_CTP_BODY_TOO_LARGE', message)
  }

  /** Returns an error if the request was aborted, or if the body's final size differs from its `Content-Length`. */
  incompleteError(): Error | undefined {
    const aborted = abortErrorOf(this.request)
    if (aborted) return aborted
    const sent = this.stream.receivedEncodedLength || this.#length
    if (Number.isNaN(this.#contentLength) || sent === this.#contentLength) return undefined
    return connegError('FST_ERR_CTP_INVALID_CONTENT_LENGTH', 'Request body size did not match Content-Length')
  }
}

/** Returns an error if an HTTP/2 client has aborted the request. Node ends such a body as if it were complete. */
export function abortErrorOf({ raw }: FastifyRequest): Error | undefined {
  if (raw.httpVersionMajor !== 2 || !raw.aborted) return undefined
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    'The request broke off before its body was whole. Send it again.',
  )
}

/** Sets the status 400 on an error from a body's stream, unless it already has an error status. */
export function withClientStatus(error: Error & { statusCode?: number }): Error {
  if (!(Number(error.statusCode) >= 400)) error.statusCode = 400
  return error
}
