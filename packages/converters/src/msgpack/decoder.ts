import type { ReadContext } from '@fastify-conneg/model'
import { BinaryDecoder } from '../binary/decoder.js'

const TIMESTAMP = -1

/** Decodes MessagePack. The byte values come from the table of formats in its specification. */
export class MsgpackDecoder extends BinaryDecoder {
  constructor(bytes: Buffer, context: Pick<ReadContext, 'shape' | 'limits'>) {
    super('MessagePack', bytes, context)
  }

  protected item(): unknown {
    const start = this.advance(1)
    const head = this.bytes[start]!
    if (head < 0x80) return head
    if (head < 0x90) return this.map(head - 0x80, start)
    if (head < 0xa0) return this.list(head - 0x90, start)
    if (head < 0xc0) return this.text(head - 0xa0)
    if (head >= 0xe0) return head - 0x100
    const { view } = this
    switch (head) {
      case 0xc0:
        return null
      case 0xc2:
      case 0xc3:
        return head === 0xc3
      case 0xc4:
      case 0xc5:
      case 0xc6:
        return this.slice(this.#unsigned(head - 0xc4)).toString('base64')
      case 0xc7:
      case 0xc8:
      case 0xc9:
        return this.#extension(this.#unsigned(head - 0xc7), start)
      case 0xca:
        return this.float(view.getFloat32(this.advance(4)), start)
      case 0xcb:
        return this.float(view.getFloat64(this.advance(8)), start)
      case 0xcc:
      case 0xcd:
      case 0xce:
        return this.#unsigned(head - 0xcc)
      case 0xcf:
        return this.integer(view.getBigUint64(this.advance(8)), start)
      case 0xd0:
        return view.getInt8(this.advance(1))
      case 0xd1:
        return view.getInt16(this.advance(2))
      case 0xd2:
        return view.getInt32(this.advance(4))
      case 0xd3:
        return this.integer(view.getBigInt64(this.advance(8)), start)
      case 0xd4:
      case 0xd5:
      case 0xd6:
      case 0xd7:
      case 0xd8:
        return this.#extension(1 << (head - 0xd4), start)
      case 0xd9:
      case 0xda:
      case 0xdb:
        return this.text(this.#unsigned(head - 0xd9))
      case 0xdc:
      case 0xdd:
        return this.list(this.#unsigned(head - 0xdc + 1), start)
      case 0xde:
      case 0xdf:
        return this.map(this.#unsigned(head - 0xde + 1), start)
      default:
        throw this.malformed('no item starts with this byte', start)
    }
  }

  protected canBeKey(head: number): boolean {
    const isText = (head >= 0xa0 && head < 0xc0) || (head >= 0xd9 && head <= 0xdb)
    return isText || head < 0x80 || head >= 0xe0 || (head >= 0xcc && head <= 0xd3)
  }

  /** Reads an integer of 2^`width` bytes. */
  #unsigned(width: number): number {
    if (width === 0) return this.bytes[this.advance(1)]!
    return width === 1 ? this.view.getUint16(this.advance(2)) : this.view.getUint32(this.advance(4))
  }

  #extension(length: number, start: number): string {
    const type = this.view.getInt8(this.advance(1))
    const data = this.slice(length)
    if (type !== TIMESTAMP) throw this.unsupported(`the extension type ${type}`, start)
    const time = timestampOf(data)
    if (!time || time[1] > 999_999_999) throw this.malformed('the timestamp is not valid', start)
    return this.time(...time, start)
  }
}

function timestampOf(data: Buffer): [seconds: number, nanoseconds: number] | undefined {
  if (data.length === 4) return [data.readUInt32BE(), 0]
  // 30 bits of nanoseconds, then 34 of seconds
  if (data.length === 8) return [(data[3]! & 3) * 2 ** 32 + data.readUInt32BE(4), data.readUInt32BE() >>> 2]
  return data.length === 12 ? [Number(data.readBigInt64BE(4)), data.readUInt32BE()] : undefined
}
