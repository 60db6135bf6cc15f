const BLOCK_SIZE = 262_144

/**
 * Collects bytes that arrive in chunks. They are stored in fixed-size blocks, so tiny chunks add no overhead and no
 * large copy is needed.
 */
export class ByteCollector {
  length = 0
  readonly #blocks: Buffer[] = []

  append(bytes: Buffer): void {
    for (let from = 0; from < bytes.length;) {
      const at = this.length % BLOCK_SIZE
      if (at === 0) this.#blocks.push(Buffer.allocUnsafeSlow(BLOCK_SIZE))
      const copied = bytes.copy(this.#blocks.at(-1)!, at, from)
      from += copied
      this.length += copied
    }
  }

  /** Like `Buffer.subarray`, but the positions must not be negative. */
  subarray(start: number, end: number): Buffer {
    const last = Math.min(end, this.length)
    const pieces: Buffer[] = []
    for (let at = start; at < last; at += pieces.at(-1)!.length)
      pieces.push(
        this.#blocks[Math.floor(at / BLOCK_SIZE)]!.subarray(at % BLOCK_SIZE, (at % BLOCK_SIZE) + last - at),
      )
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces)
  }
}
