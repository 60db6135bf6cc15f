import { isAscii } from 'node:buffer'
import { OverheadLimit } from '../overhead-limit.js'

const INITIAL_SIZE = 65_536
const MAX_POOLED_SIZE = 262_144
const MIN_LATIN1_LENGTH = 1024
const MAX_POOLED_BUFFERS = 8

const pool: OutputBuffer[] = []

/**
 * The buffer into which generated writers store UTF-8. Each `put…` function takes the position as `at` and returns the
 * next position, which lets V8 keep it in a register. Buffers are pooled, since touching fresh memory can take longer
 * than writing a body.
 */
export class OutputBuffer {
  bytes = Buffer.allocUnsafeSlow(INITIAL_SIZE)
  view = new DataView(this.bytes.buffer)
  size = INITIAL_SIZE
  /** The number of bytes written. It is set when a writer has finished. */
  length = 0
  #overhead: OverheadLimit | undefined = undefined

  private constructor() {}

  static acquire(): OutputBuffer {
    return pool.pop() ?? new OutputBuffer()
  }

  /** Returns the buffer to the pool. Nothing may use it or its bytes afterwards. */
  release(): void {
    this.length = 0
    this.#overhead = undefined
    if (this.size <= MAX_POOLED_SIZE && pool.length < MAX_POOLED_BUFFERS) pool.push(this)
  }

  /** Returns this buffer's size limit, and sets `data` as the data that is written next. */
  overheadLimitFor(data: unknown): OverheadLimit {
    ;(this.#overhead ??= new OverheadLimit()).setData(data)
    return this.#overhead
  }

  /** Makes room for `length` more bytes after `at`. */
  reserve(at: number, length: number): void {
    if (at + length > this.size) this.#grow(at, length)
  }

  #grow(at: number, length: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(this.size * 2, at + length + INITIAL_SIZE))
    this.bytes.copy(bytes, 0, 0, at)
    this.bytes = bytes
    this.view = new DataView(bytes.buffer)
    this.size = bytes.length
  }

  insert(at: number, text: string): void {
    const length = Buffer.byteLength(text)
    this.reserve(this.length, length)
    this.bytes.copyWithin(at + length, at, this.length)
    this.length += this.bytes.write(text, at)
  }

  /** Returns the content as a string, and releases the buffer. */
  toText(): string {
    const text = this.#asLatin1() ?? this.bytes.toString('utf8', 0, this.length)
    this.release()
    return text
  }

  /**
   * Node 20 decodes UTF-8 ten times more slowly after the first non-ASCII character. Most Western text fits in
   * Latin-1, so it is converted to that and decoded faster.
   */
  #asLatin1(): string | undefined {
    const { bytes, view, length } = this
    if (length < MIN_LATIN1_LENGTH || length > MAX_POOLED_SIZE || isAscii(bytes.subarray(0, length)))
      return undefined
    const latin1 = OutputBuffer.acquire()
    latin1.reserve(0, length)
    const { bytes: target, view: targetView } = latin1
    let [at, end] = [0, 0]
    while (at < length) {
      const word = at + 4 <= length ? view.getInt32(at, true) : -1
      if ((word & 0x80808080) === 0) {
        targetView.setInt32(end, word, true)
        at += 4
        end += 4
      } else if (bytes[at]! < 0x80) target[end++] = bytes[at++]!
      else if (bytes[at]! < 0xc4) target[end++] = (bytes[at++]! << 6) | (bytes[at++]! & 0x3f)
      else break
    }
    const text = at < length ? undefined : target.toString('latin1', 0, end)
    latin1.release()
    return text
  }

  /** Returns the content as bytes. The output buffer must not be used afterwards. */
  toBuffer(): Buffer {
    const written = this.bytes.subarray(0, this.length)
    if (this.size > MAX_POOLED_SIZE) return written
    const copy = Buffer.from(written)
    this.release()
    return copy
  }
}
