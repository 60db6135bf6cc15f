import { isAscii } from 'node:buffer'
import { Growth } from '../formats/growth.js'

const USUAL_SIZE = 65_536
const LARGEST_KEPT = 262_144
const LONG_TEXT = 1024
const MOST_KEPT = 8

const spare: Draft[] = []

/**
 * The buffer into which generated writers store UTF-8. Each `put…` function takes the position as `at` and returns the
 * next position, which lets V8 keep it in a register. Buffers are pooled, since touching fresh memory can take longer
 * than writing a body.
 */
export class Draft {
  bytes = Buffer.allocUnsafeSlow(USUAL_SIZE)
  view = new DataView(this.bytes.buffer)
  size = USUAL_SIZE
  /** The number of bytes written. It is set when a writer has finished. */
  length = 0
  #growth: Growth | undefined = undefined

  private constructor() {}

  static take(): Draft {
    return spare.pop() ?? new Draft()
  }

  /** Returns the buffer to the pool. Nothing may use it or its bytes afterwards. */
  release(): void {
    this.length = 0
    this.#growth = undefined
    if (this.size <= LARGEST_KEPT && spare.length < MOST_KEPT) spare.push(this)
  }

  /** Returns this buffer's size limit, and sets `data` as the data that is written next. */
  growthFor(data: unknown): Growth {
    ;(this.#growth ??= new Growth()).goOnWith(data)
    return this.#growth
  }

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
    if (length < LONG_TEXT || length > LARGEST_KEPT || isAscii(bytes.subarray(0, length))) return undefined
    const narrow = Draft.take()
    narrow.reserve(0, length)
    const { bytes: target, view: targetView } = narrow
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
    narrow.release()
    return text
  }

  /** Returns the content as bytes. The output buffer must not be used afterwards. */
  toBuffer(): Buffer {
    const written = this.bytes.subarray(0, this.length)
    if (this.size > LARGEST_KEPT) return written
    const copy = Buffer.from(written)
    this.release()
    return copy
  }
}
