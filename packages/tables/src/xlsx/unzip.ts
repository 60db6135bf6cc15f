import { Readable } from 'node:stream'
import { crc32, createInflateRaw, inflateRawSync } from 'node:zlib'
import {
  awaitInSteps,
  connegError,
  quote,
  type ConnegError,
  type Pause,
} from '@fastify-conneg/model/internal/basics'

/** A buffer, or the blocks of a streamed file. */
export interface Bytes {
  readonly length: number
  subarray(start: number, end: number): Buffer
}

/** One file of an archive. */
export interface ZipFile {
  name: string
  /** The larger of the compressed and the uncompressed size. */
  size: number
  /** Yields the content in chunks. If the file is damaged, it throws before the last chunk. */
  read(): Generator<Buffer | Pause, void>
}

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
/** The directory must start within this many bytes of the archive's end. */
const LONGEST_DIRECTORY = 2_000_000
/** A file with more bytes than this is decompressed off the main thread, chunk by chunk. */
const LARGEST_AT_ONCE = 2_000_000
const PIECE = 65_536
/** Compressed chunks are small, because deflate can expand its input a thousand times. */
const PACKED_PIECE = 8192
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

/** Reads a ZIP archive (PKWARE's APPNOTE, §4.3). Only the requested files are decompressed. */
export class Archive {
  readonly #entries = new Map<string, Entry>()

  constructor(
    private readonly bytes: Bytes,
    /** False if `read` must not yield a promise. */
    private readonly canWait: boolean,
  ) {
    const start = bytes.subarray(0, 4).toString('latin1')
    if (start === '\xD0\xCF\x11\xE0') throw noWorkbook('it is an old .xls file, or has a password')
    if (!start.startsWith('PK'))
      throw noWorkbook('it is no ZIP archive, and may be a CSV file under another name')
    try {
      this.#readDirectory()
    } catch {
      throw noWorkbook('its archive is damaged or cut short')
    }
  }

  file(name: string): ZipFile | undefined {
    const entry = this.#entries.get(keyOf(name))
    return (
      entry && { name, size: Math.max(entry.size, entry.packedSize), read: () => this.#read(name, entry) }
    )
  }

  *#read(name: string, entry: Entry): Generator<Buffer | Pause, void> {
    let [size, crc] = [0, 0]
    try {
      for (const unpacked of this.#unpack(entry)) {
        if (!Buffer.isBuffer(unpacked)) yield unpacked
        else
          for (const piece of piecesOf(unpacked, 0, unpacked.length, PIECE)) {
            ;[size, crc] = [size + piece.length, crc32(piece, crc)]
            // Stop as soon as an entry exceeds its declared size.
            if (size > entry.size || (size === entry.size && crc !== entry.crc))
              throw new RangeError('damaged')
            yield piece
          }
      }
      if (size < entry.size) throw new RangeError('cut short')
    } catch {
      throw noWorkbook(`its part ${quote(name)} is damaged`)
    }
  }

  #unpack({ method, offset, packedSize, size }: Entry): Iterable<Buffer | Pause> {
    const { bytes } = this
    const header = bytes.subarray(offset, offset + 30)
    const start = offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28)
    const end = Math.min(start + packedSize, bytes.length)
    if (method === STORED) return piecesOf(bytes, start, end, PIECE)
    if (method !== DEFLATED) throw new RangeError('unknown method')
    return this.canWait && Math.max(size, packedSize) > LARGEST_AT_ONCE
      ? inflate(piecesOf(bytes, start, end, PACKED_PIECE))
      : [inflateRawSync(bytes.subarray(start, end), { maxOutputLength: size + 1 })]
  }

  #readDirectory(): void {
    const base = Math.max(this.bytes.length - LONGEST_DIRECTORY, 0)
    const bytes = this.bytes.subarray(base, this.bytes.length)
    const long = (at: number) => Number(bytes.readBigUInt64LE(at))
    const end = bytes.lastIndexOf(END, undefined, 'latin1')
    if (end < 0) throw new RangeError('no directory')
    const isZip64 = end >= 20 && bytes.readUInt32LE(end - 20) === ZIP64_LOCATOR
    let at = (isZip64 ? long(long(end - 12) - base + 48) : bytes.readUInt32LE(end + 16)) - base
    while (bytes.readUInt32LE(at) === DIRECTORY_ENTRY) {
      const extra = at + 46 + bytes.readUInt16LE(at + 28)
      const comment = extra + bytes.readUInt16LE(at + 30)
      let wide = extra
      while (wide < comment && bytes.readUInt16LE(wide) !== 1) wide += 4 + bytes.readUInt16LE(wide + 2)
      // The ZIP64 extra field holds each of these three values that does not fit in 32 bits, in this order.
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

function* piecesOf(bytes: Bytes, start: number, end: number, length: number): Generator<Buffer, void> {
  for (let at = start; at < end; at += length) yield bytes.subarray(at, Math.min(at + length, end))
}

function* inflate(packed: Iterable<Buffer>): Generator<Buffer | Pause, void> {
  const stream = Readable.from(packed, { objectMode: false }).pipe(createInflateRaw({ chunkSize: 4 * PIECE }))
  const pieces = stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, unknown>
  try {
    for (;;) {
      const { done, value } = yield* awaitInSteps(pieces.next())
      if (done) return
      yield value
    }
  } finally {
    stream.destroy()
  }
}

function keyOf(name: string): string {
  return name.replaceAll('\\', '/').replace(/^\//, '').toLowerCase()
}
