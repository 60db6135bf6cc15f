import type { FastifyRequest } from 'fastify'
import { BodySizeCheck, withClientStatus, type BodyStream } from './body-size.js'

const MAX_UNMERGED_CHUNKS = 256

/** Reads a whole body into one buffer, and checks its size. */
export function collectBody(
  request: FastifyRequest,
  stream: BodyStream,
  done: (error: Error | null, bytes?: Buffer) => void,
): void {
  const sizeCheck = new BodySizeCheck(request, stream)
  const earlyError = sizeCheck.limitError()
  if (earlyError) return done(earlyError)
  const chunks: Buffer[] = []
  let joined = 0
  stream.on('data', onData).on('end', onEnd).on('error', onError).resume()

  function finish(error: Error | null, bytes?: Buffer) {
    stream.off('data', onData).off('end', onEnd).off('error', onError)
    done(error, bytes)
  }

  function onData(chunk: Buffer | string) {
    // Chunks are merged regularly. A client may send each byte as its own chunk, and each buffer costs about 100
    // bytes.
    if (chunks.push(sizeCheck.count(chunk)) === joined + MAX_UNMERGED_CHUNKS)
      chunks.push(Buffer.concat(chunks.splice(joined++)))
    const limitError = sizeCheck.limitError()
    if (limitError) finish(limitError)
  }

  function onEnd() {
    finish(sizeCheck.incompleteError() ?? null, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks))
  }

  function onError(error: Error) {
    finish(withClientStatus(error))
  }
}
