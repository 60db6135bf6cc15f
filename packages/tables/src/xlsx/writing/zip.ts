import { crc32, deflateRawSync } from 'node:zlib'
import { connegError } from '@fastify-conneg/model/internal/basics'

export interface Sizes {
  crc: number
  compressedSize: number
  size: number
}

const UNKNOWN_SIZES: Sizes = { crc: 0, compressedSize: 0, size: 0 }
const DATA_DESCRIPTOR_FLAG = 0x08
const [VERSION, DEFLATED] = [20, 8]
// The date is always 1 January 1980, so that the same data has the same bytes and the same ETag.
const [TIME, DATE] = [0, 0x21]
const MAX_FILE_SIZE = 0xfffffffe

/**
 * Builds a ZIP archive (PKWARE's APPNOTE, §4.3). The caller must output the returned buffers in the order of the calls.
 */
export class ZipWriter {
  readonly #directory: Buffer[] = []
  #offset = 0

  file(name: string, text: string): Buffer {
    const content = Buffer.from(text)
    return this.compressedFile(name, content, deflateRawSync(content))
  }

  compressedFile(name: string, content: Buffer, compressed: Buffer): Buffer {
    const sizes = { crc: crc32(content), compressedSize: compressed.length, size: content.length }
    const whole = Buffer.concat([localHeader(name, 0, sizes), compressed])
    this.#addToDirectory(name, 0, sizes, whole.length)
    return whole
  }

  /** Returns the header of a file whose size is not known yet. */
  open(name: string): Buffer {
    return localHeader(name, DATA_DESCRIPTOR_FLAG, UNKNOWN_SIZES)
  }

  /** Returns the data descriptor that follows the file's compressed content. */
  close(name: string, sizes: Sizes): Buffer {
    if (sizes.size > MAX_FILE_SIZE)
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        'The sheet is larger than 4 GB. Offer CSV for so much data.',
      )
    const descriptor = uint32s(0x08074b50, sizes.crc, sizes.compressedSize, sizes.size)
    this.#addToDirectory(
      name,
      DATA_DESCRIPTOR_FLAG,
      sizes,
      this.open(name).length + sizes.compressedSize + descriptor.length,
    )
    return descriptor
  }

  end(): Buffer {
    const count = this.#directory.length
    const directory = Buffer.concat(this.#directory)
    return Buffer.concat([
      directory,
      uint32s(0x06054b50),
      uint16s(0, 0, count, count),
      uint32s(directory.length, this.#offset),
      uint16s(0),
    ])
  }

  #addToDirectory(name: string, flags: number, sizes: Sizes, length: number): void {
    this.#directory.push(
      Buffer.concat([
        uint32s(0x02014b50),
        uint16s(VERSION),
        commonFields(name, flags, sizes),
        uint16s(0, 0, 0),
        uint32s(0, this.#offset),
        Buffer.from(name),
      ]),
    )
    this.#offset += length
  }
}

function localHeader(name: string, flags: number, sizes: Sizes): Buffer {
  return Buffer.concat([uint32s(0x04034b50), commonFields(name, flags, sizes), Buffer.from(name)])
}

/** Returns the fields that a file's local header shares with its directory entry. */
function commonFields(name: string, flags: number, { crc, compressedSize, size }: Sizes): Buffer {
  return Buffer.concat([
    uint16s(VERSION, flags, DEFLATED, TIME, DATE),
    uint32s(crc, compressedSize, size),
    uint16s(name.length, 0),
  ])
}

const uint16s = (...values: number[]) => littleEndian(2, values)
const uint32s = (...values: number[]) => littleEndian(4, values)

function littleEndian(width: number, values: number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length)
  values.forEach((value, index) => bytes.writeUIntLE(value, index * width, width))
  return bytes
}
