import { connegError } from '@fastify-conneg/model/internal/basics'

export type Chunks = AsyncIterable<Buffer>

/** The limit on how many bytes of a response may be in memory at once. `label` names the request in errors. */
export interface SizeLimit {
  label: string
  bodyLimit: number
}

const LF = 0x0a
const CR = 0x0d

/** Collects the chunks of a body or a line, and throws if they exceed `bodyLimit`. */
export class ChunkCollector {
  #parts: Buffer[] = []
  #size = 0

  /** `what` names the content in the error message. */
  constructor(
    private readonly what: string,
    private readonly limit: SizeLimit,
  ) {}

  add(part: Buffer): void {
    checkSize((this.#size += part.length), this.what, this.limit)
    this.#parts.push(part)
  }

  take(): Buffer {
    const whole = Buffer.concat(this.#parts, this.#size)
    this.#parts = []
    this.#size = 0
    return whole
  }
}

export function checkSize(size: number, what: string, { label, bodyLimit }: SizeLimit): void {
  if (size <= bodyLimit) return
  throw connegError(
    'FST_CONNEG_INVALID_RESPONSE',
    `${label} answered with ${what} of more than ${bodyLimit} bytes (bodyLimit).`,
  )
}

export async function readAll(chunks: Chunks, limit: SizeLimit): Promise<Buffer> {
  const body = new ChunkCollector('a body', limit)
  for await (const chunk of chunks) body.add(chunk)
  return body.take()
}

/**
 * Splits bytes into lines at CR, LF and CRLF, which never occur inside a UTF-8 character. The last line is the bytes
 * after the last line break.
 */
export async function* splitLines(
  chunks: Chunks,
  limit: SizeLimit,
): AsyncGenerator<{ bytes: Buffer; isLast: boolean }, void> {
  const line = new ChunkCollector('a line', limit)
  let previous: number | undefined
  for await (const chunk of chunks) {
    let start = 0
    for (let index = 0; index < chunk.length; previous = chunk[index++]) {
      const byte = chunk[index]
      if (byte !== LF && byte !== CR) continue
      line.add(chunk.subarray(start, index))
      start = index + 1
      if (byte === CR || previous !== CR) yield { bytes: line.take(), isLast: false }
    }
    line.add(chunk.subarray(start))
  }
  yield { bytes: line.take(), isLast: true }
}
