import type { Readable } from 'node:stream'
import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'

/** A stream that an earlier hook has decompressed counts the bytes that were sent here. */
export type Payload = Readable & { receivedEncodedLength?: number }

const MOST_LOOSE_CHUNKS = 256

export function bodyTooLarge(bodyLimit: number): Error {
  return connegError(
    'FST_ERR_CTP_BODY_TOO_LARGE',
    `Request body is too large: the route takes ${bodyLimit} bytes (bodyLimit).`,
  )
}

export function wrongLength(): Error {
  return connegError('FST_ERR_CTP_INVALID_CONTENT_LENGTH', 'Request body size did not match Content-Length')
}

/** Reads a body within the route's `bodyLimit`, as Fastify does for the parsers that it feeds itself. */
export function collect(
  request: FastifyRequest,
  payload: Payload,
  done: (error: Error | null, bytes?: Buffer) => void,
): void {
  const { bodyLimit } = request.routeOptions
  const announced = Number(request.headers['content-length'])
  if (announced > bodyLimit) return done(bodyTooLarge(bodyLimit))

  const chunks: Buffer[] = []
  let joined = 0
  let length = 0
  payload.on('data', onData).on('end', onEnd).on('error', onError).resume()

  function finish(error: Error | null, bytes?: Buffer) {
    payload.off('data', onData).off('end', onEnd).off('error', onError)
    done(error, bytes)
  }

  function onData(chunk: Buffer | string) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
    // A client may send each byte as a chunk of its own, and a buffer costs a hundred times that.
    if (chunks.push(bytes) === joined + MOST_LOOSE_CHUNKS) chunks.push(Buffer.concat(chunks.splice(joined++)))
    length += bytes.length
    if (length > bodyLimit || (payload.receivedEncodedLength ?? 0) > bodyLimit)
      finish(bodyTooLarge(bodyLimit))
  }

  function onEnd() {
    if (Number.isNaN(announced) || (payload.receivedEncodedLength || length) === announced) {
      finish(null, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, length))
    } else {
      finish(wrongLength())
    }
  }

  function onError(error: Error & { statusCode?: number }) {
    if (!(Number(error.statusCode) >= 400)) error.statusCode = 400
    finish(error)
  }
}
