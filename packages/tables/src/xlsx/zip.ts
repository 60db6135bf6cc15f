import { crc32, deflateRawSync } from 'node:zlib'
import { connegError } from '@fastify-conneg/model/internal/basics'

export interface Sizes {
  crc: number
  packedSize: number
  size: number
}

const UNKNOWN: Sizes = { crc: 0, packedSize: 0, size: 0 }
const SIZES_FOLLOW = 0x08
const [VERSION, DEFLATED] = [20, 8]
// The date is always 1 January 1980, so that the same data has the same bytes and the same ETag.
const [TIME, DATE] = [0, 0x21]
const LARGEST = 0xfffffffe

/**
 * Builds a ZIP archive (PKWARE's APPNOTE, §4.3). The caller must output the returned buffers in the order of the calls.
 */
export class ZipWriter {
  readonly #directory: Buffer[] = []
  #offset = 0

  file(name: string, text: string): Buffer {
    const content = Buffer.from(text)
    return this.packedFile(name, content, deflateRawSync(content))
  }

  packedFile(name: string, content: Buffer, packed: Buffer): Buffer {
    const sizes = { crc: crc32(content), packedSize: packed.length, size: content.length }
    const whole = Buffer.concat([localHeader(name, 0, sizes), packed])
    this.#list(name, 0, sizes, whole.length)
    return whole
  }

  /** Returns the header of a file whose size is not known yet. */
  open(name: string): Buffer {
    return localHeader(name, SIZES_FOLLOW, UNKNOWN)
  }

  /** Returns the data descriptor that follows the file's compressed content. */
  close(name: string, sizes: Sizes): Buffer {
    if (sizes.size > LARGEST)
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        'The sheet is larger than 4 GB. Offer CSV for so much data.',
      )
    const descriptor = longs(0x08074b50, sizes.crc, sizes.packedSize, sizes.size)
    this.#list(name, SIZES_FOLLOW, sizes, this.open(name).length + sizes.packedSize + descriptor.length)
    return descriptor
  }

  end(): Buffer {
    const count = this.#directory.length
    const directory = Buffer.concat(this.#directory)
    return Buffer.concat([
      directory,
      longs(0x06054b50),
      shorts(0, 0, count, count),
      longs(directory.length, this.#offset),
      shorts(0),
    ])
  }

  #list(name: string, flags: number, sizes: Sizes, length: number): void {
    this.#directory.push(
      Buffer.concat([
        longs(0x02014b50),
        shorts(VERSION),
        describe(name, flags, sizes),
        shorts(0, 0, 0),
        longs(0, this.#offset),
        Buffer.from(name),
      ]),
    )
    this.#offset += length
  }
}

function localHeader(name: string, flags: number, sizes: Sizes): Buffer {
  return Buffer.concat([longs(0x04034b50), describe(name, flags, sizes), Buffer.from(name)])
}

/** Returns the fields that a file's local header shares with its directory entry. */
function describe(name: string, flags: number, { crc, packedSize, size }: Sizes): Buffer {
  return Buffer.concat([
    shorts(VERSION, flags, DEFLATED, TIME, DATE),
    longs(crc, packedSize, size),
    shorts(name.length, 0),
  ])
}

const shorts = (...values: number[]) => littleEndian(2, values)
const longs = (...values: number[]) => littleEndian(4, values)

function littleEndian(width: number, values: number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length)
  values.forEach((value, index) => bytes.writeUIntLE(value, index * width, width))
  return bytes
}
