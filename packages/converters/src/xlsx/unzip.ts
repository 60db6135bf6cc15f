import { crc32, inflateRawSync } from 'node:zlib'
import type { ReadContext } from '@fastify-conneg/model'
import {
  connegError,
  defaultLimits,
  quote,
  tallyOf,
  type ConnegError,
  type Tally,
} from '@fastify-conneg/model/internal'

interface Entry {
  method: number
  crc: number
  packedSize: number
  size: number
  offset: number
}

const END = 'PK\x05\x06'
const ZIP64_LOCATOR = 0x07064b50
const DIRECTORY_ENTRY = 0x02014b50
const IN_ZIP64 = 0xffffffff
const [STORED, DEFLATED] = [0, 8]

export function noWorkbook(cause: string): ConnegError {
  return connegError(
    'FST_CONNEG_MALFORMED_BODY',
    `The body cannot be read as a workbook: ${cause}. Save it as "Excel Workbook (.xlsx)".`,
  )
}

export function tooLarge(limit: number): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The workbook unpacks to more than ${limit} bytes (limits.unpackedBytes). Split it, or send the sheet as CSV.`,
  )
}

/** The files of a ZIP archive (PKWARE's APPNOTE, §4.3). Only those that are asked for are unpacked. */
export class Archive {
  readonly limit: number
  readonly #entries = new Map<string, Entry>()
  readonly #tally: Tally

  constructor(
    private readonly bytes: Buffer,
    context: ReadContext,
  ) {
    this.limit = context.limits.unpackedBytes ?? defaultLimits.unpackedBytes
    this.#tally = tallyOf(context)
    const start = bytes.toString('latin1', 0, 4)
    if (start === '\xD0\xCF\x11\xE0') throw noWorkbook('it is an old .xls file, or has a password')
    if (!start.startsWith('PK'))
      throw noWorkbook('it is no ZIP archive, and may be a CSV file under another name')
    try {
      this.#readDirectory()
    } catch {
      throw noWorkbook('its archive is damaged or cut short')
    }
  }

  file(name: string): Buffer | undefined {
    const entry = this.#entries.get(keyOf(name))
    if (!entry) return undefined
    if ((this.#tally.unpackedBytes += entry.size) > this.limit) throw tooLarge(this.limit)
    const content = this.#unpack(entry)
    if (content?.length === entry.size && crc32(content) === entry.crc) return content
    throw noWorkbook(`its part ${quote(name)} is damaged`)
  }

  #unpack({ method, offset, packedSize, size }: Entry): Buffer | undefined {
    const { bytes } = this
    try {
      const start = offset + 30 + bytes.readUInt16LE(offset + 26) + bytes.readUInt16LE(offset + 28)
      const packed = bytes.subarray(start, start + packedSize)
      // An entry that lies about its size is stopped where it passes it.
      if (method === DEFLATED) return inflateRawSync(packed, { maxOutputLength: size + 1 })
      return method === STORED ? packed : undefined
    } catch {
      return undefined
    }
  }

  #readDirectory(): void {
    const { bytes } = this
    const long = (at: number) => Number(bytes.readBigUInt64LE(at))
    const end = bytes.lastIndexOf(END, undefined, 'latin1')
    if (end < 0) throw new RangeError('no directory')
    const isZip64 = end >= 20 && bytes.readUInt32LE(end - 20) === ZIP64_LOCATOR
    let at = isZip64 ? long(long(end - 12) + 48) : bytes.readUInt32LE(end + 16)
    while (bytes.readUInt32LE(at) === DIRECTORY_ENTRY) {
      const extra = at + 46 + bytes.readUInt16LE(at + 28)
      const comment = extra + bytes.readUInt16LE(at + 30)
      let wide = extra
      while (wide < comment && bytes.readUInt16LE(wide) !== 1) wide += 4 + bytes.readUInt16LE(wide + 2)
      // The ZIP64 field holds, in this order, those of the three that have no room in their own.
      const [size, packedSize, offset] = [24, 20, 42].map((field) => {
        const value = bytes.readUInt32LE(at + field)
        return value === IN_ZIP64 ? long((wide += 8) - 4) : value
      }) as [number, number, number]
      const entry = {
        method: bytes.readUInt16LE(at + 10),
        crc: bytes.readUInt32LE(at + 16),
        size,
        packedSize,
        offset,
      }
      this.#entries.set(keyOf(bytes.toString('utf8', at + 46, extra)), entry)
      at = comment + bytes.readUInt16LE(at + 32)
    }
  }
}

function keyOf(name: string): string {
  return name.replaceAll('\\', '/').replace(/^\//, '').toLowerCase()
}
