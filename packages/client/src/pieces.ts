import { connegError } from '@fastify-conneg/model/internal'

export type Chunks = AsyncIterable<Buffer>

/** How much of a response may be held at once. */
export interface Bound {
  label: string
  bodyLimit: number
}

const LF = 0x0a
const CR = 0x0d

/** Gathers a body, a row or a line from the chunks in which it arrives. */
export class Piece {
  #parts: Buffer[] = []
  #size = 0

  /** `what` names the piece in a refusal. */
  constructor(
    private readonly what: string,
    private readonly bound: Bound,
  ) {}

  add(part: Buffer): void {
    checkSize((this.#size += part.length), this.what, this.bound)
    this.#parts.push(part)
  }

  take(): Buffer {
    const whole = Buffer.concat(this.#parts, this.#size)
    this.#parts = []
    this.#size = 0
    return whole
  }
}

export function checkSize(size: number, what: string, { label, bodyLimit }: Bound): void {
  if (size <= bodyLimit) return
  throw connegError(
    'FST_CONNEG_INVALID_RESPONSE',
    `${label} answered with ${what} of more than ${bodyLimit} bytes (bodyLimit).`,
  )
}

export async function wholeOf(chunks: Chunks, bound: Bound): Promise<Buffer> {
  const body = new Piece('a body', bound)
  for await (const chunk of chunks) body.add(chunk)
  return body.take()
}

/** Cuts at CR, LF and CRLF, none of which UTF-8 uses within a character. The last line is what follows the last break. */
export async function* linesOf(
  chunks: Chunks,
  bound: Bound,
): AsyncGenerator<{ bytes: Buffer; isLast: boolean }, void> {
  const line = new Piece('a line', bound)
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
