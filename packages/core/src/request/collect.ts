import type { FastifyRequest } from 'fastify'
import { blameClient, Meter, type Payload } from './meter.js'

const MOST_LOOSE_CHUNKS = 256

/** Reads a whole body into one buffer, and checks its size. */
export function collect(
  request: FastifyRequest,
  payload: Payload,
  done: (error: Error | null, bytes?: Buffer) => void,
): void {
  const meter = new Meter(request, payload)
  const refusal = meter.excess()
  if (refusal) return done(refusal)
  const chunks: Buffer[] = []
  let joined = 0
  payload.on('data', onData).on('end', onEnd).on('error', onError).resume()

  function finish(error: Error | null, bytes?: Buffer) {
    payload.off('data', onData).off('end', onEnd).off('error', onError)
    done(error, bytes)
  }

  function onData(chunk: Buffer | string) {
    // Chunks are merged regularly. A client may send each byte as its own chunk, and each buffer costs about 100
    // bytes.
    if (chunks.push(meter.count(chunk)) === joined + MOST_LOOSE_CHUNKS)
      chunks.push(Buffer.concat(chunks.splice(joined++)))
    const excess = meter.excess()
    if (excess) finish(excess)
  }

  function onEnd() {
    finish(meter.mismatch() ?? null, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks))
  }

  function onError(error: Error) {
    finish(blameClient(error))
  }
}
