const USUAL_SIZE = 65_536
const LARGEST_KEPT = 262_144

/**
 * The buffer into which generated writers store UTF-8. The position is not kept here: each function that writes takes
 * it as `at` and gives the next, which lets the engine hold it in a register.
 */
export class Draft {
  bytes = Buffer.allocUnsafeSlow(USUAL_SIZE)
  view = new DataView(this.bytes.buffer)
  size = USUAL_SIZE

  /** Makes room for `length` more bytes after `at`. */
  reserve(at: number, length: number): void {
    if (at + length > this.size) this.#grow(at, length)
  }

  #grow(at: number, length: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(this.size * 2, at + length + USUAL_SIZE))
    this.bytes.copy(bytes, 0, 0, at)
    this.bytes = bytes
    this.view = new DataView(bytes.buffer)
    this.size = bytes.length
  }

  /** What has been written, in a buffer that no later writing changes. */
  copy(end: number): Buffer {
    const copy = Buffer.allocUnsafe(end)
    this.bytes.copy(copy, 0, 0, end)
    return copy
  }
}

let spare: Draft | undefined

/** The bytes that `write` stores. It may well call this again, through a getter or `toJSON`. */
export function drafted(write: (out: Draft) => number): Buffer {
  const out = spare ?? new Draft()
  spare = undefined
  const end = write(out)
  if (out.size > LARGEST_KEPT) return out.bytes.subarray(0, end)
  spare = out
  return out.copy(end)
}
