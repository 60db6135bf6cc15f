import type { ReadContext } from '@fastify-conneg/model'
import { BinaryDecoder, INDEFINITE_LENGTH } from '../binary/decoder.js'

// The major types (RFC 8949 §3.1)
const UNSIGNED = 0
const NEGATIVE = 1
const BYTES = 2
const TEXT = 3
const LIST = 4
const MAP = 5
const TAG = 6
const SIMPLE = 7

// The low five bits of an item's first byte (§3)
const EIGHT_BYTES = 27
const INDEFINITE = 31
const BREAK = 0xff

// IANA's registry of CBOR tags
const EPOCH_TIME = 1
const BIGNUM = 2
const NEGATIVE_BIGNUM = 3
const SHAREABLE = 28
const SHARED = 29
const UUID = 37
const SELF_DESCRIBED = Buffer.from([0xd9, 0xd9, 0xf7])
/** The tags whose content is already a string: date and time, URI, base64url, base64, and date. */
const TEXT_TAGS = [0, 32, 33, 34, 1004]
const BYTE_ENCODINGS: Record<number, BufferEncoding | undefined> = {
  21: 'base64url',
  22: 'base64',
  23: 'hex',
}

// In bytes. The limit is needed because converting a bignum to digits takes more than linear time.
const MAX_BIGNUM_BYTES = 1024
/** This many bytes of a shared value count as one more node. Otherwise a very long string would count as only one. */
const BYTES_PER_NODE = 64

export class CborDecoder extends BinaryDecoder {
  /** Where each shareable value starts and ends. `end` is unset while the value is being read. */
  readonly #shared: { start: number; end?: number }[] = []
  #expanding = false
  constructor(bytes: Buffer, context: Pick<ReadContext, 'shape' | 'limits'>) {
    super('CBOR', bytes, context)
    if (SELF_DESCRIBED.equals(bytes.subarray(0, SELF_DESCRIBED.length))) this.offset = SELF_DESCRIBED.length
  }

  protected item(): unknown {
    const start = this.advance(1)
    const head = this.bytes[start]!
    const additionalInfo = head & 0x1f
    if (this.#expanding) this.budget.chargeExpandedNodes(1)
    switch (head >> 5) {
      case UNSIGNED:
        return additionalInfo === EIGHT_BYTES
          ? this.integer(this.#uint64(), start)
          : this.#argument(additionalInfo, start)
      case NEGATIVE:
        return additionalInfo === EIGHT_BYTES
          ? this.integer(-1n - this.#uint64(), start)
          : -1 - this.#argument(additionalInfo, start)
      case BYTES:
        return this.#byteString(additionalInfo, start).toString('base64')
      case TEXT:
        return additionalInfo === INDEFINITE
          ? this.#chunks(TEXT, (length) => this.text(length)).join('')
          : this.text(this.#argument(additionalInfo, start))
      case LIST:
        return this.list(
          additionalInfo === INDEFINITE ? INDEFINITE_LENGTH : this.#argument(additionalInfo, start),
          start,
        )
      case MAP:
        return this.map(
          additionalInfo === INDEFINITE ? INDEFINITE_LENGTH : this.#argument(additionalInfo, start),
          start,
        )
      case TAG:
        return this.#tagged(this.#argument(additionalInfo, start), start)
      default:
        return this.#simple(additionalInfo, start)
    }
  }

  protected canBeKey(head: number): boolean {
    return head >> 5 === TEXT || head >> 5 <= NEGATIVE
  }

  protected override skipEndMarker(): boolean {
    if (this.bytes[this.offset] !== BREAK) return false
    this.offset++
    return true
  }

  #argument(additionalInfo: number, start: number): number {
    if (additionalInfo < 24) return additionalInfo
    if (additionalInfo === 24) return this.bytes[this.advance(1)]!
    if (additionalInfo === 25) return this.view.getUint16(this.advance(2))
    if (additionalInfo === 26) return this.view.getUint32(this.advance(4))
    if (additionalInfo === EIGHT_BYTES) return Number(this.#uint64())
    throw this.malformed('no item starts with this byte', start)
  }

  #uint64(): bigint {
    return this.view.getBigUint64(this.advance(8))
  }

  #byteString(additionalInfo: number, start: number): Buffer {
    if (additionalInfo !== INDEFINITE) return this.slice(this.#argument(additionalInfo, start))
    const joined: number[] = []
    this.#chunks(BYTES, (length) => this.slice(length).forEach((byte) => joined.push(byte)))
    return Buffer.from(joined)
  }

  #chunks<Chunk>(type: number, read: (length: number) => Chunk): Chunk[] {
    const chunks: Chunk[] = []
    while (!this.skipEndMarker()) {
      const start = this.advance(1)
      const head = this.bytes[start]!
      if (head >> 5 !== type) throw this.malformed('a string has a chunk of another type', start)
      chunks.push(read(this.#argument(head & 0x1f, start)))
    }
    return chunks
  }

  #simple(additionalInfo: number, start: number): unknown {
    if (additionalInfo === EIGHT_BYTES) return this.float(this.view.getFloat64(this.advance(8)), start)
    if (additionalInfo === 20 || additionalInfo === 21) return additionalInfo === 21
    if (additionalInfo === 22) return null
    if (additionalInfo === 23) return undefined
    if (additionalInfo === 25) return this.float(decodeFloat16(this.view.getUint16(this.advance(2))), start)
    if (additionalInfo === 26) return this.float(this.view.getFloat32(this.advance(4)), start)
    throw this.unsupported(`the simple value ${this.#argument(additionalInfo, start)}`, start)
  }

  #tagged(tag: number, start: number): unknown {
    if (tag === SHAREABLE) return this.#shareable(start)
    if (tag === SHARED) return this.#reference(this.#content(tag, start, UNSIGNED), start)
    if (TEXT_TAGS.includes(tag)) return this.#content(tag, start, TEXT)
    if (tag === EPOCH_TIME) {
      const time = this.#content(tag, start, UNSIGNED, NEGATIVE, SIMPLE)
      if (typeof time !== 'number') throw this.malformed('the tag 1 holds no time', start)
      // A double stores a present-day time with a precision of about one microsecond.
      const microseconds = Math.round((time - Math.floor(time)) * 1e6)
      return this.time(Math.floor(time) + Math.floor(microseconds / 1e6), (microseconds % 1e6) * 1000, start)
    }
    const encoding = BYTE_ENCODINGS[tag]
    if (!encoding && tag !== BIGNUM && tag !== NEGATIVE_BIGNUM && tag !== UUID)
      throw this.unsupported(`the tag ${tag}`, start)

    const bytes = Buffer.from(this.#content(tag, start, BYTES) as string, 'base64')
    if (encoding) return bytes.toString(encoding)
    if (tag === UUID) {
      if (bytes.length !== 16) throw this.malformed('a UUID must have 16 bytes', start)
      return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    }
    if (bytes.length > MAX_BIGNUM_BYTES) {
      const message = `The integer at byte ${start} is longer than ${MAX_BIGNUM_BYTES} bytes. Send it as a text.`
      throw this.error('FST_CONNEG_INVALID_VALUE', message, start)
    }
    const magnitude = BigInt(`0x0${bytes.toString('hex')}`)
    return this.integer(tag === BIGNUM ? magnitude : -1n - magnitude, start)
  }

  #content(tag: number, start: number, ...types: number[]): unknown {
    const head = this.bytes[this.offset]
    if (head === undefined || types.includes(head >> 5)) return this.item()
    throw this.malformed(`the tag ${tag} is not read around an item of this type`, start)
  }

  #shareable(start: number): unknown {
    const range: { start: number; end?: number } = { start: this.offset }
    // Tags do not count towards the depth limit. To prevent endless recursion, these two tags must not be nested
    // directly.
    const head = this.bytes[this.offset] ?? 0
    const inner =
      head >> 5 === TAG ? this.#argument(this.bytes[this.advance(1)]! & 0x1f, range.start) : undefined
    if (inner === SHAREABLE || inner === SHARED) throw this.malformed('a shared value is shared again', start)
    this.offset = range.start
    if (!this.#expanding) this.#shared.push(range)
    const value = this.item()
    range.end = this.offset
    return value
  }

  /**
   * Reads a shared value again to get a copy. A validator that fills in defaults must not find the same object in two
   * places.
   */
  #reference(index: unknown, start: number): unknown {
    const range = typeof index === 'number' ? this.#shared[index] : undefined
    if (!range) throw this.malformed('the reference is to no earlier value', start)
    if (range.end === undefined) throw this.unsupported('a value that contains itself', start)
    const [offset, expanding] = [this.offset, this.#expanding]
    this.#chargeExpansion(Math.floor((range.end - range.start) / BYTES_PER_NODE), start)
    this.offset = range.start
    this.#expanding = true
    const value = this.item()
    this.offset = offset
    this.#expanding = expanding
    this.#chargeExpansion(0, start)
    return value
  }

  #chargeExpansion(nodes: number, start: number): void {
    if (this.budget.chargeExpandedNodes(nodes)) return
    const limit = this.context.limits.expandedNodes
    const message = `With the reference at byte ${start}, the body expands to more than ${limit} nodes (limits.expandedNodes).`
    throw this.error('FST_CONNEG_LIMIT_EXCEEDED', message, start)
  }
}

/** Decodes an IEEE 754 half-precision (16-bit) float. */
function decodeFloat16(bits: number): number {
  const exponent = (bits >> 10) & 0x1f
  const fraction = bits & 0x3ff
  const special = fraction === 0 ? Infinity : NaN
  const size =
    exponent === 0x1f ? special : (exponent === 0 ? fraction * 2 : fraction + 0x400) * 2 ** (exponent - 25)
  return bits & 0x8000 ? -size : size
}
