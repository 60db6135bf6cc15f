import type { Readable } from 'node:stream'
import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'

/** A stream that an earlier hook has decompressed counts the bytes that were sent here. */
export type Payload = Readable & { receivedEncodedLength?: number }

/** Holds a body to its `Content-Length` and the route's `bodyLimit`, as Fastify does for the parsers that it feeds itself. */
export class Meter {
  readonly #limit: number
  readonly #announced: number
  #length = 0

  constructor(
    private readonly request: FastifyRequest,
    private readonly payload: Payload,
  ) {
    this.#limit = request.routeOptions.bodyLimit
    this.#announced = Number(request.headers['content-length'])
  }

  count(chunk: Buffer | string): Buffer {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
    this.#length += bytes.length
    return bytes
  }

  /** The refusal of a body that is announced as too large, or has become so. */
  excess(): Error | undefined {
    const length = Math.max(this.#announced || 0, this.#length, this.payload.receivedEncodedLength ?? 0)
    if (length <= this.#limit) return undefined
    const message = `Request body is too large: the route takes ${this.#limit} bytes (bodyLimit).`
    return connegError('FST_ERR_CTP_BODY_TOO_LARGE', message)
  }

  /** The refusal of a body that has broken off, or has ended at another length than was announced. */
  mismatch(): Error | undefined {
    const broken = brokenOff(this.request)
    if (broken) return broken
    const sent = this.payload.receivedEncodedLength || this.#length
    if (Number.isNaN(this.#announced) || sent === this.#announced) return undefined
    return connegError('FST_ERR_CTP_INVALID_CONTENT_LENGTH', 'Request body size did not match Content-Length')
  }
}

/** Over HTTP/2, Node ends the body of a request whose client has left as if it were whole. */
export function brokenOff({ raw }: FastifyRequest): Error | undefined {
  if (raw.httpVersionMajor !== 2 || !raw.aborted) return undefined
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    'The request broke off before its body was whole. Send it again.',
  )
}

/** The error of a body's stream is the client's, unless it has a status of its own. */
export function blameClient(error: Error & { statusCode?: number }): Error {
  if (!(Number(error.statusCode) >= 400)) error.statusCode = 400
  return error
}
